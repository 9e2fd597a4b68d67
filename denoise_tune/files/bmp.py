"""BMP. Pillow reads it. It is written here, since Pillow's header holds no alpha or profile."""

import struct
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from ..image import Image
from .record import (
    Metadata,
    assemble_frames,
    bytes_left,
    check_size,
    interleave,
    metadata_of,
    resolution_of,
    top_of,
)

_FILE_HEADER = struct.Struct("<2sI4xI")
_BASIC = struct.Struct("<IiiHHIIiiII")
_VERSION_5 = struct.Struct("<4I4s48xIII4x")
_BIT_FIELDS = 3
_MASKS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
_EMBEDDED, _SRGB, _PERCEPTUAL = b"DEBM", b"BGRs", 4


def _metadata(file: BinaryIO) -> Metadata:
    file.seek(_FILE_HEADER.size)
    header = file.read(_BASIC.size + _VERSION_5.size)
    size = int.from_bytes(header[:4], "little")
    resolution = profile = None
    if size >= _BASIC.size:
        x, y = _BASIC.unpack_from(header)[7:9]
        resolution = resolution_of(Fraction(x, 100), Fraction(y, 100), "cm")
    if size == _BASIC.size + _VERSION_5.size:
        space, _, start, length = _VERSION_5.unpack_from(header, _BASIC.size)[4:]
        file.seek(_FILE_HEADER.size + start)
        if space == _EMBEDDED and length <= bytes_left(file):
            profile = file.read(length)
    return Metadata(resolution=resolution, profile=profile)


def read(file: BinaryIO, max_samples: int) -> Image:
    picture = BmpImageFile(file)  # `PIL.Image.open` would apply Pillow's own limit on size.
    mode = {"1": "L", "P": "RGB"}.get(picture.mode, picture.mode)
    check_size((*picture.size, len(mode)), max_samples)
    frames = np.atleast_3d(np.array(picture.convert(mode)))[None]
    top = 255
    if picture.mode == "1":
        frames, top = frames >> 7, 1
    if mode == "RGBA" and not frames[..., 3].any():
        # Many programs declare alpha and leave it empty, and viewers then ignore it.
        frames = frames[..., :3]
    return assemble_frames(frames, _metadata(file), has_alpha=frames.shape[-1] == 4, top=top)


def write(path: Path, image: Image) -> None:
    frame, metadata = interleave(image)[0, ::-1], metadata_of(image)
    height, width, depth = frame.shape
    palette = b""
    if depth == 1:
        greys = (0, 255) if top_of(image) == 1 else range(256)
        palette = b"".join(bytes((grey, grey, grey, 0)) for grey in greys)
        bits, rows = (1, np.packbits(frame, axis=1)) if len(greys) == 2 else (8, frame)
    else:
        rows = frame[..., {2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}[depth]]
        bits = 8 * rows.shape[-1]
        if top_of(image) == 1:
            rows *= 255
    rows = rows.reshape(height, -1)
    rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4)))
    profile = metadata.profile or b""
    size = _BASIC.size + (_VERSION_5.size if bits == 32 or profile else 0)
    start = _FILE_HEADER.size + size + len(palette)
    end = start + rows.size
    if end + len(profile) >= 2**32:
        raise ValueError("BMP cannot hold over 4 GB; use the ending .tif")
    density = metadata.resolution.per(100) if metadata.resolution else (0, 0)
    if max(density) >= 2**31 or not (metadata.resolution and metadata.resolution.unit):
        density = (0, 0)
    coding = _BIT_FIELDS if bits == 32 else 0
    header = _BASIC.pack(
        size, width, height, 1, bits, coding, rows.size, *density, len(palette) // 4, 0
    )
    space, at = (_EMBEDDED, end - _FILE_HEADER.size) if profile else (_SRGB, 0)
    header += _VERSION_5.pack(*_MASKS, space, _PERCEPTUAL, at, len(profile))
    with path.open("wb") as file:
        file.write(_FILE_HEADER.pack(b"BM", end + len(profile), start) + header[:size] + palette)
        file.write(np.ascontiguousarray(rows).data)
        file.write(profile)
