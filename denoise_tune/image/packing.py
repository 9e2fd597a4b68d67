"""Many blocks as one picture, for a denoiser whose every run is costly."""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each block is mirrored this far, as a denoiser would mirror a border: in a plane and in a volume.
MARGINS = (16, 4)
# Copies lie a multiple of this apart, so that a program's own blocks fall alike on each.
PERIOD = 64


class Packing:
    """Blocks of (channel, any of depth, row, column), laid out in rows and columns."""

    def __init__(self, shapes: Sequence[tuple[int, ...]]) -> None:
        self._shapes, largest = shapes, np.max(shapes, axis=0)
        self._margin = MARGINS[len(largest) > 3]
        *others, height, width = largest.tolist()
        self._slot = *others, height + height % 2 + 2 * self._margin, width + 2 * self._margin
        self._columns = ceil(sqrt(len(shapes) / 2))
        self._rows = ceil(len(shapes) / self._columns)
        self._width = ceil(self._columns * self._slot[-1] / PERIOD) * PERIOD

    def packed(self, blocks: Sequence[NDArray[Any]], *, blank: Any = None) -> NDArray[Any]:
        """Around them lie their mirror images, or else `blank`."""

        def padded(block: NDArray[Any], shape: Sequence[int], margin: int) -> NDArray[Any]:
            before = [0] * (block.ndim - 2) + [margin] * 2
            sides = [(b, n - b - own) for b, n, own in zip(before, shape, block.shape, strict=True)]
            if blank is None:
                return np.pad(block, sides, "symmetric")
            return np.pad(block, sides, constant_values=blank)

        slots = [padded(block, self._slot, self._margin) for block in blocks]
        spare = slots[0] if blank is None else np.full_like(slots[0], blank)
        slots += [spare] * (self._rows * self._columns - len(slots))
        rows = (slots[at : at + self._columns] for at in range(0, len(slots), self._columns))
        picture = np.block(list(rows))
        return padded(picture, (*picture.shape[:-1], self._width), 0)

    def side_by_side(self, copies: Sequence[Sequence[NDArray[Any]]]) -> NDArray[Any]:
        return np.concatenate(list(map(self.packed, copies)), axis=-1)

    def unpacked(self, picture: NDArray[Any]) -> list[list[NDArray[Any]]]:
        """For each block, each of its copies."""
        found = []
        for number, (*others, height, width) in enumerate(self._shapes):
            top, left = np.multiply(divmod(number, self._columns), self._slot[-2:]) + self._margin
            rows = picture[*map(slice, others), top : top + height]
            starts = range(left, picture.shape[-1], self._width)
            found.append([rows[..., start : start + width] for start in starts])
        return found
