"""PNG and animated PNG, at every depth. libpng codes the pixels, one frame at a time."""

import itertools
import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from ..image import Image
from . import png_chunks
from .animation import Disposal, Patch, play
from .png_chunks import Chunk
from .record import (
    Array,
    assemble_frames,
    check_size,
    durations_of,
    interleave,
    metadata_of,
    top_of,
)

_HEADER = struct.Struct(">IIBBBBB")
_CONTROL = struct.Struct(">IIIIIHHBB")
_PALETTE = 3
_SAMPLES = {0: 1, 2: 3, _PALETTE: 3, 4: 2, 6: 4}  # by colour type
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by samples
# Higher levels take several times as long on photographs, for files a few percent smaller.
_LEVEL = 3
# One filter and run lengths alone take a third of that time, for photographs of about the same
# size. Drawings grow, so this is kept for frames that are large enough to be waited for.
_LARGE_BYTES = 2**21
_QUICK: dict[str, Any] = {
    "level": 1,
    "filter": imagecodecs.PNG.FILTER.PAETH,
    "strategy": imagecodecs.PNG.STRATEGY.RLE,
}
_CHUNK_SIZE = 2**20


class _Frame(NamedTuple):
    size: tuple[int, int]
    corner: tuple[int, int]
    duration: Fraction
    disposal: Disposal
    blended: bool
    data: list[bytes]


# imagecodecs.apng_decode gives no timing and counts a hidden still as a frame. It also blends
# translucent frames wrongly, by 120 of 255 levels in a trial.
def _frames(chunks: list[Chunk], height: int, width: int) -> list[_Frame]:
    """The frames of an animation. A still that comes before the first is not one of them."""
    frames: list[_Frame] = []
    for name, data in chunks:
        if name == b"fcTL":
            _, w, h, x, y, ticks, rate, disposal, blended = _CONTROL.unpack(data)
            if w > width or h > height:
                raise ValueError("a frame is larger than the picture")
            duration = Fraction(ticks, rate or 100)
            frames.append(_Frame((h, w), (y, x), duration, Disposal(disposal), blended, []))
        elif frames and name in (b"IDAT", b"fdAT"):
            frames[-1].data.append(data if name == b"IDAT" else data[4:])
    return frames


def _decode(named: dict[bytes, bytes], height: int, width: int, data: list[bytes]) -> Array:
    """One frame as (Y, X, S), unstretched, with any transparency as its last sample."""
    _, _, bits, colour_type, *_ = _HEADER.unpack(named[b"IHDR"])
    chunks = [(b"IHDR", struct.pack(">II", width, height) + named[b"IHDR"][8:])]
    if colour_type == _PALETTE:
        chunks += [(name, named[name]) for name in (b"PLTE", b"tRNS") if name in named]
    chunks += [(b"IDAT", piece) for piece in data]
    samples: Array = imagecodecs.png_decode(b"".join(png_chunks.pieces(chunks)))
    samples = samples.reshape(height, width, -1)
    if colour_type == 0 and bits < 8:
        samples >>= 8 - bits
    key = named.get(b"tRNS", b"")
    if colour_type in (0, 2) and len(key) == 2 * samples.shape[-1]:
        opaque = (samples != np.frombuffer(key, ">u2")).any(axis=-1, keepdims=True)
        samples = np.concatenate([samples, opaque * samples.dtype.type(2**bits - 1)], axis=-1)
    return samples


def read(file: BinaryIO, max_samples: int) -> Image:
    stream = png_chunks.read_chunks(file)
    name, header = next(stream, (b"", b""))
    if name != b"IHDR":
        raise ValueError("it has no header")
    width, height, bits, colour_type, *_ = _HEADER.unpack(header)
    shape = height, width, _SAMPLES[colour_type]
    check_size(shape, max_samples)
    chunks = [(name, header), *stream]
    named, metadata = dict(chunks), png_chunks.metadata_in(chunks)
    top = 255 if colour_type == _PALETTE else 2**bits - 1
    if b"acTL" in named:
        count, plays = struct.unpack(">II", named[b"acTL"])
        check_size((count, *shape), max_samples)
        frames = _frames(chunks, height, width)
        if len(frames) != count:
            raise ValueError(f"it has {len(frames)} of its {count} frames")
        patches = (
            Patch(_decode(named, *f.size, f.data), *f.corner, f.disposal, f.blended) for f in frames
        )
        samples = play(patches, (count, height, width), top)
        if count > 1:
            metadata = replace(metadata, durations=tuple(f.duration for f in frames), plays=plays)
    else:
        data = [piece for name, piece in chunks if name == b"IDAT"]
        samples = _decode(named, height, width, data)[None]
    return assemble_frames(samples, metadata, has_alpha=samples.shape[-1] in (2, 4), top=top)


def _transparent_level(frames: Array, top: int) -> int | None:
    """The grey that marks transparency, if one grey does exactly that."""
    grey, alpha = frames[..., 0], frames[..., 1]
    unused = np.setdiff1d(np.arange(top + 1), grey[alpha > 0])
    for level in unused:
        if np.array_equal(alpha, (grey != level) * np.uint8(top)):
            return int(level)
    return None


def _compress(frame: Array, bits: int) -> Iterator[bytes]:
    if bits < 8:
        # Packed rows are filtered just as a row of 8-bit greys is.
        digits = np.unpackbits(frame.astype(np.uint8), axis=-1)[..., -bits:]
        frame = np.packbits(digits.reshape(len(frame), -1), axis=-1)
    coding = _QUICK if frame.nbytes > _LARGE_BYTES else {"level": _LEVEL}
    coded = memoryview(imagecodecs.png_encode(np.ascontiguousarray(frame), **coding))
    start, pending = len(png_chunks.SIGNATURE), bytearray()
    while start < len(coded):
        size, name = struct.unpack_from(">I4s", coded, start)
        if name == b"IDAT":
            pending += coded[start + 8 : start + 8 + size]
        start += size + 12
        if len(pending) >= _CHUNK_SIZE or start >= len(coded):
            yield bytes(pending)
            pending.clear()


def _chunks(image: Image) -> Iterator[Chunk]:
    frames, top, metadata = interleave(image), top_of(image), metadata_of(image)
    bits, key = 8 * frames.itemsize, None
    if image.colour == "grey" and top in (1, 3, 15):
        if image.alpha is None or (key := _transparent_level(frames, top)) is not None:
            frames, bits = frames[..., :1], top.bit_length()
        else:
            # PNG has no alpha channel under 8 bits. This is the same picture in finer steps.
            frames, bits, top = frames.astype(np.uint8) * np.uint8(255 // top), 8, 255
    count, height, width, depth = frames.shape
    if image.alpha is not None and top != 2**bits - 1:
        # The values stay unstretched, but opaque must remain opaque.
        frames[..., -1] = np.rint(frames[..., -1] * ((2**bits - 1) / top))
    yield b"IHDR", _HEADER.pack(width, height, bits, _COLOUR_TYPES[depth], 0, 0, 0)
    yield from png_chunks.metadata_chunks(metadata)
    if key is not None:
        yield b"tRNS", key.to_bytes(2)
    if count > 1:
        yield b"acTL", struct.pack(">II", count, metadata.plays)
    sequence = itertools.count()
    for index, (frame, duration) in enumerate(zip(frames, durations_of(image), strict=True)):
        if count > 1:
            delay = duration.limit_denominator(max(1, 65535 // (int(duration) + 1)))
            timing = min(delay.numerator, 65535), delay.denominator
            yield b"fcTL", _CONTROL.pack(next(sequence), width, height, 0, 0, *timing, 0, 0)
        for data in _compress(frame, bits):
            yield (b"fdAT", next(sequence).to_bytes(4) + data) if index else (b"IDAT", data)


def write(path: Path, image: Image) -> None:
    with path.open("wb") as file:
        file.writelines(png_chunks.pieces(_chunks(image)))
