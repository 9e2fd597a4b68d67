"""A value that the user declares to mark missing pixels."""

import numpy as np
import pytest
import tifffile
from skimage import data

from denoise_tune import load_treatment, read_image, tune

rng = np.random.default_rng(0)
CLEAN = 900 + 2.0 * data.camera()[100:164, 200:264]
HOLES = rng.random(CLEAN.shape) < 0.05
NOISY = np.where(HOLES, 0, np.rint(rng.normal(CLEAN, 30))).astype("u2")


def test_it_is_treated_as_nan_is(tmp_path):
    tuning = tune(NOISY, missing=0, fast=True)
    with_nan = tune(np.where(HOLES, np.nan, NOISY), fast=True).image
    np.testing.assert_allclose(tuning.image, np.nan_to_num(with_nan))
    np.testing.assert_array_equal(tuning.apply(NOISY), tuning.image)
    tuning.save(tmp_path)
    np.testing.assert_array_equal(load_treatment(tmp_path).apply(NOISY), tuning.image)


def test_a_hole_in_one_repeat_is_not_averaged_in():
    second = np.where(HOLES.T, 0, np.rint(rng.normal(CLEAN, 30)))
    result = tune(NOISY, repeats=second, missing=0, fast=True).image
    assert not result[HOLES].any()
    assert np.std((result - CLEAN)[~HOLES]) < 20


@pytest.mark.parametrize("how", [["--fast"], ["--lam", "20"], ["--fast", "--dtype", "float32"]])
def test_holes_stay_and_no_measured_pixel_becomes_one(run, how):
    """The marker lies in the middle of the values, where rounding would land on it."""
    values = np.where(HOLES, 0, 2 * np.rint(rng.normal(0, 10, CLEAN.shape)) + 1).astype("i2")
    tifffile.imwrite("a.tif", values)
    result = read_image(run("a.tif", "--missing", "0", *how, "--json").report["output"]).pixels
    np.testing.assert_array_equal(result == 0, HOLES)
    assert result.std() < 8


def test_a_report_repeats_it(run):
    tifffile.imwrite("a.tif", NOISY)
    first = run("a.tif", "--missing", "0", "--fast", "--json").report
    again = run("a.tif", "--apply", "outputs/a_tuning", "-o", "b.tif", "--json").report
    np.testing.assert_array_equal(*(read_image(r["output"]).pixels for r in (first, again)))


def test_what_is_no_number_is_refused(run):
    assert "such as 0" in run("noisy.png", "--missing", "black").error(2)
    with pytest.raises((TypeError, ValueError), match="missing"):
        tune(NOISY, missing="black")


def test_the_reference_depth_map_gains_as_much_as_with_nan(shared):
    case = np.load(shared / "cases/depth.npz")
    noisy, truth = case["noisy"], case["truth"]
    result = tune(noisy, axes="TYX", missing=0, fast=True).image
    before, after = (np.mean((each - truth)[noisy > 0] ** 2.0) for each in (noisy, result))
    assert 10 * np.log10(before / after) > 12.5
    assert not result[noisy == 0].any()
