"""The second strength of a denoiser that has one along depth.

Risk has a long valley along which one strength makes up for the other. So the search runs over
their total and their ratio first, and then over each in turn, for where the valley bends.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ...denoisers.protocol import Denoiser, Params, StrengthGrid
from ...execution import Execution
from ..space import Line, Space
from .line import find_minimum
from .objective import Objective

# Joining must lower the estimated risk by this share. Unrelated frames gain less, by chance.
WORTH_JOINING = 0.015
# Another round is made while one lowers the risk by this share, which is 0.04 dB.
WORTH_A_ROUND, MOST_ROUNDS = 0.01, 4
# Above this ratio the strength in depth begins to saturate, so the total no longer holds the risk.
BEND = 2
RATIOS = StrengthGrid(1.0, lowest=-10, highest=14, stride=2, per_octave=2)


def split(denoiser: Denoiser, total: float, ratio: float) -> Params:
    """A voxel's six edges together pull as hard as a pixel's four do at the strength `total`."""
    across = total / (1 + ratio / 2)
    return _with_depth(denoiser, across, ratio * across)


def with_best_depth(totals: Sequence[Objective], execution: Execution) -> list[Objective]:
    """From searches over the total, to searches in the plane at the best strength in depth."""
    apart = [_in_plane(objective, _total(objective), 0.0) for objective in totals]
    find_minimum(apart, totals[0].chooser, execution)
    joined = [_settled(objective, execution) for objective in totals]
    pairs = zip(apart, joined, strict=True)
    return [b if is_worth_joining(a.least_risk, b.least_risk) else a for a, b in pairs]


def is_worth_joining(apart: float, joined: float) -> bool:
    return joined < apart - WORTH_JOINING * abs(apart)


def depth_profile(objective: Objective) -> Objective:
    """Settings that differ from the best in depth alone, to be shown."""
    across, depth = _strengths(objective)
    steps = range(-3, 4)
    values = [depth * 2 ** (k / 2) if depth else across * 2.0 ** (k - 3) for k in steps]
    name = objective.denoiser.depth_strength
    space = Space({name: [0.0, *values]})
    return Objective(
        objective.group, objective.denoiser, space, objective.chooser, objective.best_setting
    )


def _settled(objective: Objective, execution: Execution) -> Objective:
    def searched(each: Objective) -> Objective:
        find_minimum([each], objective.chooser, execution)
        return each

    def over(guess: float, along: Callable[[float], Params]) -> Objective:
        line = Line(replace(RATIOS, guess=guess), along)
        return searched(Objective(objective.group, objective.denoiser, line, objective.chooser))

    across, depth = _strengths(objective)
    best = over(depth / across, partial(split, objective.denoiser, _total(objective)))
    for _ in range(MOST_ROUNDS):
        plane = searched(_in_plane(objective, *_strengths(best)))
        across, depth = _strengths(plane)
        if depth <= BEND * across:
            break
        best = over(depth, partial(_with_depth, objective.denoiser, across))
        if best.least_risk >= plane.least_risk - WORTH_A_ROUND * abs(plane.least_risk):
            break
    return plane


def _with_depth(denoiser: Denoiser, across: float, depth: float) -> Params:
    return {denoiser.strength: across, denoiser.depth_strength: depth}


def _in_plane(objective: Objective, guess: float, depth: float) -> Objective:
    fixed = {objective.denoiser.depth_strength: depth}
    line = Line(StrengthGrid(guess), objective.denoiser.strength)
    return Objective(objective.group, objective.denoiser, line, objective.chooser, fixed)


def _strengths(objective: Objective) -> tuple[float, float]:
    best = objective.best_setting
    return best[objective.denoiser.strength], best[objective.denoiser.depth_strength]


def _total(objective: Objective) -> float:
    across, depth = _strengths(objective)
    return across + depth / 2
