"""The stated error of a finished treatment, against the truth."""

from itertools import combinations

import numpy as np
import pytest
from skimage import data

from denoise_tune import Noise, tune

SIGMA = 20
SCENE = data.camera()[40:296, 120:376].astype(float)
FEATURES = ("clipped", "spikes", "flux", "strength", "frames", "places", "mosaic")
# These cannot hold for one image.
APART = [{"frames", "places"}, {"places", "mosaic"}]


def root_mean_square(error):
    return np.sqrt(np.mean(error**2))


def case(features, rng):
    """The truth, the noisy image, and what to ask for."""
    clean, spread, options = SCENE, SIGMA, {"fast": True}
    if "mosaic" in features:
        clean, options["mosaic"] = clean * np.tile([[1, 0.7], [0.7, 0.4]], (128, 128)), True
    if "places" in features:
        clean, spread = 90 + (clean - 128) / 4, np.linspace(8, 36, 256)
    if "frames" in features:
        clean, spread = np.stack([clean] * 3), np.array([10, 30, 10])[:, None, None]
    noisy = rng.normal(clean, spread)
    if "spikes" in features:
        noisy[rng.random(noisy.shape) < 0.002] += 20 * SIGMA
        options["repair"] = "hot-pixels"
    if "clipped" in features:
        noisy, options["limits"] = noisy.clip(0), (0, 10_000)
    if not {"frames", "places"} & set(features):
        options["sigma"] = SIGMA
    strength = 2 if "strength" in features else 1
    return clean, noisy, options | {"keep_flux": "flux" in features, "strength": strength}


PAIRS = [pair for pair in combinations(FEATURES, 2) if set(pair) not in APART]


@pytest.mark.parametrize(
    "features",
    [*((each,) for each in FEATURES), *(pytest.param(p, marks=pytest.mark.slow) for p in PAIRS)],
    ids="+".join,
)
def test_each_stage_and_each_pair_is_assessed(features):
    clean, noisy, options = case(features, np.random.default_rng(21))
    tuning = tune(noisy, **options)
    for feature, step in {"frames": "frame_factors", "places": "place_factors"}.items():
        assert (feature in features) == (step in tuning.params)
    before, after = (root_mean_square(each - clean) for each in (noisy, tuning.image))
    assert tuning.error_before == pytest.approx(before, rel=0.05)
    if "sigma" in options:
        assert tuning.error == pytest.approx(after, rel=0.08)
    else:  # A σ that is measured to 3% moves the risk by 6% of σ².
        assert tuning.error**2 == pytest.approx(after**2, abs=0.06 * before**2)


@pytest.mark.parametrize("fault", ["spikes", "stripes"])
def test_faults_that_are_left_in_count_as_error(fault):
    rng = np.random.default_rng(3)
    noisy = rng.normal(SCENE, SIGMA)
    noisy += (
        400.0 * (rng.random(SCENE.shape) < 0.002) if fault == "spikes" else rng.normal(0, 15, 256)
    )
    tuning = tune(noisy, SIGMA, fast=True)
    assert tuning.error == pytest.approx(root_mean_square(tuning.image - SCENE), rel=0.1)


@pytest.mark.parametrize("keep_flux", [False, True])
def test_a_magnitudes_error_includes_the_undoing_of_its_bias(keep_flux):
    rng, clean = np.random.default_rng(4), SCENE * (np.hypot(*np.ogrid[-128:128, -128:128]) < 100)
    noisy = np.hypot(rng.normal(clean, SIGMA), rng.normal(0, SIGMA, clean.shape))
    tuning = tune(noisy, noise=Noise.rician(SIGMA), keep_flux=keep_flux, fast=True)
    assert tuning.error == pytest.approx(root_mean_square(tuning.image - clean), rel=0.12)
    assert tuning.error_before == pytest.approx(root_mean_square(noisy - clean), rel=0.05)


def test_spots_are_planted_at_the_noise_of_their_place():
    """At the commonest σ they would be far too bright on the quiet side, and keep more."""
    rng = np.random.default_rng(5)
    even, ramp = (rng.normal(100, s, (192, 384)) for s in (20, np.geomspace(4, 40, 384)))
    plain, varying = (tune(each, denoiser="patches", grid=[1], fast=True) for each in (even, ramp))
    assert "place_factors" in varying.params
    assert varying._fit.flux_kept() == pytest.approx(plain._fit.flux_kept(), abs=0.08)
