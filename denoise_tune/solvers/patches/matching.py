"""For each patch on a grid, the patches nearby that are most like it.

A patch is 2×2 cells, and the grid steps by one cell, so each cell's distances serve four patches.
A match is the place of a patch's first pixel in the flattened plane.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, kernel
from .vectors import LANES, least, load, spread, store, under, zero

Floats = NDArray[np.float32]
Matches = NDArray[np.int32]  # (row of the grid, column, rank); a patch is its own best match

CELL, SIDE = 4, 8
REACH, WINDOW = 16, 32
CANDIDATES = WINDOW * WINDOW
MOST_MATCHES = 64
# No pixel is this large, so a patch that holds one is never chosen.
OUTSIDE = 1e9


class Workspace(NamedTuple):
    cells: Floats  # the distances of two rows of cells
    distances: Floats
    bits: NDArray[np.int32]  # the same memory
    shortlist: Floats
    ranks: Floats
    places: NDArray[np.int32]


def find_matches(guide: Floats, count: int) -> Matches:
    """`guide` has sides that are multiples of `CELL`, and at least 2 × `SIDE`."""
    rows, columns = (size // CELL for size in guide.shape)
    matches = np.empty((rows - 1, columns - 1, count), np.int32)
    work = Workspace(
        np.empty(2 * columns * CANDIDATES, np.float32),
        distances := np.empty(CANDIDATES, np.float32),
        distances.view(np.int32),
        np.zeros(CANDIDATES + 4 * LANES, np.float32),
        np.empty(CANDIDATES + 4 * LANES, np.float32),
        np.empty(CANDIDATES + 1, np.int32),
    )
    _match(np.pad(guide, REACH, constant_values=OUTSIDE), matches, work)
    return matches


@inline
def _measure_cell(guide: Floats, first: int, cells: Floats, at: int) -> None:
    stride = guide.shape[1]
    for down in range(WINDOW):
        a = b = c = d = zero()
        for i in range(CELL):
            own, other = first + i * stride, first + (i + down - REACH) * stride - REACH
            for j in range(CELL):
                pixel = spread(guide, own + j)
                p, q = load(guide, other + j) - pixel, load(guide, other + j + 8) - pixel
                r, s = load(guide, other + j + 16) - pixel, load(guide, other + j + 24) - pixel
                a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
        for part, sums in enumerate((a, b, c, d)):
            store(cells, at + down * WINDOW + part * LANES, sums)


@inline
def _rank(values: Floats, size: int, ranks: Floats) -> None:
    """For each value, how many are less. Both arrays have room for 32 more."""
    for at in range(0, size, 4 * LANES):
        p, q, r, s = (
            load(values, at),
            load(values, at + 8),
            load(values, at + 16),
            load(values, at + 24),
        )
        a = b = c = d = zero()
        for other in range(size):
            value = spread(values, other)
            a, b, c, d = (
                a + under(value, p),
                b + under(value, q),
                c + under(value, r),
                d + under(value, s),
            )
        for part, counts in enumerate((a, b, c, d)):
            store(ranks, at + part * LANES, counts)


@inline
def _shortlist(work: Workspace, count: int) -> int:
    """List a few more than the nearest `count`, with no two distances equal. Returns how many."""
    distances, shortlist = work.distances, work.shortlist
    # So many distances lie at or under the count-th of these minima. Each is over scattered places.
    for part in range(MOST_MATCHES // LANES):
        lowest = load(distances, part * LANES)
        for turn in range(1, CANDIDATES // MOST_MATCHES):
            lowest = least(
                lowest, load(distances, turn * MOST_MATCHES + (part + 3 * turn) % 8 * LANES)
            )
        store(shortlist, part * LANES, lowest)
    bound = np.float32(-1)
    _rank(shortlist, MOST_MATCHES, work.ranks)
    for at in range(MOST_MATCHES):
        bound = max(bound, shortlist[at] if work.ranks[at] < count else bound)
    size = 0
    for at in range(CANDIDATES):
        shortlist[np.uint64(size)], work.places[np.uint64(size)] = distances[at], at
        size += distances[at] <= bound
    return size


@inline
def _measure_patch(work: Workspace, first: int, below: int) -> None:
    """Add up the distances of four cells, from the one at `first`."""
    for at in range(0, CANDIDATES, LANES):
        left, right = first + at, first + at + CANDIDATES
        sums = load(work.cells, left) + load(work.cells, left + below)
        sums += load(work.cells, right) + load(work.cells, right + below)
        store(work.distances, at, sums + 1e-20)
    for at in range(CANDIDATES):  # Its last bits tell a distance from an equal one.
        work.bits[at] = work.bits[at] & -CANDIDATES | at
    work.distances[REACH * WINDOW + REACH] = 0


@inline
def _choose(work: Workspace, own: int, stride: int, matches: Matches) -> None:
    size = _shortlist(work, matches.size)
    _rank(work.shortlist, size, work.ranks)
    for at in range(size):
        rank = int(work.ranks[at])
        if rank < matches.size:
            place = work.places[at]
            matches[rank] = own + (place // WINDOW - REACH) * stride + place % WINDOW - REACH


@kernel
def _match(guide: Floats, matches: Matches, work: Workspace) -> None:
    rows, columns = matches.shape[:2]
    stride, row_size = guide.shape[1], (columns + 1) * CANDIDATES
    for row in range(rows + 1):
        for column in range(columns + 1):
            first = (REACH + row * CELL) * stride + REACH + column * CELL
            _measure_cell(guide, first, work.cells, row % 2 * row_size + column * CANDIDATES)
            if row and column:
                _measure_patch(work, (column - 1) * CANDIDATES, row_size)
                own = CELL * ((row - 1) * (stride - 2 * REACH) + column - 1)
                _choose(work, own, stride - 2 * REACH, matches[row - 1, column - 1])
