"""Finds the minimum of a risk curve along a grid of strengths."""

import math
from collections.abc import Iterable, Sequence

from ..denoisers.protocol import StrengthGrid
from ..execution import Execution
from ..risk.estimators import Estimator
from .sweep import RiskCache, measure

# How many strides a drawn curve reaches below and above the minimum.
SHOWN_BELOW, SHOWN_ABOVE = 3, 2
FOR_STEERING = (-6, 4)
# A curve that varies by less than this share tells nothing of where its minimum is.
FLAT = 0.002
NEAR = (-1, 1, 2, 3)  # in quarters of a stride


def find_minimum(caches: Sequence[RiskCache], estimator: Estimator, execution: Execution) -> None:
    """Extend each curve until it holds its minimum, then close in on that."""
    wanted = {cache: _strides(cache, range(-1, 3)) for cache in caches}
    while any(wanted.values()):
        measure(wanted, [estimator], execution)
        wanted = {cache: _next_indices(cache, estimator, refine=True) for cache in caches}


def draw_curves(
    caches: Sequence[RiskCache],
    estimators: Sequence[Estimator],
    execution: Execution,
    *,
    wide: bool,
) -> None:
    """Put all the curves on one grid that shows the chooser's minimum, and holds their own."""
    grids = {}
    for cache in caches:
        best = cache.best(cache.chooser)
        centre = round(best / _grid_of(cache).stride)
        shown = _strides(cache, range(centre - SHOWN_BELOW, centre + SHOWN_ABOVE + 1))
        shown |= _strides(cache, [centre + step for step in FOR_STEERING * wide])
        # The bootstrap's added noise puts its minima just above the chooser's.
        near = _within(cache, [best + k * max(1, _grid_of(cache).stride // 4) for k in NEAR])
        near = set() if cache.group.is_rough else near
        grids[cache] = shown | near | set(cache.scores[cache.chooser])
    extend_until_bracketed(grids, estimators, execution)


def extend_until_bracketed(
    grids: dict[RiskCache, set[int]], estimators: Sequence[Estimator], execution: Execution
) -> None:
    """Measure on these grids, made equally long, and extended where a minimum is at an end."""
    while True:
        length = max(map(len, grids.values()))
        grids = {cache: _filled(cache, grid, length) for cache, grid in grids.items()}
        measure(grids, estimators, execution)
        more = {
            cache: set().union(*(_next_indices(cache, each, refine=False) for each in estimators))
            for cache in grids
        }
        if not any(more.values()):
            return
        grids = {cache: grid | more[cache] for cache, grid in grids.items()}


def _filled(cache: RiskCache, grid: set[int], length: int) -> set[int]:
    """The grid, with the indices nearest to the chooser's minimum added."""
    strengths, best = _grid_of(cache), cache.best(cache.chooser)
    spare = sorted(set(range(strengths.lowest, strengths.highest + 1)) - grid)
    return grid | set(sorted(spare, key=lambda index: abs(index - best))[: length - len(grid)])


def _next_indices(cache: RiskCache, estimator: Estimator, *, refine: bool) -> set[int]:
    tried, best = cache.scores[estimator], cache.best(estimator)
    below = max((index for index in tried if index < best), default=None)
    above = min((index for index in tried if index > best), default=None)
    risks = [cache.point(estimator, index).risk for index in tried]
    if max(risks) - min(risks) < FLAT * abs(min(risks)):  # Nothing has begun to be smoothed.
        return _within(cache, [max(tried) + k * _grid_of(cache).stride for k in (2, 4)])
    if below is None or above is None:
        step = _grid_of(cache).stride * (-1 if below is None else 1)
        return _within(cache, [best + step, best + 2 * step])
    if not refine:
        return set()
    # The vertex of the parabola through these three points, which lies between the outer two.
    left, right = best - below, above - best
    lowest, *sides = (cache.point(estimator, index).risk for index in (best, below, above))
    fall, rise = (sides[0] - lowest) / left, (sides[1] - lowest) / right
    vertex = best + (fall * right - rise * left) / (2 * (fall + rise)) if fall + rise > 0 else best
    settled = round(vertex) == best and min(left, right) == 1
    return set() if settled else {math.floor(vertex), math.ceil(vertex)} - set(tried)


def _strides(cache: RiskCache, counts: Iterable[int]) -> set[int]:
    return _within(cache, [count * _grid_of(cache).stride for count in counts])


def _within(cache: RiskCache, indices: list[int]) -> set[int]:
    strengths = _grid_of(cache)
    return {index for index in indices if strengths.lowest <= index <= strengths.highest}


def _grid_of(cache: RiskCache) -> StrengthGrid:
    assert isinstance(cache.settings, StrengthGrid)
    return cache.settings
