"""Comments, IPTC, XMP and TIFF's tags are kept, or else named."""

import struct
from xml.etree import ElementTree

import numpy as np
import PIL.Image
import PIL.IptcImagePlugin
import pytest
import tifffile

from denoise_tune.files import ifd, losses, output_suffix, read_image, save
from denoise_tune.files.record import Metadata, TiffDetails
from denoise_tune.image import Image

PIXELS = np.random.default_rng(0).integers(0, 256, (3, 6, 5), np.uint8)
IPTC = b"\x1c\x02\x78\x00\x07Harbour"
COMMENT = "größe 細胞".encode()


def segment(marker, data):
    return struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data


def resource(code, data, name=b"\0\0"):
    return (
        struct.pack(">4sH", b"8BIM", code)
        + name
        + len(data).to_bytes(4)
        + data
        + bytes(len(data) % 2)
    )


def jpeg(folder, trailer=b"", **options):
    PIL.Image.fromarray(PIXELS[0]).convert("RGB").save(folder / "a.jpg", **options)
    with (folder / "a.jpg").open("ab") as file:
        file.write(trailer)
    return folder / "a.jpg"


def copy(path, name):
    image = read_image(path)
    save(path.with_name(name), image.pixels, image)
    return path.with_name(name)


def drops(name, path):
    return [sentence for sentence in losses(name, read_image(path)) if "lossy" not in sentence]


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_iptc_survives(tmp_path, suffix):
    source = jpeg(
        tmp_path, extra=segment(0xED, b"Photoshop 3.0\0" + resource(0x404, IPTC, b"\2ab\0"))
    )
    assert output_suffix(read_image(source)) == ".png"
    assert drops(f"b{suffix}", source) == []
    with PIL.Image.open(copy(copy(source, f"b{suffix}"), "c.jpg")) as picture:
        assert PIL.IptcImagePlugin.getiptcinfo(picture) == {(2, 120): b"Harbour"}


def test_iptc_that_spans_segments_survives(tmp_path):
    captions = IPTC * 9000
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[0], extratags=[(33723, 7, len(captions), captions)])
    assert captions in copy(copy(tmp_path / "a.tif", "b.jpg"), "c.tif").read_bytes()


def test_iptc_typed_as_big_endian_numbers_is_not_swapped(tmp_path):
    tag = 33723, "I", 3, struct.unpack(">3I", IPTC)
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[0], byteorder=">", extratags=[tag])
    assert IPTC in copy(tmp_path / "a.tif", "b.tif").read_bytes()


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".gif", ".ppm", ".pam"])
@pytest.mark.parametrize("comment", [COMMENT, b"gr\xf6\xdfe", b"long" * 100])
def test_comments_survive(tmp_path, suffix, comment):
    with PIL.Image.open(
        copy(copy(jpeg(tmp_path, comment=comment), f"b{suffix}"), "c.jpg")
    ) as picture:
        assert picture.info["comment"] == comment


def test_other_readers_find_the_comment_in_png_and_tiff(tmp_path):
    source = jpeg(tmp_path, comment=COMMENT)
    with PIL.Image.open(copy(source, "b.png")) as picture:
        assert picture.info["Comment"] == COMMENT.decode()
    with tifffile.TiffFile(copy(source, "b.tif")) as tiff:
        assert tiff.pages[0].description == COMMENT.decode()


def test_what_a_jpeg_loses_is_named(tmp_path):
    resources = b"Photoshop 3.0\0" + resource(0x7D0, b"a path") + resource(0x404, IPTC)
    extra = segment(0xED, resources) + segment(0xEB, b"JP")
    source = jpeg(tmp_path, b"\0\0\0\x18ftypmp42", extra=extra, comment=COMMENT)
    by_format, by_all = drops("b.webp", source)
    assert by_format == "WebP drops IPTC and the comments."
    assert all(words in by_all for words in ("APP11", "Photoshop's own settings", "video"))


GOOGLE = "http://ns.google.com/photos/1.0"
DIRECTORY = (
    f'<C:Directory xmlns:C="{GOOGLE}/container/" xmlns:I="{GOOGLE}/container/item/"><rdf:Seq>'
    '<rdf:li rdf:parseType="Resource"><C:Item I:Semantic="GainMap" I:Length="99"/></rdf:li>'
    "</rdf:Seq></C:Directory>"
)
LINKS = {
    "Ultra HDR": ('xmlns:h="http://ns.adobe.com/hdr-gain-map/1.0/" h:Version="1.0"', DIRECTORY),
    "Apple": (
        'xmlns:a="http://ns.apple.com/HDRGainMap/1.0/"',
        "<a:HDRGainMapVersion>65536</a:HDRGainMapVersion>",
    ),
    "motion photo": ('G:MotionPhoto="1" G:MotionPhotoVersion="1"', DIRECTORY),
    "older motion photo": ('G:MicroVideo="1"', "<G:MicroVideoOffset>99</G:MicroVideoOffset>"),
    "depth map": (
        'xmlns:n="http://ns.adobe.com/xmp/note/" n:HasExtendedXMP="0A"',
        f'<d:Mime xmlns:d="{GOOGLE}/depthmap/">image/png</d:Mime>',
    ),
}


def packet(attributes="", elements=""):
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:G="{GOOGLE}/camera/" G:BurstID="7" {attributes} '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/">{elements}<dc:source>細胞</dc:source>'
        '</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


@pytest.mark.parametrize("kind", LINKS)
@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_xmp_loses_only_what_points_at_data_that_is_gone(tmp_path, kind, suffix):
    source = jpeg(tmp_path, xmp=packet(*LINKS[kind]))
    (sentence,) = drops(f"b{suffix}", source)
    assert "XMP is kept without" in sentence
    with PIL.Image.open(copy(source, f"b{suffix}")) as picture:
        kept = picture.info["xmp"]
    assert ElementTree.canonicalize(kept) == ElementTree.canonicalize(packet())
    assert b"gain" not in kept.lower()


def test_xmp_that_only_mentions_a_motion_photo_is_untouched(tmp_path):
    xmp = packet(elements="<dc:title>MotionPhoto</dc:title>")
    assert drops("b.png", jpeg(tmp_path, xmp=xmp)) == []
    assert xmp in copy(tmp_path / "a.jpg", "b.png").read_bytes()


def test_damaged_xmp_with_a_link_is_left_out(tmp_path):
    source = jpeg(tmp_path, xmp=packet(*LINKS["motion photo"])[:-40])
    assert "XMP is left out" in drops("b.png", source)[0]
    assert b"MotionPhoto" not in copy(source, "b.png").read_bytes()


@pytest.mark.parametrize("byteorder", "<>")
def test_each_page_keeps_its_description_position_and_private_tags(tmp_path, byteorder):
    with tifffile.TiffWriter(tmp_path / "a.tif", byteorder=byteorder) as tiff:
        for n, page in enumerate(PIXELS, 1):
            own = [(286, 5, 1, (n, 2)), (287, 5, 1, (n, 4)), (285, "s", 0, f"name {n}")]
            own += [(65000, "H", 3, (n, 2, 3)), (65001, 7, 5, bytes([n] * 5)), (65002, "f", 1, n)]
            own += [(65003, "I", 1, 70000 + n), (65004, 10, 1, (-n, 3)), (318, 5, 2, (1, 3, n, 5))]
            options = {"description": f"page {n}", "resolution": (n + 1, 9), "metadata": None}
            tiff.write(page, extratags=own, **options)
    assert drops("b.tif", tmp_path / "a.tif") == []
    assert "the TIFF's own tags" in drops("b.png", tmp_path / "a.tif")[0]
    output = copy(tmp_path / "a.tif", "b.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(output) as new:
        assert new.byteorder == byteorder
        for before, after in zip(old.pages, new.pages, strict=True):
            for code in (270, 282, 285, 286, 287, 318, *range(65000, 65005)):
                assert after.tags[code].value == before.tags[code].value


def test_each_page_keeps_its_exif(tmp_path):
    # Neither Pillow nor tifffile can write EXIF into a later page, so the input is made here.
    times = [f"2020:01:02 03:04:0{n}" for n in (1, 2)]
    later = tuple({ifd.EXIF: {36867: ifd.Value(ifd.ASCII, f"{t}\0".encode())}} for t in times)
    like = Image(PIXELS, "IYX", metadata=Metadata(tiff=TiffDetails(later_pages=later)))
    save(tmp_path / "a.tif", PIXELS, like)
    with tifffile.TiffFile(copy(tmp_path / "a.tif", "b.tif")) as tiff:
        assert [page.tags["ExifTag"].value["DateTimeOriginal"] for page in tiff.pages[1:]] == times


def test_notes_of_a_stack_saved_page_by_page_survive(tmp_path):
    for n, page in enumerate(PIXELS):
        tifffile.imwrite(tmp_path / "a.tif", page, metadata={"exposure": n}, append=True)
    with tifffile.TiffFile(copy(tmp_path / "a.tif", "b.tif")) as tiff:
        np.testing.assert_array_equal(tiff.asarray(), PIXELS)
        assert all(f'"exposure": {n}' in page.description for n, page in enumerate(tiff.pages))


def test_tags_that_fit_only_the_input_are_named(tmp_path):
    own = [(37724, 7, 6, b"layers"), (65000, 13, 1, 8)]
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[0], extratags=own)
    (sentence,) = drops("b.tif", tmp_path / "a.tif")
    assert "ImageSourceData (37724)" in sentence
    assert "(65000)" in sentence
    with tifffile.TiffFile(copy(tmp_path / "a.tif", "b.tif")) as tiff:
        assert not any(code in tiff.pages[0].tags for code in (37724, 65000))
