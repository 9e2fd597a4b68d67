"""What a repair changes in one plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .record import Array
from .region import Slices


@dataclass(frozen=True, eq=False)
class Correction:
    places: NDArray[np.intp]  # (3, pixel): the channel, row and column of each that is replaced
    values: Array
    rows: Array | None = None  # (channel, row): offsets that are then taken away
    columns: Array | None = None

    def apply(self, samples: Array, spans: Slices) -> None:
        """To these rows and columns of the plane, in place."""
        (channel, row, column), (down, across) = self.places, spans
        inside = (row >= down.start) & (row < down.stop)
        inside &= (column >= across.start) & (column < across.stop)
        at = channel[inside], row[inside] - down.start, column[inside] - across.start
        samples[at] = self.values[inside]
        if self.rows is not None:
            samples -= self.rows[:, down, None]
        if self.columns is not None:
            samples -= self.columns[:, None, across]
