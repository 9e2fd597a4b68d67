"""JPEG 2000. OpenJPEG codes the pixels, and imagecodecs tells nothing of the boxes around them."""

import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from ..image import Colour, Image
from . import exif
from .boxes import box, split
from .record import (
    Metadata,
    Resolution,
    UnreadableImageError,
    assemble,
    check_size,
    interleave,
    left_out,
    metadata_of,
    resolution_of,
    top_of,
)

_CODESTREAM = b"\xff\x4f\xff\x51"
_CODING_STYLE, _TILE = 0xFF52, 0xFF90
_EXIF, _XMP = b"JpgTiffExif->JP2", bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_COLOUR, _OPACITY, _PREMULTIPLIED = 0, 1, 2
_SIGNED = 0x80


def _coding(stream: memoryview) -> tuple[tuple[int, int, int], set[int], bool]:
    """The shape, the depths (bits less one, with a flag for a sign), and whether it is lossy."""
    if len(stream) < 42:
        raise EOFError
    right, bottom, left, top, count = struct.unpack_from(">4I16xH", stream, 8)
    start, lossy = 2, False
    while start + 14 <= len(stream):
        marker, size = struct.unpack_from(">HH", stream, start)
        if marker in (_CODING_STYLE, _TILE):
            lossy = marker == _CODING_STYLE and not stream[start + 13]  # the irreversible wavelet
            break
        start += 2 + size
    return (bottom - top, right - left, count), set(stream[42 : 42 + 3 * count : 3]), lossy


def _resolution(header: dict[bytes, memoryview]) -> Resolution | None:
    given = dict(split(header.get(b"res ", memoryview(b""))))
    if not (fields := given.get(b"resc") or given.get(b"resd")):
        return None
    y, y_under, x, x_under, y_power, x_power = struct.unpack(">4H2b", fields)
    if not (x_under and y_under):
        return None
    return resolution_of(  # from pixels a metre
        Fraction(x, x_under) * Fraction(10) ** (x_power - 2),
        Fraction(y, y_under) * Fraction(10) ** (y_power - 2),
        "cm",
    )


def _metadata(boxes: list[tuple[bytes, memoryview]], **known: Any) -> Metadata:
    keyed = {bytes(data[:16]): bytes(data[16:]) for name, data in boxes if name == b"uuid"}
    names = [name for name, _ in boxes]
    others = {
        "further images": names.count(b"jp2c") > 1,
        "the georeferencing": _GEOTIFF in keyed,
        "the JPEG 2000's XML": {b"xml ", b"asoc"} & set(names),
        "the JPEG 2000's private boxes": set(keyed) - {_EXIF, _XMP, _GEOTIFF},
    }
    return Metadata(
        exif=keyed.get(_EXIF, b"").removeprefix(exif.PREFIX) or None,
        xmp=keyed.get(_XMP),
        unread=left_out([name for name, there in others.items() if there]),
        **known,
    )


def _take_colours(header: list[tuple[bytes, memoryview]]) -> tuple[int | None, bytes | None]:
    """The colour space's code or else its profile, which is hidden lest the decoder apply it."""
    for name, data in header:
        if name == b"colr" and data[0] == 1:
            return int.from_bytes(data[3:7]), None
        if name == b"colr" and data[0] in (2, 3):
            profile = bytes(data[3:])
            data[:7] = struct.pack(">B2xI", 1, _SRGB)
            return _CMYK if profile[16:20] == b"CMYK" else None, profile
    return None, None


def read(file: BinaryIO, max_samples: int) -> Image:
    content = memoryview(editable := bytearray(file.read()))
    boxes = [(b"jp2c", content)] if content[:4] == _CODESTREAM else list(split(content))
    first = dict(reversed(boxes))
    if b"jp2c" not in first:
        raise EOFError
    inner = list(split(first.get(b"jp2h", content[:0])))
    header, ((height, width, count), depths, lossy) = dict(inner), _coding(first[b"jp2c"])
    if palette := header.get(b"pclr"):
        count, depths = palette[2], set(palette[3 : 3 + palette[2]])
    roles = list(struct.iter_unpack(">3H", header.get(b"cdef", b"")[2:]))
    opacity = [(at, role) for at, role, _ in roles if role in (_OPACITY, _PREMULTIPLIED)][:1]
    check_size((height, width, count - len(opacity)), max_samples)
    space, profile = _take_colours(inner)
    if len(depths) > 1 or space not in (None, _CMYK, _SRGB, _GREY, _SYCC):
        kind = "channels of different depths" if len(depths) > 1 else f"the colour space {space}"
        raise UnreadableImageError(
            f"this JPEG 2000 file has {kind}, which cannot be decoded; export it as TIFF first"
        )
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(editable, planar=False))
    (depth,) = depths
    levels = 2 ** (depth % _SIGNED + 1)
    low = -levels // 2 if depth & _SIGNED else 0
    metadata = _metadata(
        boxes,
        lossy=lossy,
        profile=profile,
        resolution=_resolution(header),
        premultiplied=any(role == _PREMULTIPLIED for _, role in opacity),
    )
    # OpenJPEG puts the colours in their order, ahead of the opacity.
    alpha_at = max(opacity[0][0], sum(role == _COLOUR for _, role, _ in roles)) if opacity else None
    colour: Colour | None = "cmyk" if space == _CMYK and count - len(opacity) == 4 else None
    limits = low, low + levels - 1
    return assemble(samples, metadata, alpha_at=alpha_at, limits=limits, colour=colour)


def _resolution_box(resolution: Resolution | None) -> bytes:
    if resolution is None:
        return b""
    fractions, powers = [], []
    for density in (resolution.y, resolution.x):
        per_metre = density * (Fraction(10_000, 254) if resolution.unit == "inch" else 100)
        powers.append(len(str(int(per_metre))))
        under_one = (per_metre / 10 ** powers[-1]).limit_denominator(2**16 - 1)
        fractions += under_one.as_integer_ratio()
    return box(b"res ", box(b"resc", struct.pack(">4H2b", *fractions, *powers)))


def _header(image: Image, shape: tuple[int, ...], bits: int) -> Iterator[bytes]:
    metadata, count = metadata_of(image), shape[2]
    yield box(b"ihdr", struct.pack(">IIHBB2x", *shape, bits - 1, 7))
    if metadata.profile:
        yield box(b"colr", b"\2\0\0" + metadata.profile)
    else:
        yield box(b"colr", struct.pack(">B2xI", 1, _GREY if count < 3 else _SRGB))
    if image.alpha is not None:
        roles = [struct.pack(">3H", at, _COLOUR, at + 1) for at in range(count - 1)]
        roles.append(struct.pack(">3H", count - 1, _OPACITY, 0))
        yield box(b"cdef", count.to_bytes(2) + b"".join(roles))
    yield _resolution_box(metadata.resolution)


def write(path: Path, image: Image) -> None:
    (samples,), metadata, bits = interleave(image), metadata_of(image), top_of(image).bit_length()
    samples = np.ascontiguousarray(samples, np.uint16 if bits > 8 else np.uint8)
    stream = imagecodecs.jpeg2k_encode(
        samples, codecformat="j2k", planar=False, bitspersample=bits, reversible=True
    )
    parts = [
        box(b"jP  ", b"\r\n\x87\n"),
        box(b"ftyp", b"jp2 \0\0\0\0jp2 "),
        box(b"jp2h", b"".join(_header(image, samples.shape, bits))),
        box(b"uuid", metadata.exif and _EXIF + metadata.exif),
        box(b"uuid", metadata.xmp and _XMP + metadata.xmp),
        box(b"jp2c", bytes(stream)),
    ]
    with path.open("wb") as file:
        file.writelines(parts)
