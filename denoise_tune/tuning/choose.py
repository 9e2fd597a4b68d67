"""Choosing a setting for each channel, from a user's grid or by a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..denoisers import Denoiser, Params, Stabilised
from .estimators import Estimator, Truth
from .grid import Grid, as_array, is_number
from .patches import Channel
from .plan import Plan
from .result import Curve
from .runner import Runner
from .search import draw_curves, find_minimum, hold_minima
from .sweep import Point, Track, measure
from .treatment import Step

# Stabilising must lower the estimated risk by this share, about the error of the comparison.
WORTH_STABILISING = 0.01


@dataclass(frozen=True, eq=False)
class Choice:
    """For one channel."""

    curves: dict[str, Curve]
    steps: dict[str, Step]  # at each curve's minimum
    risk: float  # the best estimate of the error at the chooser's minimum


def choose(
    channels: Sequence[Channel], denoiser: Denoiser, grid: Grid | None, plan: Plan, runner: Runner
) -> list[Choice]:
    truth: list[Estimator] = [Truth()] if channels[0].patches[0].reference else []
    if grid is None:
        tracks = search(channels, denoiser, plan.chooser, runner)
        names = [denoiser.strength]
        if not plan.fast:
            draw_curves(tracks, plan.curves, runner)
        # The truth comes last and extends its own grid alone, so it cannot affect the choice.
        for estimators in filter(None, (plan.curves, truth)):
            hold_minima({t: set(t.scores[plan.chooser]) for t in tracks}, estimators, runner)
    else:
        grids = [grid.completed(denoiser, channel.sigma) for channel in channels]
        pairs = zip(channels, grids, strict=True)
        tracks = [Track(c, denoiser, each.combinations(), plan.chooser) for c, each in pairs]
        names, rungs = list(grids[0].values), range(len(grids[0].combinations()))
        measure(dict.fromkeys(tracks, rungs), plan.curves + truth, runner)
    return [_choice(track, plan.curves + truth, names) for track in tracks]


def search(
    channels: Sequence[Channel], denoiser: Denoiser, chooser: Estimator, runner: Runner
) -> list[Track]:
    """Each channel's minimum, with its photon noise stabilised if that lowers the risk."""

    def start(channel: Channel, denoiser: Denoiser) -> Track:
        ladder = denoiser.ladder(channel.coarse_sigma**0.5 * channel.sigma**0.5)
        assert ladder is not None
        # A sample has an error of its own, which leaves less for the rungs to add.
        return Track(channel, denoiser, ladder.finer() if channel.is_sampled else ladder, chooser)

    plain = [start(channel, denoiser) for channel in channels]
    rivals = {
        track: start(channel, Stabilised(denoiser, channel.photons, channel.sigma))
        for track, channel in zip(plain, channels, strict=True)
        if channel.photons
    }
    find_minimum([*plain, *rivals.values()], chooser, runner)
    return [rivals[t] if t in rivals and _is_better(rivals[t], t) else t for t in plain]


def _is_better(rival: Track, plain: Track) -> bool:
    return rival.least_risk < plain.least_risk - WORTH_STABILISING * abs(plain.least_risk)


def _choice(track: Track, estimators: list[Estimator], names: list[str]) -> Choice:
    channel, curves, steps = track.channel, {}, {}
    for estimator in estimators:
        rungs, best = sorted(track.scores[estimator]), track.best(estimator)
        grid = [_shown(track.setting(rung), names) for rung in rungs]
        points = [track.point(estimator, rung) for rung in rungs]
        curves[estimator.name] = make_curve(grid, points, rungs.index(best), channel)
        steps[estimator.name] = Step(track.denoiser, track.setting(best), channel.sigma)
    chosen = track.point(estimators[0], track.best(track.chooser))
    return Choice(curves, steps, chosen.risk * channel.variance)


def _shown(setting: Params, names: list[str]) -> Any:
    return setting[names[0]] if len(names) == 1 else {name: setting[name] for name in names}


def make_curve(grid: list[Any], points: list[Point], best: int, channel: Channel) -> Curve:
    risk, stderr, df = np.array(points).T
    with np.errstate(over="ignore", invalid="ignore"):
        return Curve(
            as_array(grid), risk * channel.variance, stderr * channel.variance, df, grid[best]
        )


def untouched(like: Choice) -> Choice:
    """The choice for a channel with no noise, shaped like another channel's."""
    curves = {}
    for name, curve in like.curves.items():
        zeros = np.zeros(len(curve.grid))
        blank = replace(curve, risk=zeros, stderr=zeros, df=zeros)
        curves[name] = replace(blank, grid=zeros, best=0.0) if is_number(curve.best) else blank
    return Choice(curves, dict.fromkeys(curves, Step.nothing()), 0.0)


def stacked(curves: Sequence[Curve]) -> Curve:
    """One curve with a leading axis of channels."""
    arrays = (
        np.array([getattr(c, name) for c in curves]) for name in ("grid", "risk", "stderr", "df")
    )
    grid, risk, stderr, df = arrays
    return Curve(grid, risk, stderr, df, as_array([curve.best for curve in curves]))
