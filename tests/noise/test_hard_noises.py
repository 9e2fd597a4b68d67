"""Noise that one σ describes badly, and the range of the error."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, median_filter
from skimage import data

from benchmarks import hard_noises as hard
from benchmarks.series_scenes import diffusion_series
from denoise_tune import Noise, estimate_noise, load_treatment, tune

SCENE = data.camera()[::2, ::2][32:224, 32:224].astype(float)


@pytest.fixture
def rng():
    return np.random.default_rng(23)


def holds(tuning, truth):
    low, high = tuning.error_range
    assert low < tuning.error < high
    return low <= hard.rms(tuning.image - truth) <= high


def repeats_itself(tuning, noisy, folder):
    tuning.save(folder)
    np.testing.assert_array_equal(load_treatment(folder).apply(noisy), tuning.image)


@pytest.mark.parametrize("turned", [False, True])
def test_a_scanners_correlation_is_measured_and_its_photons_stabilised(rng, turned, tmp_path):
    noisy, truth = (each.T if turned else each for each in hard.scanned(rng, SCENE, lag=0.12))
    tuning = tune(noisy, denoiser="patches", draws=2, fast=True)
    found = tuning.noise.planes[0].spectrum.correlations(1)[:, 0]
    np.testing.assert_allclose(found[:: -1 if turned else 1], [0.12, 0], atol=0.03)
    assert tuning.params["stabilise"]
    assert holds(tuning, truth)
    repeats_itself(tuning, noisy, tmp_path)


def test_patterns_and_texture_leave_white_noise_white(rng):
    film = rng.normal(SCENE[:64, :64] + rng.normal(0, 10, (64, 64)), 10, (16, 64, 64))
    rows = rng.normal(0, 10, (len(SCENE), 1))
    for noisy in (
        rng.normal(SCENE, 15),
        rng.normal(data.brick(), 10),
        film,
        rng.normal(SCENE + rows, 15),
    ):
        assert estimate_noise(noisy).kind == "white"


@pytest.mark.slow
@pytest.mark.parametrize("make", [hard.tomogram, hard.smeared_volume])
def test_best_beats_the_default_and_a_gaussian_in_a_volume(rng, make, tmp_path):
    noisy, truth = make(rng, (16, 64, 64))
    default, best = (tune(noisy, axes="ZYX", best=b, fast=True) for b in (False, True))
    assert "along depth" in best.noise.describe()
    assert best.noise.sigma == pytest.approx(hard.rms(noisy - truth), rel=0.08)
    rivals = [default.image, *(gaussian_filter(noisy, width) for width in (0.7, 1, 1.4, 2))]
    assert hard.rms(best.image - truth) <= min(hard.rms(each - truth) for each in rivals)
    repeats_itself(best, noisy, tmp_path)


@pytest.mark.parametrize(("looks", "grain"), [(1, 0), (4, 0), (16, 0), (1, 0.8)])
@pytest.mark.parametrize("denoiser", ["fused-lasso", "blend"])
def test_speckle_comes_out_positive_with_its_mean(rng, looks, grain, denoiser, tmp_path):
    noisy, truth = hard.speckled(rng, SCENE, looks, grain)
    tuning = tune(noisy, noise="speckle", denoiser=denoiser, draws=2, fast=True)
    assert tuning.image.min() > 0
    assert tuning.image.mean() == pytest.approx(noisy.mean(), rel=1e-3)
    # With one look, the logarithm has two thirds more variance than the intensity.
    rivals = (gaussian_filter(noisy, w) for w in ((0.5,) if looks == 1 else (0.7, 1, 1.5, 2, 3)))
    errors = [hard.rms(np.log(each / truth)) for each in (tuning.image, *rivals)]
    assert errors[0] < min(errors[1:])
    assert "speckle of" in tuning.methods
    repeats_itself(tuning, noisy, tmp_path)


def test_speckle_and_magnitudes_are_never_guessed(rng):
    magnitude = np.hypot(*rng.normal([np.pad(SCENE, 48), np.zeros((288, 288))], 20))
    for noisy in (hard.speckled(rng, SCENE, 4)[0], magnitude):
        tuning = tune(noisy, fast=True)
        assert tuning.noise.kind not in ("speckle", "rician")
        assert tuning.image.mean() == pytest.approx(noisy.mean(), rel=0.02)


@pytest.mark.usefixtures("shared")
def test_a_real_two_photon_frame_keeps_its_brightness():
    noisy = hard.case("two_photon")["noisy"]
    assert tune(noisy, fast=True).image.mean() == pytest.approx(noisy.mean(), rel=0.02)


@pytest.mark.slow
def test_best_keeps_real_point_sources(rng):
    field = data.hubble_deep_field()[:864, :999].mean(axis=2).reshape(288, 3, 333, 3)
    truth = field.mean(axis=(1, 3))
    noisy = rng.normal(truth, 3)
    tuning = tune(noisy, 3, best=True)
    assert "repair" not in tuning.params
    assert hard.gain(tuning.image, noisy, truth) > 0


def test_given_speckle_takes_zeros_and_refuses_decibels(rng):
    noisy, truth = (200 * each for each in hard.speckled(rng, SCENE, 3))
    tuning = tune(np.rint(noisy), noise=Noise.speckle(3), fast=True)
    assert hard.gain(tuning.image, noisy, truth) > 8
    with pytest.raises(ValueError, match="decibels"):
        tune(np.log(noisy), noise="speckle")


@pytest.mark.parametrize("seed", range(3))
def test_the_error_of_a_dark_clipped_picture_is_not_overstated(seed):
    truth = 0.15 * data.coins()
    noisy = np.random.default_rng(seed).normal(truth, 25).clip(0, 255).round().astype("u1")
    tuning = tune(noisy, fast=True)
    assert tuning.error == pytest.approx(hard.rms(tuning.image - truth), rel=0.2)


@pytest.mark.usefixtures("shared")
@pytest.mark.slow
def test_the_reference_radar_and_leaves():
    radar, leaves = hard.case("radar"), hard.case("leaves")
    result = tune(radar["noisy"], noise="speckle", best=True).image
    assert hard.gain(*map(np.log, (result, radar["noisy"], radar["truth"]))) > 14
    result = tune(leaves["noisy"], axes="YXS", best=True).image
    kept, true = ((x[..., 0] - x[..., 2])[leaves["mask"]].mean() for x in (result, leaves["truth"]))
    assert kept > 0.8 * true


@pytest.mark.parametrize(("values", "beside_median"), [("black or white", 1), ("any", 1.5)])
def test_dense_specks_go_and_are_counted(rng, values, beside_median, tmp_path):
    """Specks of any value that land within 5σ of the scene cannot be found, and stay."""
    noisy, truth = hard.specked(rng, gaussian_filter(SCENE, 1))
    if values == "any":
        noisy = np.where(np.isin(noisy, (0, 255)), rng.integers(256, size=noisy.shape), noisy)
    repaired = tune(noisy, repair="hot-pixels", fast=True)
    by_median = min(hard.rms(median_filter(noisy, size) - truth) for size in (3, 5))
    assert hard.rms(repaired.image - truth) < beside_median * by_median
    assert holds(repaired, truth)
    left = tune(noisy, fast=True)
    assert left.error == pytest.approx(hard.rms(left.image - truth), rel=0.12)
    repeats_itself(repaired, noisy, tmp_path)


def test_the_range_holds_nine_in_ten_and_is_narrow_in_white_noise(rng):
    scene = data.camera()[100:356, 150:406].astype(float)
    tunings = [tune(rng.normal(scene, 20), fast=True) for _ in range(12)]
    assert sum(holds(each, scene) for each in tunings) >= 10
    assert max(each.error_range[1] / each.error_range[0] for each in tunings) < 1.15


@pytest.mark.slow
def test_a_clean_photographs_grain_is_not_removed_without_a_word():
    lawn = data.camera()[-256:, -256:]
    tuning = tune(lawn, fast=True)
    is_kept = np.sqrt(np.mean((tuning.image - lawn) ** 2)) < 255 / 100
    assert is_kept or any("fine texture" in warning for warning in tuning.warnings)


@pytest.mark.parametrize("shape", [(8, 24, 24), (12, 36, 36)])
def test_a_volume_that_is_all_texture_is_not_taken_for_smeared_noise(rng, shape):
    noise = estimate_noise(diffusion_series(rng, shape, sigma=20)[0], axes="TZYX")
    assert noise.kind != "correlated"
    assert noise.sigma == pytest.approx(20, rel=0.1)
