"""Finds the minimum of a risk curve along a grid of strengths."""

import math
from collections.abc import Iterable, Sequence

from ...denoisers.protocol import StrengthGrid
from ...execution import Execution
from ...risk.estimators import Estimator
from ..space import Line
from .objective import Objective, measure

# How many strides a drawn curve reaches below and above the minimum.
SHOWN_BELOW, SHOWN_ABOVE = 3, 2
FOR_STEERING = (-6, 4)
# A curve that varies by less than this share tells nothing of where its minimum is.
FLAT = 0.002
NEAR = (-1, 1, 2, 3)  # in quarters of a stride


def find_minimum(
    objectives: Sequence[Objective], estimator: Estimator, execution: Execution
) -> None:
    """Extend each curve until it holds its minimum, then close in on that."""
    wanted = {objective: _strides(objective, range(-1, 3)) for objective in objectives}
    while any(wanted.values()):
        measure(wanted, [estimator], execution)
        wanted = {
            objective: _next_indices(objective, estimator, refine=True) for objective in objectives
        }


def draw_curves(
    objectives: Sequence[Objective],
    estimators: Sequence[Estimator],
    execution: Execution,
    *,
    wide: bool,
) -> None:
    """Put all the curves on one grid that shows the chooser's minimum, and holds their own."""
    grids = {}
    for objective in objectives:
        best = objective.best(objective.chooser)
        centre = round(best / _grid_of(objective).stride)
        shown = _strides(objective, range(centre - SHOWN_BELOW, centre + SHOWN_ABOVE + 1))
        shown |= _strides(objective, [centre + step for step in FOR_STEERING * wide])
        # The bootstrap's added noise puts its minima just above the chooser's.
        near = _within(
            objective, [best + k * max(1, _grid_of(objective).stride // 4) for k in NEAR]
        )
        near = set() if objective.group.is_rough else near
        grids[objective] = shown | near | set(objective.scores[objective.chooser])
    extend_until_bracketed(grids, estimators, execution)


def extend_until_bracketed(
    grids: dict[Objective, set[int]], estimators: Sequence[Estimator], execution: Execution
) -> None:
    """Measure on these grids, made equally long, and extended where a minimum is at an end."""
    while True:
        length = max(map(len, grids.values()))
        grids = {objective: _filled(objective, grid, length) for objective, grid in grids.items()}
        measure(grids, estimators, execution)
        more = {
            objective: set().union(
                *(_next_indices(objective, each, refine=False) for each in estimators)
            )
            for objective in grids
        }
        if not any(more.values()):
            return
        grids = {objective: grid | more[objective] for objective, grid in grids.items()}


def _filled(objective: Objective, grid: set[int], length: int) -> set[int]:
    """The grid, with the indices nearest to the chooser's minimum added."""
    spare, best = sorted(set(objective.space.places()) - grid), objective.best(objective.chooser)
    return grid | set(sorted(spare, key=lambda index: abs(index - best))[: length - len(grid)])


def _next_indices(objective: Objective, estimator: Estimator, *, refine: bool) -> set[int]:
    if objective.failures:
        raise next(iter(objective.failures.values()))
    tried, best = objective.scores[estimator], objective.best(estimator)
    below = max((index for index in tried if index < best), default=None)
    above = min((index for index in tried if index > best), default=None)
    risks = [objective.point(estimator, index).risk for index in tried]
    if max(risks) - min(risks) < FLAT * abs(min(risks)):  # Nothing has begun to be smoothed.
        return _within(objective, [max(tried) + k * _grid_of(objective).stride for k in (2, 4)])
    if below is None or above is None:
        step = _grid_of(objective).stride * (-1 if below is None else 1)
        return _within(objective, [best + step, best + 2 * step])
    if not refine:
        return set()
    # The vertex of the parabola through these three points, which lies between the outer two.
    left, right = best - below, above - best
    lowest, *sides = (objective.point(estimator, index).risk for index in (best, below, above))
    fall, rise = (sides[0] - lowest) / left, (sides[1] - lowest) / right
    vertex = best + (fall * right - rise * left) / (2 * (fall + rise)) if fall + rise > 0 else best
    settled = round(vertex) == best and min(left, right) == 1
    return set() if settled else {math.floor(vertex), math.ceil(vertex)} - set(tried)


def _strides(objective: Objective, counts: Iterable[int]) -> set[int]:
    return _within(objective, [count * _grid_of(objective).stride for count in counts])


def _within(objective: Objective, indices: list[int]) -> set[int]:
    strengths = _grid_of(objective)
    return {index for index in indices if strengths.lowest <= index <= strengths.highest}


def _grid_of(objective: Objective) -> StrengthGrid:
    assert isinstance(objective.space, Line)
    return objective.space.strengths
