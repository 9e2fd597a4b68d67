import io
import tracemalloc
from dataclasses import replace

import numpy as np
import PIL.Image
import pytest

from denoise_tune import Image
from denoise_tune.image.source import Source
from denoise_tune.report import preview
from denoise_tune.report.comparison_plot import comparison_figure
from denoise_tune.report.views import views_of

WHOLE = np.s_[:, :]


def showing(tuning, pixels, axes="YX", **facts):
    scene = tuning.scene.knowing(source=Source(Image(pixels, axes, **facts)))
    return replace(tuning, scene=scene, image=pixels / 2)


def picture_of(image):
    (view,) = views_of(image, image)
    noisy = view.read(WHOLE).noisy
    return preview.to_picture(noisy, *preview.display_range(noisy, image.limits))


def rendered(figure):
    figure.savefig(file := io.BytesIO(), format="png")
    return np.asarray(PIL.Image.open(file).convert("RGB"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (1, 900), (900, 1), (40, 3000), (333, 517)])
def test_the_detail_holds_the_images_own_pixels_as_square_blocks(grey, shape):
    pixels = np.random.default_rng(0).choice(np.array([0, 100, 255], np.uint8), shape)
    figure = comparison_figure(showing(grey, pixels, limits=(0, 255)))
    page = rendered(figure)
    if pixels.size == 1:
        return
    placed = figure.images[-3]
    height, width = placed.get_array().shape[:2]
    top = len(page) - placed.oy - height
    detail = page[top : top + height, placed.ox : placed.ox + width, 0]

    edges = [np.nonzero(np.diff(detail, axis=axis))[axis] + 1 for axis in (0, 1)]
    zoom = np.gcd.reduce(np.concatenate([*edges, detail.shape]))
    own = detail[::zoom, ::zoom]
    corners = np.lib.stride_tricks.sliding_window_view(pixels, own.shape)
    likely = corners[(corners[:, :, 0, :] == own[0]).all(axis=-1)]
    assert zoom >= 4
    assert any(np.array_equal(window, own) for window in likely)


def test_a_dim_16_bit_image_with_a_hot_pixel_can_be_seen():
    pixels = np.tile(np.arange(100, 200, dtype=np.uint16), (100, 1))
    pixels[0, 0] = 65535
    picture = picture_of(Image(pixels, "YX", limits=(0, 65535)))
    assert np.median(picture) == pytest.approx(128, abs=3)


def test_missing_and_transparent_pixels_are_marked_and_no_others():
    pixels, alpha = np.arange(12.0).reshape(3, 4), np.ones((3, 4))
    pixels[0, :2], alpha[2, 3] = (np.nan, np.inf), 0
    pixels = np.ma.masked_equal(pixels, 5)
    picture = picture_of(Image(pixels, "YX", alpha=alpha))
    marked = (picture == preview.MISSING_COLOUR).all(axis=2)
    assert np.argwhere(marked).tolist() == [[0, 0], [0, 1], [1, 1], [2, 3]]


def test_a_stack_is_shown_by_its_middle_frame_channel_by_channel():
    pixels = np.random.default_rng(0).random((5, 2, 6, 7))
    views = list(views_of(Image(pixels, "TCYX"), Image(pixels, "TCYX")))
    np.testing.assert_array_equal([view.read(WHOLE).noisy[..., 0] for view in views], pixels[2])


def test_rgb_is_shown_in_colour_with_every_strength(colour):
    figure = comparison_figure(colour)
    assert np.ptp(figure.images[0].get_array()[..., :3], axis=2).any()
    assert all(f"{lam:.4g}" in figure.texts[1].get_text() for lam in colour.lam)


def test_the_detail_goes_where_the_edges_are():
    plane = np.zeros((200, 300, 1))
    plane[150:160, 40:50] = 1
    (view,) = views_of(Image(plane, "YXS"), Image(plane, "YXS"))
    assert plane[preview.busiest_window(view, 50, 50)].sum() == 100


@pytest.mark.parametrize(
    ("colour", "white_black_red_blue"),
    [
        ("cmyk", [[0, 0, 0, 0], [0, 0, 0, 255], [0, 255, 255, 0], [255, 255, 0, 0]]),
        ("lab", [[255, 0, 0], [0, 0, 0], [136, 80, 67], [82, 79, 256 - 108]]),
    ],
)
def test_inks_and_lab_are_shown_in_their_colours(colour, white_black_red_blue):
    image = Image(np.array([white_black_red_blue], np.uint8), "YXS", None, (0, 255), colour)
    expected = [[255, 255, 255], [0, 0, 0], [255, 0, 0], [0, 0, 255]]
    np.testing.assert_allclose(picture_of(image)[0], expected, atol=8)


def test_an_overview_averages_known_pixels_and_marks_mostly_missing_blocks(monkeypatch):
    monkeypatch.setattr(preview, "PIXELS_AT_ONCE", 8)
    pixels = np.arange(20.0).reshape(4, 5)
    pixels[0, 0] = pixels[2, 2:4] = pixels[3, 2] = np.nan
    (view,) = views_of(Image(pixels, "YX"), Image(pixels, "YX"))
    expected = [[4, 5, 6.5], [13, np.nan, 16.5]]
    np.testing.assert_array_equal(preview.reduced(view, 2, 2).noisy[..., 0], expected)


def test_a_large_preview_holds_no_float64_copy_of_the_image(grey):
    pixels = np.broadcast_to(np.arange(3000, dtype=np.uint16), (3000, 3000))
    tuning = replace(
        grey, scene=grey.scene.knowing(source=Source(Image(pixels, "YX"))), image=pixels
    )
    tracemalloc.start()
    comparison_figure(tuning)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * pixels.size
