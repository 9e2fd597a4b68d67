import numpy as np
import PIL.Image
import pytest
import tifffile

from denoise_tune import tune
from denoise_tune.files import losses, output_suffix, read_image, write_image

zarr = pytest.importorskip("zarr")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(*shape):
    return np.random.default_rng(0).integers(1, 256, shape, np.uint8)


@pytest.mark.parametrize(
    ("names", "axes"),
    [
        ("lat lon time", "YXT"),
        ("row col channel", "YXC"),
        ("Bands Longitude Latitude", "CXY"),
        ("height width depth", "YXZ"),
        ("u v wavelength", "YXC"),
        ("u x time", "YXT"),
        ("y x angle", "YXI"),
        ("row col y x", "IQYX"),
        ("band channel y x", "CIYX"),
        ("x time", "XY"),
    ],
)
def test_names_give_the_axes(names, axes):
    data, names = noise(*(4, 5, 6, 7)[: len(axes)]), names.split()
    zarr.create_array("new.zarr", data=data, dimension_names=names)
    zarr.create_array("old.zarr", data=data, attributes={"_ARRAY_DIMENSIONS": names}, zarr_format=2)
    assert read_image("new.zarr").axes == read_image("old.zarr").axes == axes


@pytest.mark.parametrize(
    ("described", "axes"),
    [
        ("u:space v:space z:channel", "YXC"),
        ("a:time angle:other u:space v:space", "TIYX"),
    ],
)
def test_an_axis_type_counts_for_more_than_its_name(described, axes):
    listed = [dict(zip(("name", "type"), a.split(":"), strict=True)) for a in described.split()]
    image = {"axes": listed, "datasets": [{"path": "s0/image"}]}
    group = zarr.create_group("a.zarr", attributes={"multiscales": [image]})
    group.create_array("s0/image", data=noise(*[5] * len(axes)))
    assert read_image("a.zarr").axes == read_image("a.zarr/s0/image").axes == axes


def test_names_that_do_not_tell_are_refused_until_axes_are_given():
    array = zarr.create_array("a.zarr", data=noise(8, 9, 5), dimension_names=["u", "v", "w"])
    for attempt in (lambda: read_image("a.zarr"), lambda: tune(array)):
        with pytest.raises(ValueError, match=r"\(u, v, w\) of shape \(8, 9, 5\).*--axes \(axes="):
            attempt()
    image = read_image("a.zarr", axes="yxs")
    assert (image.axes, image.colour) == ("YXS", "bands")


@pytest.mark.parametrize(
    ("names", "axes"), [("row col channel", "YXS"), ("y x channel", "YXC"), ("lat lon band", "YXC")]
)
def test_only_a_photographs_three_channels_are_rgb(names, axes):
    zarr.create_array("a.zarr", data=noise(8, 9, 3), dimension_names=names.split())
    assert read_image("a.zarr").axes == axes


def test_an_array_without_names_is_guessed():
    zarr.create_array("a.zarr", data=noise(8, 9, 3), dimension_names=[None] * 3)
    zarr.create_array("b.zarr", data=noise(8, 9, 5))
    assert (read_image("a.zarr").axes, read_image("b.zarr").axes) == ("YXS", "IYX")


@pytest.mark.parametrize("name", ["a.zarr", "a.npy", "a.tif"])
@pytest.mark.parametrize("axes", ["", "YX", "YXC1", "Y1XC", "YYXC", "CCYX", "TZCY"])
def test_wrong_axes_are_refused(name, axes):
    write_image(name, noise(2, 2, 8, 9))
    with pytest.raises(ValueError, match=f'{name}: axes="{axes}"'):
        read_image(name, axes=axes)


def test_a_store_with_rows_and_columns_first_is_written_and_converted():
    data = noise(8, 9, 5)
    zarr.create_array("a.zarr", data=data, chunks=(4, 4, 2), dimension_names=["lon", "lat", "time"])
    for name in ("b.zarr", "b.tif"):
        write_image(name, read_image("a.zarr"))
    np.testing.assert_array_equal(zarr.open_array("b.zarr"), data)
    assert zarr.open_array("b.zarr").metadata.dimension_names == ("lon", "lat", "time")
    np.testing.assert_array_equal(tifffile.imread("b.tif"), data.T)
    assert read_image("b.tif").axes == "TYX"


def test_planes_of_colour_become_a_colour_png():
    data = noise(3, 8, 9)
    zarr.create_array("a.zarr", data=data)
    np.save("a.npy", data)
    for name in ("a.zarr", "a.npy"):
        write_image("a.png", read_image(name, axes="SYX"))
        with PIL.Image.open("a.png") as written:
            np.testing.assert_array_equal(written, np.moveaxis(data, 0, -1))


@pytest.mark.parametrize("last", [1, 3, 4, 5])
@pytest.mark.parametrize("axes", ["ZYX", "YXC", "XSY", "YXS"])
def test_an_npy_is_taken_whole_and_written_back_as_it_was(last, axes):
    data = noise(8, 9, last)
    np.save("a.npy", data)
    image = read_image("a.npy", axes=axes)
    assert (image.axes, image.alpha, output_suffix(image)) == (axes, None, ".npy")
    np.testing.assert_array_equal(image.pixels, data, strict=True)
    write_image("b.npy", image.pixels, like=image)
    np.testing.assert_array_equal(np.load("b.npy"), data, strict=True)


@pytest.mark.parametrize("axes", ["YXC", "ZYX", "SXY"])
@pytest.mark.parametrize(("suffix", "shape"), [(".png", (8, 9, 4)), (".tif", (3, 8, 9))])
def test_a_relabelled_file_is_written_back_as_it_was(tmp_path, suffix, shape, axes):
    original, copy = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    write_image(original, noise(*shape))
    image = read_image(original, axes=axes)
    assert (image.axes, output_suffix(image), losses(copy, image)) == (axes, suffix, [])
    if image.alpha is not None:
        sizes = zip(axes, image.pixels.shape, strict=True)
        assert image.alpha.shape == tuple(size for axis, size in sizes if axis != "S")
    write_image(copy, image.pixels, like=image)
    assert copy.read_bytes() == original.read_bytes()
