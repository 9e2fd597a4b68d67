"""The shapes of patches, and of the windows in which like ones are sought.

The constants were chosen on scikit-image's sample photographs at σ = 15 and 50, and at σ = 25 on
simulated nuclei, a CT volume and two simulated films.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]


# Tiles begin at multiples of this, and so share one grid.
PERIOD = 16
# The parities of the rows and columns that a sparse grid keeps, in slice after slice.
TURNS = (0, 0), (1, 1), (0, 1), (1, 0)


class Form(NamedTuple):
    """Shapes are (depth, rows, columns)."""

    patch: Shape  # 64 pixels
    window: Shape  # a power of two in all, and whole vectors across
    starts: tuple[int, ...] = (0, 4, 8, 12)  # of the grid's patches in each `PERIOD`
    first_turn: int | None = None  # With one, only a quarter of a flat patch's grid gets groups.

    @property
    def is_flat(self) -> bool:
        return self.patch[0] == 1

    @lru_cache(64)  # noqa: B019 (there are few forms, and they stay)
    def grid(self, shape: Shape) -> list[NDArray[np.intp]]:
        """Where its patches begin along each axis. They reach both ends of the volume."""
        places = (np.arange(size - side + 1) for size, side in zip(shape, self.patch, strict=True))
        return [
            at[np.isin(at % PERIOD, self.starts) | np.isin(at, at[[0, -1]]) | (side == 1)]
            for at, side in zip(places, self.patch, strict=True)
        ]

    @lru_cache(16)  # noqa: B019
    def grouped(self, shape: Shape) -> NDArray[np.bool_]:
        """Which patches of the grid get a group. Together they cover the volume."""
        slices, *sides = map(len, self.grid(shape))
        if self.first_turn is None:
            return np.ones((slices, *sides), bool)
        turns = np.take(TURNS, self.first_turn + np.arange(slices), axis=0, mode="wrap")
        rows, columns = (
            (np.arange(side) % 2 == parity[:, None]) | np.isin(np.arange(side), (0, side - 1))
            for side, parity in zip(sides, turns.T, strict=True)
        )
        return np.asarray(rows[:, :, None] & columns[:, None])


class Pass(NamedTuple):
    form: Form
    size: int  # of a group, in patches
    share: float  # of the noise's variance that it assumes


class Schedule(NamedTuple):
    pilot: Form
    passes: tuple[Pass, ...]
    # Patches are matched on the last estimate with this share of what it removed, for its detail.
    undone: float = 0.3

    @classmethod
    def for_plane(cls, pilot: Form, later: Form) -> "Schedule":
        return cls(pilot, (Pass(later, 32, 0.7), Pass(later, 48, 0.7)), 0.2)


IN_PLANE = Form((1, 8, 8), (1, 32, 32))
# Each patch lies in one frame, and finds itself in others wherever it has moved.
SQUARE = Form((1, 8, 8), (8, 16, 16))
CUBE = Form((4, 4, 4), (8, 8, 16), (0, 3, 6, 10, 13))

PLANE = Schedule.for_plane(IN_PLANE, IN_PLANE)
SPARSE = Schedule.for_plane(IN_PLANE._replace(first_turn=0), IN_PLANE._replace(first_turn=1))
SQUARES, CUBES = (
    Schedule(form, (Pass(form, 48, 1.0), Pass(form, 64, 0.8))) for form in (SQUARE, CUBE)
)
# For maps that are refined further. Grids that interlock do as well as one dense grid.
EVEN_CUBE, ODD_CUBE = (CUBE._replace(starts=tuple(range(at, PERIOD, 4))) for at in (0, 2))
FEW_CUBES = Schedule(EVEN_CUBE, (Pass(ODD_CUBE, 48, 1.0),))
# Each form mends the other's errors, so sparse grids in turn beat a dense grid of either.
WIDE = (16, 16, 16)
MIXED = Schedule(
    SQUARE._replace(first_turn=0),
    (
        Pass(EVEN_CUBE, 32, 1.0),
        Pass(SQUARE._replace(first_turn=1), 32, 1.0),
        Pass(ODD_CUBE._replace(window=WIDE), 64, 0.9),
        Pass(SQUARE._replace(first_turn=2, window=WIDE), 64, 0.9),
    ),
    0.4,
)


def fitting(schedule: Schedule, depth: int) -> Schedule:
    """The schedule itself, unless the volume is too thin to fill its groups."""
    if schedule.pilot.window[0] == 1:
        return schedule
    return PLANE if depth == 1 else SQUARES if depth < CUBE.window[0] else schedule


@lru_cache(64)
def offsets(shape: Shape, within: Shape, start: Shape = (0, 0, 0)) -> NDArray[np.int32]:
    """The places of a box's pixels in a flattened volume."""
    steps = np.array([within[1] * within[2], within[2], 1])
    return np.asarray((np.indices(shape).reshape(3, -1).T + start) @ steps, np.int32)
