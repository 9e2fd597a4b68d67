"""Which way up an image is, on its way into and out of FITS."""

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from denoise_tune.files import float32_like

fits = pytest.importorskip("astropy.io.fits")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROWS = np.random.default_rng(20).integers(0, 256, (2, 9, 12)).astype(np.uint8)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("ending", [".png", ".tif", ".ome.tif", ".zarr"])
@pytest.mark.parametrize(("order", "step"), [(None, -1), ("BOTTOM-UP", -1), ("TOP-DOWN", 1)])
def test_a_picture_of_a_fits_file_begins_with_its_top_row(ending, order, step):
    if ending == ".zarr":
        pytest.importorskip("zarr")
    fits.writeto("a.fits", ROWS, fits.Header({"ROWORDER": order} if order else {}))
    image = read_image("a.fits")
    np.testing.assert_array_equal(image.pixels, ROWS)
    write_image(f"a{ending}", image)
    np.testing.assert_array_equal(read_image(f"a{ending}").pixels, ROWS[:, ::step])
    write_image("b.fits", image)
    np.testing.assert_array_equal(fits.getdata("b.fits"), ROWS)


def test_an_extension_has_its_own_row_order_or_else_the_files():
    own = fits.ImageHDU(ROWS[0], fits.Header({"ROWORDER": "BOTTOM-UP"}))
    primary = fits.PrimaryHDU(header=fits.Header({"ROWORDER": "TOP-DOWN"}))
    fits.HDUList([primary, own, fits.ImageHDU(ROWS[0])]).writeto("a.fits")
    for series, step in enumerate((-1, 1)):
        write_image("a.png", read_image("a.fits", series=series))
        np.testing.assert_array_equal(read_image("a.png").pixels, ROWS[0, ::step])


def test_a_fits_file_of_a_picture_begins_with_its_bottom_row():
    colours = np.dstack([*ROWS, ROWS[0]])
    write_image("a.png", colours)
    write_image("a.fits", read_image("a.png"))
    np.testing.assert_array_equal(fits.getdata("a.fits"), np.moveaxis(colours[::-1], 2, 0))


@pytest.mark.parametrize("ending", [".npy", ".npz", ".h5", ".mrc"])
def test_arrays_keep_the_order_of_their_rows(ending):
    write_image("a.fits", ROWS)
    write_image(f"a{ending}", read_image("a.fits"))
    array = read_image(f"a{ending}")
    np.testing.assert_array_equal(array.pixels, ROWS)
    write_image("b.fits", array.pixels, like=float32_like(array))
    np.testing.assert_array_equal(fits.getdata("b.fits"), ROWS)
