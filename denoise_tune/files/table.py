"""The formats: how each is recognised, what it can hold, and which module serves it."""

import importlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Literal, Protocol, cast

from ..image import Colour, Image
from .record import PathLike

Feature = Literal[
    "alpha",
    "profile",
    "resolution",
    "exif",
    "xmp",
    "iptc",
    "comments",
    "timing",
    "axes",
    "tiff_details",
    "png_chunks",
]

HEAD_SIZE = 512


class Codec(Protocol):
    """A format's module. `write` is given only what the format's row says it can hold."""

    def read(self, file: BinaryIO, max_samples: int) -> Image: ...

    def write(self, path: Path, image: Image) -> None: ...


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...]
    signature: bytes
    bits: int | None = 8  # of the widest unsigned sample; None holds any number
    grey_bits: tuple[int, ...] = ()  # narrower depths that it has for grey
    any_limit: bool = False  # whether it records the highest sample
    colours: tuple[Colour, ...] = ("grey", "rgb")
    stacks: bool = True
    max_side: int = 2**31 - 1
    keeps: tuple[Feature, ...] = ()
    caveat: str | None = None  # how writing it always alters the pixels

    @property
    def codec(self) -> Codec:
        return cast(Codec, importlib.import_module(f".{self.module}", __package__))


_ALL_COLOURS: tuple[Colour, ...] = ("grey", "rgb", "cmyk", "lab", "bands")
_PHOTO: tuple[Feature, ...] = ("profile", "resolution", "exif", "xmp")

PNG = Format(
    "PNG",
    "png",
    (".png", ".apng"),
    rb"\x89PNG",
    bits=16,
    grey_bits=(1, 2, 4),
    max_side=1_000_000,
    keeps=(*_PHOTO, "iptc", "comments", "alpha", "timing", "png_chunks"),
)
TIFF = Format(
    "TIFF",
    "tiff",
    (".tif", ".tiff", ".btf", ".tf8", ".ome.tif", ".ome.tiff", ".ome.btf", ".ome.tf8"),
    rb"II[*+]\0|MM\0[*+]",
    bits=None,
    grey_bits=(1, 2, 4),
    colours=_ALL_COLOURS,
    keeps=(*_PHOTO, "iptc", "comments", "alpha", "axes", "tiff_details"),
)
_PNM = Format(
    "PNM",
    "pnm",
    (".pnm", ".ppm"),
    rb"P[1-6](\s|#[^\r\n]*+)++(\d|\Z)",
    16,
    any_limit=True,
    keeps=("comments",),
)

FORMATS = (
    PNG,
    TIFF,
    Format(
        "JPEG",
        "jpeg",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        rb"\xff\xd8\xff",
        colours=("grey", "rgb", "cmyk"),
        stacks=False,
        max_side=65500,
        keeps=(*_PHOTO, "iptc", "comments"),
        caveat="JPEG is lossy, so its compression alters the pixels.",
    ),
    Format(
        "WebP",
        "webp",
        (".webp",),
        rb"RIFF....WEBP",
        colours=("rgb",),
        max_side=16383,
        keeps=(*_PHOTO, "alpha", "timing"),
    ),
    Format(
        "BMP",
        "bmp",
        (".bmp", ".dib"),
        rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
        grey_bits=(1,),
        stacks=False,
        keeps=("alpha", "profile", "resolution"),
    ),
    Format(
        "GIF",
        "gif",
        (".gif",),
        rb"GIF8[79]a",
        max_side=65535,
        keeps=("alpha", "timing", "comments"),
        caveat="GIF keeps at most 256 colours a frame and no partial transparency.",
    ),
    _PNM,
    replace(_PNM, name="PGM", suffixes=(".pgm", ".pbm"), colours=("grey",)),
    replace(
        _PNM, name="PAM", suffixes=(".pam",), signature=rb"P7\r?\n", keeps=("alpha", "comments")
    ),
    Format("NumPy", "npy", (".npy",), rb"\x93NUMPY", None, colours=_ALL_COLOURS, keeps=("alpha",)),
)
# What an output becomes when its own format would lose something, in order of preference.
FALLBACKS = (PNG, TIFF)

CAMERA_RAW = "a camera raw file; develop it to a 16-bit TIFF first, with darktable or RawTherapee"
_EXPORT = "; export it as PNG or TIFF first"
# Looked for first, since some of them begin as a TIFF does.
_FOREIGN = {
    rb"II\*\0....CR\x02|II\x1a\0\0\0HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|\0MRM"
    rb"|....ftypcrx |II\*\0....IIII": CAMERA_RAW,
    rb"....ftyp(.{4}){0,8}?avi[fs]": "an AVIF image" + _EXPORT,
    rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)": "a HEIC image" + _EXPORT,
    rb"SIMPLE  =": "a FITS file; save its data as TIFF or .npy first, with astropy or Fiji",
    rb".{128}DICM": "a DICOM file; save its pixels as TIFF or .npy first, with pydicom or Fiji",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "a JPEG 2000 image" + _EXPORT,
    rb"\0\0\0\x0cJXL |\xff\x0a": "a JPEG XL image" + _EXPORT,
    rb"8BPS": "a Photoshop document" + _EXPORT,
    rb"v/1\x01": "an OpenEXR image; export it as a float TIFF first",
    rb"P[Ff]\s+\d+\s+\d+\s": "a PFM image; export it as a float TIFF first",
    rb"ZISRAWFILE": "a Zeiss CZI file; export it as OME-TIFF first, with Fiji",
    rb"\xda\xce\xbe\x0a": "a Nikon ND2 file; export it as OME-TIFF first, with Fiji",
}


def format_of_content(head: bytes) -> Format | None:
    return next((f for f in FORMATS if re.match(f.signature, head, re.DOTALL)), None)


def foreign_kind(head: bytes) -> str | None:
    """What a file is and what to do about it, if it is a known kind of image that is not read."""
    return next((kind for sign, kind in _FOREIGN.items() if re.match(sign, head, re.DOTALL)), None)


def ending_of(path: PathLike) -> str:
    """The longest ending that a format has, such as .ome.tif, as the path spells it."""
    name = Path(path).name
    lengths = [len(s) for f in FORMATS for s in f.suffixes if name.lower().endswith(s)]
    return name[-max(lengths) :] if lengths else Path(path).suffix


def format_of_name(path: PathLike) -> Format:
    name = Path(path).name.lower()
    for candidate in FORMATS:
        if name.endswith(candidate.suffixes):
            return candidate
    endings = ", ".join(f.suffixes[0] for f in FORMATS)
    raise ValueError(f"{path}: the ending names no format that can be written; use {endings}")
