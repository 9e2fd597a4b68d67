"""EXIF blocks, and turning an image upright as they ask."""

import contextlib
import io
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..image import Image
from . import ifd
from .record import Array, Resolution, metadata_of, resolution_of

PREFIX = b"Exif\0\0"
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 274, 282, 283, 296
_PIXEL_WIDTH, _PIXEL_HEIGHT = 40962, 40963
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")


def to_block(tags: ifd.Tags) -> bytes | None:
    return b"II*\0\x08\0\0\0" + ifd.pack(tags, 8) if tags else None


def to_tags(block: bytes | None) -> ifd.Tags:
    """The tags of a block. A damaged block has none, and is no reason to refuse the picture."""
    try:
        directories = ifd.Directories(io.BytesIO(block or b""))
        return directories.tags(directories.first, lambda _: True)
    except EOFError:
        return {}


def _numbers(tags: ifd.Tags, code: int) -> list[int]:
    value = tags.get(code)
    return value.numbers if isinstance(value, ifd.Value) else []


def orientation_in(tags: ifd.Tags) -> int | None:
    return next((n for n in _numbers(tags, ORIENTATION) if 1 <= n <= 8), None)


def resolution_in(tags: ifd.Tags) -> Resolution | None:
    x, y = _numbers(tags, X_RESOLUTION), _numbers(tags, Y_RESOLUTION)
    if len(x) != 2 or len(y) != 2 or 0 in x + y:
        return None
    unit = (_numbers(tags, RESOLUTION_UNIT) or [2])[0]
    return resolution_of(
        Fraction(*x), Fraction(*y), "inch" if unit == 2 else "cm" if unit == 3 else None
    )


def turn(samples: Array, orientation: int, y: int) -> Array:
    """A view of the samples as they are meant to be seen, with Y at axis `y` and X after it."""
    if orientation >= 5:
        samples = samples.swapaxes(y, y + 1)
    return np.flip(samples, ((), (y + 1,), (y, y + 1), (y,))[(orientation - 1) % 4])


def _reset(block: bytes, *, transposed: bool) -> bytes:
    """The block of the turned image. It is edited in place, as makers' notes hold offsets."""
    edited = io.BytesIO(block)

    def put(entry: ifd.Entry, number: int) -> None:
        edited.seek(entry.start)
        data = (number % 256**entry.size).to_bytes(entry.size, "little")
        edited.write(data[::-1] if directories.byteorder == ">" else data)

    def swap(entries: dict[int, ifd.Entry], first: int, second: int) -> None:
        if transposed and first in entries and second in entries:
            pair = entries[first], entries[second]
            values = [directories.value(entry) for entry in pair]
            for entry, value in zip(pair, reversed(values), strict=True):
                if entry.type == value.type and entry.size == len(value.data):
                    edited.seek(entry.start)
                    edited.write(value.ordered(directories.byteorder))
                elif entry.size in (2, 4) and value.data:
                    put(entry, value.numbers[0])

    with contextlib.suppress(EOFError, IndexError):
        directories = ifd.Directories(io.BytesIO(block))
        main = {entry.code: entry for entry in directories.entries(directories.first)}
        if ORIENTATION in main and main[ORIENTATION].size <= 4:
            put(main[ORIENTATION], 1)
        # The next directory is the thumbnail, which has not been turned.
        put(ifd.Entry(0, ifd.LONG, directories.link(directories.first), 4), 0)
        swap(main, X_RESOLUTION, Y_RESOLUTION)
        if ifd.EXIF in main:
            nested = directories.entries(directories.value(main[ifd.EXIF]).numbers[0])
            swap({entry.code: entry for entry in nested}, _PIXEL_WIDTH, _PIXEL_HEIGHT)
    return edited.getvalue()


def upright(image: Image) -> Image:
    """The image as it is meant to be seen, with metadata that asks for no further turn."""
    metadata = metadata_of(image)
    tags = to_tags(metadata.exif)
    in_xmp = _XMP_ORIENTATION.search(metadata.xmp or b"")
    orientation = orientation_in(tags) or (int(in_xmp[2]) if in_xmp else 1)
    resolution = metadata.resolution or resolution_in(tags)
    if resolution and orientation >= 5:
        resolution = Resolution(resolution.y, resolution.x, resolution.unit)
    exif = metadata.exif
    if exif and orientation != 1:
        exif = _reset(exif, transposed=orientation >= 5)
    xmp = metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp)

    def turned(samples: Array) -> Array:
        view = turn(samples, orientation, image.axes.index("Y"))
        return np.require(view, requirements=("C", "W"))

    return replace(
        image,
        pixels=turned(image.pixels),
        alpha=None if image.alpha is None else turned(image.alpha),
        metadata=replace(metadata, exif=exif, xmp=xmp, resolution=resolution),
    )
