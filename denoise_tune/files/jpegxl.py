"""JPEG XL, through libjxl. It is not written, as imagecodecs labels all 16-bit samples linear."""

from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..image import Image
from . import exif
from .boxes import split
from .jpegxl_header import ALPHA, BLACK, Header, header_of
from .record import (
    Array,
    Metadata,
    UnreadableImageError,
    assemble_frames,
    check_size,
    left_out,
    metadata_of,
)

_CODESTREAM = b"\xff\x0a"
_MAX_INFLATED = 2**26
_CONVERTED = "The JPEG XL's colours are converted from its profile to sRGB."


def _unpacked(content: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the other boxes by name."""
    if content.startswith(_CODESTREAM):
        return content, {}
    pieces, named = [], {}
    for name, data in split(memoryview(content)):
        if name in (b"jxlc", b"jxlp"):
            pieces.append(data[4:] if name == b"jxlp" else data)
        elif name != b"brob":
            named[name] = bytes(data)
        else:
            with suppress(imagecodecs.BrotliError):  # Damaged metadata is no reason to refuse.
                inflated = imagecodecs.brotli_decode(bytes(data[4:]), out=_MAX_INFLATED)
                named[bytes(data[:4])] = bytes(inflated)
    return b"".join(pieces), named


def _metadata(header: Header, named: dict[bytes, bytes], *, is_converted: bool) -> Metadata:
    others = {
        "the JPEG XL's colour profile (so colours may look different)": not (
            header.is_srgb or is_converted
        ),
        "the frames' timing": header.is_animated,
        "the JPEG XL's extra channels": len(header.extras) > (ALPHA in header.extras),
        "a gain map": b"jhgm" in named,
    }
    block = named.get(b"Exif", b"")
    metadata = Metadata(
        lossy=header.is_xyb or b"jbrd" in named,
        exif=block[4 + int.from_bytes(block[:4]) :].removeprefix(exif.PREFIX) or None,
        xmp=named.get(b"xml "),
        premultiplied=header.premultiplied,
        unread=left_out([name for name, there in others.items() if there])
        + (_CONVERTED,) * is_converted,
    )
    # libjxl turns the picture as the codestream says, and that overrules EXIF and XMP.
    return metadata_of(exif.upright(Image(np.zeros((1, 1)), "YX", metadata=metadata)))


def _check_frames(stream: bytes, shape: tuple[int, ...], max_samples: int) -> None:
    """No header counts the frames, so the decoder is asked for the first that is one too many."""
    allowed = max_samples // int(np.prod(shape))
    if allowed < len(stream):  # A frame takes more than a byte.
        # Past the last frame it raises nothing, but leaves its buffer as it was.
        buffer = imagecodecs.jpegxl_decode(stream, 0)
        buffer.view(np.uint8)[...] ^= 0xA5
        before = buffer.tobytes()
        if imagecodecs.jpegxl_decode(stream, allowed, out=buffer).tobytes() != before:
            check_size((allowed + 1, *shape), max_samples)


def _deepened(stream: bytes, header: Header) -> tuple[bytes, int]:
    """Lossy coding has no depth but a label. With 12 bits, linear light keeps sRGB's shadows."""
    if header.bits != 8 or header.depth_at is None:
        return stream, header.bits
    edited, at = bytearray(stream), header.depth_at + 2
    edited[at // 8] |= 1 << at % 8
    return bytes(edited), header_of(bytes(edited)).bits


def _from_linear(frames: Array, header: Header, bits: int) -> Array:
    """In sRGB, at the header's depth."""
    is_float = frames.dtype.kind == "f"
    values = frames.astype(np.float32) / (1 if is_float else 2**bits - 1)
    light = values[..., : header.colours]
    light[...] = np.where(light > 0.0031308, 1.055 * abs(light) ** (1 / 2.4) - 0.055, 12.92 * light)
    top = 2**header.bits - 1
    if is_float:
        return values.astype(frames.dtype)
    return np.asarray(np.rint(values * top), np.min_scalar_type(top))


def read(file: BinaryIO, max_samples: int) -> Image:
    stream, named = _unpacked(file.read())
    header = header_of(stream)
    has_alpha, bits = ALPHA in header.extras, header.bits
    # Without alpha, the decoder gives a grey picture's extra channels as further planes.
    planes = 1 + len(header.extras) if header.colours == 1 and not has_alpha else 1
    shape = planes, header.height, header.width, header.colours
    check_size(shape, max_samples)
    if BLACK in header.extras:
        raise UnreadableImageError("this JPEG XL file is CMYK; export it as TIFF first")
    if header.is_animated:
        _check_frames(stream, shape, max_samples)
    # libjxl cannot convert lossy colours to a profile, and gives linear sRGB in its place.
    if is_linear := header.is_xyb and header.has_profile:
        stream, bits = _deepened(stream, header)
    samples = imagecodecs.jpegxl_decode(stream)
    samples = samples[..., None] if header.colours + has_alpha == 1 else samples
    frames = samples.reshape(-1, planes, *samples.shape[-3:])
    frames = _from_linear(frames, header, bits) if is_linear else frames
    metadata = _metadata(header, named, is_converted=is_linear)
    image = assemble_frames(frames[:, 0], metadata, has_alpha=has_alpha, top=2**header.bits - 1)
    return replace(image, limits=None) if frames.dtype.kind == "f" else image
