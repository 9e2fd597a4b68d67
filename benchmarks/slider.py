"""The delay from moving the page's slider to a redrawn view of 512², in a 24-megapixel file.

python benchmarks/slider.py
"""

import tempfile
from pathlib import Path

import numpy as np
from browser import SLIDE, chromium, serving, settle
from noises import eight_bit
from skimage import data

for name, picture in {"grey": data.camera(), "RGB": data.astronaut()}.items():
    clean = np.pad(picture, [(0, 3584), (0, 5632), (0, 0)][: picture.ndim], "symmetric")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        np.save(Path(folder, "a.npy"), eight_bit(np.random.default_rng(0).normal(clean, 20)))
        with serving(folder, "a.npy") as address:
            page = browser.new_page(viewport={"width": 872, "height": 671})
            page.goto(address)
            settle(page)
            for key in ("ArrowRight", "ArrowDown") * 3:  # off the tiles' grid, as is usual
                page.locator("#picture").press(key)
            box = page.locator("#picture").bounding_box()
            print(f"{name}, a view of {box['width']:.0f}×{box['height']:.0f}:")
            for octaves in (-1, 0, 1):
                delays = [
                    page.evaluate(SLIDE, octaves + shift) for shift in np.linspace(-0.2, 0.2, 7)
                ]
                print(
                    f"  near {2.0**octaves} times the best: {np.median(delays):.0f} ms", flush=True
                )
