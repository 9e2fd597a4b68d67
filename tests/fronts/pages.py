"""What the tests of the page share."""

import json
from pathlib import Path

import numpy as np
from skimage import data

from benchmarks.browser import SLIDE, settle

CLEAN = data.camera()[60:156, 180:308] / 2 + 60
QUICK = "--fast", "--alphas", "0.1"
NOISY = np.rint(np.random.default_rng(17).normal(CLEAN, 12)).astype(np.uint8)


def save(page, button="#save"):
    page.click(button)
    page.wait_for_selector("#messages .saved")
    settle(page)


def steer(page, octaves):
    page.evaluate(SLIDE, octaves)
    page.wait_for_selector(f"#command:has-text('--strength {2**octaves:g}')")


def report_of(name):
    return json.loads(Path(f"outputs/{name}_tuning/report.json").read_bytes())


def drop(page, path):
    browser = page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": kind, "x": 99, "y": 200, "data": dragged})
