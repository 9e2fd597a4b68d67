"""A DNG's black level, where it differs between the pixels of one site of the mosaic.

A denoiser would smooth that pattern away, and a developer would then subtract it all the same. So
it is taken out on reading, and put back on writing.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...image.mosaic import SITES
from .. import ifd
from ..record import Array
from .dng_tags import BLACK, BLACK_BY_COLUMN, BLACK_BY_ROW, BLACK_REPEAT, numbers, rationals


class BlackLevel(NamedTuple):
    """From the first visible pixel on. Each part holds exact fractions."""

    pattern: Array
    by_row: Array
    by_column: Array

    @classmethod
    def of(
        cls, own: ifd.Tags, start: tuple[int, int], shape: tuple[int, ...]
    ) -> "BlackLevel | None":
        """From a DNG's tags, or None. The visible mosaic begins at `start` in the active area."""
        if not own.keys() & {BLACK, BLACK_BY_ROW, BLACK_BY_COLUMN}:
            return None
        repeat = [int(side) for side in numbers(own, BLACK_REPEAT) or (1, 1)]
        pattern = np.resize(np.array(numbers(own, BLACK) or [0], object), repeat)
        lines = (
            np.resize(np.array(numbers(own, code)[at:] or [Fraction()], object), size)
            for code, at, size in zip((BLACK_BY_ROW, BLACK_BY_COLUMN), start, shape, strict=True)
        )
        return cls(np.roll(pattern, np.negative(start), (0, 1)), *lines)

    @property
    def tags(self) -> ifd.Tags:
        repeat = ifd.Value(ifd.SHORT, np.array(self.pattern.shape, "<u2").tobytes())
        lines = {BLACK_BY_ROW: self.by_row, BLACK_BY_COLUMN: self.by_column}
        whole = self.pattern.astype("<u4")
        is_whole = (whole == self.pattern).all()
        black = ifd.Value(ifd.LONG, whole.tobytes()) if is_whole else rationals(*self.pattern.flat)
        deltas = {code: rationals(*line, signed=True) for code, line in lines.items() if line.any()}
        return {BLACK_REPEAT: repeat, BLACK: black, **deltas}

    def excess(self) -> tuple[list[int], Array]:
        """Each site's least level, and how far each pixel's own lies above that."""
        pattern, by_row, by_column = (part.astype(np.float32) for part in self)
        rows, columns = np.arange(len(by_row)), np.arange(len(by_column))
        levels = pattern.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")
        levels = np.rint(levels + by_row[:, None] + by_column).clip(0).astype(np.uint16)
        sites = [levels[down::2, across::2] for down, across in SITES]
        least = [int(site.min()) for site in sites]
        for site in sites:
            site -= site.min()
        return least, levels


def shifted(pixels: Array, excess: Array, sign: int, white: int) -> Array:
    """With the excess added or subtracted. A saturated pixel stays saturated."""
    if not excess.any():
        return pixels
    moved = (pixels + sign * excess.astype(np.int32)).clip(0, white).astype(pixels.dtype)
    return np.where(pixels < white, moved, pixels)
