"""HEIC, through pillow-heif, at its full depth."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pillow_heif

from ..image import Image
from . import exif
from .record import Metadata, assemble, check_size, interleave, left_out, metadata_of, top_of

_SRGB = 1, 13


def read(file: BinaryIO, max_samples: int) -> Image:
    heif: Any = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    width, height = heif.size
    check_size((height, width, 1 if heif.mode[0] in "LI" else 3), max_samples)
    info, nclx = dict(heif.info), heif.info.get("nclx_profile")
    pillow_heif.set_orientation(info)  # libheif has turned the picture already
    others = {
        "further images": len(heif) > 1,
        "a depth map": info.get("depth_images"),
        "a gain map or matte": info.get("aux"),
    }
    metadata = Metadata(
        profile=info.get("icc_profile"),
        exif=(info.get("exif") or b"").removeprefix(exif.PREFIX) or None,
        xmp=info.get("xmp"),
        premultiplied=heif.premultiplied_alpha,
        nclx=nclx and (nclx["color_primaries"], nclx["transfer_characteristics"]),
        unread=left_out([name for name, there in others.items() if there]),
    )
    samples, top = np.atleast_3d(np.asarray(heif))[:, :width], 2 ** info["bit_depth"] - 1
    return assemble(
        samples.copy(), metadata, alpha_at=-1 if heif.has_alpha else None, limits=(0, top)
    )


def write(path: Path, image: Image) -> None:
    (samples,), metadata, bits = interleave(image), metadata_of(image), top_of(image).bit_length()
    mode = ("L", "LA", "RGB", "RGBA")[samples.shape[2] - 1]
    samples = samples.astype(np.uint16) << (16 - bits) if bits > 8 else samples.astype(np.uint8)
    primaries, transfer = metadata.nclx or _SRGB
    pillow_heif.encode(
        f"{mode};16" if bits > 8 else mode,
        samples.shape[1::-1],
        samples.tobytes(),
        path,
        bit_depth=bits,
        # Lossless, which takes RGB as it is.
        quality=-1,
        chroma=444,
        matrix_coefficients=0 if "RGB" in mode else 6,
        color_primaries=primaries,
        transfer_characteristics=transfer,
        full_range_flag=1,
        icc_profile=metadata.profile,
        exif=metadata.exif and exif.PREFIX + metadata.exif,
        xmp=metadata.xmp,
    )
