"""How often `error_range` holds the true error, and how wide it is.

python benchmarks/coverage.py [white] [simulated] [microscopes] [cameras] [--best]

The widths were set on the first four images of Set12, on the first exposure of each microscope
field, and on the Canon 5D Mark II and Nikon D800. None of those is used here, but the widths for
cameras, speckle and rough spectra were revised once after a first run with another seed. A
microscope's truth is the mean of 50 exposures, so its own noise counts in the true error.
"""

import sys

import hard_noises as hard
import numpy as np
from common import clean_images, real_pairs
from noises import blurred, eight_bit

from denoise_tune import tune

rng = np.random.default_rng(2027)
SCENES = list(clean_images("set12_0[5-7]*").values())


def white():
    for clean in [*SCENES, *clean_images("kodak_*").values()]:
        for sigma in (10, 25, 50):
            yield f"σ = {sigma}", rng.normal(clean, sigma), clean, {}


def simulated():
    for scene in SCENES:
        yield "scanned", *hard.scanned(rng, scene, lag=rng.uniform(0, 0.3)), {}
        yield "CT slice", *hard.ct_slice(rng, scene), {}
        yield "speckle", *hard.speckled(rng, scene, int(rng.integers(1, 8))), {"noise": "speckle"}
        yield "specks", *hard.specked(rng, scene, rng.uniform(0.01, 0.06)), {}
        yield "blurred", scene + 20 * blurred(0.8)(rng, scene.shape), scene, {}
        yield "clipped", eight_bit(rng.normal(scene / 2, 30)), scene / 2, {}
        noisy, truth, dark, flat_field = hard.sensor_frames(rng, scene)
        yield "calibrated", noisy, truth, {"dark": dark, "flat_field": flat_field}
    yield "tomogram", *hard.tomogram(rng, tilt=50), {"axes": "ZYX"}
    yield "smeared volume", *hard.smeared_volume(rng), {"axes": "ZYX"}
    for name, axes in {
        "radar": "YX",
        "specks": "YX",
        "leaves": "YXS",
        "tomogram": "ZYX",
        "sinogram": "YX",
        "registered": "TYX",
    }.items():
        arrays = hard.case(name)
        options = {"axes": axes, "noise": "speckle" if name == "radar" else None}
        yield f"cases/{name}", arrays["noisy"], arrays["truth"], options


def microscopes():
    for name, exposures, average in hard.microscope_fields():
        for noisy in exposures[2:]:
            yield name, noisy, hard.fitted(average, noisy), {}


def cameras():
    for pair in real_pairs("camera"):
        if not any(name in pair.name for name in ("canon5d2", "d800")):
            yield pair.name, pair.noisy.pixels, pair.truth, {}


KINDS = {each.__name__: each for each in (white, simulated, microscopes, cameras)}
for kind in [word for word in sys.argv[1:] if word in KINDS] or KINDS:
    held, spans, misses = [], [], []
    for name, noisy, truth, options in KINDS[kind]():
        options = {"axes": "YXS"[: noisy.ndim]} | options
        tuning = tune(noisy, best="--best" in sys.argv, fast=True, **options)
        (low, high), true = tuning.error_range, hard.rms(tuning.image - truth)
        held.append(low <= true <= high)
        spans.append(high / low - 1)
        misses.append(abs(tuning.error / true - 1))
        print(f"  {name:36}{true:9.3g} in {low:.3g} to {high:.3g}{'  MISSED' * (not held[-1])}")
    print(
        f"{kind}: {sum(held)} of {len(held)} held; the range spans {np.median(spans):.0%} in the "
        f"median, and the estimate is {np.median(misses):.0%} off",
        flush=True,
    )
