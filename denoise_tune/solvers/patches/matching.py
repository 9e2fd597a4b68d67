"""For each patch on a grid, the patches nearby that are most like it.

A flat patch is 2×2 cells, and the grid steps by one cell, so each cell's distances serve four
patches. A match is the place of a patch's first pixel in the flattened volume.
"""

from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...execution import checkpoint
from ..jit import inline, kernel
from .forms import Form, offsets
from .vectors import LANES, least, load, spread, store, under, zero

Floats = NDArray[np.float32]
Places = NDArray[np.int32]
Matches = NDArray[np.int32]  # (patch of the grid, rank); a patch is its own best match

CELL = 4
MOST_MATCHES = 64
# No pixel is this large, so a patch that holds one is never chosen.
OUTSIDE = 1e9


class Search(NamedTuple):
    """Places from a patch's first pixel: in the guide with its margin, or in the volume itself."""

    pixels: Places  # of a cell, or of a whole cube
    runs: Places  # of the first of each eight candidates
    candidates: Places  # in the volume
    own: int  # the number of the candidate that is the patch itself
    by_cells: bool


class Workspace(NamedTuple):
    cells: Floats  # the distances of two rows of cells
    distances: Floats
    bits: NDArray[np.int32]  # the same memory
    shortlist: Floats
    ranks: Floats
    places: Places


def find_matches(guide: Floats, form: Form, count: int) -> Matches:
    """`guide` is a volume whose rows and columns are multiples of `CELL`, and at least 16."""
    reach, size = [side // 2 for side in form.window], prod(form.window)
    wide = np.pad(guide, [(each, each) for each in reach], constant_values=OUTSIDE)
    corner = tuple(-each for each in reach)
    candidates = offsets(form.window, guide.shape, corner)
    search = Search(
        offsets((1, CELL, CELL) if form.is_flat else form.patch, wide.shape),
        offsets(form.window, wide.shape, corner)[::LANES].copy(),
        candidates,
        int(np.ravel_multi_index(reach, form.window)),
        form.is_flat,
    )
    slices, rows, columns = form.grid(guide.shape)
    grouped = form.grouped(guide.shape)
    ends = np.cumsum(grouped.sum(axis=(1, 2)))
    matches = np.empty((ends[-1], count), np.int32)
    if form.is_flat:
        rows, columns = (np.append(each, each[-1] + CELL) for each in (rows, columns))
    work = Workspace(
        np.empty(2 * len(columns) * size * form.is_flat, np.float32),
        distances := np.empty(size, np.float32),
        distances.view(np.int32),
        np.zeros(size + 4 * LANES, np.float32),
        np.empty(size + 4 * LANES, np.float32),
        np.empty(size + 1, np.int32),
    )
    for at, wanted, found in zip(slices, grouped, np.split(matches, ends[:-1]), strict=True):
        checkpoint()
        firsts = np.ravel_multi_index(
            (at + reach[0], rows[:, None] + reach[1], columns + reach[2]), wide.shape
        )
        places = np.ravel_multi_index((at, rows[:, None], columns), guide.shape)
        _match(wide, search, firsts, places, wanted, found, work)
    return matches


@inline
def _measure(guide: Floats, first: int, search: Search, distances: Floats, at: int) -> None:
    for run in range(0, search.runs.size, 4):
        e, f = first + search.runs[np.uint64(run)], first + search.runs[np.uint64(run + 1)]
        g, h = first + search.runs[np.uint64(run + 2)], first + search.runs[np.uint64(run + 3)]
        a = b = c = d = zero()
        for line in range(0, search.pixels.size, CELL):
            start = search.pixels[np.uint64(line)]
            for j in range(CELL):
                i, pixel = start + j, spread(guide, first + start + j)
                p, q = load(guide, e + i) - pixel, load(guide, f + i) - pixel
                r, s = load(guide, g + i) - pixel, load(guide, h + i) - pixel
                a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
        for part, sums in enumerate((a, b, c, d)):
            store(distances, at + (run + part) * LANES, sums + 1e-20)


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
        for turn in range(1, distances.size // MOST_MATCHES):
            lowest = least(
                lowest, load(distances, turn * MOST_MATCHES + (part + 3 * turn) % 8 * LANES)
            )
        store(shortlist, part * LANES, lowest)
    bound = np.float32(-1)
    _rank(shortlist, MOST_MATCHES, work.ranks)
    for at in range(MOST_MATCHES):
        bound = max(bound, shortlist[at] if work.ranks[at] < count else bound)
    size = 0
    for at in range(distances.size):
        shortlist[np.uint64(size)], work.places[np.uint64(size)] = distances[at], at
        size += distances[at] <= bound
    return size


@inline
def _add_cells(work: Workspace, first: int, below: int) -> None:
    """Add up the distances of four cells, from the one at `first`."""
    for at in range(0, work.distances.size, LANES):
        left, right = first + at, first + at + work.distances.size
        sums = load(work.cells, left) + load(work.cells, left + below)
        store(work.distances, at, sums + load(work.cells, right) + load(work.cells, right + below))


@inline
def _choose(work: Workspace, search: Search, place: int, matches: Matches) -> None:
    mask = np.int32(-work.bits.size)
    for at in range(work.bits.size):  # Its last bits tell a distance from an equal one.
        work.bits[at] = work.bits[at] & mask | np.int32(at)
    work.distances[search.own] = 0
    size = _shortlist(work, matches.size)
    _rank(work.shortlist, size, work.ranks)
    for at in range(size):
        rank = int(work.ranks[at])
        if rank < matches.size:
            matches[rank] = place + search.candidates[work.places[at]]


@kernel
def _match(
    guide: Floats,
    search: Search,
    firsts: NDArray[np.intp],
    places: NDArray[np.intp],
    wanted: NDArray[np.bool_],
    matches: Matches,
    work: Workspace,
) -> None:
    """For the patches that begin in one slice, at `firsts` in the guide and `places` in the
    volume."""
    size, lag = work.distances.size, int(search.by_cells)
    row_size, done = firsts.shape[1] * size, 0
    for row, column in np.ndindex(firsts.shape):
        target = work.cells if lag else work.distances
        at = lag * (row % 2 * row_size + column * size)
        _measure(guide, int(firsts[row, column]), search, target, at)
        own = row - lag, column - lag
        if min(own) >= 0 and wanted[own]:
            if lag:
                _add_cells(work, (column - 1) * size, row_size)
            _choose(work, search, places[own], matches[done])
            done += 1
