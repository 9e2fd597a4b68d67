"""Repeats: their differences are the noise, so no model is needed."""

import json
import tracemalloc

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter
from skimage import data

from denoise_tune import denoise_files, load_treatment, read_image, tune
from denoise_tune.cli import main

CLEAN = 30 + data.camera()[60:188, 180:308].astype(float)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def exposures(count, clean=CLEAN, seed=0):
    """With noise that no model has: streaks along a diagonal, and stronger to one side."""
    white = np.random.default_rng(seed).standard_normal((count, *clean.shape))
    noise = sum(np.roll(white, (step, step), (-2, -1)) for step in range(3))
    return clean + noise * np.linspace(6, 16, clean.shape[-1])


@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.parametrize("denoiser", ["fused-lasso", "gaussian", "blend"])
def test_the_choice_and_the_error_are_right_under_any_noise(count, denoiser):
    first, *others = stack = exposures(count)
    tuning = tune(first, repeats=others, denoiser=denoiser, truth=CLEAN, fast=True)
    true = rms(tuning.image - CLEAN)
    assert true < 1.015 * rms(tuning.image_for("true") - CLEAN)
    assert tuning.error == pytest.approx(true, rel=0.08)
    assert tuning.error_before == pytest.approx(rms(stack.mean(axis=0) - CLEAN), rel=0.04)
    assert tuning.params["repeats"] == count


def test_an_axis_a_stack_and_a_list_agree():
    stack = exposures(3)
    listed = tune(stack[0], repeats=list(stack[1:]), fast=True).image
    np.testing.assert_array_equal(tune(stack[0], repeats=stack[1:], fast=True).image, listed)
    turned = tune(np.moveaxis(stack, 0, 1), axes="YTX", repeats="T", fast=True)
    np.testing.assert_allclose(turned.image, listed)
    assert rms(turned.error_map()) == pytest.approx(turned.error, rel=0.05)


def test_a_lazy_image_gives_the_same():
    array = pytest.importorskip("dask.array")
    stack = exposures(2)
    lazy = tune(array.from_array(stack, (1, 64, 64)), repeats="T", fast=True).image
    np.testing.assert_allclose(lazy.compute(), tune(stack, repeats="T", fast=True).image)


def test_colours_and_missing_pixels():
    clean = np.moveaxis(data.astronaut()[100:196, 200:296], 2, 0).astype(float)
    first, second = np.moveaxis(exposures(2, clean), 1, 3)
    first[:8, :8] = second[40:44] = np.nan
    tuning = tune(first, channel_axis=-1, repeats=second, fast=True)
    np.testing.assert_array_equal(np.isnan(tuning.image), np.isnan(first))
    true = rms((tuning.image - np.moveaxis(clean, 0, 2))[8:])
    assert tuning.error == pytest.approx(true, rel=0.15)


def test_a_brighter_exposure_is_matched():
    first, second = exposures(2)
    tuning = tune(first, repeats=[1.5 * second + 20], fast=True)
    assert tuning.error == pytest.approx(rms(tuning.image - (1.25 * CLEAN + 10)), rel=0.08)
    assert not tuning.warnings


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda first, second: first, "copies"),
        (lambda first, second: 2 * first + 5, "copies"),
        (lambda first, second: second[1:], "shape"),
        (lambda first, second: np.roll(second, 6, 0), "moved"),
        (lambda first, second: second.T, "moved|same scene"),
        (lambda first, second: second + 150 * np.pad(np.ones((20, 20)), 54), "moved"),
        (lambda first, second: 0 * second, "same scene"),
    ],
)
def test_what_is_no_repeat_is_refused(other, words):
    first, second = exposures(2)
    with pytest.raises(ValueError, match=words):
        tune(first, repeats=[other(first, second)])


def test_a_cosmic_ray_is_no_motion_and_its_repair_counts():
    first, second = exposures(2)
    second[[20, 70], [30, 90]] = 5000
    tuning = tune(first, repeats=second, repair="hot-pixels", fast=True)
    assert tuning.error == pytest.approx(rms(tuning.image - CLEAN), rel=0.1)


def test_a_rounded_copy_gets_a_warning():
    rng = np.random.default_rng(1)
    first = rng.normal(CLEAN, 15)
    assert "saved copy" in tune(first, repeats=np.rint(first), fast=True).warnings[0]


@pytest.mark.parametrize("sigmas", [(15, 35), (20, 20, 20, 300), (35, 15, 15)])
def test_each_exposure_counts_by_its_noise(sigmas):
    stack = np.random.default_rng(1).normal(CLEAN, np.array(sigmas)[:, None, None])
    tuning = tune(stack, repeats="T", fast=True)
    assert tuning.error_before == pytest.approx(np.sum(np.power(sigmas, -2.0)) ** -0.5, rel=0.03)
    assert tuning.error == pytest.approx(rms(tuning.image - CLEAN), rel=0.1)


@pytest.mark.parametrize("denoiser", ["fused-lasso", "median"])
def test_cosmic_rays_are_counted_once(denoiser):
    rng = np.random.default_rng(2)
    stack = rng.normal([CLEAN] * 2, 15) + 1000 * (rng.random((2, *CLEAN.shape)) < 0.01)
    tuning = tune(stack, repeats="T", denoiser=denoiser, fast=True)
    assert tuning.error_range[0] < rms(tuning.image - CLEAN - 10) < tuning.error_range[1]
    if denoiser == "fused-lasso":
        assert tuning.error == pytest.approx(rms(tuning.image - CLEAN), rel=0.15)


def test_sparse_counts_get_a_true_range():
    rng, clean = np.random.default_rng(1), CLEAN / 1500
    tuning = tune(rng.poisson(clean), repeats=rng.poisson(clean), fast=True)
    assert tuning.error_range[0] < rms(tuning.image - clean) < tuning.error_range[1]
    assert tuning.error_before == pytest.approx(np.sqrt(clean.mean() / 2), rel=0.05)


def test_exposures_of_an_empty_field_are_taken():
    first, second = gaussian_filter(exposures(2, 0 * CLEAN), (0, 1, 1))
    assert rms(tune(first, repeats=second, fast=True).image) < rms(first) / 4


def test_the_command_takes_files_or_an_axis_and_repeats_itself(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack = exposures(2).clip(0).astype(np.uint16)
    for name, each in zip("ab", stack, strict=True):
        tifffile.imwrite(f"{name}.tif", each)
    tifffile.imwrite("s.tif", stack, imagej=True, metadata={"axes": "TYX"})
    assert main(["a.tif", "--repeat", "b.tif", "--error-map"]) == 0
    assert "the mean of 2 exposures" in capsys.readouterr().out
    expected = read_image("outputs/a_denoised.tif").pixels
    (by_axis,) = denoise_files("s.tif", repeats="T", fast=True)
    (again,) = denoise_files("s.tif", apply="outputs/s_tuning", out_dir="again")
    (by_file,) = denoise_files("a.tif", repeats=["b.tif"], apply="outputs/a_tuning", out_dir="more")
    for each in (by_axis, again, by_file):
        np.testing.assert_array_equal(read_image(each.output).pixels, expected)
    (alone,) = denoise_files("a.tif", apply="outputs/a_tuning", out_dir="alone")
    assert "mean of 2 exposures" in json.dumps(alone.report["warnings"])
    assert load_treatment("outputs/a_tuning").params["repeats"] == 2
    assert main(["a.tif", "--repeat", "b.tif", "-o", "b.tif"]) == 2
    assert main(["a.tif", "--repeat", "b.tif", "--sigma", "5"]) == 2


def test_the_published_copy_is_refused(shared):
    first = read_image(shared / "real/fmd_widefield_bpae_b_noisy.png")
    with pytest.raises(ValueError, match="Exposures 1 and 2 are copies"):
        tune(first, repeats=read_image(shared / "repeats/fmd_widefield_bpae_b_2.png"))


@pytest.mark.parametrize("corner", [(30, 40), (1000, 620), (500, 1150)])
@pytest.mark.parametrize("count", [2, 12])
def test_motion_far_from_the_middle_is_refused(corner, count):
    stack = np.random.default_rng(0).normal(100, 10, (count, 1100, 1240)).astype("f4")
    for exposure, step in zip(stack, [0] * (count - 1) + [40], strict=True):
        exposure[corner[0] :, corner[1] + step :][:40, :30] += 60
    with pytest.raises(ValueError, match=f"moved or changed between exposures 1 and {count}"):
        tune(stack, repeats="T")


def test_uneven_noise_and_brightness_far_from_the_middle_are_no_motion():
    scene = np.pad(np.zeros((600, 600)), (512, 0)) + 20
    scene[:512, :512] += 8.0 * data.camera()
    first, second = np.random.default_rng(0).poisson([scene, 1.1 * scene])
    tuning = tune(first, repeats=second, denoiser="gaussian", grid=[1], fast=True)
    assert "moved" not in str(tuning.warnings)


def test_a_hundred_repeats_take_under_four_times_their_memory():
    stack = np.random.default_rng(0).poisson(data.camera(), (100, 512, 512))
    stack = stack.astype("u2")
    tune(stack[:2, :64, :64], repeats="T", fast=True)  # loads the libraries
    tracemalloc.start()
    tune(stack, repeats="T", fast=True, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * stack.nbytes
