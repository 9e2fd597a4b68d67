"""The shapes of patches, and of the windows in which like ones are sought.

The constants were chosen on scikit-image's sample photographs at σ = 15 and 50, and at σ = 25 on
simulated nuclei, a CT volume and two simulated films.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]


class Form(NamedTuple):
    """Shapes are (depth, rows, columns)."""

    patch: Shape  # 64 pixels
    window: Shape  # a power of two in all, and whole vectors across
    starts: tuple[int, ...]  # of the grid's patches in each `PERIOD`
    # For each pass: the patches in a group, and the share of the noise's variance that it assumes.
    passes: tuple[tuple[int, float], ...] = ((48, 1.0), (64, 0.8))
    # Patches are matched on the last estimate with this share of what it removed, for its detail.
    undone: float = 0.3
    thinning: int = 1  # of a flat patch's grid, only every so many rows and columns get a group

    @property
    def is_flat(self) -> bool:
        return self.patch[0] == 1

    def grid(self, shape: Shape) -> list[NDArray[np.intp]]:
        """Where its patches begin along each axis. The last ends with the volume."""
        places = (np.arange(size - side + 1) for size, side in zip(shape, self.patch, strict=True))
        return [
            at[np.isin(at % PERIOD, self.starts) | (at == at[-1]) | (side == 1)]
            for at, side in zip(places, self.patch, strict=True)
        ]


# Tiles begin at multiples of this, and so share one grid.
PERIOD = 16
PLANE = Form((1, 8, 8), (1, 32, 32), (0, 4, 8, 12), ((32, 0.7), (48, 0.7)), 0.2)
# Each patch lies in one frame, and finds itself in others wherever it has moved.
SQUARES = Form((1, 8, 8), (8, 16, 16), (0, 4, 8, 12))
CUBES = Form((4, 4, 4), (8, 8, 16), (0, 3, 6, 10, 13))


def fitting(form: Form, depth: int) -> Form:
    """The form itself, unless the volume is too thin to fill its groups."""
    return (
        PLANE._replace(thinning=form.thinning)
        if depth == 1
        else SQUARES
        if depth < CUBES.window[0] and form == CUBES
        else form
    )


@lru_cache(64)
def offsets(shape: Shape, within: Shape, start: Shape = (0, 0, 0)) -> NDArray[np.int32]:
    """The places of a box's pixels in a flattened volume."""
    steps = np.array([within[1] * within[2], within[2], 1])
    return np.asarray((np.indices(shape).reshape(3, -1).T + start) @ steps, np.int32)
