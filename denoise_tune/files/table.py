"""The formats: how each is recognised, what it can hold, and which module serves it."""

import importlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Literal, Protocol, cast

from ..image import Colour, Image
from ..lazy_arrays import extra
from . import sniffing
from .record import Container, PathLike, Series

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
HEAD_SIZE = 1024


class Codec(Protocol):
    """A format's module. `write` is given only what the format's row says it can hold."""

    def read(self, file: BinaryIO, max_samples: int) -> Image: ...

    def write(self, path: Path, image: Image) -> None: ...


class Library(Protocol):
    """The module of a format whose library opens paths, and whose files may hold many images.

    `rewrite` is given images that were read from one file of this format, and `write` any other.
    """

    def series(self, path: Path) -> list[Series]: ...

    def read(self, container: Container, max_samples: int) -> Image: ...

    def write(self, path: Path, image: Image) -> None: ...

    def rewrite(self, path: Path, images: Sequence[Image]) -> None: ...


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
    types: tuple[str, ...] = ()  # its only sample types, if not all; others become float32
    depths: tuple[int, ...] = ()  # the only numbers of bits that it has
    kind: Literal["codec", "library", "store"] = "codec"  # which protocol its module follows
    writes: Literal["any", "own", "none"] = "any"  # "own" takes only images that were read from it
    needs: str | None = None  # the library, from the extra "instruments"
    # For what a signature cannot tell: from the path, and the first bytes unless it is a folder.
    recognises: Callable[[Path, bytes], bool] | None = None

    @property
    def codec(self) -> Codec:
        return cast(Codec, self._loaded())

    @property
    def library(self) -> Library:
        return cast(Library, self._loaded())

    def as_read_back(self, image: Image) -> Image:
        """A module that stores an image in another form says so by a function of this name."""
        changed: Callable[[Image], Image] | None = getattr(self._loaded(), "as_read_back", None)
        return changed(image) if changed else image

    def _loaded(self) -> Any:
        if self.needs:
            extra(self.needs, "instruments", f"{self.name} files")
        return importlib.import_module(f".{self.module}", __package__)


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

_NEVER = rb"(?!)"


def _instrument(
    name: str, module: str, suffixes: str, signature: bytes, needs: str | None, **more: Any
) -> Format:
    more = {"bits": None, "colours": _ALL_COLOURS, "kind": "library", "keeps": ("axes",)} | more
    return Format(
        name, f"instruments.{module}", tuple(suffixes.split()), signature, needs=needs, **more
    )


ZARR = Format("Zarr", "store", (".zarr",), _NEVER, kind="store")
DICOM = _instrument(
    "DICOM",
    "dicom",
    ".dcm .dicom .ima",
    rb".{128}DICM",
    "pydicom",
    writes="own",
    recognises=sniffing.is_dicom,
)
RAW = _instrument(
    "camera raw",
    "raw",
    ".dng",
    rb"II\*\0....CR\x02|II\x1a\0\0\0HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|\0MRM"
    rb"|....ftypcrx |II\*\0....IIII",
    "rawpy",
    writes="own",
    recognises=sniffing.is_raw_tiff,
)
_HIGH_EFFICIENCY: dict[str, Any] = {
    "bits": 12,
    "depths": (8, 10, 12),
    "stacks": False,
    "max_side": 16384,
}


# In the order in which they are tried, since DICOM and raw files may begin as a TIFF does.
FORMATS = (
    PNG,
    DICOM,
    RAW,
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
    Format(
        "AVIF",
        "avif",
        (".avif",),
        rb"....ftyp(.{4}){0,8}?avi[fs]",
        keeps=("alpha",),
        **_HIGH_EFFICIENCY,
    ),
    _instrument(
        "ND2",
        "nd2",
        ".nd2",
        rb"\xda\xce\xbe\x0a",
        "nd2",
        writes="none",
        recognises=sniffing.is_old_nd2,
    ),
    Format(
        "JPEG 2000",
        "jpeg2000",
        (".jp2",),
        sniffing.JP2 + rb"|\xff\x4f\xff\x51",
        bits=16,
        depths=tuple(range(1, 17)),
        stacks=False,
        keeps=(*_PHOTO, "alpha"),
    ),
    Format(
        "JPEG XL",
        "jpegxl",
        (".jxl",),
        rb"\0\0\0\x0cJXL |\xff\x0a",
        writes="none",
        caveat="imagecodecs would label JPEG XL's 16-bit samples as linear light.",
    ),
    Format(
        "HEIC",
        "heic",
        (".heic", ".heif", ".hif"),
        rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
        keeps=("alpha", "profile", "exif", "xmp"),
        needs="pillow_heif",
        **_HIGH_EFFICIENCY,
    ),
    _instrument(
        "FITS",
        "fits",
        ".fits .fit .fts .fz .fits.fz .fits.gz",
        rb"SIMPLE  =",
        "astropy",
        recognises=sniffing.is_zipped_fits,
    ),
    _instrument(
        "NIfTI",
        "nifti",
        ".nii .nii.gz",
        _NEVER,
        "nibabel",
        colours=("grey", "rgb"),
        recognises=sniffing.is_nifti,
    ),
    _instrument(
        "MRC",
        "mrc",
        ".mrc .mrcs .map .rec .st .ali .mrc.gz .map.gz",
        _NEVER,
        "mrcfile",
        colours=("grey",),
        types=("int8", "uint8", "int16", "uint16", "float16", "float32"),
        recognises=sniffing.is_mrc,
    ),
    _instrument(
        "OpenEXR",
        "exr",
        ".exr",
        rb"v/1\x01",
        "OpenEXR",
        types=("float16", "float32"),
        colours=("grey", "rgb"),
        stacks=False,
        keeps=("alpha",),
    ),
    _instrument("HDF5", "hdf5", ".h5 .hdf5 .he5 .nxs", rb"(.{512})?\x89HDF\r\n", "h5py"),
    _instrument("NumPy archive", "npz", ".npz", _NEVER, None, recognises=sniffing.is_npz),
    _instrument("CZI", "czi", ".czi", rb"ZISRAWFILE", "pylibCZIrw", writes="none"),
    _instrument("LIF", "lif", ".lif", rb"p\0\0\0....\*....<\0", "liffile", writes="none"),
    ZARR,
)
# What an output becomes when its own format would lose something, in order of preference.
FALLBACKS = (PNG, TIFF)


def format_of_module(module: str | None) -> Format | None:
    return next((known for known in FORMATS if known.module == module), None)


def head_of(path: Path) -> bytes:
    """A file's first bytes. A folder has none."""
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(HEAD_SIZE)


def format_of_content(path: Path, head: bytes) -> Format | None:
    for known in FORMATS:
        if re.match(known.signature, head, re.DOTALL) or (
            known.recognises and known.recognises(path, head)
        ):
            return known
    return None


def ending_of(path: PathLike) -> str:
    """The longest ending that a format has, such as .ome.tif, as the path spells it."""
    name = Path(path).name
    lengths = [len(s) for f in FORMATS for s in f.suffixes if name.lower().endswith(s)]
    return name[-max(lengths) :] if lengths else Path(path).suffix


def has_ending(path: PathLike) -> bool:
    return any(Path(path).name.lower().endswith(known.suffixes) for known in FORMATS)


def format_of_name(path: PathLike) -> Format:
    name = Path(path).name.lower()
    for candidate in FORMATS:
        if name.endswith(candidate.suffixes) and candidate.writes != "none":
            return candidate
    endings = ", ".join(f.suffixes[0] for f in FORMATS if f.writes == "any")
    raise ValueError(f"{path}: the ending names no format that can be written; use {endings}")
