"""Metadata survives, as other readers see it."""

import numpy as np
import PIL.Image
import PIL.ImageCms
import PIL.ImageOps
import PIL.PngImagePlugin
import pytest
import tifffile

from denoise_tune.files import float32_like, is_scientific, losses, output_suffix, read_image, save
from denoise_tune.files.tiff import writer

PROFILE = PIL.ImageCms.ImageCmsProfile(PIL.ImageCms.createProfile("sRGB")).tobytes()
PHOTO_ENDINGS = [".jpg", ".png", ".tif", ".webp"]


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(0, 256, shape).astype(dtype)


def photo(path, orientation):
    tags = PIL.Image.Exif()
    tags.update({274: orientation, 271: "Maker", 282: 300.0, 283: 150.0, 296: 2})
    tags[34665] = {36867: "2020:01:02 03:04:05", 33434: 0.25, 40962: 10, 40963: 6}
    tags[34853] = {1: "N"}
    options = {"exif": tags.tobytes(), "icc_profile": PROFILE, "dpi": (300, 150)}
    PIL.Image.fromarray(noise(6, 10, 3)).save(path, **options)
    return path


def copy(path, name, convert=lambda image: image):
    image = read_image(path)
    save(path.with_name(name), image.pixels, convert(image))
    return path.with_name(name)


@pytest.mark.parametrize("suffix", PHOTO_ENDINGS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_is_turned_upright(tmp_path, suffix, orientation):
    expected = PIL.Image.open(photo(tmp_path / f"plain{suffix}", 1)).convert("RGB")
    expected.getexif()[274] = orientation
    image = read_image(photo(tmp_path / f"a{suffix}", orientation))
    np.testing.assert_array_equal(image.pixels, PIL.ImageOps.exif_transpose(expected))


@pytest.mark.parametrize("source", PHOTO_ENDINGS)
@pytest.mark.parametrize("target", PHOTO_ENDINGS)
def test_exif_profile_and_resolution_cross_formats(tmp_path, source, target):
    with PIL.Image.open(copy(photo(tmp_path / f"a{source}", 6), f"b{target}")) as picture:
        tags = picture.getexif()
        assert (picture.size, tags[274], tags[271]) == ((6, 10), 1, "Maker")
        settings = tags.get_ifd(34665)
        assert (settings[36867], settings[33434]) == ("2020:01:02 03:04:05", 0.25)
        assert (settings[40962], settings[40963]) == (6, 10)
        assert tags.get_ifd(34853)[1] == "N"
        assert picture.info["icc_profile"] == PROFILE
        dpi = picture.info.get("dpi") or [
            tags[n] * (2.54 if tags[296] == 3 else 1) for n in (282, 283)
        ]
        assert [float(n) for n in dpi] == pytest.approx([150, 300], abs=0.0127)


def test_bigtiff_keeps_exif(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_CLASSIC_BYTES", 0)
    with tifffile.TiffFile(copy(photo(tmp_path / "a.jpg", 1), "b.tif")) as tiff:
        assert tiff.is_bigtiff
        assert tiff.pages[0].tags["ExifTag"].value["DateTimeOriginal"] == "2020:01:02 03:04:05"


def test_bmp_keeps_profile_and_resolution(tmp_path):
    source = photo(tmp_path / "a.png", 1)
    assert losses("b.bmp", read_image(source)) == ["BMP drops EXIF."]
    with PIL.Image.open(copy(copy(source, "b.bmp"), "c.png")) as picture:
        assert picture.info["icc_profile"] == PROFILE
        assert picture.info["dpi"] == pytest.approx((300, 150), abs=0.0127)


def test_png_text_survives_and_xmp_asks_for_no_second_turn(tmp_path):
    info = PIL.PngImagePlugin.PngInfo()
    info.add_itxt("Title", "größe 細胞")
    info.add_itxt("XML:com.adobe.xmp", '<x tiff:Orientation="6"/>', zip=True)
    PIL.Image.fromarray(noise(6, 10)).save(tmp_path / "a.png", pnginfo=info)
    with PIL.Image.open(copy(tmp_path / "a.png", "b.png")) as picture:
        assert (picture.size, picture.info["Title"]) == ((6, 10), "größe 細胞")
        assert picture.getexif()[274] == 1


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("convert", [lambda image: image, float32_like])
def test_imagej_keeps_axes_pixel_size_and_display(tmp_path, byteorder, convert):
    stack = noise(2, 3, 2, 6, 5, dtype=np.uint16)
    details = {"axes": "TZCYX", "unit": "um", "spacing": 0.5, "Info": "µ", "Ranges": (1.0, 9.0) * 2}
    options = {"imagej": True, "byteorder": byteorder, "resolution": (1 / 0.13, 1 / 0.13)}
    tifffile.imwrite(tmp_path / "a.tif", stack, metadata=details, **options)
    assert is_scientific(read_image(tmp_path / "a.tif"))
    output = copy(tmp_path / "a.tif", "b.tif", convert)
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(output) as new:
        assert (new.series[0].kind, new.series[0].axes) == ("imagej", "TZCYX")
        assert new.imagej_metadata == old.imagej_metadata
        assert new.pages[0].resolution == old.pages[0].resolution
        assert new.pages[0].resolutionunit == old.pages[0].resolutionunit
        np.testing.assert_array_equal(new.asarray(), stack)


@pytest.mark.parametrize("convert", [lambda image: image, float32_like])
def test_an_imagej_lookup_table_is_no_palette(tmp_path, convert):
    table = noise(3, 256, dtype=np.uint16) * 256
    tifffile.imwrite(tmp_path / "a.tif", noise(3, 6, 5), imagej=True, colormap=table)
    output = copy(tmp_path / "a.tif", "b.tif", convert)
    np.testing.assert_array_equal(read_image(output).pixels, noise(3, 6, 5))
    with tifffile.TiffFile(output) as tiff:
        np.testing.assert_array_equal(tiff.pages[0].colormap, table)


@pytest.mark.parametrize(
    ("axes", "shape", "read_as"),
    [("CZYX", (2, 3, 6, 5), "CZYX"), ("TSYX", (2, 3, 6, 5), "TSYX"), ("YX", (6, 5), "YX")],
)
@pytest.mark.parametrize("convert", [lambda image: image, float32_like])
def test_ome_keeps_axes_and_pixel_size(tmp_path, axes, shape, read_as, convert):
    stack = noise(*shape, dtype=np.uint16)
    details = {"axes": axes, "PhysicalSizeX": 0.13, "PhysicalSizeXUnit": "µm", "Name": "細胞"}
    photometric = "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite(tmp_path / "a.ome.tif", stack, metadata=details, photometric=photometric)
    with tifffile.TiffFile(copy(tmp_path / "a.ome.tif", "b.tif", convert)) as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", read_as)
        image = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]
        assert (image["Name"], image["Pixels"]["PhysicalSizeX"]) == ("細胞", 0.13)
        assert image["Pixels"]["PhysicalSizeXUnit"] == "µm"
        np.testing.assert_array_equal(tiff.asarray(), stack.transpose(*map(axes.index, read_as)))


@pytest.mark.parametrize("ome", [False, True])
def test_series_of_one_size_are_a_stack_and_others_are_reported(tmp_path, ome):
    stack = noise(3, 2, 6, 5)
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=ome) as tiff:
        for position in (stack[0], noise(2, 9, 9), *stack[1:]):
            tiff.write(position, metadata={"axes": "ZYX"})
    assert "left out" in losses("b.tif", read_image(tmp_path / "a.tif"))[0]
    again = read_image(copy(tmp_path / "a.tif", "b.tif"))
    assert (again.axes, bool(again.metadata.tiff.ome)) == ("IZYX", ome)
    np.testing.assert_array_equal(again.pixels, stack)


def test_one_file_of_an_ome_set_is_read_alone(tmp_path):
    blocks = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="3">'
        f'<UUID FileName="{c}.tif">urn:uuid:{c}</UUID></TiffData>'
        for c in (0, 1)
    )
    xml = (
        '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:1">'
        '<Image ID="Image:0"><Pixels DimensionOrder="XYZCT" Type="uint8" SizeX="5" SizeY="6" '
        'SizeZ="3" SizeC="2" SizeT="1"><Channel Name="DAPI"/><Channel Name="GFP"/>'
        f"{blocks}</Pixels></Image></OME>"
    )
    options = {"description": xml, "metadata": None, "photometric": "minisblack"}
    tifffile.imwrite(tmp_path / "1.tif", noise(3, 6, 5), **options)
    with tifffile.TiffFile(copy(tmp_path / "1.tif", "b.tif")) as tiff:
        assert tiff.series[0].axes == "ZYX"
        assert ("GFP" in tiff.ome_metadata, "DAPI" in tiff.ome_metadata) == (True, False)
        np.testing.assert_array_equal(tiff.asarray(), noise(3, 6, 5))


@pytest.mark.parametrize(
    "options",
    [
        {"photometric": "miniswhite"},
        {"bitspersample": 12},
        {"description": "größe".encode(), "metadata": None},
        {"metadata": {"exposure": 0.5}},
        {"extratags": [(33550, "d", 3, (30.0, 30.0, 0.0)), (34735, "H", 4, (1, 1, 0, 0))]},
    ],
)
def test_a_tiff_comes_back_with_its_stored_values_and_tags(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tiff", noise(6, 5, dtype=np.uint16), **options)
    assert output_suffix(read_image(tmp_path / "a.tiff")) == ".tiff"
    output = copy(tmp_path / "a.tiff", "b.tif")
    with tifffile.TiffFile(tmp_path / "a.tiff") as old, tifffile.TiffFile(output) as new:
        np.testing.assert_array_equal(new.asarray(), old.asarray())
        for code in (258, 262, 33550, 34735):
            assert new.pages[0].tags.valueof(code) == old.pages[0].tags.valueof(code)
        for text in ("größe", '"exposure": 0.5'):
            assert (text in new.pages[0].description) == (text in old.pages[0].description)


def test_a_thumbnail_is_not_taken_for_the_image(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(noise(2, 2), subfiletype=1, metadata=None)
        tiff.write(noise(9, 8), metadata=None)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, noise(9, 8))


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
def test_uncompressed_ycbcr_is_read_as_rgb(tmp_path, orientation):
    picture = PIL.Image.fromarray(noise(6, 10, 3))
    turned = [(274, "H", 1, orientation)]
    ycbcr = np.asarray(picture.convert("YCbCr"))
    tifffile.imwrite(tmp_path / "a.tif", ycbcr, photometric="ycbcr", extratags=turned)
    picture.getexif()[274] = orientation
    expected = np.asarray(PIL.ImageOps.exif_transpose(picture), float)
    # Pillow rounds down, and blue amplifies the error of Cb by 1.8.
    np.testing.assert_allclose(read_image(tmp_path / "a.tif").pixels, expected, atol=3)
