"""ND2, CZI and LIF: the order of colours, and files of many images."""

import struct
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tifffile

from denoise_tune import lazy_arrays
from denoise_tune.files import read_image, save, series_of, table
from denoise_tune.files.instruments import common
from denoise_tune.image import Image

nd2, liffile = map(pytest.importorskip, ["nd2", "liffile"])
RGB = np.random.default_rng(0).integers(0, 256, (8, 12, 3), np.uint8)


def test_an_orange_nd2_is_orange(shared, tmp_path):
    image = read_image(shared / "awkward/orange_rgb.nd2")
    save(tmp_path / "a.ome.tif", image.pixels, image)
    assert tifffile.imread(tmp_path / "a.ome.tif")[3, 4].tolist() == [200, 100, 20]


@pytest.mark.slow
def test_any_part_of_a_lazy_nd2_is_what_its_library_reads(shared, monkeypatch):
    monkeypatch.setattr(common, "LAZY_SAMPLES", 100)
    path = shared / "instruments/cluster.nd2"
    lazy, whole = read_image(path).pixels, nd2.imread(path)
    assert series_of(path)[0].shape == whole.shape
    for part in (np.s_[...], np.s_[1, 1:3, 1, 4:9, ::2], np.s_[:, 2, :, 5]):
        np.testing.assert_array_equal(lazy[part].compute(), whole[part])


def test_an_old_nd2_is_not_taken_for_its_first_frame(tmp_path):
    save(tmp_path / "a.jp2", RGB, Image(RGB, "YXS"))
    content = (tmp_path / "a.jp2").read_bytes() + b"LABORATORY IMAGING ND BOX MAP 00" + bytes(8)
    (tmp_path / "a.jp2").write_bytes(content)
    assert table.format_of_content(tmp_path / "a.jp2", content).name == "ND2"


def test_czi_scenes_have_red_first_beside_a_grey_channel(tmp_path):
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for scene, rgb in enumerate([RGB, RGB[:6]]):
            for channel, plane in enumerate([rgb[..., ::-1], rgb[..., :1]]):  # The first is Bgr24.
                file.write(plane.copy(), (20 * scene, 0), {"C": channel}, scene=scene)
    assert [each.shape for each in series_of(tmp_path / "a.czi")] == [(2, 8, 12, 3), (2, 6, 12, 3)]
    colour, grey = read_image(tmp_path / "a.czi", series=1).pixels
    np.testing.assert_array_equal(colour, RGB[:6])
    np.testing.assert_array_equal(grey, RGB[:6, :, [0, 0, 0]])


def write_lif(path, order, count):
    """`order` has the samples' tags as they are stored: 1 for red, 2 for green and 3 for blue."""
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="{tag}" Resolution="8" Min="0" Max="255" '
        f'NameOfMeasuredQuantity="" Unit="" LUTName="{tag}" IsLUTInverted="0" '
        f'BytesInc="{order.index(tag)}" BitInc="0"/>'
        for tag in (1, 2, 3)
    )
    sides = "".join(
        f'<DimensionDescription DimID="{axis}" NumberOfElements="{size}" Origin="0" '
        f'Length="1e-5" Unit="m" BytesInc="{stride}" BitInc="0"/>'
        for axis, size, stride in ((1, 12, 3), (2, 8, 36))
    )
    elements = "".join(
        f'<Element Name="{at}"><Data><Image><ImageDescription><Channels>{channels}</Channels>'
        f"<Dimensions>{sides}</Dimensions></ImageDescription></Image></Data>"
        f'<Memory Size="{RGB.size}" MemoryBlockID="M{at}"/></Element>'
        for at in range(count)
    )

    def block(text, fields=b""):
        body = fields + struct.pack("<BI", 0x2A, len(text)) + text.encode("utf-16-le")
        return struct.pack("<II", 0x70, len(body)) + body

    content = block(
        '<LMSDataContainerHeader Version="2"><Element Name="all">'
        f"<Children>{elements}</Children></Element></LMSDataContainerHeader>"
    )
    for at in range(count):
        stored = np.roll(RGB, at, 0)[..., np.subtract(order, 1)]
        content += block(f"M{at}", struct.pack("<BQ", 0x2A, RGB.size)) + stored.tobytes()
    path.write_bytes(content)


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 2, 1)])
def test_lif_has_red_first_and_is_parsed_once(tmp_path, monkeypatch, order):
    write_lif(path := tmp_path / "a.lif", order, 5)
    opened, original = [], liffile.LifFile
    monkeypatch.setattr(liffile, "LifFile", lambda file: opened.append(file) or original(file))
    for at, each in enumerate(series_of(path)):
        image = read_image(path, series=at)
        np.testing.assert_array_equal(image.pixels, np.roll(RGB, at, 0))
        assert each.shape == RGB.shape
    assert (at, len(opened)) == (4, 1)
    save(tmp_path / "a.ome.tif", image.pixels, image)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.ome.tif"), image.pixels)


def test_a_python_without_the_czi_library_is_told_what_to_do(tmp_path, monkeypatch):
    major, minor = lazy_arrays.LAST_PYTHON["pylibCZIrw"]
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (line,) = (each for each in project["optional-dependencies"]["instruments"] if "czi" in each)
    assert line.endswith(f"python_version < '{major}.{minor + 1}'")
    (tmp_path / "a.czi").write_bytes(b"ZISRAWFILE")
    monkeypatch.setitem(sys.modules, "pylibCZIrw", None)
    monkeypatch.setitem(lazy_arrays.LAST_PYTHON, "pylibCZIrw", (3, 10))
    with pytest.raises(ImportError, match=r"CZI files .* up to Python 3\.10: .* OME-TIFF"):
        read_image(tmp_path / "a.czi")
