"""JPEG. Of a file with several pictures, such as a phone's depth or gain map, the first is read."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..image import Colour, Image
from . import exif
from .record import (
    Metadata,
    Resolution,
    assemble,
    check_size,
    metadata_of,
    read_exactly,
    resolution_of,
)

_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SCAN, _END, _APP0, _APP1, _APP2 = 0xDA, 0xD9, 0xE0, 0xE1, 0xE2
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MAX_SEGMENT = 65533
_QUALITY = 95


def _header_segments(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    pair = read_exactly(file, 2)
    while True:
        # Stray bytes between segments are common, and decoders skip them.
        while not _MARKER.match(pair):
            pair = pair[-1:] + read_exactly(file, 1)
        if pair[1] == _SCAN:
            return
        yield pair[1], read_exactly(file, max(int.from_bytes(read_exactly(file, 2)) - 2, 0))
        pair = b""


def _check_complete(data: bytes, start: int) -> None:
    """libjpeg fills in what a truncated file lacks, so look for the end marker first."""
    while found := _MARKER.search(data, start):
        if found[0][1] == _END:
            return
        start = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
    raise EOFError


def _metadata(segments: list[tuple[int, bytes]]) -> Metadata:
    def bodies(marker: int, prefix: bytes) -> list[bytes]:
        return [d[len(prefix) :] for m, d in segments if m == marker and d.startswith(prefix)]

    resolution: Resolution | None = None
    for body in bodies(_APP0, b"JFIF\0")[:1]:
        unit, x, y = struct.unpack_from(">BHH", body.ljust(7, b"\0"), 2)
        if unit or x != y:
            resolution = resolution_of(x, y, "inch" if unit == 1 else "cm" if unit == 2 else None)
    return Metadata(
        lossy=True,
        profile=b"".join(part[2:] for part in sorted(bodies(_APP2, b"ICC_PROFILE\0"))) or None,
        resolution=resolution,
        exif=b"".join(bodies(_APP1, exif.PREFIX)) or None,
        xmp=next(iter(bodies(_APP1, _XMP)), None),
    )


def read(file: BinaryIO, max_samples: int) -> Image:
    segments = list(_header_segments(file))
    headers = [data for marker, data in segments if marker in _FRAME_HEADERS]
    if len(headers) != 1:
        raise ValueError("it needs exactly one frame header")
    bits, height, width, depth = struct.unpack_from(">BHHB", headers[0])
    check_size((height, width, depth), max_samples)
    scan = file.tell() - 2
    file.seek(0)
    data = file.read()
    _check_complete(data, scan)
    samples = imagecodecs.jpeg8_decode(data, outcolorspace="CMYK" if depth == 4 else None)
    samples = samples.reshape(height, width, depth)
    top = 2**bits - 1
    if depth == 4:
        # JPEG follows Photoshop, where 0 is full ink.
        np.subtract(top, samples, out=samples)
    colour: Colour | None = "cmyk" if depth == 4 else None
    return assemble(samples, _metadata(segments), limits=(0, top), colour=colour)


def write(path: Path, image: Image) -> None:
    import PIL.Image

    metadata = metadata_of(image)
    block = exif.PREFIX + metadata.exif if metadata.exif else b""
    xmp = metadata.xmp or b""
    if max(len(block), len(_XMP + xmp)) > _MAX_SEGMENT:
        raise ValueError("JPEG cannot hold over 64 kB of EXIF or XMP; use the ending .png or .tif")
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
        dpi=dpi if max(dpi) < 2**16 else (0, 0),
    )
