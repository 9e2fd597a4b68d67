"""The exact 2D fused lasso: a fast guess at the dual flow, then a proof that repairs it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...checks import non_negative, real_array
from ...execution import checkpoint
from ..jit import is_ready
from .approximate import Descent, Flow, improve_flow
from .certify import MERGE_ROUNDS, Graph, certify
from .coarse import coarse_start, wants_coarse_start
from .groups import equalise_ties, label_groups
from .layout import Layout
from .line import line_flow

Array = NDArray[np.float64]

# The kernels index with 32 bits, and pad.
MOST_PIXELS = 2**29
# The proof may visit each pixel this often, plus more the longer the descent has taken. If it
# fails, the descent goes on for half as long again, and at least this many iterations.
FREE_VISITS, FEWEST_MORE = 8, 256
# After about this many iterations float32 has little more to give, and the proof must do the rest.
STALLED, UNLIMITED = 3000, 2**30
# A few rows longer than this would not fit in the cache, so such a strip is stood on end.
LONGEST_ROW = 8192


class Start(NamedTuple):
    """Where to begin a nearby problem with the same missing pixels."""

    flow: Flow
    iterations: int


class Solution(NamedTuple):
    estimate: Array
    start: Start | None


def solve(image: Array, lam: float, start: Start | None = None) -> Solution:
    """Solve for a float64 plane whose missing pixels are NaN."""
    low, high = (float(f.reduce(image, axis=None, initial=np.nan)) for f in (np.fmin, np.fmax))
    if lam == 0 or not high > low:
        return Solution(image.copy(), None)
    # No edge can carry more than this, and a λ far above the data would swamp its digits.
    lam = min(lam, (high - low) * image.size)

    if image.shape[1] > max(LONGEST_ROW, 16 * image.shape[0]):
        estimate, start = solve(image.T, lam, start)
        return Solution(np.ascontiguousarray(estimate.T), start)

    grid = Layout.of(*image.shape)
    centre = _typical_value(image, low)
    y = np.full(grid.size, np.nan)
    np.subtract(image, centre, out=grid.picture(y))

    for guess, visits in _guesses(y, lam, grid, start):
        graph = Graph.of(y, lam, grid, visits * grid.size)
        if certify(graph, guess.flow, grid, MERGE_ROUNDS):
            break
    equalise_ties(graph, grid)
    estimate = y[: image.size].reshape(image.shape)  # y is done with, and fresh memory is slow
    return Solution(np.add(grid.picture(graph.value), centre, out=estimate), guess)


def _guesses(
    y: Array, lam: float, grid: Layout, start: Start | None
) -> Iterator[tuple[Start, int]]:
    """Ever better flows, each with how often the proof may visit a pixel before it is dropped."""
    if 1 in (grid.rows, grid.columns):
        yield Start(line_flow(y, lam, grid), 0), UNLIMITED
    if start is None and wants_coarse_start(grid.picture(y), lam):
        start = Start(
            coarse_start(grid.picture(y), lam, grid), min(max(grid.rows, grid.columns), 2048)
        )
    descent = Descent.of(y, lam, grid, start.flow if start else None)
    # A near start looks converged at once, while its large groups still have to settle.
    earlier = start.iterations if start else 0
    done, least = 0, earlier // 2
    while True:
        checkpoint()
        done = improve_flow(descent, grid, done, least)
        visits = FREE_VISITS + int(done**0.5 * (1 + (done / STALLED) ** 4))
        yield Start(descent.flow, max(done, earlier)), min(visits, UNLIMITED)
        least = done + max(done // 2, FEWEST_MORE)


def _typical_value(image: Array, fallback: float) -> float:
    """A value to subtract, so that neither an offset nor an outlier costs digits."""
    sample = image[:: 1 + image.shape[0] // 32, :: 1 + image.shape[1] // 32]
    sample = np.sort(sample[~np.isnan(sample)])
    return float(sample[sample.size // 2]) if sample.size else fallback


def fused_lasso(image: ArrayLike, lam: float) -> Array:
    """Denoise a 2D image with the fused lasso (anisotropic total variation), exactly.

    Minimises ½‖y − x‖² + λ Σ |xᵢ − xⱼ| over horizontal and vertical neighbours.

    Parameters
    ----------
    image
        The 2D array y. NaN, infinite and masked pixels take no part and come back as they were.
    lam
        The strength λ ≥ 0, in the image's units.

    Returns
    -------
    The solution in float64. The pixels of a fused group are equal bit for bit.

    Examples
    --------
    >>> fused_lasso([[0, 1, 10]], 2.0)
    array([[1.5, 1.5, 8. ]])
    """
    values, missing = _checked_plane(image, "image")
    known = np.where(missing, np.nan, values) if missing.any() else values
    solution = solve(known, non_negative(lam, "lam")).estimate
    np.copyto(solution, values, where=missing)
    return solution


def count_groups(solution: ArrayLike) -> int:
    """Count the 4-connected sets of equal pixels: the fused lasso's degrees of freedom.

    NaN, infinite and masked pixels belong to no group.

    Examples
    --------
    >>> count_groups([[1, 1, 2], [2, 1, 2]])
    3
    """
    values, missing = _checked_plane(solution, "solution")
    return label_groups(np.where(missing, np.nan, values))[1]


def _checked_plane(array: ArrayLike, name: str) -> tuple[Array, NDArray[np.bool_]]:
    values = real_array(array, name)
    if values.ndim != 2:
        raise ValueError(f"{name} must be 2D, not of shape {values.shape}.")
    if values.size > MOST_PIXELS:
        raise ValueError(f"{name} has {values.size:,} pixels; the limit is {MOST_PIXELS:,}.")
    values = np.ascontiguousarray(values, np.float64)
    return values, ~np.isfinite(values) | np.ma.getmask(array)


def needs_compiling() -> bool:
    """Whether the next solve must first compile its kernels."""
    return not all(map(is_ready, (improve_flow, certify, equalise_ties)))
