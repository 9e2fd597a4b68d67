"""What the format modules share: the metadata record, and the way to and from an `Image`."""

import math
import os
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..image import Colour, Image
from .ifd import Tags

Array = NDArray[Any]
PathLike = str | os.PathLike[str]

TRUNCATED = "the file is truncated; copy or export it again"
FRAME_LETTERS = "IQRABDEFGHJKLMNOPUVW"


class UnreadableImageError(ValueError):
    """A file's content is not an image that can be read."""


class TooManySamplesError(UnreadableImageError):
    """A file's header claims more samples than were allowed."""


class Resolution(NamedTuple):
    """Pixels per unit. With no unit, only the pixels' shape is known, or ImageJ names the unit."""

    x: Fraction
    y: Fraction
    unit: Literal["inch", "cm"] | None

    @property
    def unit_code(self) -> int:
        """The unit as TIFF and EXIF number it."""
        return {None: 1, "inch": 2, "cm": 3}[self.unit]

    def per(self, centimetres: float) -> tuple[int, int]:
        """Whole pixels in that length or, with no unit, whole numbers in the same ratio."""
        if self.unit is None:
            ratio = (self.x / self.y).limit_denominator(1000)
            return ratio.numerator, ratio.denominator
        scale = centimetres / (2.54 if self.unit == "inch" else 1)
        return round(self.x * scale), round(self.y * scale)


def resolution_of(
    x: float | Fraction, y: float | Fraction, unit: Literal["inch", "cm"] | None
) -> Resolution | None:
    """A resolution, or None for the placeholders that files hold when they have none."""
    if x <= 0 or y <= 0 or (unit is None and x == y == 1):
        return None
    return Resolution(Fraction(x), Fraction(y), unit)


class Level(NamedTuple):
    """A smaller copy of each page. Its sides are fractions of the page's."""

    height: Fraction
    width: Fraction
    description: bytes = b""


@dataclass(frozen=True)
class TiffDetails:
    """What only a TIFF can take back."""

    byteorder: Literal["<", ">"] = "<"
    photometric: int | None = None
    planar: bool = False  # whether each of a pixel's samples lies in a plane of its own
    packed_bits: int | None = None
    dtype: str | None = None  # of the samples that were read
    tags: Tags = field(default_factory=dict)
    later_pages: tuple[Tags, ...] = ()  # the tags of each page after the first
    tile: tuple[int, int] | None = None
    levels: tuple[Level, ...] = ()
    nested_levels: bool = False  # whether they hang from their page, or follow the last page
    aperio_thumbnail: Level | None = None
    imagej: bytes | None = None
    imagej_extras: dict[str, Any] = field(default_factory=dict)  # its binary tags, decoded
    ome: str | None = None
    shaped: dict[str, Any] = field(default_factory=dict)
    lookup_table: Array | None = None


class Series(NamedTuple):
    """One of the images in a file."""

    name: str
    is_science: bool = True  # and no mask, variance or table
    reason: str = ""  # what it is taken for if it is no science, such as "flags"
    shape: tuple[int, ...] = ()  # as the header claims it, where that is known without decoding
    place: Any = None  # of the format's own, so that reading need not search the file again


@dataclass(frozen=True)
class Container:
    """The instrument's file that an image was read from. An output takes all else from there."""

    path: Path
    stamp: tuple[int, int]  # its size and time, when it was read
    index: int
    series: tuple[Series, ...]
    details: Any = None  # of the format's own
    channel_names: tuple[str, ...] = ()
    gain: float | None = None  # levels for each photon, as its header claims
    step: float = 0.0  # between the values that it can hold, if it stores them as scaled integers
    as_floats: bool = False  # whether the output is to hold unrounded floats

    @property
    def entry(self) -> Series:
        return self.series[self.index]

    @staticmethod
    def stamp_of(path: Path) -> tuple[int, int]:
        status = path.stat()
        return status.st_size, status.st_mtime_ns

    def unchanged_path(self) -> Path:
        if not self.path.exists() or self.stamp_of(self.path) != self.stamp:
            raise ValueError(
                f"{self.path} has changed since it was read, and the output takes its headers "
                "from there; read it again"
            )
        return self.path


@dataclass(frozen=True)
class Metadata:
    """All that a file holds besides its pixels."""

    format: str | None = None
    suffix: str = ""
    lossy: bool = False
    profile: bytes | None = None
    resolution: Resolution | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    comments: tuple[bytes, ...] = ()
    premultiplied: bool = False
    durations: tuple[Fraction, ...] = ()  # seconds for each frame
    plays: int = 0  # 0 repeats for ever
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    tiff: TiffDetails = field(default_factory=TiffDetails)
    npy_layout: tuple[tuple[int, ...], bool] | None = None  # the shape, and whether it was boolean
    store: Any = None  # what only a Zarr store can take back
    container: Container | None = None
    nclx: tuple[int, int] | None = None  # the codes of its primaries and its transfer curve
    as_ome: bool = False  # whether a TIFF of it is to be a new OME-TIFF
    scales: tuple[Any, ...] = ()  # those of the `Meaning` of a file that it is only a part of
    unread: tuple[str, ...] = ()  # sentences on parts of the file that the pixels leave out


def metadata_of(image: Image) -> Metadata:
    return image.metadata if isinstance(image.metadata, Metadata) else Metadata()


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def left_out(names: list[str]) -> tuple[str, ...]:
    """A sentence for `Metadata.unread`, if there is anything to name."""
    return (f"The output leaves out {listed(names)}.",) if names else ()


def durations_of(image: Image) -> tuple[Fraction, ...]:
    """Seconds for each frame: a tenth where the file gave none."""
    return metadata_of(image).durations or (Fraction(1, 10),) * frame_count(image)


def frame_count(image: Image) -> int:
    return math.prod(image.pixels.shape[: image.axes.index("Y")])


def limits_of(dtype: np.dtype[Any]) -> tuple[int, int] | None:
    if dtype.kind == "f":
        return None
    return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)


def top_of(image: Image) -> int:
    """The highest sample of an image of integers."""
    return int(image.limits[1] if image.limits else np.iinfo(image.pixels.dtype).max)


def check_size(shape: tuple[int, ...], max_samples: int) -> None:
    """Refuse what a header claims, before any memory is set aside for it."""
    if min(shape) < 1:
        raise UnreadableImageError("the image has no pixels")
    if (count := math.prod(shape)) > max_samples:
        raise TooManySamplesError(
            f"its header claims {count:,} samples, over the limit of {max_samples:,}; "
            "if that is right, raise the limit with --max-samples (max_samples in Python)"
        )


def bytes_left(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size - file.tell()


def read_exactly(file: BinaryIO, count: int) -> bytes:
    if not 0 <= count <= bytes_left(file):
        raise UnreadableImageError(TRUNCATED)
    return file.read(count)


def native(samples: Array) -> Array:
    """The samples in this machine's byte order, with booleans as 0 and 1."""
    dtype = np.dtype(np.uint8) if samples.dtype == bool else samples.dtype.newbyteorder("=")
    return samples.astype(dtype, copy=False)


def assemble(
    samples: Array,
    metadata: Metadata,
    *,
    frame_axes: str = "",
    alpha_at: int | None = None,
    limits: tuple[int, int] | None = None,
    colour: Colour | None = None,
) -> Image:
    """Make an image of samples shaped (*frames, Y, X, S), where S may include alpha."""
    samples, alpha = native(samples), None
    if alpha_at is not None:
        alpha = samples[..., alpha_at].copy()
        samples = np.delete(samples, alpha_at, axis=-1)
    limits = limits or limits_of(samples.dtype)
    if samples.shape[-1] == 1:
        return Image(samples[..., 0], frame_axes + "YX", alpha, limits, "grey", metadata)
    colour = colour or ("rgb" if samples.shape[-1] == 3 else "bands")
    return Image(samples, frame_axes + "YXS", alpha, limits, colour, metadata)


def assemble_frames(
    frames: Array, metadata: Metadata, *, has_alpha: bool, top: int = 255, axis: str = "T"
) -> Image:
    """Make an image of samples shaped (frames, Y, X, S). A lone frame is no stack."""
    stack = len(frames) > 1
    return assemble(
        frames if stack else frames[0],
        metadata,
        frame_axes=axis if stack else "",
        alpha_at=-1 if has_alpha else None,
        limits=(0, top),
    )


def interleave(image: Image, alpha_at: int | None = None) -> Array:
    """Undo `assemble`: samples shaped (frames, Y, X, S), with alpha last unless told where."""
    samples = image.pixels if "S" in image.axes else image.pixels[..., None]
    if image.alpha is not None:
        at = samples.shape[-1] if alpha_at is None else alpha_at
        parts = samples[..., :at], image.alpha[..., None], samples[..., at:]
        samples = np.concatenate(parts, axis=-1, dtype=samples.dtype, casting="unsafe")
    return samples.reshape(-1, *samples.shape[-3:])


def usual_axes(shape: tuple[int, ...]) -> str:
    """Of an array that names none: rows and columns last, or before a last axis of 1, 3 or 4."""
    last = {1: "C", 3: "S", 4: "C"}.get(shape[-1], "") if len(shape) > 2 else ""
    return FRAME_LETTERS[: len(shape) - 2 - len(last)] + "YX" + last
