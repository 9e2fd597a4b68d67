"""HDF5 files: what they declare, their filters, and what an output keeps."""

import subprocess
import sys

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from denoise_tune.files import series_of
from denoise_tune.files.samples import float32_like

h5py, hdf5plugin = map(pytest.importorskip, ["h5py", "hdf5plugin"])
COUNTS = np.random.default_rng(6).poisson(50, (48, 64)).astype("u2")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def filters_of(dataset):
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(at)[:3] for at in range(properties.get_nfilters())]


def test_what_a_file_declares_outweighs_names():
    with h5py.File("a.h5", "w") as file:
        for name in ("a/area_detector/data", "a/rms", "a/sigma", "b/q", "b/state"):
            file[name] = COUNTS
        file["b/counts"], file["c/counts"] = file["a/rms"], h5py.SoftLink("/a/sigma")
        file["b"].attrs.update(signal="counts", axes=["q", "."])
        file["c"].attrs.update(signal="counts", axes="absent")
        file["b/state"].attrs["flag_masks"] = [1, 2]
        file["d/counts"] = h5py.ExternalLink("absent.h5", "data")
        file["d"].attrs["signal"] = "counts"
    assert [each.reason for each in series_of("a.h5")] == ["", "", "", "coordinates", "flags"]


def test_floats_keep_all_that_hung_on_the_dataset():
    with h5py.File("a.h5", "w") as file:
        old = file.create_dataset(
            "image", data=COUNTS, maxshape=(None, 64), chunks=(8, 16), fillvalue=9, fletcher32=True
        )
        old.attrs.update(_FillValue=np.uint16(9), unit=np.bytes_("ADU"), none=h5py.Empty("f"))
        file["alias"], file["twin"], file["x"] = old, COUNTS, np.arange(64.0)
        file["x"].make_scale("x")
        for name in ("image", "twin"):
            file[name].dims[1].attach_scale(file["x"])
        old.dims[0].label = "row"
        file.attrs["main"] = old.ref
        file.create_dataset("regions", (2,), h5py.regionref_dtype)[0] = old.regionref[2:4, :3]
    new = COUNTS + np.float32(0.25)
    write_image("b.h5", new, like=float32_like(read_image("a.h5")))
    with h5py.File("b.h5") as file:
        image, region = file["image"], file["regions"][0]
        np.testing.assert_array_equal(image[...], new, strict=True)
        assert (image.maxshape, image.chunks, image.fillvalue) == ((None, 64), (8, 16), 9)
        assert (image.fletcher32, image.dims[0].label, image.attrs["unit"]) == (True, "row", b"ADU")
        assert (image.attrs["_FillValue"], image.attrs["_FillValue"].dtype) == (9, "f4")
        assert image.dims[1]["x"] == file["twin"].dims[1]["x"] == file["x"]
        users = sorted(file[ref].dtype.name for ref, _ in file["x"].attrs["REFERENCE_LIST"])
        assert users == ["float32", "uint16"]
        assert file["alias"] == file[file.attrs["main"]] == file[region] == image
        np.testing.assert_array_equal(image[region], new[2:4, :3])


@pytest.mark.parametrize("as_floats", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        hdf5plugin.Blosc("zstd", 3),
        hdf5plugin.Blosc2(),
        hdf5plugin.LZ4(),
        hdf5plugin.Zstd(7),
        hdf5plugin.Bitshuffle(cname="lz4"),
        hdf5plugin.BZip2(),
        {"compression": "lzf", "shuffle": True},
        {"compression": "gzip", "compression_opts": 7},
    ],
)
def test_filters_are_read_and_written_back(options, as_floats):
    new = np.flip(COUNTS).astype("f4" if as_floats else "u2")
    for name, pixels in (("a.h5", COUNTS), ("expected.h5", new)):
        with h5py.File(name, "w") as file:
            file.create_dataset("image", data=pixels, chunks=(24, 64), **options)
    image = read_image("a.h5")
    np.testing.assert_array_equal(image.pixels, COUNTS)
    write_image("b.h5", new, like=float32_like(image) if as_floats else image)
    with h5py.File("b.h5") as file, h5py.File("expected.h5") as expected:
        np.testing.assert_array_equal(file["image"][...], new, strict=True)
        assert filters_of(file["image"]) == filters_of(expected["image"])


@pytest.mark.parametrize("options", [{"scaleoffset": 1}, hdf5plugin.Zfp(rate=8)])
def test_a_lossy_filter_gives_way_to_gzip(options):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("image", data=COUNTS / 7, **options)
    write_image("b.h5", COUNTS / 3, like=read_image("a.h5"))
    with h5py.File("b.h5") as file:
        np.testing.assert_array_equal(file["image"], COUNTS / 3)
        assert file["image"].compression == "gzip"


def test_a_filter_that_nobody_has_is_named():
    with h5py.File("a.h5", "w") as file:
        dataset = file.create_dataset(
            "image", (8, 8), "u1", chunks=(8, 8), compression=400, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0, 0), b"coded")
    with pytest.raises(ValueError, match=r"needs the HDF5 filter 400.*HDF5_PLUGIN_PATH"):
        read_image("a.h5")


@pytest.mark.slow
def test_a_new_process_loads_the_plugins_or_names_them():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("image", data=COUNTS, **hdf5plugin.Zstd())
    code = "import denoise_tune; denoise_tune.read_image('a.h5')"
    subprocess.run([sys.executable, "-c", code], check=True)
    without = f"import sys; sys.modules['hdf5plugin'] = None; {code}"
    error = subprocess.run([sys.executable, "-c", without], capture_output=True, text=True).stderr
    assert "(Zstandard)" in error
    assert "pip install hdf5plugin" in error
