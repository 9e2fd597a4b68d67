"""JPEG. Of a file with several pictures, such as a phone's depth or gain map, the first is read."""

import re
import struct
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..image import Colour, Image
from . import exif, iptc
from .record import Metadata, Resolution, assemble, check_size, left_out, metadata_of, resolution_of

_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SCAN, _END, _APP0, _APP1, _APP2 = 0xDA, 0xD9, 0xE0, 0xE1, 0xE2
_APP13, _APP15, _COMMENT = 0xED, 0xEF, 0xFE
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_PROFILE, _PHOTOSHOP = b"ICC_PROFILE\0", b"Photoshop 3.0\0"
# Segments that are carried over, are reported in other words, or only tell of this file's coding.
_ACCOUNTED_FOR = (
    *(b"JFIF\0", b"JFXX\0", b"Adobe", b"MPF\0", b"urn:iso:std:iso:ts:21496:-1"),
    *(exif.PREFIX, _XMP, _PROFILE, _PHOTOSHOP),
)
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_MAX_SEGMENT = 65533
_QUALITY = 95


def _split(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each marker with its content. The picture's end comes last, with all that follows it."""
    start = 0
    # Stray bytes between segments are common, and decoders skip them.
    while found := _MARKER.search(data, start):
        if found[0][1] == _END:
            yield _END, data[found.end() :]
            return
        start = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
        yield found[0][1], data[found.end() + 2 : start]
    raise EOFError  # libjpeg would fill in a truncation.


def _unknown(segments: list[tuple[int, bytes]]) -> list[str]:
    names = (
        "the extended XMP" if data.startswith(_EXTENDED_XMP) else f"the APP{marker - _APP0} segment"
        for marker, data in segments
        if _APP0 <= marker <= _APP15 and not data.startswith(_ACCOUNTED_FOR)
    )
    return list(dict.fromkeys(names))


def _metadata(segments: list[tuple[int, bytes]]) -> Metadata:
    def bodies(marker: int, prefix: bytes) -> list[bytes]:
        return [d[len(prefix) :] for m, d in segments if m == marker and d.startswith(prefix)]

    resolution: Resolution | None = None
    for body in bodies(_APP0, b"JFIF\0")[:1]:
        unit, x, y = struct.unpack_from(">BHH", body.ljust(7, b"\0"), 2)
        if unit or x != y:
            resolution = resolution_of(x, y, "inch" if unit == 1 else "cm" if unit == 2 else None)
    captions, has_settings = iptc.unwrap(b"".join(bodies(_APP13, _PHOTOSHOP)))
    unread = _unknown(segments)
    if has_settings:
        unread.append("Photoshop's own settings")
    if bodies(_END, b"")[0].strip(b"\0\xff \r\n"):
        unread.append("what follows the first picture (such as a preview, a gain map or a video)")
    return Metadata(
        lossy=True,
        profile=b"".join(part[2:] for part in sorted(bodies(_APP2, _PROFILE))) or None,
        resolution=resolution,
        exif=b"".join(bodies(_APP1, exif.PREFIX)) or None,
        xmp=next(iter(bodies(_APP1, _XMP)), None),
        iptc=captions,
        comments=tuple(filter(None, (text.rstrip(b"\0") for text in bodies(_COMMENT, b"")))),
        unread=left_out(unread),
    )


def read(file: BinaryIO, max_samples: int) -> Image:
    stream = _split(data := file.read())
    segments = list(takewhile(lambda segment: segment[0] != _SCAN, stream))
    headers = [body for marker, body in segments if marker in _FRAME_HEADERS]
    if len(headers) != 1:
        raise ValueError("it needs exactly one frame header")
    bits, height, width, depth = struct.unpack_from(">BHHB", headers[0])
    check_size((height, width, depth), max_samples)
    if not (later := list(stream)):
        raise ValueError("it has no scan")
    samples = imagecodecs.jpeg8_decode(data, outcolorspace="CMYK" if depth == 4 else None)
    samples = samples.reshape(height, width, depth)
    top = 2**bits - 1
    if depth == 4:
        # JPEG follows Photoshop, where 0 is full ink.
        np.subtract(top, samples, out=samples)
    colour: Colour | None = "cmyk" if depth == 4 else None
    return assemble(samples, _metadata(segments + later), limits=(0, top), colour=colour)


def _segments(marker: int, prefix: bytes, body: bytes) -> Iterator[bytes]:
    room = _MAX_SEGMENT - len(prefix)
    for start in range(0, len(body), room):
        data = prefix + body[start : start + room]
        yield struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data


def write(path: Path, image: Image) -> None:
    import PIL.Image

    metadata = metadata_of(image)
    block = exif.PREFIX + metadata.exif if metadata.exif else b""
    xmp = metadata.xmp or b""
    if max(len(block), len(_XMP + xmp)) > _MAX_SEGMENT:
        raise ValueError("JPEG cannot hold over 64 kB of EXIF or XMP; use the ending .png or .tif")
    extra = [*_segments(_APP13, _PHOTOSHOP, iptc.wrap(metadata.iptc))] if metadata.iptc else []
    for comment in metadata.comments:
        extra += _segments(_COMMENT, b"", comment)
    dpi = (0, 0)
    if metadata.resolution and metadata.resolution.unit:
        dpi = metadata.resolution.per(2.54)
    mode = {"grey": "L", "rgb": "RGB", "cmyk": "CMYK"}[image.colour]
    y = image.axes.index("Y")
    height, width = image.pixels.shape[y : y + 2]
    PIL.Image.frombytes(mode, (width, height), image.pixels.tobytes()).save(
        path,
        "JPEG",
        quality=_QUALITY,
        subsampling=0,
        icc_profile=metadata.profile,
        exif=block,
        xmp=xmp,
        extra=b"".join(extra),
        dpi=dpi if max(dpi) < 2**16 else (0, 0),
    )
