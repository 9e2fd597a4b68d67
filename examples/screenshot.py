"""The README's picture of the page. It needs Chromium: python examples/screenshot.py"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "benchmarks"))

from browser import SLIDE, chromium, serving, settle  # noqa: E402

with chromium() as browser, serving(ROOT, "images/parrot_noisy.png") as address:
    page = browser.new_page(viewport={"width": 1180, "height": 780})
    page.goto(address)
    settle(page)
    page.evaluate(SLIDE, 0.35)
    page.wait_for_selector("#command:has-text('--strength')")
    page.screenshot(path=ROOT / "docs/figures/page.png")
