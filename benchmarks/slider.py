"""The delay from moving the page's slider to a redrawn view of 512², in real photographs.

python benchmarks/slider.py
"""

import tempfile

import numpy as np
from browser import SLIDE, chromium, serving, settle
from common import DATA

for photo in sorted((DATA / "photos").glob("*.jpg")):
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        page = browser.new_page(viewport={"width": 872, "height": 731})
        with serving(folder, photo) as address:
            page.goto(address)
            settle(page)
            for key in ("ArrowRight", "ArrowDown") * 3:  # off the tiles' grid, as is usual
                page.locator("#picture").press(key)
            box = page.locator("#picture").bounding_box()
            print(f"{photo.name}, a view of {box['width']:.0f}×{box['height']:.0f}:")
            for octaves in (-1, 0, 1):
                shifts = np.linspace(-0.2, 0.2, 7)
                delay = np.median([page.evaluate(SLIDE, octaves + shift) for shift in shifts])
                print(f"  near {2.0**octaves} times the best: {delay:.0f} ms", flush=True)
