"""Strips and tiles of samples that do not fill whole bytes, such as those of 12 bits.

They are one stream of bits, highest first, in either byte order. Left to pack them for a
big-endian file, tifffile 2026.3 swaps each sample's bytes first and so writes other values.
"""

from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np

from ..record import Array, UnreadableImageError


def segments(planes: Array, bits: int, tile: tuple[int, int] | None) -> Iterator[bytes]:
    """The tiles, or else the one strip, of each of the planes, shaped (..., Y, X, S)."""
    height, width, depth = planes.shape[-3:]
    rows, columns = tile or (height, width)
    for index in np.ndindex(planes.shape[:-3]):
        for top in range(0, height, rows):
            for left in range(0, width, columns):
                part = planes[index][top : top + rows, left : left + columns]
                whole = np.zeros((rows, columns, depth), planes.dtype.newbyteorder("="))
                whole[: part.shape[0], : part.shape[1]] = part
                yield bytes(imagecodecs.packints_encode(whole, bits, runlen=columns * depth))


def corrected(samples: Array, page: Any) -> Array:
    """What tifffile decoded, less the swap that imagecodecs 2026.3 gives big-endian 24 bits."""
    if (page.bitspersample, page.parent.byteorder, samples.dtype.kind) != (24, ">", "u"):
        return samples
    if imagecodecs.packints_decode(b"\0\0\1", ">u4", 24)[0] == 1:
        return samples
    if page.predictor != 1:
        raise UnreadableImageError(
            "big-endian 24-bit samples with a predictor cannot be read; export it with 32 bits"
        )
    return samples.byteswap()
