"""Tiles stay, and a pyramid's levels are made anew from the pixels that are written."""

import numpy as np
import pytest
import tifffile

from denoise_tune.files import float32_like, losses, read_image, save
from denoise_tune.files.tiff import pyramid

APERIO = "Aperio Image Library v12\r\n96x64 (32x32) JPEG/RGB Q=30|AppMag = 20|MPP = 0.499"


def noise(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def write_pyramid(path, pixels, factors, *, nested, axes=None, first=None, **options):
    """Its levels are black, so any that is copied stands out. Y and X are the last axes."""
    options = {"tile": (16, 32), "photometric": "minisblack"} | options
    options["metadata"] = axes and {"axes": axes}
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(pixels, subifds=len(factors) if nested else None, **options, **first or {})
        for factor in factors:
            tiff.write(0 * pixels[..., ::factor, ::factor], subfiletype=1, **options)
    return path


def rewritten(path, pixels=None, convert=lambda image: image):
    image, output = read_image(path), path.with_name("out.tif")
    save(output, image.pixels if pixels is None else pixels, convert(image))
    return tifffile.TiffFile(output)


def halved(pixels):
    return sum(pixels[..., y::2, x::2] / 4 for y in (0, 1) for x in (0, 1))


@pytest.mark.parametrize(
    ("name", "axes", "frames", "nested", "kind"),
    [
        ("a.ome.tif", "ZCYX", (3, 2), True, "ome"),
        ("a.ome.tif", "YX", (), True, "ome"),
        ("a.tif", "TYX", (2,), True, "shaped"),
        ("a.tif", "TYX", (2,), False, "shaped"),
        ("a.tif", None, (2,), True, "generic"),
        ("a.tif", None, (), False, "generic"),
    ],
)
@pytest.mark.parametrize("convert", [lambda image: image, float32_like])
def test_levels_are_rebuilt(tmp_path, monkeypatch, name, axes, frames, nested, kind, convert):
    monkeypatch.setattr(pyramid, "_BAND_SAMPLES", 1000)
    path = write_pyramid(tmp_path / name, noise(*frames, 64, 96), (2, 4), nested=nested, axes=axes)
    assert losses("b.tif", read_image(path)) == []
    expected = noise(*frames, 64, 96, seed=1)
    with rewritten(path, expected, convert) as tiff:
        (series,) = tiff.series
        assert (series.kind, len(series.levels)) == (kind, 3)
        assert series.levels[1].keyframe.is_subifd == nested
        for level in series.levels:
            assert level.keyframe.tile == (16, 32)
            np.testing.assert_allclose(level.asarray(), expected, atol=0.5 * (series.dtype == "u1"))
            expected = halved(level.asarray())
    first = (tmp_path / "out.tif").read_bytes()
    rewritten((tmp_path / "out.tif").rename(tmp_path / "again.tif")).close()
    assert (tmp_path / "out.tif").read_bytes() == first


def test_uneven_levels_keep_their_sizes_and_turn_with_the_picture(tmp_path):
    first = {"extratags": [(274, "H", 1, 6)], "resolution": (100, 100)}
    flat = np.full((67, 101), 9, np.uint8)
    with rewritten(
        write_pyramid(tmp_path / "a.tif", flat, (2, 16), nested=False, first=first)
    ) as tiff:
        assert [page.shape for page in tiff.pages] == [(101, 67), (51, 34), (7, 5)]
        assert tiff.pages[2].resolution == pytest.approx((100 * 5 / 67, 100 * 7 / 101))
        assert (tiff.pages[2].asarray() == 9).all()


@pytest.mark.parametrize(("dtype", "hole"), [("f4", np.nan), ("f4", -9999), ("i2", -7)])
def test_missing_values_stay_out_of_the_means(tmp_path, dtype, hole):
    heights = np.full((32, 32), 50, dtype)
    heights[:3, :3] = hole
    first = {"extratags": [(42113, "s", 0, "-7")]}
    with rewritten(
        write_pyramid(tmp_path / "a.tif", heights, (2,), nested=False, first=first)
    ) as tiff:
        np.testing.assert_array_equal(tiff.pages[1].asarray()[:2, :2], [[hole, 50], [50, 50]])


@pytest.mark.parametrize(
    ("options", "left", "right", "mean"),
    [
        ({"photometric": "rgb"}, [200, 100, 50, 254], [0, 0, 0, 0], [200, 100, 50, 127]),
        ({"photometric": "cielab"}, [10, 252, 4], [20, 2, 254], [15, 255, 1]),
    ],
)
def test_hidden_colours_and_signed_chroma_are_averaged_rightly(
    tmp_path, options, left, right, mean
):
    pixels = np.tile(np.array([left, right], np.uint8), (32, 16, 1))
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(pixels, metadata=None, software=False, **options)
        tiff.write(pixels[::2, ::2], subfiletype=1, metadata=None, **options)
    with rewritten(tmp_path / "a.tif") as tiff:
        assert tiff.pages[1].asarray()[3, 3].tolist() == mean


@pytest.mark.parametrize(
    ("dtype", "options"), [("?", {}), ("u1", {"bitspersample": 4}), ("f8", {})]
)
def test_tiles_stay_at_any_depth(tmp_path, dtype, options):
    pixels = (noise(40, 50) % 3).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", pixels, tile=(16, 32), **options)
    with rewritten(tmp_path / "a.tif") as tiff:
        assert tiff.pages[0].tile == (16, 32)
        np.testing.assert_array_equal(tiff.asarray(), pixels, strict=True)


def test_an_aperio_slide_stays_one(tmp_path):
    slide, plain = noise(64, 96, 3), {"metadata": None}
    with tifffile.TiffWriter(tmp_path / "a.svs") as tiff:
        tiff.write(slide, tile=(32, 32), description=APERIO, **plain)
        tiff.write(0 * slide[::8, ::8], description="Aperio thumbnail", **plain)
        tiff.write(0 * slide[::2, ::2], tile=(32, 32), description="Aperio level", **plain)
        tiff.write(noise(9, 9, 3), subfiletype=1, description="Aperio label", **plain)
    assert losses("b.tif", read_image(tmp_path / "a.svs")) == [
        "The output leaves out the slide's label image."
    ]
    with rewritten(tmp_path / "a.svs") as tiff:
        texts = [page.description for page in tiff.pages]
        assert texts == [APERIO, "Aperio thumbnail", "Aperio level"]
        baseline, thumbnail = tiff.series
        assert [level.shape for level in baseline.levels] == [(64, 96, 3), (32, 48, 3)]
        expected = slide.reshape(8, 8, 12, 8, 3).mean(axis=(1, 3))
        np.testing.assert_allclose(thumbnail.asarray(), expected, atol=0.5)


def test_another_image_of_half_the_size_is_no_level(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(noise(32, 32), metadata=None)
        tiff.write(noise(16, 16), metadata=None)
    assert "left out (1 of them)" in losses("b.tif", read_image(tmp_path / "a.tif"))[0]
    with rewritten(tmp_path / "a.tif") as tiff:
        assert len(tiff.pages) == 1


def test_another_format_says_that_it_drops_the_levels(tmp_path):
    image = read_image(write_pyramid(tmp_path / "a.tif", noise(32, 32), (2,), nested=True))
    assert losses("b.png", image) == ["PNG drops the pyramid's smaller levels."]
