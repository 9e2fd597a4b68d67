"""Pixels that a file declares missing stay as they were, and no others come to look like them."""

import base64
import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from denoise_tune import read_image, tune, write_image
from denoise_tune.cli import main
from denoise_tune.files import float32_like, save
from denoise_tune.image.holes import markers_of

h5py, zarr = pytest.importorskip("h5py"), pytest.importorskip("zarr")
HOLES = np.random.default_rng(0).random((48, 64)) < 0.1
HOLES[8:24, 16:32] = True
# The ending of each kind of file, and where it declares its marker.
KINDS = [
    (".tif", "GDAL_NODATA"),
    (".h5", "missing_value"),
    (".h5", "_FillValue"),
    (".zarr", "_FillValue"),
    (".zarr", "fill_value"),
]


def noisy(marker, dtype, level=0):
    values = np.rint(np.random.default_rng(1).normal(level, 20, HOLES.shape)).astype(dtype)
    values[values == marker] += 1
    values[HOLES] = marker
    return values


def saved(path, key, pixels, marker, **options):
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, extratags=[(42113, "s", 0, str(marker))], **options)
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("image", data=pixels).attrs[key] = np.array(marker, pixels.dtype)
    elif key == "fill_value":
        named = {"_ARRAY_DIMENSIONS": ["y", "x"]}
        zarr.create_array(path, data=pixels, fill_value=marker, zarr_format=2, attributes=named)
    else:
        zarr.create_array(path, data=pixels, chunks=(16, 32), attributes={key: marker})
    return path


def holes_of(path):
    """Where the file's own declaration says that a pixel is missing."""
    image = read_image(path)
    return np.isin(np.asarray(image.pixels), [low for low, _ in image.markers])


@pytest.mark.parametrize(("ending", "key"), KINDS)
@pytest.mark.parametrize(("marker", "flags"), [(-9999, []), (3, []), (-7, ["--dtype", "float32"])])
def test_declared_holes_stay_and_take_no_part(tmp_path, ending, key, marker, flags):
    pixels, output = noisy(marker, "i2", level=3), tmp_path / f"b{ending}"
    path = saved(tmp_path / f"a{ending}", key, pixels, marker)
    assert main([str(path), "-o", str(output), "--fast", *flags]) == 0
    result = np.asarray(read_image(output).pixels)
    np.testing.assert_array_equal(result == marker, HOLES)
    np.testing.assert_array_equal(holes_of(output), HOLES)
    with_nan = tune(np.where(HOLES, np.nan, pixels), fast=True).image
    assert np.abs(result - with_nan)[~HOLES].max() <= 1


@pytest.mark.parametrize(("source", "key"), [KINDS[0], KINDS[1], KINDS[3]])
@pytest.mark.parametrize("ending", [".tif", ".ome.tif", ".h5", ".zarr"])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_another_format_declares_the_marker(tmp_path, source, key, ending, dtype):
    image = read_image(saved(tmp_path / f"a{source}", key, noisy(5, dtype), 5))
    save(tmp_path / f"b{ending}", np.where(HOLES, 5, 5 + 1e-9), image)
    np.testing.assert_array_equal(holes_of(tmp_path / f"b{ending}"), HOLES)


@pytest.mark.parametrize("ending", [".png", ".bmp", ".npy", ".fits", ".mrc", ".npz"])
@pytest.mark.parametrize("measured", [-3, 0.2, 40])
def test_a_format_with_no_tag_keeps_the_holes_apart(tmp_path, ending, measured):
    image = read_image(saved(tmp_path / "a.h5", "_FillValue", noisy(0, "u2", 500), 0))
    save(tmp_path / f"b{ending}", np.where(HOLES, 0, measured), image)
    np.testing.assert_array_equal(read_image(tmp_path / f"b{ending}").pixels == 0, HOLES)


@pytest.mark.parametrize("ending", [".tif", ".h5", ".zarr"])
@pytest.mark.parametrize(
    ("marker", "dtype"), [(2**64 - 2, "u8"), (2 - 2**63, "i8"), (-9999.9, "f4"), (-9999, "f2")]
)
def test_markers_that_change_in_another_type(tmp_path, ending, marker, dtype):
    pixels = noisy(marker, dtype, 500)
    image = read_image(saved(tmp_path / f"a{ending}", "_FillValue", pixels, marker))
    save(tmp_path / f"b{ending}", pixels.astype(float), image)
    np.testing.assert_array_equal(read_image(tmp_path / f"b{ending}").pixels[:], pixels)
    save(tmp_path / f"c{ending}", pixels.astype(float), float32_like(image))
    np.testing.assert_array_equal(holes_of(tmp_path / f"c{ending}"), HOLES)


def test_a_pixel_goes_to_the_nearest_value_that_is_no_marker(tmp_path):
    path = saved(tmp_path / "a.h5", "missing_value", np.zeros((8, 8), "u1"), [4, 5, 255])
    row = [3.6, 4.4, 4.6, 4, 5, 300, 255, 7]
    stored = save(tmp_path / "b.h5", np.tile(row, (8, 1)), read_image(path))
    assert stored[0].tolist() == [3, 3, 6, 4, 5, 254, 255, 7]


def test_nan_becomes_the_marker_in_a_store_of_integers(tmp_path):
    image = read_image(saved(tmp_path / "a.zarr", "_FillValue", noisy(-5, "i2"), -5))
    write_image(tmp_path / "b.zarr", np.where(HOLES, np.nan, 0), like=image)
    np.testing.assert_array_equal(holes_of(tmp_path / "b.zarr"), HOLES)


def test_floats_in_zarr_3_have_the_fill_value_as_xarray_needs_it(tmp_path):
    image = read_image(saved(tmp_path / "a.zarr", "_FillValue", noisy(-5, "i2"), -5))
    save(tmp_path / "b.zarr", image.pixels, float32_like(image))
    text = zarr.open_array(tmp_path / "b.zarr").attrs["_FillValue"]
    assert struct.unpack("<d", base64.b64decode(text)) == (-5,)


def test_the_default_fill_value_of_a_store_is_no_marker(tmp_path):
    assert not holes_of(saved(tmp_path / "a.zarr", "fill_value", noisy(0, "i2"), 0)).any()


@pytest.mark.parametrize("ending", [".tif", ".zarr"])
def test_smaller_levels_keep_the_holes_apart(tmp_path, ending):
    # The means of 4 and 6 are the marker.
    pixels = np.tile(np.int16([4, 6]), (32, 16))
    pixels[:8], pixels[8] = 5, 5
    pixels[9] = 40
    path, levels = tmp_path / f"a{ending}", (pixels, pixels[::2, ::2])
    if ending == ".tif":
        with tifffile.TiffWriter(path) as writer:
            writer.write(levels[0], subifds=1, extratags=[(42113, "s", 0, "5")], metadata=None)
            writer.write(levels[1], subfiletype=1, metadata=None)
    else:
        scales = {"axes": ["y", "x"], "datasets": [{"path": "0"}, {"path": "1"}]}
        group = zarr.create_group(path, attributes={"multiscales": [scales]})
        for name, level in zip("01", levels, strict=True):
            group.create_array(name, data=level, attributes={"_FillValue": 5})
    image, output = read_image(path), tmp_path / f"b{ending}"
    save(output, image.pixels, image)
    small = tifffile.imread(output, level=1) if ending == ".tif" else zarr.open(output)["1"][:]
    assert (small[:4] == 5).all()
    assert (small[4] == 40).all()
    assert (np.abs(small[5:] - 5) == 1).all()


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"photometric": "miniswhite"},
        {"imagej": True, "metadata": {"cf": 0, "c0": -93, "c1": 2, "vunit": "K"}},
    ],
)
def test_holes_stay_where_a_tiff_converts_its_samples(tmp_path, options, floats):
    image = read_image(saved(tmp_path / "a.tif", "", noisy(7, "u2", 100), 7, **options))
    like = float32_like(image) if floats else image
    save(tmp_path / "b.tif", np.where(HOLES, image.pixels, 50), like)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        np.testing.assert_array_equal(tiff.asarray() == tiff.pages.first.nodata, HOLES)


def test_a_palettes_marker_becomes_transparent(tmp_path):
    colours = np.tile(np.arange(256, dtype="u2")[::-1] * 257, (3, 1))
    image = read_image(saved(tmp_path / "a.tif", "", noisy(7, "u1", 100), 7, colormap=colours))
    save(tmp_path / "b.tif", image.pixels, image)
    again = read_image(tmp_path / "b.tif")
    np.testing.assert_array_equal(again.alpha, 255 * ~HOLES)
    assert again.markers == ()


@pytest.mark.parametrize("measured", [-0.4, 0.1])
def test_no_rescaled_pixel_is_rounded_onto_a_users_marker(tmp_path, measured):
    fits = pytest.importorskip("astropy.io.fits")
    unit = fits.PrimaryHDU(noisy(0, "u1", 100))
    unit.header["BSCALE"] = 0.5
    unit.writeto(tmp_path / "a.fits")
    image = replace(read_image(tmp_path / "a.fits"), markers=markers_of(0))
    save(tmp_path / "b.fits", np.where(HOLES, 0, measured), image)
    np.testing.assert_array_equal(read_image(tmp_path / "b.fits").pixels, 0.5 * ~HOLES)


def test_a_mean_of_repeats_that_equals_the_marker_is_no_hole(tmp_path):
    first = noisy(0, "i2")
    paths = [saved(tmp_path / f"{n}.tif", "", n * first, 0) for n in (1, -1)]
    tuning = tune(read_image(paths[0]), repeats=[read_image(paths[1])], fast=True)
    np.testing.assert_array_equal(tuning.image == 0, HOLES)


def test_holes_in_the_truth_are_not_taken_for_values(tmp_path):
    truth = read_image(saved(tmp_path / "a.tif", "", np.int16(-9999 * HOLES), -9999))
    image = np.random.default_rng(2).normal(0, 20, HOLES.shape)
    with pytest.raises(ValueError, match="truth has missing pixels"):
        tune(image, sigma=20, truth=truth)
