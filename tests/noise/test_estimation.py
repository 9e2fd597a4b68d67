import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks.common import clean_images, oracle, psnr, real_pairs
from benchmarks.noises import blurred, demosaiced, eight_bit
from denoise_tune import Noise, estimate_noise, fused_lasso, tune
from denoise_tune.noise.estimate.given import calibrated_camera

CLEAN = data.camera()[::2, ::2].astype(float)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def regret(noisy, clean, **options):
    tuning = tune(noisy, fast=True, **options)
    return psnr(oracle(noisy, clean), clean) - psnr(tuning.image, clean), tuning


@pytest.mark.slow
def test_real_frames_come_close_to_the_oracle(shared):
    lost = []
    for pair in real_pairs():
        decibels = psnr(tune(pair.noisy, fast=True).image, pair.truth)
        assert decibels > pair.noisy_db
        lost.append(pair.oracle_db - decibels)
    assert np.mean(lost) <= 0.3
    assert max(lost) <= 1.0


@pytest.mark.parametrize(("sigma", "tolerance"), [(5, 0.08), (15, 0.02), (50, 0.02)])
def test_white_noise_is_called_white_and_measured(shared, rng, sigma, tolerance):
    found = [
        estimate_noise(rng.normal(clean, sigma), axes="YXS"[: clean.ndim])
        for clean in clean_images("*").values()
    ]
    assert {noise.kind for noise in found} == {"white"}
    assert np.mean([abs(noise.sigma / sigma - 1) for noise in found]) <= tolerance


@pytest.mark.slow
def test_clean_pictures_are_left_almost_alone(shared):
    for clean in clean_images("*").values():
        tuning = tune(clean.astype(np.uint8), axes="YXS"[: clean.ndim], fast=True)
        assert psnr(tuning.image, clean) >= 45


@pytest.mark.slow
@pytest.mark.parametrize("texture", [data.grass, data.gravel, data.brick])
def test_texture_is_not_taken_for_noise(rng, texture):
    clean = texture()
    assert psnr(tune(clean, fast=True).image, clean) >= 36
    lost, tuning = regret(rng.normal(clean, 15), clean.astype(float))
    assert tuning.noise.kind == "white"
    assert lost <= 0.3


@pytest.mark.parametrize(("peak", "read_sigma"), [(2, 0), (2, 0.3), (20, 1.5), (200, 0)])
def test_photon_noise_is_found_with_its_gain(rng, peak, read_sigma):
    clean = 100 + 3 * peak * CLEAN / 255
    noisy = 100 + 3 * rng.normal(rng.poisson(peak * CLEAN / 255), read_sigma)
    lost, tuning = regret(noisy, clean)
    assert tuning.noise.kind == "poisson-gaussian"
    assert tuning.noise.gain == pytest.approx(3, rel=0.1)
    assert "unclip" not in tuning.params
    assert lost <= 0.2


def test_faint_photon_noise_on_a_scene_of_little_contrast_is_still_found(rng):
    clean = data.chelsea()[..., 1] / 128
    assert estimate_noise(rng.normal(rng.poisson(clean), 0.3)).gain == pytest.approx(1, rel=0.1)


def test_a_calibrated_camera_gives_the_true_risk_and_gains_by_stabilising(rng):
    clean = 100 + 2 * CLEAN / 8
    noisy = 100 + rng.normal(2 * rng.poisson(CLEAN / 8), 1.5)
    lost, tuning = regret(noisy, clean, noise=Noise.poisson_gaussian(2, 1.5, 100), truth=clean)
    assert tuning.params["stabilise"]
    assert lost < -0.2
    assert tuning.noise.sigma == pytest.approx(np.std(noisy - clean), rel=0.01)
    true_risk = np.mean((tuning.image - clean) ** 2)
    assert tuning.curves["sure"].risk.min() == pytest.approx(true_risk, rel=0.1)


@pytest.mark.parametrize("make", [blurred(0.5), blurred(1.0), demosaiced])
def test_correlated_noise_is_found_with_its_correlation(rng, make):
    noise = 20 * make(rng, CLEAN.shape)
    lost, tuning = regret(CLEAN + noise, CLEAN)
    assert tuning.noise.kind == "correlated"
    # Fine texture adds to the noise, so its figures are checked on a scene with none.
    found = estimate_noise(data.moon()[::2, ::2] + noise)
    assert found.sigma == pytest.approx(20, rel=0.06)
    correlation = np.mean(noise[1:] * noise[:-1]) / 400
    assert found.planes[0].spectrum.correlations(1) == pytest.approx(correlation, abs=0.04)
    assert lost <= 0.3 + 0.13  # the price of a forecast that is fitted to simulations alone


def test_the_direction_of_a_correlation_is_kept(rng):
    white = rng.normal(0, 15, (256, 257))
    noise = estimate_noise(CLEAN + white[:, 1:] + white[:, :-1])
    assert noise.planes[0].spectrum.correlations(1)[:, 0] == pytest.approx([0.5, 0], abs=0.06)


def test_a_correlation_between_channels_is_found(rng):
    noise = rng.normal(0, 12, (256, 256, 1)) + rng.normal(0, 5, (256, 256, 3))
    found = estimate_noise(CLEAN[..., None] + noise, channel_axis=-1)
    assert "between channels" in found.describe()
    assert found.sigma == pytest.approx(13, rel=0.03)


@pytest.mark.parametrize("sigma", [50, None])
@pytest.mark.parametrize("lowest", [0, 170])
def test_the_shift_that_clipping_causes_is_undone(rng, sigma, lowest):
    clean = lowest + CLEAN / 3
    lost, tuning = regret(eight_bit(rng.normal(clean, 50)), clean, sigma=sigma)
    assert (tuning.noise.kind, tuning.params["unclip"]) == ("white", True)
    assert tuning.noise.sigma == pytest.approx(50, rel=0.03)
    assert lost < -1


def test_sure_holds_on_a_clipped_black_background(rng):
    clean = 200.0 * (np.hypot(*np.indices((256, 256)) - 128) < 50)
    lost, tuning = regret(eight_bit(rng.normal(clean, 25)), clean, sigma=25)
    assert tuning.lam > 25 / 2  # tied zeros must not pass for one well-denoised group
    assert lost < -10


def test_saturation_short_of_the_files_limit_is_found(rng):
    noisy = np.rint(rng.normal(1000 + 14 * CLEAN, 200)).clip(0, 4095).astype(np.uint16)
    assert estimate_noise(noisy).describe() == "white noise, clipped at 4095"


def test_an_image_that_stays_within_its_limits_is_the_plain_fused_lasso(rng):
    noisy = eight_bit(rng.normal(70 + CLEAN / 2, 10))
    tuning = tune(noisy, 10, fast=True)
    assert list(tuning.params) == ["lam"]
    np.testing.assert_array_equal(tuning.image, fused_lasso(noisy, tuning.lam))


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_every_model_scales_with_the_image(rng, factor):
    clean = CLEAN[:128, :128]
    for noisy in (
        rng.normal(rng.poisson(clean / 9), 0.5),
        clean + 9 * demosaiced(rng, clean.shape),
    ):
        scaled, plain = tune(noisy * factor, fast=True), tune(noisy, fast=True)
        np.testing.assert_allclose(scaled.image / factor, plain.image, atol=1e-6)


@pytest.mark.parametrize("model", ["white", "poisson-gaussian", "correlated"])
@pytest.mark.parametrize("shape", [(1, 40), (5, 5), (17, 30), (90, 90)])
def test_any_model_can_be_asked_for_at_any_size(rng, model, shape):
    tuning = tune(rng.poisson(30, shape), noise=model, fast=True)
    assert tuning.noise.kind == model
    assert tuning.noise.sigma == pytest.approx(30**0.5, rel=0.5)
    assert any("image is too small" in warning for warning in tuning.warnings) == (
        shape != (90, 90)
    )


def test_a_sigma_for_noise_that_is_not_white_is_warned_about(rng):
    for noise in (15 * blurred(0.8)(rng, CLEAN.shape), rng.normal(0, 15 * np.sqrt(CLEAN / 128))):
        assert "not white" in tune(CLEAN + noise, 15, fast=True).warnings[0]


def test_a_variance_for_each_pixel_is_used(rng):
    variances = np.broadcast_to(np.linspace(25, 900, 256), CLEAN.shape)
    noisy = rng.normal(CLEAN, np.sqrt(variances))
    lost, tuning = regret(noisy, CLEAN, noise=Noise.gaussian(variances))
    assert lost < 0.05
    true_risk = np.mean((tuning.image - CLEAN) ** 2)
    assert tuning.curves["sure"].risk.min() == pytest.approx(true_risk, rel=0.08)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": "pink"}, "one of auto"),
        ({"sigma": 5, "noise": "correlated"}, "not both"),
        ({"sigma": 5, "noise": Noise.white(5)}, "not both"),
        ({"noise": Noise.gaussian(np.ones(7))}, "shape"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        tune(CLEAN, **options)


def spots(rng, count, peak, width):
    sources = np.zeros((192, 192))
    sources[tuple(rng.integers(0, 192, (2, count)))] = 2 * np.pi * width**2 * peak
    return ndimage.gaussian_filter(sources, width)


@pytest.mark.parametrize(("count", "width"), [(600, 1), (2000, 1), (200, 2), (40, 3)])
def test_fluorescent_spots_are_not_taken_for_noise(rng, count, width):
    photons = 1 + spots(rng, count, 50, width)
    lost, tuning = regret(rng.normal(2 * rng.poisson(photons) + 100, 2), 2 * photons + 100)
    assert tuning.noise.kind != "correlated"
    assert lost < 0.5


def test_hot_pixels_are_not_taken_for_photons(rng):
    clean = 5 + spots(rng, 40, 30, 1.5)
    noisy, hot = rng.poisson(clean), rng.random(clean.shape) < 0.005
    noisy[hot] = clean[hot] = 2000
    assert regret(noisy, clean)[0] < 0.5


@pytest.mark.parametrize("noise", [Noise.poisson_gaussian(2, 3, 100), calibrated_camera(2, 100)])
def test_a_dark_background_of_read_noise_is_not_treated_as_counts(rng, noise):
    photons = spots(rng, 40, 30, 1.5)
    noisy = np.rint(rng.normal(2 * rng.poisson(photons) + 100, 3))
    lost, tuning = regret(noisy, 2 * photons + 100, noise=noise)
    assert tuning.noise.planes[0].variance.read_sigma == pytest.approx(3, rel=0.1)
    assert lost < 0.3
