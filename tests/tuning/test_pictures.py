"""Colour, stacks, missing pixels and padding."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.common import clean_images, psnr
from denoise_tune import Image, fused_lasso, read_image, tune


@pytest.mark.slow
def test_the_opponent_basis_gains_on_colour_photographs(shared):
    gains = []
    for clean in clean_images("kodak_*").values():
        noisy = np.random.default_rng(0).normal(clean, 25)
        together, apart = (tune(noisy, 25, axes=axes, fast=True) for axes in ("YXS", "YXC"))
        gains.append(psnr(together.image, clean) - psnr(apart.image, clean))
    assert np.mean(gains) >= 1.5


@pytest.mark.parametrize("sigma", [20, None])
def test_grey_saved_as_rgb_gives_the_result_of_grey(noisy, sigma):
    grey = tune(noisy, sigma, fast=True)
    rgb = tune(np.dstack([noisy] * 3), sigma, channel_axis=-1, fast=True)
    np.testing.assert_array_equal(rgb.image, np.dstack([grey.image] * 3))


def test_channels_have_their_own_noise_and_an_empty_one_is_left_alone(noisy):
    tuning = tune(np.stack([noisy, noisy / 8, 0 * noisy + 3]), axes="CYX", alphas=[0.1], draws=2)
    assert tuning.lam == pytest.approx([tuning.lam[0], tuning.lam[0] / 8, 0])
    assert tuning.curves["cb-0.1"].risk.shape == tuning.curves["sure"].grid.shape
    assert (tuning.image[2] == 3).all()


def test_frames_share_one_strength(clean):
    stack = np.random.default_rng(0).normal([clean, clean / 4], 20)
    tuning = tune(stack, 20, fast=True)
    alone = [tune(frame, 20, fast=True).lam for frame in stack]
    assert alone[0] < tuning.lam < alone[1]
    np.testing.assert_array_equal(tuning.image[1], fused_lasso(stack[1], tuning.lam))


@pytest.mark.parametrize("denoiser", ["fused-lasso", "gaussian"])
def test_what_a_missing_pixel_holds_reaches_nothing(noisy, denoiser):
    missing = np.random.default_rng(0).random(noisy.shape) < 0.1
    missing[20:50, 30:80] = True
    wild = np.where(missing, 1e6, noisy)
    expected = tune(np.where(missing, np.nan, noisy), denoiser=denoiser, fast=True)
    assert expected.noise.sigma == pytest.approx(20, rel=0.1)
    assert (np.isnan(expected.image) == missing).all()
    for image in (
        np.where(missing, -np.inf, noisy),
        np.ma.array(wild, mask=missing),
        Image(wild, "YX", alpha=255 * ~missing),
    ):
        result = np.asarray(tune(image, denoiser=denoiser, fast=True).image)
        np.testing.assert_array_equal(result[~missing], expected.image[~missing])
        np.testing.assert_array_equal(result[missing], np.asarray(image)[missing])


def photons(clean, peak):
    return np.random.default_rng(0).poisson(clean / 255 * peak).astype(np.uint16)


@pytest.mark.parametrize("width", [((40, 70), (90, 3)), ((0, 2), (0, 0))])
@pytest.mark.parametrize(
    ("kind", "value"), [("float", 0), ("float", 120), ("8-bit", 0), ("dim", 0)]
)
def test_padding_changes_nothing_and_stays(noisy, clean, width, kind, value):
    image = {"float": noisy, "8-bit": noisy.clip(0, 255).astype("u1"), "dim": photons(clean, 2)}[
        kind
    ]
    plain, padded = (
        tune(image, fast=True),
        tune(np.pad(image, width, constant_values=value), fast=True),
    )
    assert padded.noise.sigma == pytest.approx(plain.noise.sigma, rel=0.05)
    assert padded.lam == pytest.approx(plain.lam, rel=0.05)
    assert (
        padded.image[np.pad(np.zeros(image.shape, bool), width, constant_values=1)] == value
    ).all()
    assert padded.params["keep_padding"]


def test_the_corners_of_a_turned_picture_are_padding(noisy):
    inside = ndimage.rotate(np.ones(noisy.shape), 25, order=0) > 0
    image = inside * np.random.default_rng(0).normal(100, 10, inside.shape)
    tuning = tune(image, fast=True)
    assert tuning.noise.sigma == pytest.approx(10, rel=0.05)
    assert np.mean(tuning.image[~inside] == 0) > 0.995


@pytest.mark.parametrize("background", [0, 0.005, 0.05])
def test_a_background_of_zero_counts_is_no_padding(background):
    squared_radius = np.square(np.indices((128, 128)) - 64).sum(axis=0)
    clean = background + 20 * np.exp(-squared_radius / 300)
    counts = np.random.default_rng(0).poisson(clean).astype(np.uint8)
    tuning = tune(counts, fast=True)
    assert "keep_padding" not in tuning.params
    assert psnr(tuning.image, clean) > psnr(counts, clean) + 7


def test_a_drawing_has_no_noise_and_no_padding():
    drawing = np.zeros((90, 90))
    drawing[20:70, 30:60], drawing[30:40, 35:45] = 200, 90
    np.testing.assert_array_equal(tune(drawing).image, drawing)
    tuning = tune(drawing, 10, grid=[5], fast=True)
    np.testing.assert_array_equal(tuning.image, fused_lasso(drawing, 5))


@pytest.mark.parametrize("value", [-9999, np.finfo(np.float32).min])
def test_a_no_data_value_is_a_missing_pixel(noisy, value):
    marked, holed = noisy.astype(np.float32), noisy.astype(np.float32)
    marked[40:60, 40:60], holed[40:60, 40:60] = value, np.nan
    expected = np.nan_to_num(tune(holed, fast=True).image, nan=value)
    np.testing.assert_array_equal(tune(marked, fast=True).image, expected)


@pytest.mark.parametrize("value", [-5000, 1e30])
def test_an_unknown_fill_far_from_the_picture_does_it_no_harm(noisy, clean, value):
    filled = noisy.copy()
    filled[:, 70:][40:60, :20] = value
    assert psnr(tune(filled, fast=True).image[:, :60], clean[:, :60]) > psnr(noisy, clean) + 5


def test_a_dithered_page_is_left_alone(clean):
    page = (clean > np.random.default_rng(0).uniform(0, 255, clean.shape)).astype(np.uint8)
    np.testing.assert_array_equal(tune(page).image, page)


@pytest.mark.slow
def test_every_small_reference_file_can_be_tuned(shared):
    paths = [path for path in (shared / "formats").glob("*/*") if path.stat().st_size < 1500]
    for path in [*paths, shared / "formats" / "other" / "rgb32.bmp"]:
        image = read_image(path)
        assert np.isfinite(tune(image, fast=True).image).all(), path.name


def test_apply_neither_cuts_a_wider_image_nor_takes_colour_for_frames(noisy):
    tuning = tune(noisy.clip(0, 255).astype(np.uint8), 20, fast=True)
    assert tuning.params["unclip"]
    np.testing.assert_array_equal(tuning.apply(noisy * 4), fused_lasso(noisy * 4, tuning.lam))
    with pytest.raises(ValueError, match="looks like colour"):
        tuning.apply(np.dstack([noisy] * 3))
