"""Time and memory of many channels, beside as many frames."""

import sys

from processes import run

SCRIPT = """
import numpy as np
from skimage import data
from denoise_tune import tune

image = np.random.default_rng(0).normal(data.camera()[::8, ::8], 20, ({count}, 64, 64))
tune(image, axes="{axis}YX", fast=True)
"""

for count, axis in ((200, "T"), (200, "C"), (800, "C")):
    seconds, memory = run([sys.executable, "-c", SCRIPT.format(count=count, axis=axis)])
    print(f"{count} × {axis} of 64²: {seconds:.0f} s, {memory:.2f} GiB", flush=True)
