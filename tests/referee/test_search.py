"""Ranges in place of a grid, and functions of any kind."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, median_filter
from skimage import data

from denoise_tune import Range, load_treatment, plot_risk, tune


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


def sharpened(image, across, down, kept):
    return kept * image + (1 - kept) * gaussian_filter(image, (down, across))


def blur(image, width):
    return gaussian_filter(image, width, axes=(0, 1))


def test_three_ranges_end_near_the_true_best_within_the_budget(clean, noisy):
    tried = set()

    def noted(image, **params):
        tried.add(tuple(params.values()))
        return sharpened(image, **params)

    grid = {"across": Range(0.2, 8), "down": Range(0.2, 8), "kept": Range(0, 1)}
    tuning = tune(noisy, denoiser=noted, grid=grid)
    widths = np.geomspace(0.5, 2, 9)
    results = (sharpened(1.0 * noisy, a, b, k) for a in widths for b in widths for k in (0, 0.15))
    assert 20 * np.log10(rms(tuning.image - clean) / min(rms(x - clean) for x in results)) < 0.15
    assert len(tried) <= 40
    assert tuning.error == pytest.approx(rms(tuning.image - clean), rel=0.1)
    assert len(plot_risk(tuning).lines) == 2 * 3


def test_a_setting_costs_one_call_whatever_the_size():
    shapes = []
    noisy = np.random.default_rng(0).normal(np.tile(data.camera(), (3, 3)), 20)
    tuning = tune(
        noisy,
        20,
        denoiser=lambda y, w: shapes.append(y.shape) or blur(y, w),
        grid=Range(0.3, 3),
        budget=7,
    )
    assert tuning.error < 12
    assert len(shapes) <= 7 + 2
    assert shapes.count(noisy.shape) == 1


def test_a_plateau_and_failures_do_not_trap_the_search(clean, noisy):
    def fussy(image, width, mode):
        if mode == "broken" or width > 30:
            raise RuntimeError("too wide")
        return image if width < 0.3 else blur(image, width)

    tuning = tune(
        noisy, denoiser=fussy, grid={"width": Range(0.001, 100), "mode": ["broken", "ok"]}
    )
    assert 0.6 < tuning.params["width"] < 1.1
    assert any("failed" in each and "too wide" in each for each in tuning.warnings)


@pytest.mark.parametrize(("high", "is_said"), [(0.5, True), (5, False)])
def test_a_minimum_at_the_end_of_a_range_is_said(noisy, high, is_said):
    warnings = tune(noisy, denoiser=blur, grid=Range(0.3, high)).warnings
    assert any("upper end" in each for each in warnings) == is_said


def test_a_built_in_denoiser_takes_a_range(noisy):
    found = tune(noisy, grid=Range(1, 100), fast=True).lam
    assert found == pytest.approx(tune(noisy, fast=True).lam, rel=0.15)


@pytest.mark.parametrize("ends", [(2, 1), (1, 1), (0, np.inf), (np.nan, 1), ("1", 2)])
def test_a_wrong_range_is_refused(ends):
    with pytest.raises((ValueError, TypeError), match="ange"):
        Range(*ends)


@pytest.fixture
def colour():
    clean = 20 + 0.8 * data.astronaut()[40:168, 160:288]
    return clean, np.rint(np.random.default_rng(1).normal(clean, 12)).clip(0, 255).astype("u1")


def test_a_native_function_gets_the_files_type_and_colours(colour, tmp_path):
    (clean, noisy), seen = colour, set()

    def strict(image, width):
        seen.add((image.dtype.name, image.shape[2]))
        return np.rint(blur(1.0 * image, width)).astype("u1")

    tuning = tune(noisy, channel_axis=-1, denoiser=strict, grid=Range(0.2, 4), native=True)
    assert seen == {("uint8", 3)}
    np.testing.assert_array_equal(tuning.image, strict(noisy, tuning.lam))
    assert tuning.error == pytest.approx(rms(tuning.image - clean), rel=0.1)
    stored = load_treatment(tuning.save(tmp_path), denoiser=strict)
    np.testing.assert_array_equal(stored.apply(noisy), tuning.image)
    with pytest.raises(ValueError, match="for uint8 values"):
        stored.apply(257 * noisy.astype("u2"))


@pytest.mark.parametrize("grid", [Range(0.2, 4), [0.5, 0.8, 1.2, 2]])
@pytest.mark.parametrize("is_cast", [True, False])
def test_r_g_and_b_race_the_opponent_planes(colour, grid, is_cast):
    def wrapper(plane, width):
        return blur(plane.clip(0, 255).astype("u1") + 0.5 if is_cast else plane, width)

    clean, noisy = colour
    tuning = tune(noisy, channel_axis=-1, denoiser=wrapper, grid=grid, fast=True)
    assert rms(tuning.image - clean) < (8 if is_cast else 6.5)
    assert ("chroma" in tuning.methods) != is_cast


@pytest.mark.parametrize("grid", [Range(1, 2), [1, 2]])
def test_a_function_that_ignores_its_input_is_refused(noisy, grid):
    with pytest.raises(ValueError, match="ignores its input"):
        tune(noisy, denoiser=lambda image, h: np.full(image.shape, 100 + h), grid=grid)


def test_a_result_that_is_clearly_worse_than_the_input_is_refused(clean):
    noisy = np.random.default_rng(0).normal(clean, 2)
    with pytest.raises(ValueError, match="would raise the estimated error"):
        tune(noisy, denoiser=lambda image, size: median_filter(image, size), grid=[5, 7])
