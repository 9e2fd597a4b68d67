"""WebP, still or animated. It is always written losslessly."""

import io
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import PIL.Image

from ..image import Image
from . import exif, ifd
from .animation import Disposal, Patch, play
from .record import (
    Array,
    Metadata,
    assemble_frames,
    check_size,
    durations_of,
    interleave,
    metadata_of,
    read_exactly,
)

_ANIMATED, _XMP, _EXIF, _ALPHA, _PROFILE = 2, 4, 8, 16, 32
_NO_BLENDING = 2


def _split(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 0
    while start + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, start)
        yield name, data[start + 8 : start + 8 + size]
        start += 8 + size + size % 2


def _header(named: dict[bytes, bytes]) -> tuple[int, int, bool]:
    """The width, the height, and whether there is alpha."""
    if header := named.get(b"VP8X"):
        sides = int.from_bytes(header[4:10], "little")
        return sides % 2**24 + 1, (sides >> 24) + 1, bool(header[0] & _ALPHA)
    if header := named.get(b"VP8L"):
        fields = int.from_bytes(header[1:5], "little")
        return fields % 2**14 + 1, (fields >> 14) % 2**14 + 1, bool(fields >> 28 & 1)
    width, height = struct.unpack_from("<HH", named[b"VP8 "], 6)
    return width % 2**14, height % 2**14, False


def _patch(data: bytes) -> Patch:
    """A frame of an animation, decoded as a still of its own."""
    flags = _ALPHA if data[16:20] == b"ALPH" else 0
    header = _chunk(b"VP8X", struct.pack("<I", flags) + data[6:12])
    samples = imagecodecs.webp_decode(_chunk(b"RIFF", b"WEBP" + header + data[16:]), hasalpha=True)
    x, y = (2 * int.from_bytes(data[at : at + 3], "little") for at in (0, 3))
    return Patch(samples, y, x, Disposal(data[15] & 1), not data[15] & _NO_BLENDING)


def read(file: BinaryIO, max_samples: int) -> Image:
    size = int.from_bytes(read_exactly(file, 8)[4:], "little")
    file.seek(0)
    content = read_exactly(file, size + 8)
    chunks = list(_split(content[12:]))
    named, animation = dict(chunks), [data for name, data in chunks if name == b"ANMF"]
    frames = [dict(_split(data[16:])) for data in animation] or [named]
    width, height, has_alpha = _header(named)
    check_size((len(frames), height, width, 3), max_samples)
    if animation:
        samples = play(map(_patch, animation), (len(frames), height, width), 255)
    else:
        samples = imagecodecs.webp_decode(content, hasalpha=True).reshape(1, height, width, 4)
    has_alpha = has_alpha or bool(samples[..., 3].min() < 255)
    samples = samples[..., : 3 + has_alpha]
    milliseconds = [int.from_bytes(data[12:15], "little") for data in animation]
    durations = tuple(Fraction(n, 1000) for n in milliseconds) if len(frames) > 1 else ()
    metadata = Metadata(
        lossy=any(b"VP8 " in frame for frame in frames),
        profile=named.get(b"ICCP"),
        exif=named.get(b"EXIF", b"").removeprefix(exif.PREFIX) or None,
        xmp=named.get(b"XMP "),
        durations=durations,
        plays=int.from_bytes(named.get(b"ANIM", b"")[4:6], "little"),
    )
    return assemble_frames(samples, metadata, has_alpha=has_alpha)


def _chunk(name: bytes, data: bytes | None) -> bytes:
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2) if data else b""


def _compress(frame: Array) -> bytes:
    coded = io.BytesIO()
    PIL.Image.fromarray(frame).save(coded, "WEBP", lossless=True, exact=True, quality=25, method=2)
    return _chunk(b"VP8L", dict(_split(coded.getvalue()[12:]))[b"VP8L"])


def _exif_with_resolution(metadata: Metadata) -> bytes | None:
    """WebP has no place for a resolution but its EXIF."""
    tags, resolution = exif.to_tags(metadata.exif), metadata.resolution
    if resolution is None or exif.resolution_in(tags) == resolution:
        return metadata.exif
    for code, density in ((exif.X_RESOLUTION, resolution.x), (exif.Y_RESOLUTION, resolution.y)):
        tags[code] = ifd.Value(ifd.RATIONAL, struct.pack("<II", *density.as_integer_ratio()))
    tags[exif.RESOLUTION_UNIT] = ifd.Value(ifd.SHORT, struct.pack("<H", resolution.unit_code))
    return exif.to_block(tags)


def write(path: Path, image: Image) -> None:
    # The container is put together here, since libwebp's animation encoder merges equal frames
    # and discards the colour of transparent pixels.
    frames, metadata = interleave(image), metadata_of(image)
    count, height, width, depth = frames.shape
    size = (width - 1).to_bytes(3, "little") + (height - 1).to_bytes(3, "little")
    block = _exif_with_resolution(metadata)
    present = {
        _ANIMATED: count > 1,
        _ALPHA: depth == 4,
        _PROFILE: metadata.profile,
        _EXIF: block,
        _XMP: metadata.xmp,
    }
    flags = sum(flag for flag, there in present.items() if there)
    parts = [_chunk(b"VP8X", struct.pack("<I", flags) + size), _chunk(b"ICCP", metadata.profile)]
    if count == 1:
        parts.append(_compress(frames[0]))
    else:
        parts.append(_chunk(b"ANIM", struct.pack("<IH", 0, min(metadata.plays, 65535))))
        for frame, seconds in zip(frames, durations_of(image), strict=True):
            duration = min(round(1000 * seconds), 2**24 - 1).to_bytes(3, "little")
            placing = bytes(6) + size + duration + bytes([_NO_BLENDING])
            parts.append(_chunk(b"ANMF", placing + _compress(frame)))
    parts += [_chunk(b"EXIF", block), _chunk(b"XMP ", metadata.xmp)]
    path.write_bytes(_chunk(b"RIFF", b"".join([b"WEBP", *parts])))
