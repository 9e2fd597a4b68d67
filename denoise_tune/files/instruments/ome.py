"""A new OME-TIFF, for microscopes' formats that have no writer."""

import hashlib
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...image import Image
from ..record import Array, metadata_of
from ..tiff import no_data
from ..tiff.writer import tag_options

_CLASSIC_BYTES = 2**32 - 2**28
_UNITS = {"Å", "nm", "µm", "mm", "cm", "m"}, {"ms", "s"}
# OME folds each of these into one of Z, C and T. It has no other axes.
_FOLDED = "QRAPEHL"


def write(path: Path, images: Sequence[Image]) -> None:
    big = sum(image.pixels.nbytes for image in images) > _CLASSIC_BYTES
    with tifffile.TiffWriter(path, bigtiff=big, ome=True) as writer:
        for image in images:
            photometric = "rgb" if image.colour == "rgb" else "minisblack"
            writer.write(
                _in_ome_type(image.pixels),
                photometric=photometric,
                metadata=_described(image),
                extratags=tag_options(no_data.tag_of(image), "<", big=big)["extratags"],
                compression="zlib",
                compressionargs={"level": 1},
            )


def _in_ome_type(pixels: Array) -> Array:
    """OME has no half floats, and no integers of 64 bits."""
    if pixels.dtype == np.float16:
        return pixels.astype(np.float32)
    if pixels.dtype.kind == "f" or pixels.itemsize < 8:
        return pixels
    if (largest := max(int(pixels.max()), -int(pixels.min()))) > 2**53:
        raise ValueError(f"OME-TIFF cannot hold {largest} exactly; use the ending .npz or .h5")
    return pixels.astype(np.int32 if largest < 2**31 else np.float64)


def _described(image: Image) -> dict[str, Any]:
    spare = (letter for letter in _FOLDED if letter not in image.axes)
    axes = "".join(letter if letter in f"TZCYXS{_FOLDED}" else next(spare) for letter in image.axes)
    # Not a random UUID, so that the same input gives the same bytes.
    digest = hashlib.sha256(np.ascontiguousarray(image.pixels).data).digest()
    described: dict[str, Any] = {"axes": axes, "UUID": uuid.UUID(bytes=digest[:16], version=4).urn}
    for letter, (step, unit) in image.spacing.items():
        if letter in "XYZT" and unit in _UNITS[letter == "T"]:
            key = "TimeIncrement" if letter == "T" else f"PhysicalSize{letter}"
            described |= {key: step, f"{key}Unit": unit}
    if origin := metadata_of(image).container:
        described["Name"] = origin.entry.name
        channels = image.pixels.shape[axes.index("C")] if "C" in axes else 1
        if len(origin.channel_names) == channels and not set(axes) & set(_FOLDED):
            described["Channel"] = {"Name": list(origin.channel_names)}
    return described
