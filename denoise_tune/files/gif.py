"""GIF. An animation is a stack of what the screen shows."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import PIL.Image
from PIL.GifImagePlugin import GifImageFile, getdata

from ..image import Image
from .record import (
    Array,
    Metadata,
    assemble_frames,
    check_size,
    durations_of,
    interleave,
    left_out,
    metadata_of,
    read_exactly,
)

_COMMENT, _APPLICATION = b"!\xfe", b"!\xff"
_UNREAD = {b"XMP DataXMP": "the GIF's XMP", b"ICCRGBG1012": "the GIF's colour profile"}
_TRANSPARENT = 255


def _skip_palette(file: BinaryIO, flags: int) -> None:
    if flags & 0x80:
        read_exactly(file, 6 << (flags & 7))


def _survey(file: BinaryIO, max_samples: int) -> tuple[int, tuple[int, int], Metadata]:
    """Count the frames and size them. Pillow would take a truncation for the last frame."""
    width, height, flags = struct.unpack("<6xHHB2x", read_exactly(file, 13))
    check_size((max(height, 1), max(width, 1), 3), max_samples)
    _skip_palette(file, flags)
    count, last, comments, unread = 0, b"", [], []
    while (block := file.read(1)) not in (b";", b""):
        if block == b",":
            x, y, w, h, flags = struct.unpack("<HHHHB", read_exactly(file, 9))
            count, width, height = count + 1, max(width, x + w), max(height, y + h)
            check_size((count, height, width, 3), max_samples)
            _skip_palette(file, flags)
        elif block != b"!":
            continue
        last = block
        label, pieces = block + read_exactly(file, 1), []
        while size := read_exactly(file, 1)[0]:
            pieces.append(read_exactly(file, size))
        if pieces and label == _COMMENT:
            comments.append(b"".join(pieces))
        elif pieces and label == _APPLICATION and pieces[0] in _UNREAD:
            unread.append(_UNREAD[pieces[0]])
    if not count or (not block and last != b","):
        raise EOFError
    return count, (width, height), Metadata(comments=tuple(comments), unread=left_out(unread))


def read(file: BinaryIO, max_samples: int) -> Image:
    count, size, metadata = _survey(file, max_samples)
    file.seek(0)
    picture = GifImageFile(file)  # `PIL.Image.open` would apply Pillow's own limit on size.
    if picture.size != size:
        raise ValueError("a frame lies outside the picture")
    # GIF counts the repeats after the first showing.
    repeats = picture.info.get("loop")
    plays = 1 if repeats is None else repeats and repeats + 1
    frames, seconds = np.empty((count, picture.height, picture.width, 4), np.uint8), []
    for index, frame in enumerate(frames):
        picture.seek(index)
        frame[...] = np.asarray(picture.convert("RGBA"))
        seconds.append(Fraction(round(picture.info.get("duration", 0)), 1000))
    durations = tuple(seconds) if count > 1 else ()
    has_alpha = bool(frames[..., 3].min() < 255)
    metadata = replace(metadata, lossy=True, durations=durations, plays=plays)
    return assemble_frames(frames if has_alpha else frames[..., :3], metadata, has_alpha=has_alpha)


def _quantized(frame: Array, colours: int) -> PIL.Image.Image:
    return PIL.Image.fromarray(np.broadcast_to(frame, (*frame.shape[:2], 3))).quantize(colours)


def _with_palette(frame: Array, *, has_alpha: bool) -> PIL.Image.Image:
    if not has_alpha:
        return _quantized(frame, 256)
    colours, opaque = frame[..., :-1], frame[..., -1] > 127
    # Hidden colours would use up the palette.
    shown = np.where(
        opaque[..., None], colours, colours[np.unravel_index(opaque.argmax(), opaque.shape)]
    )
    picture = _quantized(shown, _TRANSPARENT)
    picture.putpalette(bytes(picture.getpalette() or ()).ljust(3 * 256, b"\0"))
    picture.paste(_TRANSPARENT, mask=PIL.Image.fromarray(~opaque))
    return picture


def _extension(label: bytes, *pieces: bytes) -> bytes:
    return label + b"".join(bytes([len(piece)]) + piece for piece in (*pieces, b""))


def _blocks(image: Image) -> Iterator[bytes]:
    frames, metadata, has_alpha = interleave(image), metadata_of(image), image.alpha is not None
    count, height, width, _ = frames.shape
    yield struct.pack("<6sHHB2x", b"GIF89a", width, height, 0x70)  # 8 bits, and no shared palette
    if count > 1 and metadata.plays != 1:
        repeats = min(max(metadata.plays - 1, 0), 65535)
        yield _extension(_APPLICATION, b"NETSCAPE2.0", struct.pack("<BH", 1, repeats))
    for text in metadata.comments:
        yield _extension(_COMMENT, *(text[at : at + 255] for at in range(0, len(text), 255)))
    options: dict[str, Any] = {"transparency": _TRANSPARENT, "disposal": 2} if has_alpha else {}
    for frame, seconds in zip(frames, durations_of(image), strict=True):
        milliseconds = 10 * min(round(100 * seconds), 65535) if count > 1 else 0
        picture = _with_palette(frame, has_alpha=has_alpha)
        yield from getdata(picture, duration=milliseconds, include_color_table=True, **options)
    yield b";"


def write(path: Path, image: Image) -> None:
    # Pillow codes each frame alone, since its animation writer merges equal frames.
    with path.open("wb") as file:
        file.writelines(_blocks(image))
