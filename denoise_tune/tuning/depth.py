"""The second strength of a denoiser that has one along depth.

Risk has a long valley along which one strength makes up for the other. So the search runs over
their total and their ratio first, and then over each in turn, for where the valley bends.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ..denoisers.protocol import Denoiser, Params, StrengthGrid
from ..execution import Execution
from .search import find_minimum
from .sweep import RiskCache

# Joining must lower the estimated risk by this share. Unrelated frames gain less, by chance.
WORTH_JOINING = 0.015
# Another round is made while one lowers the risk by this share, which is 0.04 dB.
WORTH_A_ROUND, MOST_ROUNDS = 0.01, 4
# Above this ratio the strength in depth begins to saturate, so the total no longer holds the risk.
BEND = 2
PROFILE_POINTS = 8
RATIOS = StrengthGrid(1.0, lowest=-10, highest=14, stride=2, per_octave=2)


def split(denoiser: Denoiser, total: float, ratio: float) -> Params:
    """A voxel's six edges together pull as hard as a pixel's four do at the strength `total`."""
    across = total / (1 + ratio / 2)
    return _with_depth(denoiser, across, ratio * across)


def with_best_depth(totals: Sequence[RiskCache], execution: Execution) -> list[RiskCache]:
    """From searches over the total, to searches in the plane at the best strength in depth."""
    apart = [_in_plane(cache, _total(cache), 0.0) for cache in totals]
    find_minimum(apart, totals[0].chooser, execution)
    joined = [_settled(cache, execution) for cache in totals]
    pairs = zip(apart, joined, strict=True)
    return [b if is_worth_joining(a.least_risk, b.least_risk) else a for a, b in pairs]


def is_worth_joining(apart: float, joined: float) -> bool:
    return joined < apart - WORTH_JOINING * abs(apart)


def depth_profile(cache: RiskCache) -> RiskCache:
    """Settings that differ from the best in depth alone, to be shown."""
    across, depth = _strengths(cache)
    steps = range(-3, PROFILE_POINTS - 4)
    values = [depth * 2 ** (k / 2) if depth else across * 2.0 ** (k - 3) for k in steps]
    name = cache.denoiser.depth_strength
    settings = [{name: value} for value in (0.0, *values)]
    return RiskCache(cache.group, cache.denoiser, settings, cache.chooser, cache.best_setting)


def _settled(cache: RiskCache, execution: Execution) -> RiskCache:
    def searched(each: RiskCache) -> RiskCache:
        find_minimum([each], cache.chooser, execution)
        return each

    def over(guess: float, along: Callable[[float], Params]) -> RiskCache:
        grid = replace(RATIOS, guess=guess)
        return searched(RiskCache(cache.group, cache.denoiser, grid, cache.chooser, along=along))

    across, depth = _strengths(cache)
    best = over(depth / across, partial(split, cache.denoiser, _total(cache)))
    for _ in range(MOST_ROUNDS):
        plane = searched(_in_plane(cache, *_strengths(best)))
        across, depth = _strengths(plane)
        if depth <= BEND * across:
            break
        best = over(depth, partial(_with_depth, cache.denoiser, across))
        if best.least_risk >= plane.least_risk - WORTH_A_ROUND * abs(plane.least_risk):
            break
    return plane


def _with_depth(denoiser: Denoiser, across: float, depth: float) -> Params:
    return {denoiser.strength: across, denoiser.depth_strength: depth}


def _in_plane(cache: RiskCache, guess: float, depth: float) -> RiskCache:
    fixed = {cache.denoiser.depth_strength: depth}
    return RiskCache(cache.group, cache.denoiser, StrengthGrid(guess), cache.chooser, fixed)


def _strengths(cache: RiskCache) -> tuple[float, float]:
    best = cache.best_setting
    return best[cache.denoiser.strength], best[cache.denoiser.depth_strength]


def _total(cache: RiskCache) -> float:
    across, depth = _strengths(cache)
    return across + depth / 2
