"""Files that cannot be read get one line, and files that can are not refused."""

import struct
import subprocess
import sys

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from denoise_tune.files import UnreadableImageError, looks_like_image, png_chunks, read_image

STACK = np.random.default_rng(0).integers(0, 256, (4, 24, 20, 3), np.uint8)
PILLOW = ["a.png", "a.jpg", "a.webp", "a.bmp", "a.gif", "a.ppm", "a.tif", "a.jp2", "a.j2k"]
ANIMATED = ["film.png", "film.webp", "film.tif"]
TIFFS = {
    "imagej.tif": {"imagej": True},
    "one-directory.tif": {"imagej": True, "truncate": True},
    "ome.tif": {"ome": True},
    "tiled.tif": {"tile": (16, 16), "compression": "zlib", "bigtiff": True},
}
NAMES = [*PILLOW, *ANIMATED, *TIFFS, "a.npy", "a.jxl", "film.jxl"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    first, *rest = map(PIL.Image.fromarray, STACK)
    for name in PILLOW:
        first.copy().save(folder / name)
    for name in ANIMATED:
        first.copy().save(folder / name, save_all=True, append_images=[p.copy() for p in rest])
    for name, options in TIFFS.items():
        tifffile.imwrite(folder / name, STACK, **options)
    np.save(folder / "a.npy", STACK)
    (folder / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(STACK[0], usecontainer=True))
    (folder / "film.jxl").write_bytes(imagecodecs.jpegxl_encode(STACK, lossless=True))
    return folder


def read_or_refuse(path):
    try:
        return read_image(path, max_samples=10**6)
    except UnreadableImageError as error:
        message = str(error)
    assert message.startswith(str(path))
    assert "\n" not in message
    return None


@pytest.mark.parametrize("name", NAMES)
def test_a_truncated_file_is_refused_unless_every_pixel_is_there(folder, name, capfd, caplog):
    whole, pixels = (folder / name).read_bytes(), read_image(folder / name).pixels
    for length in [*np.linspace(0, len(whole) - 1, 70, dtype=int), *range(1, 20)]:
        (folder / "cut").write_bytes(whole[:length])
        if image := read_or_refuse(folder / "cut"):
            np.testing.assert_array_equal(image.pixels, pixels, f"at {length}", strict=True)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_in_one_line(folder, name, data):
    content = bytearray((folder / name).read_bytes())
    places = st.integers(0, 250) | st.integers(0, len(content) - 1)
    for place, byte in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        content[place] = byte
    (folder / "damaged").write_bytes(content)
    if image := read_or_refuse(folder / "damaged"):
        assert image.pixels.ndim == len(image.axes)


@pytest.mark.parametrize("name", NAMES)
def test_the_limit_on_samples_is_exact(folder, name):
    size = read_image(folder / name).pixels.size
    assert read_image(folder / name, max_samples=size).pixels.size == size
    with pytest.raises(ValueError, match="--max-samples"):
        read_image(folder / name, max_samples=size - 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"BMI is weight over height squared", "not an image"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC"),
        (b"SIMPLE  =    T", "FITS"),
        (bytes(128) + b"DICM", "DICOM"),
        (b"II*\0\x10\0\0\0CR\x02\0", "camera raw"),
        (b"FUJIFILMCCD-RAW ", "camera raw"),
        (b"P5 90000 90000 255 ", "8,100,000,000 samples"),
        (b"GIF89a\xff\xff\xff\xff\0\0\0", "over the limit"),
        (
            b"".join(
                png_chunks.pieces([(b"IHDR", struct.pack(">IIB4x", 90000, 90000, 8))]),
            ),
            "over the limit",
        ),
    ],
)
def test_the_cause_is_named(tmp_path, content, cause):
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(ValueError, match=rf"a\.png: .*{cause}"):
        read_image(tmp_path / "a.png")
    assert looks_like_image(tmp_path / "a.png") == (cause not in ("empty", "not an image"))


def test_a_raw_file_is_not_mistaken_for_its_preview(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(STACK[0], subifds=1, metadata=None)
        tiff.write(np.zeros((64, 64), np.uint16), photometric="cfa", metadata=None)
    assert read_image(tmp_path / "a.tif").pixels.shape == (64, 64)


def test_a_page_that_kept_its_stacks_description_is_read(tmp_path):
    description = "ImageJ=1.54\nimages=9\nslices=9\n"
    tifffile.imwrite(tmp_path / "a.tif", STACK[0], description=description, metadata=None)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, STACK[0])


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]]))
    with pytest.raises(ValueError, match="pickled"):
        read_image(tmp_path / "a.npy")


def test_a_missing_file_is_not_found(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_image(tmp_path / "a.png")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_pillows_limit_on_size_is_neither_obeyed_nor_changed(folder, name, monkeypatch):
    monkeypatch.setattr(PIL.Image, "MAX_IMAGE_PIXELS", 10)
    assert read_image(folder / name).pixels.shape[-3:] == STACK.shape[1:]
    assert PIL.Image.MAX_IMAGE_PIXELS == 10


def test_codecs_load_only_when_their_format_is_met():
    code = "import sys, denoise_tune.files; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"PIL", "tifffile", "imagecodecs"}.intersection(loaded)
