"""Gains in dB with no σ under noise that is hard to model, on reference cases and variants."""

import hard_noises as hard
import numpy as np
from common import clean_images
from scipy.ndimage import gaussian_filter, median_filter

from denoise_tune import tune

rng = np.random.default_rng(2026)
SCENE = clean_images("set12_06*")["set12_06"]


def gaussian(noisy):
    return "Gaussian", [gaussian_filter(noisy * 1.0, width) for width in np.arange(0.5, 3, 0.1)]


def median(noisy):
    return "median", [median_filter(noisy, size) for size in (3, 5)]


def show(name, noisy, truth, peer, scale=np.asarray, **options):
    results = [tune(noisy, best=best, fast=True, **options) for best in (False, True)]
    gains = [hard.gain(scale(each.image), scale(noisy), scale(truth)) for each in results]
    label, tried = peer(noisy)
    theirs = max(hard.gain(scale(each), scale(noisy), scale(truth)) for each in tried)
    print(
        f"{name:22}default {gains[0]:5.1f}, best {gains[1]:5.1f}, best {label} {theirs:5.1f}; "
        f"{results[1].noise.kind}",
        flush=True,
    )
    return results


def pair(name):
    return hard.case(name)["noisy"], hard.case(name)["truth"]


show("cases/tomogram", *pair("tomogram"), gaussian, axes="ZYX")
show("another tomogram", *hard.tomogram(rng, (32, 48, 48), 0.3, 45), gaussian, axes="ZYX")
show("smeared volume", *hard.smeared_volume(rng, sigma=0.3), gaussian, axes="ZYX")
show("CT slice", *hard.ct_slice(rng, SCENE), gaussian)
speckle = {"noise": "speckle"}
show("cases/radar, log", *pair("radar"), gaussian, np.log, **speckle)
show("2 looks, log", *hard.speckled(rng, SCENE, 2), gaussian, np.log, **speckle)
show("grainy speckle, log", *hard.speckled(rng, SCENE, 1, 0.8), gaussian, np.log, **speckle)
show("cases/specks", *pair("specks"), median, repair="auto")
show("other specks", *hard.specked(rng, SCENE), median, repair="auto")
frames = {key: hard.case("scmos")[key] for key in ("dark", "flat_field")}
show("cases/scmos", *pair("scmos"), gaussian, **frames)
noisy, truth, dark, flat_field = hard.sensor_frames(rng, hard.blobs(rng, (128, 128), 15))
show("another sensor", noisy, truth, gaussian, dark=dark, flat_field=flat_field)

leaves = hard.case("leaves")
for best in (False, True):
    result = tune(leaves["noisy"], axes="YXS", best=best, fast=True).image
    kept, true = ((x[..., 0] - x[..., 2])[leaves["mask"]].mean() for x in (result, leaves["truth"]))
    print(f"cases/leaves keep {kept / true:.0%} of their colour{' with best' * best}")
