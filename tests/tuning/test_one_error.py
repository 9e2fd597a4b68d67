"""Tuning a file, and applying its report to it, state one error, which is near the truth."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from benchmarks import hard_noises as hard
from denoise_tune import denoise_files, tune

SCENE = 20 + data.camera()[::2, ::2][40:168, 70:198].astype(float)
DENOISERS = ["fused-lasso", "gaussian", "median", "tv", "nl-means", "wavelet", "patches", "blend"]
DENOISERS += ["components"]


def noisy_pair(model, scene):
    rng = np.random.default_rng(7)
    normal = rng.standard_normal((2, *scene.shape))
    if model == "speckle":
        return scene * rng.gamma(4, 1 / 4, scene.shape), scene
    if model == "poisson-gaussian":
        return rng.poisson(scene / 8) + normal[0] / 2, scene / 8
    if model == "rician":
        body = (scene - 20) * (np.arange(scene.shape[-1]) >= 32)  # σ is read from its background
        return np.hypot(body + 25 * normal[0], 25 * normal[1]), body
    lag = 0.3 * (model == "correlated")
    return scene + 20 * (normal[0] + lag * np.roll(normal[0], 1, axis=-1)), scene


@pytest.mark.parametrize("model", ["white", "poisson-gaussian", "correlated", "rician", "speckle"])
@pytest.mark.parametrize(
    "denoiser",
    [*DENOISERS[:2], *(pytest.param(each, marks=pytest.mark.slow) for each in DENOISERS[2:])],
)
def test_under_each_model_and_denoiser(model, denoiser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    is_series = denoiser == "components"
    scene = 20 + np.multiply.outer(np.linspace(0.6, 1, 6), SCENE - 20) if is_series else SCENE
    noisy, truth = noisy_pair(model, scene)
    np.save("a.npy", noisy)
    options = {"noise": model, "denoiser": denoiser, "joint": "T" if is_series else None}
    (tuned,) = denoise_files("a.npy", **options, draws=2, fast=True)
    (applied,) = denoise_files("a.npy", apply="outputs/a_tuning", out_dir="again")
    for key in ("estimated_error", "error_range", "estimated_error_before"):
        assert applied.report[key] == pytest.approx(tuned.report[key], rel=0.01)
    true = hard.rms(np.load(tuned.output) - truth)
    assert tuned.report["estimated_error"] == pytest.approx(true, rel=0.2)


@pytest.mark.parametrize("sigma", [2, 10])
@pytest.mark.parametrize("cast", [np.rint, lambda y: y.astype("u1")])
def test_a_function_that_works_in_8_bits(sigma, cast):
    def blur(image, width):
        return np.rint(gaussian_filter(cast(image).astype(float), width))

    clean = 30 + gaussian_filter(SCENE, 0.7) / 2
    noisy = np.rint(np.random.default_rng(1).normal(clean, sigma)).astype("u1")
    tuning = tune(noisy, sigma, denoiser=blur, grid=[0.2, 0.4, 0.6, 0.8, 1.2], fast=True)
    assert tuning.error == pytest.approx(hard.rms(tuning.image - clean), rel=0.06)
    least = min(hard.rms(blur(noisy, width) - clean) for width in (0.2, 0.4, 0.6, 0.8, 1.2))
    assert hard.rms(tuning.image - clean) < 1.01 * least


@pytest.mark.parametrize("sigma", [0.6, 2])
def test_the_default_on_whole_numbers_with_faint_noise(sigma):
    clean = SCENE / 8
    tuning = tune(np.rint(np.random.default_rng(1).normal(clean, sigma)), fast=True)
    assert tuning.error == pytest.approx(hard.rms(tuning.image - clean), rel=0.1)
