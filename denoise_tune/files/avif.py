"""AVIF at its full depth. Pillow reads its metadata, and imagecodecs its pixels."""

import re
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from ..image import Image
from . import exif
from .record import Metadata, assemble_frames, check_size, interleave, metadata_of, top_of

_SRGB = 1, 13
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def read(file: BinaryIO, max_samples: int) -> Image:
    header = AvifImageFile(file)
    check_size(
        (header.n_frames, header.height, header.width, min(3, len(header.mode))), max_samples
    )
    file.seek(0)
    data = file.read()
    samples = imagecodecs.avif_decode(data)
    frames = samples.reshape(header.n_frames, header.height, header.width, -1)
    # Neither library tells the depth or the colour codes.
    boxes = data[: data.find(b"mdat")]
    coding, colour = (
        re.search(each, boxes, re.DOTALL) for each in (rb"av1C..(.)", rb"colrnclx.(.).(.)")
    )
    is_twelve = coding and coding[1][0] & _HIGH_DEPTH and coding[1][0] & _TWELVE_BITS
    bits = 8 if samples.dtype == np.uint8 else 12 if is_twelve else 10
    metadata = Metadata(
        profile=header.info.get("icc_profile"),
        exif=header.info.get("exif", b"").removeprefix(exif.PREFIX) or None,
        xmp=header.info.get("xmp"),
        nclx=(colour[1][0], colour[2][0]) if colour else None,
    )
    return assemble_frames(frames, metadata, has_alpha=frames.shape[-1] in (2, 4), top=2**bits - 1)


def write(path: Path, image: Image) -> None:
    (samples,), bits = interleave(image), top_of(image).bit_length()
    primaries, transfer = metadata_of(image).nclx or _SRGB
    samples = np.ascontiguousarray(samples, np.uint16 if bits > 8 else np.uint8)
    options: dict[str, Any] = {"bitspersample": bits, "primaries": primaries, "transfer": transfer}
    path.write_bytes(imagecodecs.avif_encode(samples, 100, speed=8, numthreads=1, **options))
