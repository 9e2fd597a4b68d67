"""The exact fused lasso in 2D and 3D: a fast guess at the dual flow, then a proof that mends it."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import is_ready
from .approximate import Descent, Flow, Guess, Strengths, improve_flow, run_pass
from .certify import MERGE_ROUNDS, Graph, certify
from .coarse import coarse_effort, coarse_start
from .groups import equalise_ties
from .layout import Layout
from .line import line_flow

Array = NDArray[np.float64]

# A few rows longer than this would not fit in the cache, so such a strip is stood on end.
LONGEST_ROW = 8192


class Start(NamedTuple):
    """Where to begin the same image, or one with the same missing pixels, at other strengths."""

    shares: tuple[Flow | None, ...]  # each axis's flow as a share of its λ, in the image's shape
    iterations: int

    def transposed(self, order: list[int]) -> "Start":
        shares = (self.shares[axis] for axis in order)
        return self._replace(shares=tuple(s if s is None else s.transpose(order) for s in shares))

    def of_slice(self, index: int) -> "Start":
        return self._replace(shares=tuple(s if s is None else s[index] for s in self.shares[1:]))


class Solution(NamedTuple):
    estimate: Array
    start: Start | None


def solve(image: Array, lam: float | Strengths, start: Start | None = None) -> Solution:
    """Solve for a float64 plane or volume whose missing pixels are NaN."""
    low, high = (float(f.reduce(image, axis=None, initial=np.nan)) for f in (np.fmin, np.fmax))
    lams = _effective_strengths(lam, image.shape, high - low)
    if not any(lams):
        return Solution(image.copy(), None)

    order = _axis_order(image.shape, lams)
    image, lams = image.transpose(order), tuple(lams[axis] for axis in order)
    start = start and start.transposed(order)
    if not any(lams[:-1]):
        estimate, start = _solve_lines(image, lams[-1], low), None
    elif not lams[0]:
        estimate, start = _solve_slices(image, lams[1:], start)
    else:
        estimate, start = _solve_grid(image, lams, start, low)
    back = [order.index(axis) for axis in range(image.ndim)]
    estimate = np.ascontiguousarray(estimate.transpose(back))
    return Solution(estimate, start and start.transposed(back))


def _effective_strengths(lam: float | Strengths, shape: tuple[int, ...], span: float) -> Strengths:
    """Each axis's λ, but no more than its edges can carry: more would swamp the data's digits."""
    given = lam if isinstance(lam, tuple) else (lam,) * len(shape)
    lams = [
        min(float(each), span * math.prod(shape)) if length > 1 and span > 0 else 0.0
        for each, length in zip(given, shape, strict=True)
    ]
    # A line takes in no more than its pixels' changes, and the flows from its sides.
    sides = (sum(lams[:axis] + lams[axis + 1 :]) for axis in range(len(shape)))
    return tuple(min(a, n * (span + 2 * b)) for a, n, b in zip(lams, shape, sides, strict=True))


def _axis_order(shape: tuple[int, ...], lams: Strengths) -> list[int]:
    """Axes without edges come first. Then the longest, so that a few slices fit in the cache."""
    idle = [axis for axis, lam in enumerate(lams) if not lam]
    live = [axis for axis, lam in enumerate(lams) if lam]
    if len(live) == 3:
        longest = max(live, key=shape.__getitem__)
        live.sort(key=lambda axis: axis != longest)
    elif len(live) == 2 and shape[live[1]] > max(LONGEST_ROW, 16 * shape[live[0]]):
        live.reverse()
    return idle + live


def _solve_slices(volume: Array, lams: Strengths, start: Start | None) -> Solution:
    estimate = np.empty(volume.shape)
    shares, iterations = np.zeros((2, *volume.shape), np.float32), []
    for index, plane in enumerate(volume):
        estimate[index], found = solve(plane, lams, start and start.of_slice(index))
        if found:
            shares[0, index], shares[1, index] = found.shares
            iterations.append(found.iterations)
    return Solution(estimate, Start((None, *shares), min(iterations, default=0)))


def _solve_lines(image: Array, lam: float, low: float) -> Array:
    """Solve along the last axis alone. The padding keeps the lines apart."""
    lines = image.reshape(-1, image.shape[-1])
    grid = Layout.of(lines.size + len(lines), 1)
    centre = _typical_value(image, low)
    line = np.pad(lines - centre, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
    y = np.full(grid.size, np.nan)
    grid.picture(y)[:, 0] = line
    guess = Guess.of((lam, lam), grid, [line_flow(line, lam)[:, None]])
    _prove(y, (lam, lam), grid, guess)
    return np.reshape(grid.picture(y).reshape(len(lines), -1)[:, :-1] + centre, image.shape)


def _solve_grid(image: Array, lams: Strengths, start: Start | None, low: float) -> Solution:
    grid = Layout.of(*image.shape)
    centre = _typical_value(image, low)
    y = np.full(grid.size, np.nan)
    np.subtract(image, centre, out=grid.picture(y))
    if start is None and (effort := coarse_effort(grid.picture(y), min(lams))):
        expected = min(min(effort, 2) * max(grid.shape), 2048)
        start = Start(tuple(coarse_start(grid.picture(y), lams, effort)), expected)
    shares, earlier = start or ((), 0)
    guess = Guess.of(lams, grid, shares)
    descent = Descent.of(y, lams, grid, guess)
    del start, shares

    # A near start looks converged at once, while its large groups still have to settle.
    done = improve_flow(descent, grid, 0, earlier // 2)
    _prove(y, lams, grid, guess, chain(descent.slopes, descent.ahead))
    del descent  # so that the result adds nothing to the peak of memory
    return Solution(grid.picture(y) + centre, Start(guess.into_shares(grid), max(done, earlier)))


def _prove(
    y: Array, lams: Strengths, grid: Layout, guess: Guess, spare: Iterable[Flow] = ()
) -> None:
    """Turn y into the solution."""
    graph = Graph.of(y, lams, grid, spare)
    certify(graph, guess, grid, MERGE_ROUNDS)
    equalise_ties(graph, grid)


def _typical_value(image: Array, fallback: float) -> float:
    """A value to subtract, so that neither an offset nor an outlier costs digits."""
    sample = image[tuple(slice(None, None, 1 + length // 32) for length in image.shape)]
    sample = np.sort(sample[~np.isnan(sample)])
    return float(sample[sample.size // 2]) if sample.size else fallback


def needs_compiling() -> bool:
    """Whether the next solve must first compile its kernels."""
    return not all(map(is_ready, (run_pass, certify, equalise_ties)))
