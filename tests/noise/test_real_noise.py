"""Cameras, noise that varies, and images that are easily harmed, all with no σ."""

import json
import re

import numpy as np
import pytest
from skimage import data

from benchmarks import scenes
from benchmarks.camera import photograph
from benchmarks.common import oracle, psnr, real_pairs
from benchmarks.noises import eight_bit
from denoise_tune import estimate_noise, fused_lasso, tune
from denoise_tune.cli import main

CLEAN = data.camera()[::2, ::2].astype(float)
COLOUR = data.astronaut()[20:276, 100:356].astype(float)


@pytest.fixture
def rng():
    return np.random.default_rng(12)


@pytest.mark.slow
def test_real_cameras_come_close_to_the_oracle(shared):
    lost = []
    for pair in real_pairs("camera"):
        if "d800" in pair.name or "canon5d2" in pair.name or "iso3200" not in pair.name:
            continue
        tuning = tune(pair.noisy.pixels, channel_axis=-1, fast=True)
        assert psnr(tuning.image, pair.truth) > pair.noisy_db
        assert psnr(tune(pair.average, fast=True).image, pair.average.pixels) >= 48
        assert not tuning.warnings
        lost.append(pair.oracle_db - psnr(tuning.image, pair.truth))
    assert len(lost) == 4
    assert np.mean(lost) <= 0.4


def test_a_simulated_camera_is_denoised_and_its_psnr_given_as_a_range(rng):
    noisy, truth = photograph(rng, COLOUR, photons=150)
    tuning = tune(noisy, channel_axis=-1, fast=True)
    reached = psnr(tuning.image, truth)
    high, low = 20 * np.log10(255 / np.array(tuning.error_range))
    assert reached > psnr(oracle(noisy * 1.0, truth * 1.0), truth) - 0.4
    assert low < reached < high < low + 8


def test_each_frame_comes_close_to_its_own_oracle_and_like_frames_share_a_strength(rng):
    clean = CLEAN[:160, 60:220]
    stack = np.array([rng.normal(clean, sigma) for sigma in (5, 12, 45, 12.5)])
    tuning = tune(stack, fast=True)
    lams = tuning.lam * tuning.params["frame_factors"]
    assert lams[0] < lams[1] == lams[3] == tuning.lam < lams[2]
    for noisy, denoised, lam in zip(stack, tuning.image, lams, strict=True):
        np.testing.assert_allclose(denoised, fused_lasso(noisy, lam))
        assert psnr(denoised, clean) > psnr(oracle(noisy, clean), clean) - 0.4
    np.testing.assert_array_equal(tuning.apply(stack[2]), fused_lasso(stack[2], tuning.lam))


def test_a_model_that_varies_serves_for_an_image_of_another_kind(rng):
    noise = estimate_noise([rng.normal(CLEAN[:96, :96], sigma) for sigma in (10, 10, 40)])
    colour = rng.normal(COLOUR[:48, :48], 10)
    tuning = tune(colour, noise=noise, channel_axis=-1, fast=True)
    assert tuning.noise.sigma == pytest.approx(10, rel=0.1)


def test_photon_noise_that_fades_with_the_light_is_one_model(rng):
    film = rng.poisson([CLEAN[:128, 60:188] * 0.6**time for time in range(6)])
    assert "frame" not in estimate_noise(film).describe()


def test_noise_that_rises_across_the_frame_is_followed(rng):
    noisy, quiet = rng.normal(CLEAN, np.linspace(4, 40, 256)), np.s_[:, :32]
    tuning = tune(noisy, fast=True)
    assert psnr(tuning.image, CLEAN) > psnr(oracle(noisy, CLEAN), CLEAN) + 0.5
    assert psnr(tuning.image[quiet], CLEAN[quiet]) > psnr(noisy[quiet], CLEAN[quiet])


def test_channels_with_unlike_noise_are_unclipped_each_by_its_own(rng):
    clean = COLOUR.copy()
    clean[:96, :96] = 3
    tuning = tune(eight_bit(rng.normal(clean, (10, 6, 24))), channel_axis=-1, fast=True)
    assert tuning.noise.kind == "white"
    assert tuning.image[8:88, 8:88].mean(axis=(0, 1)) == pytest.approx([3, 3, 3], abs=1)


def test_differences_between_frames_see_through_texture(rng):
    noise = estimate_noise(rng.normal(data.grass()[:128:2, :128:2], 3, (100, 64, 64)))
    assert (noise.kind, noise.sigma) == ("white", pytest.approx(3, rel=0.03))


def test_texture_and_crowded_spots_are_not_harmed(rng):
    for clean in (data.grass()[::2, ::2], 20 + 60 * scenes.spots(rng, 256, 5000, 1)):
        noisy = rng.normal(clean, 3)
        assert psnr(tune(noisy, fast=True).image, clean) > psnr(noisy, clean) - 0.1


def test_text_and_labels_come_back_unchanged(rng):
    for image in (eight_bit(scenes.text(rng, 300, 9)), scenes.labels(rng, 400, 6000)):
        tuning = tune(image, fast=True)
        np.testing.assert_array_equal(tuning.image, image)
        assert "unchanged" in tuning.warnings[0]


@pytest.mark.parametrize("denoiser", ["fused-lasso", "blend"])
def test_sparse_counts_keep_their_total(rng, denoiser):
    light = 0.02 + scenes.spots(rng, 192, 35, 3)
    counts = rng.poisson(0.08 * light / light.mean()).astype(np.uint16)
    denoised = tune(counts, denoiser=denoiser, fast=True, draws=2).image
    assert denoised.sum() == pytest.approx(counts.sum(), rel=0.01)
    assert denoised.std() < 0.6 * counts.std()


def bayer(rng, shape=(201, 255)):
    site = (np.indices(shape) % 2).sum(axis=0)[..., None]
    clean = np.take_along_axis(COLOUR[: shape[0], : shape[1]] * [0.5, 1, 0.6], site, axis=2)[..., 0]
    return rng.normal(clean, 4), clean


def test_a_mosaic_is_found_and_denoised_as_four_planes(rng):
    noisy, clean = bayer(rng)
    tuning = tune(noisy, 4, truth=clean, fast=True)
    lams = tuning.lam * tuning.params["mosaic_factors"]
    for row, column in np.ndindex(2, 2):
        site = np.s_[row:190:2, column:240:2]
        expected = fused_lasso(noisy[row::2, column::2], lams[row, column])[:95, :120]
        np.testing.assert_allclose(tuning.image[site][:80, :100], expected[:80, :100], atol=0.05)
    assert psnr(tune(noisy, fast=True).image, clean) > psnr(noisy, clean) + 1
    assert "mosaic_factors" not in tune(noisy, 4, mosaic=False, fast=True).params
    assert "mosaic_factors" in tune(rng.normal(CLEAN[:64, :64], 4), mosaic=True, fast=True).params


def test_a_lazy_mosaic_gives_the_same_image(rng):
    da, (noisy, _) = pytest.importorskip("dask.array"), bayer(rng, (65, 70))
    tuning = tune(noisy, 4, fast=True)
    np.testing.assert_array_equal(tuning.apply(da.from_array(noisy, 31)).compute(), tuning.image)


@pytest.mark.parametrize("key", ["frame_factors", "place_factors", "mosaic_factors"])
def test_varying_strengths_are_reported_drawn_and_repeated(rng, tmp_path, monkeypatch, capsys, key):
    monkeypatch.chdir(tmp_path)
    images = {
        "frame_factors": [rng.normal(CLEAN[:96, :96], sigma) for sigma in (5, 30)],
        "place_factors": rng.normal(CLEAN[:144, 112:], np.linspace(10, 35, 144)),
        "mosaic_factors": bayer(rng, (96, 96))[0],
    }
    np.save("a.npy", images[key])
    assert main(["a.npy", "--alphas", "0.1", "--draws", "2"]) == 0
    report = json.loads((tmp_path / "outputs/a_tuning/report.json").read_bytes())
    assert np.ptp(report["params"][key]) > 0
    assert "times the one above" in capsys.readouterr().out
    assert main(["a.npy", "--apply", "outputs/a_tuning/report.json", "-o", "b.npy"]) == 0
    np.testing.assert_array_equal(np.load("b.npy"), np.load(report["output"]))


def test_the_search_goes_on_past_a_flat_stretch(rng):
    noisy = rng.normal(CLEAN[:96, :96], 8)
    best = tune(noisy, 1e-4, truth=CLEAN[:96, :96], fast=True).curves["true"].best
    assert psnr(fused_lasso(noisy, best), CLEAN[:96, :96]) > psnr(noisy, CLEAN[:96, :96]) + 5


def test_a_mosaic_is_found_among_missing_pixels_and_its_counts_are_not_correlated(rng):
    clean = bayer(rng, (128, 128))[1]
    counts = 8.0 * rng.poisson(2 * clean)
    counts[rng.random(counts.shape) < 0.01] = np.nan
    tuning = tune(counts, fast=True)
    assert (tuning.noise.kind, "mosaic_factors" in tuning.params) == ("poisson-gaussian", True)


def test_light_that_rounding_loses_is_reported(rng, tmp_path, capsys):
    np.save(tmp_path / "a.npy", rng.poisson(0.05, (96, 96)).astype(np.uint16))
    assert main([str(tmp_path / "a.npy"), "--fast", "--out-dir", str(tmp_path)]) == 0
    assert re.search("summed intensity by −(99|100)%", " ".join(capsys.readouterr().err.split()))


def test_strengths_for_each_frame_go_to_another_stack_with_a_warning(
    rng, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    stack = [rng.normal(CLEAN[:64, :64], sigma) for sigma in (5, 30)]
    for name, frames in {"a": stack, "b": stack[::-1], "c": stack * 2}.items():
        np.save(name, frames)
    assert main(["a.npy", "--fast"]) == 0
    for name, words in {"a": None, "b": "with its number", "c": "another length"}.items():
        capsys.readouterr()
        main([f"{name}.npy", "--apply", "outputs/a_tuning/report.json", "-o", "d.npy", "--json"])
        warnings = json.loads(capsys.readouterr().out)["warnings"]
        assert any(words in each for each in warnings) if words else "frame" not in str(warnings)
