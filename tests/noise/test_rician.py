import numpy as np
import pytest

from benchmarks.measuring import magnitude, phantom
from denoise_tune import Noise, coupled_bootstrap, estimate_noise, tune
from denoise_tune.noise.special.rician import Magnitude


@pytest.fixture
def rng():
    return np.random.default_rng(15)


def test_the_tables_hold_the_moments_of_a_magnitude(rng):
    model = Magnitude.of_sigma(3.0)
    for at in (0, 8, 20, 30):
        draws = magnitude(rng, np.full(400_000, model.level[at]), 3.0)
        assert draws.mean() == pytest.approx(model.mean[at], abs=0.02)
        assert draws.var() == pytest.approx(9 * model.kept[at], rel=0.01)


@pytest.mark.parametrize(
    "options", [{"noise": "rician"}, {"noise": Noise.rician(20)}, {"sigma": 20, "noise": "rician"}]
)
def test_the_bias_is_removed_and_the_error_is_known(rng, options):
    clean = phantom()
    noisy = np.rint(magnitude(rng, clean, 20)).astype(np.uint16)
    tuning = tune(noisy, fast=True, **options)
    assert (tuning.noise.kind, tuning.warnings) == ("rician", ())
    assert tuning.noise.sigma == pytest.approx(20, rel=0.03)
    assert tuning.image[clean == 0].mean() < 0.2 * 20
    assert tuning.error_before**2 == pytest.approx(np.mean((noisy - clean) ** 2), rel=0.1)
    assert abs(10 * np.log10(tuning.error**2 / np.mean((tuning.image - clean) ** 2))) < 2


def test_with_no_background_it_is_measured_when_asked_for(rng):
    noisy = magnitude(rng, 25 + phantom(), 10)
    assert estimate_noise(noisy, model="rician").sigma == pytest.approx(10, rel=0.05)


def test_what_cannot_be_rician_is_refused(rng):
    with pytest.raises(ValueError, match="negative values"):
        tune(rng.normal(size=(32, 32)), noise="rician")
    with pytest.raises(ValueError, match="shifts the mean"):
        coupled_bootstrap([1.0], abs, noise=Noise.rician(1), alpha=0.1, draws=2)
