"""JPEG 2000 against Pillow, and JPEG XL against libjxl's encoders."""

import io
import shutil
import struct
import subprocess
from fractions import Fraction

import imagecodecs
import numpy as np
import PIL.Image
import pytest

from denoise_tune.files import exif, ifd, losses, output_suffix, read_image, save
from denoise_tune.files.boxes import box
from denoise_tune.files.record import Metadata, Resolution, interleave
from denoise_tune.image import Image

PROFILE = imagecodecs.cms_profile("adobergb")
needs_cjxl = pytest.mark.skipif(not shutil.which("cjxl"), reason="needs Debian's libjxl-tools")


def noise(shape, bits=8):
    return np.random.default_rng(0).integers(0, 2**bits, shape, np.min_scalar_type(2**bits - 1))


def read(tmp_path, content, **options):
    (tmp_path / "a").write_bytes(content)
    return read_image(tmp_path / "a", **options)


def by_pillow(samples, mode=None, **options):
    picture = PIL.Image.fromarray(samples)
    picture.convert(mode).save(file := io.BytesIO(), "JPEG2000", **options)
    return file.getvalue()


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [1, 8, 12, 16])
def test_depth_and_alpha_survive(tmp_path, bits, count):
    samples = noise((9, 20, count), bits)
    coded = imagecodecs.jpegxl_encode(samples, lossless=True, bitspersample=bits, planar=False)
    image = read(tmp_path, coded)
    save(tmp_path / "b.jp2", image.pixels, image)
    for each in (image, again := read_image(tmp_path / "b.jp2")):
        np.testing.assert_array_equal(interleave(each)[0], samples, strict=True)
        assert (each.limits, each.alpha is not None) == ((0, 2**bits - 1), count in (2, 4))
    assert (output_suffix(again), losses("c.jp2", again)) == (".jp2", [])
    assert output_suffix(image) in (".png", ".tif")


@pytest.mark.parametrize("count", [2, 3, 4])
def test_pillow_and_we_read_each_others_jpeg_2000(tmp_path, count):
    samples = noise((40, 50, count))
    image = read(tmp_path, by_pillow(samples, tile_size=(32, 32)))
    assert (image.alpha is None) == (count == 3)
    save(tmp_path / "b.jp2", image.pixels, image)
    np.testing.assert_array_equal(PIL.Image.open(tmp_path / "b.jp2"), samples)


def test_lossy_jpeg_2000_becomes_png_and_bands_become_tiff(tmp_path):
    lossy = read(tmp_path, by_pillow(noise((40, 50, 3)), irreversible=True, no_jp2=True))
    assert (lossy.colour, output_suffix(lossy)) == ("rgb", ".png")
    samples = noise((9, 20, 4), 12).astype(np.int16) - 2048
    bands = read(tmp_path, imagecodecs.jpeg2k_encode(samples, bitspersample=12, planar=False))
    np.testing.assert_array_equal(bands.pixels, samples, strict=True)
    assert (bands.colour, bands.limits, output_suffix(bands)) == ("bands", (-2048, 2047), ".tif")
    assert read(tmp_path, by_pillow(noise((9, 20, 3)), "CMYK")).colour == "cmyk"


def test_jpeg_2000_keeps_its_profile_unapplied_and_names_what_it_drops(tmp_path):
    block = exif.to_block({271: ifd.Value(ifd.ASCII, b"Maker\0")})
    dpi = Resolution(Fraction(300), Fraction(150), "inch")
    metadata = Metadata(profile=PROFILE, exif=block, xmp=b"<x/>", resolution=dpi)
    image = Image(noise((9, 20, 3)), "YXS", metadata=metadata)
    save(path := tmp_path / "a.jp2", image.pixels, image)
    assert PIL.Image.open(path).info["dpi"] == pytest.approx((300, 150))
    again = read(tmp_path, path.read_bytes() + box(b"xml ", b"<a/>"))
    np.testing.assert_array_equal(again.pixels, image.pixels)
    assert again.metadata.resolution.per(2.54) == (300, 150)
    assert (again.metadata.profile, again.metadata.exif) == (PROFILE, block)
    assert again.metadata.xmp == b"<x/>"
    assert "XML" in str(losses("b.jp2", again))


def test_jpeg_2000_channels_are_put_in_their_order(tmp_path):
    samples = noise((9, 20, 4))
    content = by_pillow(samples)
    start = content.index(b"cdef") + 6
    alpha_blue_green_red = struct.pack(">12H", 0, 1, 0, 1, 0, 3, 2, 0, 2, 3, 0, 1)
    image = read(tmp_path, content[:start] + alpha_blue_green_red + content[start + 24 :])
    np.testing.assert_array_equal(interleave(image)[0], samples[..., ::-1])


@pytest.mark.parametrize("shape", [(16, 24), (64, 64), (9, 16), (600, 3), (1, 9000)])
def test_a_jpeg_xl_is_sized_before_it_is_decoded(tmp_path, monkeypatch, shape):
    samples = noise(shape).astype(np.float32) / 255
    coded = imagecodecs.jpegxl_encode(samples, lossless=True, effort=1)
    np.testing.assert_array_equal(read(tmp_path, coded, max_samples=samples.size).pixels, samples)
    monkeypatch.setattr(imagecodecs, "jpegxl_decode", None)
    with pytest.raises(ValueError, match="--max-samples"):
        read(tmp_path, coded, max_samples=samples.size - 1)


def test_a_jpeg_xl_animation_is_counted_before_it_is_decoded(tmp_path, monkeypatch):
    frames = noise((5, 9, 20, 3))
    coded, original = imagecodecs.jpegxl_encode(frames, lossless=True), imagecodecs.jpegxl_decode
    image = read(tmp_path, coded, max_samples=frames.size)
    np.testing.assert_array_equal(image.pixels, frames)
    assert "timing" in str(losses("b.png", image))
    monkeypatch.setattr(imagecodecs, "jpegxl_decode", lambda d, one, **k: original(d, one, **k))
    with pytest.raises(ValueError, match="--max-samples"):
        read(tmp_path, coded, max_samples=frames.size - 1)


def test_jpeg_xl_boxes_give_metadata_but_no_orientation(tmp_path):
    samples = noise((9, 20, 3))
    block = exif.to_block({exif.ORIENTATION: ifd.Value(ifd.SHORT, b"\6\0")})
    content = bytes(imagecodecs.jpegxl_encode(samples, lossless=True, usecontainer=True))
    content += box(b"Exif", bytes(4) + block)
    content += box(b"brob", b"xml " + imagecodecs.brotli_encode(b"<x/>"))
    image = read(tmp_path, content)
    np.testing.assert_array_equal(image.pixels, samples)
    assert exif.orientation_in(exif.to_tags(image.metadata.exif)) == 1
    assert (image.metadata.xmp, image.metadata.unread) == (b"<x/>", ())
    linear = read(tmp_path, imagecodecs.jpegxl_encode(noise((9, 20), 16), lossless=True))
    assert "colour profile" in str(losses("b.png", linear))


@needs_cjxl
@pytest.mark.parametrize("distance", ["0", "0.1"])
def test_a_jpeg_xl_with_a_profile_keeps_its_greys(tmp_path, distance):
    ramp = np.broadcast_to(np.arange(256, dtype=np.uint8)[:, None], (16, 256, 3))
    # sRGB's curve as a table, and odd primaries, which JPEG XL has no short code for.
    level = np.linspace(0, 1, 1024)
    curve = np.where(level > 0.04045, ((level + 0.055) / 1.055) ** 2.4, level / 12.92)
    profile = imagecodecs.cms_profile(
        "rgb",
        whitepoint=(0.3127, 0.329, 1),
        primaries=(0.66, 0.32, 1, 0.28, 0.62, 1, 0.15, 0.05, 1),
        transferfunction=np.rint(65535 * curve**1.01).astype(np.uint16),
    )
    PIL.Image.fromarray(ramp).save(tmp_path / "a.png", icc_profile=profile)
    subprocess.run(["cjxl", "a.png", "a.jxl", "-d", distance], cwd=tmp_path, check=True)
    image = read_image(tmp_path / "a.jxl")
    assert (image.limits, image.metadata.lossy) == ((0, 255), distance != "0")
    assert np.abs(image.pixels.astype(int) - ramp).max() <= 2
    note = (
        "converted from its profile" if image.metadata.lossy else "leaves out the JPEG XL's colour"
    )
    assert note in str(losses("b.png", image))


@needs_cjxl
def test_a_jpeg_xl_made_from_a_turned_jpeg_is_turned_once(tmp_path):
    block = exif.to_block({exif.ORIENTATION: ifd.Value(ifd.SHORT, b"\6\0")})
    grey = (4 * np.add.outer(np.arange(16), np.arange(40))).astype(np.uint8)
    PIL.Image.fromarray(grey).save(tmp_path / "a.jpg", exif=exif.PREFIX + block, quality=95)
    subprocess.run(["cjxl", "a.jpg", "a.jxl"], cwd=tmp_path, check=True)
    old, new = read_image(tmp_path / "a.jpg"), read_image(tmp_path / "a.jxl")
    np.testing.assert_allclose(new.pixels, old.pixels, atol=1)
    assert new.metadata.exif == old.metadata.exif
