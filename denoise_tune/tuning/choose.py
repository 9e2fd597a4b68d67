"""Choosing a setting for each group, from a user's grid or by a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import is_number
from ..denoisers.fused_lasso import FIRST_GUESS, UNCHANGED, FusedLasso
from ..denoisers.protocol import Denoiser, Params, Step
from ..denoisers.stabilised import Stabilised
from ..execution import Execution
from ..treatment.record import as_array
from .estimators import Estimator, Sure, Truth
from .grid import Grid
from .groups import ChannelGroup
from .light import with_light_kept
from .plan import Plan
from .result import Curve
from .search import draw_curves, extend_until_bracketed, find_minimum
from .sweep import Point, RiskCache, measure

# Stabilising must lower the estimated risk by this share, about the error of the comparison.
WORTH_STABILISING = 0.01


@dataclass(frozen=True, eq=False)
class Choice:
    """For one group."""

    curves: dict[str, Curve]
    steps: dict[str, Step]  # at each curve's minimum
    risk: float  # the best estimate of the error at the chooser's minimum


def choose(
    groups: Sequence[ChannelGroup],
    denoiser: Denoiser,
    grid: Grid | None,
    plan: Plan,
    execution: Execution,
) -> list[Choice]:
    truth: list[Estimator] = [Truth()] if groups[0].blocks[0].reference else []
    if grid is None:
        caches = search(groups, denoiser, plan.chooser, execution)
        names = [denoiser.strength]
        if not plan.fast:
            draw_curves(caches, plan.curves, execution)
        # The truth comes last and extends its own grid alone, so it cannot affect the choice.
        for estimators in filter(None, (plan.curves, truth)):
            extend_until_bracketed(
                {t: set(t.scores[plan.chooser]) for t in caches}, estimators, execution
            )
    else:
        grids = [grid.completed(denoiser, group.sigma) for group in groups]
        pairs = zip(groups, grids, strict=True)
        caches = [RiskCache(c, denoiser, each.combinations(), plan.chooser) for c, each in pairs]
        names, indices = list(grids[0].values), range(len(grids[0].combinations()))
        measure(dict.fromkeys(caches, indices), plan.curves + truth, execution)
    return [_choice(cache, plan.curves + truth, names, execution) for cache in caches]


def search(
    groups: Sequence[ChannelGroup], denoiser: Denoiser, chooser: Estimator, execution: Execution
) -> list[RiskCache]:
    """Each group's minimum, with its photon noise stabilised if that lowers the risk."""

    def start(group: ChannelGroup, denoiser: Denoiser) -> RiskCache:
        strengths = denoiser.strengths(group.coarse_sigma**0.5 * group.sigma**0.5)
        assert strengths is not None
        # A sample has an error of its own, which leaves less for the strengths' spacing to add.
        return RiskCache(
            group, denoiser, strengths.finer() if group.is_sampled else strengths, chooser
        )

    def stabilised(group: ChannelGroup) -> RiskCache:
        assert group.photons is not None
        return start(group, Stabilised(denoiser, group.photons, group.sigma))

    # To trust each pixel by its own noise would favour the dark ones, and lose light.
    must = denoiser.traits.reads_noise
    plain = [stabilised(g) if g.photons and must else start(g, denoiser) for g in groups]
    rivals = {cache: stabilised(cache.group) for cache in plain if cache.group.photons and not must}
    find_minimum([*plain, *rivals.values()], chooser, execution)
    return [rivals[t] if t in rivals and _is_better(rivals[t], t) else t for t in plain]


def tuned_fused_lassos(groups: Sequence[ChannelGroup], execution: Execution) -> list[Step | None]:
    """What the default denoiser would do to each group. SURE needs single planes."""
    if groups[0].blocks[0].y.shape[:-2] != (1,):
        return [Step(FusedLasso(), {"lam": FIRST_GUESS * g.coarse_sigma}, g.sigma) for g in groups]
    caches = search(groups, FusedLasso(), Sure(), execution)
    return [Step(c.denoiser, c.setting(c.best(c.chooser)), c.group.sigma) for c in caches]


def _is_better(rival: RiskCache, plain: RiskCache) -> bool:
    return rival.least_risk < plain.least_risk - WORTH_STABILISING * abs(plain.least_risk)


def _choice(
    cache: RiskCache, estimators: list[Estimator], names: list[str], execution: Execution
) -> Choice:
    group, curves, steps = cache.group, {}, {}
    for estimator in estimators:
        indices, best = sorted(cache.scores[estimator]), cache.best(estimator)
        grid = [_shown(cache.setting(index), names) for index in indices]
        points = [cache.point(estimator, index) for index in indices]
        curves[estimator.name] = make_curve(grid, points, indices.index(best), group)
        step = Step(cache.denoiser, cache.setting(best), group.sigma)
        steps[estimator.name] = with_light_kept(step, group, execution)
    chosen = cache.point(estimators[0], cache.best(cache.chooser))
    return Choice(curves, steps, chosen.risk * group.variance)


def _shown(setting: Params, names: list[str]) -> Any:
    return setting[names[0]] if len(names) == 1 else {name: setting[name] for name in names}


def make_curve(grid: list[Any], points: list[Point], best: int, group: ChannelGroup) -> Curve:
    risk, stderr, df = np.array(points).T
    with np.errstate(over="ignore", invalid="ignore"):
        return Curve(as_array(grid), risk * group.variance, stderr * group.variance, df, grid[best])


def untouched(like: Choice) -> Choice:
    """The choice for a group with no noise, shaped like another group's."""
    curves = {}
    for name, curve in like.curves.items():
        zeros = np.zeros(len(curve.grid))
        blank = replace(curve, risk=zeros, stderr=zeros, df=zeros)
        curves[name] = replace(blank, grid=zeros, best=0.0) if is_number(curve.best) else blank
    return Choice(curves, dict.fromkeys(curves, UNCHANGED), 0.0)


def stacked(curves: Sequence[Curve]) -> Curve:
    """One curve with a leading axis of groups."""
    arrays = (
        np.array([getattr(c, name) for c in curves]) for name in ("grid", "risk", "stderr", "df")
    )
    grid, risk, stderr, df = arrays
    return Curve(grid, risk, stderr, df, as_array([curve.best for curve in curves]))
