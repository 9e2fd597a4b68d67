"""Noise that flat squares alone would misjudge, and what must not be mistaken for it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from benchmarks import hard_noises as hard
from benchmarks.measuring import spot_field
from benchmarks.series_scenes import diffusion_series
from denoise_tune import estimate_noise, load_treatment, tune


@pytest.fixture
def rng():
    return np.random.default_rng(30)


@pytest.mark.parametrize("photons", [0.05, 0.2])
def test_rare_photons_of_uneven_height(rng, photons):
    light = gaussian_filter(data.camera()[::3, ::3] ** 2.0, 2)
    light *= photons / light.mean()
    noisy = rng.normal(rng.gamma(rng.poisson(light)), 0.15)
    tuning = tune(noisy, truth=light, fast=True)
    assert tuning.noise.sigma == pytest.approx(hard.rms(noisy - light), rel=0.15)
    assert hard.gain(tuning.image_for("true"), tuning.image, light) < 2


def test_real_points_are_no_photons(rng):
    clean = 100 + 300.0 * (rng.random((256, 256)) < 0.01)
    tuning = tune(rng.normal(clean, 3), fast=True)
    assert tuning.noise.sigma == pytest.approx(3, rel=0.05)
    assert tuning.error_range[0] < hard.rms(tuning.image - clean) * 1.1 < tuning.error_range[1]


@pytest.mark.parametrize("width", [1.2, 2.5])
def test_stars_show_their_photon_noise(rng, width):
    clean = 50 + spot_field(rng, (256, 256), np.geomspace(20, 5000, 9), width=width)[0]
    tuning = tune(rng.poisson(clean), fast=True)
    assert tuning.error == pytest.approx(hard.rms(tuning.image - clean), rel=0.15)
    assert estimate_noise(rng.normal(clean, 7)).kind == "white"


def test_a_mosaics_other_sites_show_what_is_scene(rng):
    clean = gaussian_filter(data.grass(), 1.5)[::2, ::2] * np.tile([[0.5, 1], [1, 0.6]], (128, 128))
    noisy = rng.normal(clean, 2)
    assert hard.gain(tune(noisy, fast=True).image, noisy, clean) > -1


@pytest.mark.parametrize("frames", [1, 4])
def test_angles_are_denoised_across_the_wrap(rng, frames, tmp_path):
    rows, columns = np.ogrid[:96, :96]
    clean = np.angle(np.exp(1j * (rows / 9 + 3 * np.sin(columns / 15)))) * np.ones((frames, 1, 1))
    noisy = np.angle(np.exp(1j * rng.normal(clean, 0.5))).squeeze()
    tuning = tune(noisy, truth=clean.squeeze(), joint="T" if frames > 1 else None, fast=True)
    errors, near = np.angle(np.exp(1j * (tuning.image - clean))), np.abs(clean) > 2.6
    assert hard.rms(errors[near]) < 0.2
    assert np.abs(tuning.image).max() <= np.pi
    ramp = np.broadcast_to(rows / 9 + 3 * np.sin(columns / 15), clean.shape).squeeze()
    unwrapped = ramp + np.angle(np.exp(1j * (noisy - ramp)))
    alike = tune(unwrapped, joint="T" if frames > 1 else None, fast=True)
    assert tuning.error == pytest.approx(alike.error, rel=0.05)
    assert tuning.curves["true"].risk.min() == pytest.approx(np.mean(errors**2), rel=0.1)
    tuning.save(tmp_path)
    np.testing.assert_array_equal(load_treatment(tmp_path).apply(noisy), tuning.image)


def test_a_picture_that_only_spans_that_range_holds_no_angles(rng):
    noisy = rng.normal(data.camera()[::4, ::4], 10)
    assert "angles" not in tune(np.pi * (2 * (noisy - noisy.min()) / np.ptp(noisy) - 1)).params


def test_components_bear_a_sigma_that_is_too_low(rng):
    clean = diffusion_series(rng, (6, 32, 32), sigma=20)[1]
    noisy, options = (
        rng.normal(clean, 20),
        {"denoiser": "components", "joint": "TZ", "grid": [1.15]},
    )
    right, low = (tune(noisy, s, axes="TZYX", fast=True, **options).image for s in (20, 18.5))
    assert hard.gain(right, low, clean) < 0.2


def test_noise_on_a_steep_slope_is_measured(rng):
    rows, columns = np.mgrid[:128, :128]
    assert tune(rng.normal(columns + rows / 10, 0.2), fast=True).noise.sigma == pytest.approx(
        0.2, rel=0.05
    )


def test_at_a_hundredth_of_a_photon_the_blend_is_no_worse_than_the_default(rng):
    clean = 0.003 + 0.09 * (np.hypot(*np.mgrid[-64:64, -64:64]) < 16)
    noisy = rng.poisson(clean).astype("u2")
    default, best = (tune(noisy, best=each, fast=True) for each in (False, True))
    assert best.noise.gain == pytest.approx(1)
    assert hard.gain(best.image, default.image, clean) > -0.5


def test_a_fading_film_gets_its_true_error(rng):
    clean = (20 + data.camera()[::4, ::4] / 4) * np.exp(-np.arange(8) / 4)[:, None, None]
    tuning = tune(rng.poisson(clean), axes="TYX", fast=True)
    assert tuning.error == pytest.approx(hard.rms(tuning.image - clean), rel=0.12)
