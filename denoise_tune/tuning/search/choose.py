"""Choosing a setting for each group, from a user's grid or by a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...checks import is_number
from ...denoisers.fused_lasso import UNCHANGED
from ...denoisers.light import with_light_kept
from ...denoisers.protocol import Choice, Denoiser, Params, Step
from ...denoisers.stabilised import Stabilised
from ...execution import Execution
from ...image.region import spread_over
from ...risk.curve import Curve, make_curve
from ...risk.estimators import Bootstrap, Estimator, Sure, Truth
from ...risk.sampled import ChannelGroup
from ..space import Line, Space
from .cube import search_space
from .depth import depth_profile, split, with_best_depth
from .line import draw_curves, extend_until_bracketed, find_minimum
from .objective import Objective, measure
from .plan import SMALL_ALPHA, Plan

# Stabilising must lower the estimated risk by this share, about the error of the comparison.
WORTH_STABILISING = 0.01


@dataclass(frozen=True)
class Searcher:
    """The `Search` that a denoiser is fitted with."""

    plan: Plan
    grid: Space | None
    execution: Execution

    @property
    def chooser(self) -> Estimator:
        return self.plan.chooser

    def best_settings(self, denoiser: Denoiser, groups: Sequence[ChannelGroup]) -> list[Choice]:
        return choose(groups, denoiser, self.grid, self.plan, self.execution)

    def by_sure(self, denoiser: Denoiser, groups: Sequence[ChannelGroup]) -> list[Step]:
        objectives = search(groups, denoiser, Sure(), self.execution)
        objectives = (
            with_best_depth(objectives, self.execution) if denoiser.depth_strength else objectives
        )
        return [
            Step(objective.denoiser, objective.best_setting, objective.group.sigma)
            for objective in objectives
        ]

    def rough_risk(self, step: Step, group: ChannelGroup, samples: int) -> float:
        pair = Bootstrap(SMALL_ALPHA, 1, True, self.plan.seed)
        count = -(-len(group.blocks) * samples // sum(each.count for each in group.blocks))
        group = replace(
            group, blocks=[group.blocks[at] for at in spread_over(len(group.blocks), count)]
        )
        objective = Objective(group, step.denoiser, Space({}), pair, step.params)
        measure({objective: [()]}, [pair], self.execution)
        return objective.least_risk


def choose(
    groups: Sequence[ChannelGroup],
    denoiser: Denoiser,
    grid: Space | None,
    plan: Plan,
    execution: Execution,
) -> list[Choice]:
    truth: list[Estimator] = [Truth()] if groups[0].blocks[0].reference else []
    seeks_depth = denoiser.depth_strength not in ("", *(grid.values if grid else ()))
    if grid is None or seeks_depth:
        objectives = search(groups, denoiser, plan.chooser, execution)
        objectives = with_best_depth(objectives, execution) if seeks_depth else objectives
    if grid is None:
        names = [denoiser.strength]
        if not plan.fast:
            draw_curves(objectives, plan.curves, execution, wide=plan.is_wide)
        # The truth comes last and extends its own grid alone, so it cannot affect the choice.
        for estimators in filter(None, (plan.curves, truth)):
            extend_until_bracketed(
                {t: set(t.scores[plan.chooser]) for t in objectives}, estimators, execution
            )
    else:
        grids = [grid.completed(denoiser, group.sigma) for group in groups]
        fixed = (
            [objective.fixed for objective in objectives] if seeks_depth else [{} for _ in groups]
        )
        objectives = [
            Objective(group, denoiser, each, plan.chooser, depth)
            for group, each, depth in zip(groups, grids, fixed, strict=True)
        ]
        names = list(grids[0].values)
        places = {}
        for each, own in zip(objectives, grids, strict=True):
            if own.ranges:
                # Several planes have spent some of their tries on the race of layouts.
                spared = own.budget // 8 * (len(groups) > 1)
                search_space(each, replace(own, budget=own.budget - spared), execution)
            places[each] = each.tried(plan.chooser) if own.ranges else own.places()
        measure(places, plan.curves + truth, execution)
    choices = [
        _choice(objective, plan.curves + truth, names, execution) for objective in objectives
    ]
    if plan.fast or not seeks_depth:
        return choices
    profiles, shown = list(map(depth_profile, objectives)), [plan.chooser, *truth]
    measure({each: each.space.places() for each in profiles}, shown, execution)
    return [
        replace(choice, depth_curves=_depth_curves(profile, shown))
        for choice, profile in zip(choices, profiles, strict=True)
    ]


def _depth_curves(profile: Objective, estimators: list[Estimator]) -> dict[str, Curve]:
    """The chooser's is marked where the search ended, which may be 0 though it dips a little."""
    name, chooser = profile.denoiser.depth_strength, profile.chooser.name
    curves = _curves(profile, estimators, [name])
    return curves | {chooser: replace(curves[chooser], best=profile.fixed[name])}


def search(
    groups: Sequence[ChannelGroup], denoiser: Denoiser, chooser: Estimator, execution: Execution
) -> list[Objective]:
    """Each group's minimum, with its noise stabilised if that lowers the risk.

    With a strength in depth, it is the minimum at a first guess of their ratio.
    """

    def start(group: ChannelGroup, denoiser: Denoiser) -> Objective:
        strengths = denoiser.strengths(group.coarse_sigma**0.5 * group.sigma**0.5)
        assert strengths is not None
        if denoiser.depth_strength:
            along = partial(split, denoiser, ratio=group.depth_ratio)
            return Objective(group, denoiser, Line(strengths, along), chooser)
        # A sample has an error of its own, which leaves less for the strengths' spacing to add.
        grid = strengths.finer() if group.is_sampled and not group.is_rough else strengths
        return Objective(group, denoiser, Line(grid, denoiser.strength), chooser)

    def stabilised(group: ChannelGroup) -> Objective:
        assert group.uneven is not None
        return start(group, Stabilised(denoiser, group.uneven, group.sigma))

    # To trust each pixel by its own noise would favour the dark ones, and lose light.
    reads, must = denoiser.traits.reads_noise, denoiser.traits.wants_even_noise
    plain = [stabilised(g) if g.uneven and reads and must else start(g, denoiser) for g in groups]
    rivals = {
        objective: stabilised(objective.group)
        for objective in plain
        if objective.group.uneven and not reads
    }
    find_minimum([*plain, *rivals.values()], chooser, execution)
    return [rivals[t] if t in rivals and _is_better(rivals[t], t) else t for t in plain]


def _is_better(rival: Objective, plain: Objective) -> bool:
    return rival.least_risk < plain.least_risk - WORTH_STABILISING * abs(plain.least_risk)


def _choice(
    objective: Objective, estimators: list[Estimator], names: list[str], execution: Execution
) -> Choice:
    group = objective.group
    best = [
        Step(objective.denoiser, objective.setting(objective.best(e)), group.sigma)
        for e in estimators
    ]
    kept = with_light_kept(best, group, execution)
    steps = {estimator.name: step for estimator, step in zip(estimators, kept, strict=True)}
    chosen = objective.point(estimators[0], objective.best(objective.chooser))
    curves, failures = _curves(objective, estimators, names), map(str, objective.failures.values())
    return Choice(curves, steps, chosen.risk * group.variance, failures=tuple(failures))


def _curves(
    objective: Objective, estimators: list[Estimator], names: list[str]
) -> dict[str, Curve]:
    curves = {}
    for estimator in estimators:
        indices, best = objective.tried(estimator), objective.best(estimator)
        grid = [_shown(objective.setting(index), names) for index in indices]
        points = [objective.point(estimator, index) for index in indices]
        curves[estimator.name] = make_curve(grid, points, indices.index(best), objective.group)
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
