"""Choosing a setting for each group, from a user's grid or by a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..checks import is_number
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.light import with_light_kept
from ..denoisers.protocol import Choice, Denoiser, Params, Step
from ..denoisers.stabilised import Stabilised
from ..execution import Execution
from ..risk.curve import Curve, make_curve
from ..risk.estimators import Bootstrap, Estimator, Sure, Truth
from ..risk.sampled import ChannelGroup
from .depth import PROFILE_POINTS, depth_profile, split, with_best_depth
from .grid import Grid
from .plan import SMALL_ALPHA, Plan
from .search import draw_curves, extend_until_bracketed, find_minimum
from .sweep import RiskCache, measure

# Stabilising must lower the estimated risk by this share, about the error of the comparison.
WORTH_STABILISING = 0.01


@dataclass(frozen=True)
class Searcher:
    """The `Search` that a denoiser is fitted with."""

    plan: Plan
    grid: Grid | None
    execution: Execution

    @property
    def chooser(self) -> Estimator:
        return self.plan.chooser

    def best_settings(self, denoiser: Denoiser, groups: Sequence[ChannelGroup]) -> list[Choice]:
        return choose(groups, denoiser, self.grid, self.plan, self.execution)

    def by_sure(self, denoiser: Denoiser, groups: Sequence[ChannelGroup]) -> list[Step]:
        caches = search(groups, denoiser, Sure(), self.execution)
        caches = with_best_depth(caches, self.execution) if denoiser.depth_strength else caches
        return [Step(cache.denoiser, cache.best_setting, cache.group.sigma) for cache in caches]

    def rough_risk(self, step: Step, group: ChannelGroup) -> float:
        pair = Bootstrap(SMALL_ALPHA, 1, True, self.plan.seed)
        cache = RiskCache(group, step.denoiser, [step.params], pair)
        measure({cache: [0]}, [pair], self.execution)
        return cache.least_risk


def choose(
    groups: Sequence[ChannelGroup],
    denoiser: Denoiser,
    grid: Grid | None,
    plan: Plan,
    execution: Execution,
) -> list[Choice]:
    truth: list[Estimator] = [Truth()] if groups[0].blocks[0].reference else []
    seeks_depth = denoiser.depth_strength not in ("", *(grid.values if grid else ()))
    if grid is None or seeks_depth:
        caches = search(groups, denoiser, plan.chooser, execution)
        caches = with_best_depth(caches, execution) if seeks_depth else caches
    if grid is None:
        names = [denoiser.strength]
        if not plan.fast:
            draw_curves(caches, plan.curves, execution, wide=plan.is_wide)
        # The truth comes last and extends its own grid alone, so it cannot affect the choice.
        for estimators in filter(None, (plan.curves, truth)):
            extend_until_bracketed(
                {t: set(t.scores[plan.chooser]) for t in caches}, estimators, execution
            )
    else:
        grids = [grid.completed(denoiser, group.sigma) for group in groups]
        fixed = [cache.fixed for cache in caches] if seeks_depth else [{} for _ in groups]
        caches = [
            RiskCache(group, denoiser, each.combinations(), plan.chooser, depth)
            for group, each, depth in zip(groups, grids, fixed, strict=True)
        ]
        names, indices = list(grids[0].values), range(len(grids[0].combinations()))
        measure(dict.fromkeys(caches, indices), plan.curves + truth, execution)
    choices = [_choice(cache, plan.curves + truth, names, execution) for cache in caches]
    if plan.fast or not seeks_depth:
        return choices
    profiles, shown = list(map(depth_profile, caches)), [plan.chooser, *truth]
    measure({each: range(PROFILE_POINTS) for each in profiles}, shown, execution)
    return [
        replace(choice, depth_curves=_depth_curves(profile, shown))
        for choice, profile in zip(choices, profiles, strict=True)
    ]


def _depth_curves(profile: RiskCache, estimators: list[Estimator]) -> dict[str, Curve]:
    """The chooser's is marked where the search ended, which may be 0 though it dips a little."""
    name, chooser = profile.denoiser.depth_strength, profile.chooser.name
    curves = _curves(profile, estimators, [name])
    return curves | {chooser: replace(curves[chooser], best=profile.fixed[name])}


def search(
    groups: Sequence[ChannelGroup], denoiser: Denoiser, chooser: Estimator, execution: Execution
) -> list[RiskCache]:
    """Each group's minimum, with its noise stabilised if that lowers the risk.

    With a strength in depth, it is the minimum at a first guess of their ratio.
    """

    def start(group: ChannelGroup, denoiser: Denoiser) -> RiskCache:
        strengths = denoiser.strengths(group.coarse_sigma**0.5 * group.sigma**0.5)
        assert strengths is not None
        if denoiser.depth_strength:
            along = partial(split, denoiser, ratio=group.depth_ratio)
            return RiskCache(group, denoiser, strengths, chooser, along=along)
        # A sample has an error of its own, which leaves less for the strengths' spacing to add.
        grid = strengths.finer() if group.is_sampled and not group.is_rough else strengths
        return RiskCache(group, denoiser, grid, chooser)

    def stabilised(group: ChannelGroup) -> RiskCache:
        assert group.uneven is not None
        return start(group, Stabilised(denoiser, group.uneven, group.sigma))

    # To trust each pixel by its own noise would favour the dark ones, and lose light.
    reads, must = denoiser.traits.reads_noise, denoiser.traits.wants_even_noise
    plain = [stabilised(g) if g.uneven and reads and must else start(g, denoiser) for g in groups]
    rivals = {cache: stabilised(cache.group) for cache in plain if cache.group.uneven and not reads}
    find_minimum([*plain, *rivals.values()], chooser, execution)
    return [rivals[t] if t in rivals and _is_better(rivals[t], t) else t for t in plain]


def _is_better(rival: RiskCache, plain: RiskCache) -> bool:
    return rival.least_risk < plain.least_risk - WORTH_STABILISING * abs(plain.least_risk)


def _choice(
    cache: RiskCache, estimators: list[Estimator], names: list[str], execution: Execution
) -> Choice:
    group = cache.group
    best = [Step(cache.denoiser, cache.setting(cache.best(e)), group.sigma) for e in estimators]
    kept = with_light_kept(best, group, execution)
    steps = {estimator.name: step for estimator, step in zip(estimators, kept, strict=True)}
    chosen = cache.point(estimators[0], cache.best(cache.chooser))
    return Choice.at(chosen, group, _curves(cache, estimators, names), steps)


def _curves(cache: RiskCache, estimators: list[Estimator], names: list[str]) -> dict[str, Curve]:
    curves = {}
    for estimator in estimators:
        indices, best = sorted(cache.scores[estimator]), cache.best(estimator)
        grid = [_shown(cache.setting(index), names) for index in indices]
        points = [cache.point(estimator, index) for index in indices]
        curves[estimator.name] = make_curve(grid, points, indices.index(best), cache.group)
    return curves


def _shown(setting: Params, names: list[str]) -> Any:
    return setting[names[0]] if len(names) == 1 else {name: setting[name] for name in names}


def untouched(like: Choice) -> Choice:
    """The choice for a group with no noise, shaped like another group's."""
    curves = {}
    for name, curve in like.curves.items():
        zeros = np.zeros(len(curve.grid))
        blank = replace(curve, risk=zeros, stderr=zeros, df=zeros)
        curves[name] = replace(blank, grid=zeros, best=0.0) if is_number(curve.best) else blank
    return Choice(curves, dict.fromkeys(curves, UNCHANGED), 0.0)
