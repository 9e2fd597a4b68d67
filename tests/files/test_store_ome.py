import json
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from skimage.measure import block_reduce

from denoise_tune.files import float32_like, read_image, write_image

zarr = pytest.importorskip("zarr")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SHAPES = [(2, 40, 48), (2, 20, 24), (2, 10, 12)]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ome(version, **attributes):
    return {"ome": {"version": version, **attributes}} if version == "0.5" else attributes


def make_image(path, version="0.5", shapes=SHAPES, *, dtype="u2", prefix="", factor=2, **more):
    """Levels that are all 7, so that none of them can pass for a rebuilt one."""
    axes = [{"name": name, "type": "space"} for name in "zyx"]
    scales = [[{"type": "scale", "scale": [1, factor**n, factor**n]}] for n in range(len(shapes))]
    levels = [
        {"path": f"{prefix}{n}", "coordinateTransformations": s} for n, s in enumerate(scales)
    ]
    image = {"axes": axes, "datasets": levels} | ({"version": version} if version == "0.4" else {})
    attributes = ome(version, multiscales=[image], **more)
    group = zarr.create_group(path, zarr_format=2 if version == "0.4" else 3, attributes=attributes)
    for n, shape in enumerate(shapes):
        side = max(8, shape[1] // 8) + n
        options = {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
        if version == "0.5":
            options |= {"dimension_names": list("zyx"), "shards": (1, 2 * side, side)}
            options["compressors"] = zarr.codecs.GzipCodec(level=1 + n)
        data = np.full(shape, 7, dtype)
        group.create_array(f"{prefix}{n}", data=data, chunks=(1, side, side), **options)
    return group


def add_labels(path, version):
    zarr_format, attributes = 2 if version == "0.4" else 3, ome(version, labels=["cells"])
    zarr.create_group(f"{path}/labels", zarr_format=zarr_format, attributes=attributes)
    label = {"version": version} if version == "0.4" else {}
    make_image(f"{path}/labels/cells", version, **{"image-label": label})


def denoise(shape=SHAPES[0], like=None):
    pixels = np.random.default_rng(0).integers(0, 4000, shape) * 16
    write_image("b.zarr", pixels, like=like or read_image("a.zarr"))
    return pixels, zarr.open_group("b.zarr", mode="r")


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_only_the_pixels_of_the_levels_change(version):
    make_image("a.zarr", version, prefix="sizes/")["sizes"].attrs["note"] = "in between"
    add_labels("a.zarr", version)
    Path("a.zarr/labels/README").write_text("drawn in May")
    pixels, result = denoise()
    for n in range(3):
        means = block_reduce(pixels, (1, 2**n, 2**n), np.mean)
        np.testing.assert_array_equal(result[f"sizes/{n}"], means)
    before, after = contents("a.zarr"), contents("b.zarr")
    assert after.keys() == before.keys()
    changed = {name for name in before if before[name] != after[name]}
    assert changed == {name for name in before if name[:6] == "sizes/" and name[-1].isdigit()}


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize("convert", [replace, float32_like])
def test_the_result_is_valid_ome_zarr(version, convert):
    models = pytest.importorskip(f"ome_zarr_models.v{version.replace('.', '')}.image")
    make_image("a.zarr", version, dtype="u1")
    add_labels("a.zarr", version)
    image = models.Image.from_zarr(denoise(like=convert(read_image("a.zarr")))[1])
    assert set(image.members) == {"0", "1", "2", "labels"}
    assert image.labels is not None


@pytest.mark.parametrize(
    ("smaller", "box"),
    [((5, 10, 5), (1, 2, 2)), ((5, 11, 6), (1, 2, 2)), ((3, 6, 3), (2, 4, 4))],
)
def test_odd_sizes_are_rounded_as_in_the_input(monkeypatch, smaller, box):
    monkeypatch.setattr("denoise_tune.files.store.writer._BLOCK", 8)
    make_image("a.zarr", shapes=[(5, 21, 11), smaller], dtype="f8", factor=box[1])
    pixels, result = denoise((5, 21, 11))
    means = block_reduce(pixels.astype(float), box, np.nanmean, np.nan)
    np.testing.assert_allclose(result["1"], means[tuple(map(slice, smaller))])


def test_a_factor_that_is_not_whole_keeps_the_picture_in_place():
    make_image("a.zarr", shapes=[(1, 30, 30), (1, 20, 20)], dtype="f8", factor=1.5)
    write_image("b.zarr", np.zeros((1, 30, 1)) + np.arange(30), like=read_image("a.zarr"))
    centres = 1.5 * np.arange(20) + 0.25
    np.testing.assert_allclose(zarr.open_array("b.zarr/1")[0, 0], centres, atol=0.26)


def test_missing_pixels_do_not_spread_into_a_level():
    make_image("a.zarr", shapes=[(1, 2, 4), (1, 1, 2)], dtype="f4")
    pixels = [[[np.nan, 2, -9999, -9999], [4, -9999, -9999, -9999]]]
    write_image("b.zarr", pixels, like=read_image("a.zarr"))
    assert zarr.open_array("b.zarr/1")[...].tolist() == [[[3, -9999]]]


def test_levels_are_rebuilt_in_bounded_memory(monkeypatch):
    monkeypatch.setattr("denoise_tune.files.store.writer._BLOCK", 256)
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    make_image("a.zarr", "0.4", [(1, 2048, 2048), (1, 16, 16)], dtype="f8", factor=128)
    pixels, like = da.ones((1, 2048, 2048), chunks=256), read_image("a.zarr")
    tracemalloc.start()
    with dask.config.set(scheduler="sync"):
        write_image("b.zarr", pixels, like=like)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (zarr.open_array("b.zarr/1")[...] == 1).all()
    assert peak < pixels.nbytes / 3


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_consolidated_metadata_follows_a_new_type(version):
    make_image("a.zarr", version)
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata("a.zarr")
    pixels, _ = denoise(like=float32_like(read_image("a.zarr")))
    result = zarr.open_consolidated("b.zarr", mode="r")
    np.testing.assert_array_equal(result["0"][...], pixels.astype("f4"), strict=True)


def test_a_result_inside_its_input_does_not_take_itself_in():
    make_image("a.zarr")
    for _ in range(2):
        write_image("a.zarr/b.zarr", read_image("a.zarr"))
    assert {path.name for path in Path("a.zarr/b.zarr").iterdir()} == {"0", "1", "2", "zarr.json"}


def test_a_crop_or_a_file_gets_the_full_size_alone_with_a_warning():
    make_image("a.zarr")
    image = read_image("a.zarr")
    for name in ("b.zarr", "b.tif"):
        with pytest.warns(UserWarning, match="without smaller levels|attributes") as caught:
            write_image(name, replace(image, pixels=image.pixels[:, :9]))
        assert "without smaller levels" in str(caught[-1].message)
    result = zarr.open_group("b.zarr", mode="r")
    assert len(result.attrs["ome"]["multiscales"][0]["datasets"]) == len(result) == 1


def test_a_level_outside_the_image_is_refused():
    make_image("a.zarr")
    make_image("other.zarr")
    path = Path("a.zarr/zarr.json")
    path.write_text(path.read_text().replace('"path": "1"', '"path": "../other.zarr/1"'))
    with pytest.raises(ValueError, match="not inside the image"):
        read_image("a.zarr")


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize(
    ("key", "kind", "images"),
    [
        ("plate", "plate", ["A/2/0", "A/10/0"]),
        ("well", "well", ["0", "1"]),
        ("bioformats2raw.layout", "bioformats2raw series", ["0"]),
    ],
)
def test_a_collection_lists_its_images(version, key, kind, images):
    attributes = ome(version, **{key: {}})
    zarr.create_group("a.zarr", attributes=attributes, zarr_format=2 if version == "0.4" else 3)
    paths = [str(Path("a.zarr", image)) for image in images]
    for path in paths:
        make_image(path, version, SHAPES[2:])
    with pytest.raises(ValueError, match=f"this is a {kind}") as refusal:
        read_image("a.zarr")
    assert str(refusal.value).endswith(": " + ", ".join(paths))


@pytest.mark.parametrize(
    ("options", "file", "old", "new"),
    [
        ({"zarr_format": 2}, ".zarray", "zstd", "rare"),
        ({}, "zarr.json", "zstd", "rare"),
        ({"chunks": (2, 2), "shards": (4, 4)}, "zarr.json", "zstd", "numcodecs.rare"),
    ],
)
def test_a_missing_codec_is_named(options, file, old, new):
    codec = {"id": old} if file == ".zarray" else {"name": old, "configuration": {}}
    zarr.create_array("a.zarr", data=np.ones((4, 4)), compressors=codec, **options)
    path = Path("a.zarr", file)
    path.write_text(path.read_text().replace(json.dumps(old), json.dumps(new)))
    with pytest.raises(ValueError, match=f"needs the codec '{new}', which is not installed"):
        read_image("a.zarr")


def test_the_pyramids_own_scale_multiplies_that_of_its_levels():
    group = make_image("a.zarr", "0.4")
    (image,) = group.attrs["multiscales"]
    image["axes"] = [axis | {"unit": "micrometer"} for axis in image["axes"]]
    image["datasets"][0]["coordinateTransformations"][0]["scale"] = [3, 1, 1]
    image["coordinateTransformations"] = [{"type": "scale", "scale": [2, 0.5, 0.25]}]
    group.attrs["multiscales"] = [image]
    assert read_image("a.zarr").spacing == {"Z": (6, "µm"), "Y": (0.5, "µm"), "X": (0.25, "µm")}
