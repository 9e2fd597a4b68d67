"""GIF. An animation is a stack of what the screen shows."""

import struct
from pathlib import Path
from typing import Any, BinaryIO

from PIL.GifImagePlugin import GifImageFile

from ..image import Image
from .pillow import read_frames, to_picture
from .record import (
    Metadata,
    assemble_frames,
    check_size,
    durations_of,
    interleave,
    metadata_of,
    read_exactly,
)


def _skip_palette(file: BinaryIO, flags: int) -> None:
    if flags & 0x80:
        read_exactly(file, 6 << (flags & 7))


def _survey(file: BinaryIO, max_samples: int) -> tuple[int, tuple[int, int]]:
    """Count the frames and size them. Pillow would take a truncation for the last frame."""
    width, height, flags = struct.unpack("<6xHHB2x", read_exactly(file, 13))
    check_size((max(height, 1), max(width, 1), 3), max_samples)
    _skip_palette(file, flags)
    count, last = 0, b""
    while (block := file.read(1)) not in (b";", b""):
        if block == b",":
            x, y, w, h, flags = struct.unpack("<HHHHB", read_exactly(file, 9))
            count, width, height = count + 1, max(width, x + w), max(height, y + h)
            check_size((count, height, width, 3), max_samples)
            _skip_palette(file, flags)
        elif block != b"!":
            continue
        last = block
        read_exactly(file, 1)
        while size := read_exactly(file, 1)[0]:
            read_exactly(file, size)
    if not count or (not block and last != b","):
        raise EOFError
    return count, (width, height)


def read(file: BinaryIO, max_samples: int) -> Image:
    count, size = _survey(file, max_samples)
    file.seek(0)
    picture = GifImageFile(file)
    if picture.size != size:
        raise ValueError("a frame lies outside the picture")
    # GIF counts the repeats after the first showing.
    repeats = picture.info.get("loop")
    plays = 1 if repeats is None else repeats and repeats + 1
    frames, durations = read_frames(picture, count, "RGBA")
    has_alpha = bool(frames[..., 3].min() < 255)
    metadata = Metadata(lossy=True, durations=durations, plays=plays)
    return assemble_frames(frames if has_alpha else frames[..., :3], metadata, has_alpha=has_alpha)


def write(path: Path, image: Image) -> None:
    frames = interleave(image)
    if image.alpha is not None:
        frames = frames[..., [0, 0, 0, 1]] if image.colour == "grey" else frames
        frames[..., 3] = (frames[..., 3] > 127) * frames.dtype.type(255)
    first, *rest = map(to_picture, frames)
    options: dict[str, Any] = {}
    if rest:
        milliseconds = [min(round(1000 * seconds), 655350) for seconds in durations_of(image)]
        options = {"save_all": True, "append_images": rest, "duration": milliseconds}
        if image.alpha is not None:
            options["disposal"] = 2
        if (plays := metadata_of(image).plays) != 1:
            options["loop"] = min(max(plays - 1, 0), 65535)
    first.save(path, "GIF", **options)
