"""Results in the order of their error, and how sure that order is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..image import Array
from ..tuning.error.stated import Errors, variance_doubt
from ..tuning.result import Fit
from .probe import Probe, Score

INPUT = "input"
NINE_IN_TEN = 1.645  # standard errors
LEAST_SHARE = 0.05  # of the best error, to which chance may seem to take another


class Place(NamedTuple):
    name: str
    error: float  # a root mean square, in the image's units
    behind: tuple[float, float]  # in dB
    detail: Array  # the same part of each result, as (channel, row, column)
    fit: Fit | None = None  # not yet rendered
    seconds: float | None = None

    @property
    def params(self) -> dict[str, Any] | None:
        """Those that were tuned."""
        if self.fit is None:
            return None
        return {k: v for k, v in self.fit.params.items() if k in (*self.fit.varied, "lam_depth")}


@dataclass(frozen=True)
class Standings:
    places: list[Place]  # best first
    notes: list[str] = field(default_factory=list)  # on how far the order holds
    failures: dict[str, str] = field(default_factory=dict)  # of those that have no place


def check_named(given: Any, wanted: str) -> None:
    """`wanted` says what the argument must be."""
    if not (isinstance(given, Mapping) and given):
        raise TypeError(f"{wanted}, and not empty.")
    if INPUT in given:
        raise ValueError(f'The name "{INPUT}" is for the image itself. Choose another.')


def standings_on(
    probe: Probe, scores: Mapping[str, Score], best_errors: Callable[[str], Errors]
) -> Standings:
    """Gaps are measured far more surely than levels, so each error is the best's plus its gap."""
    scores = {**scores, INPUT: probe.score_of_input}
    names = sorted(scores, key=lambda name: (scores[name].error, name != INPUT))
    best, sigma = scores[names[0]], probe.scene.noise.sigma
    errors = probe.errors_of(best) if names[0] == INPUT else best_errors(names[0])
    low, level, high = (each / sigma / sigma for each in errors[:3])
    places = []
    for name in names:
        gap, doubt = scores[name].error - best.error, probe.doubt_between(scores[name], best)
        behind = behind_by(gap, doubt, (low, level, high))
        places.append(Place(name, sigma * math.sqrt(level + gap), behind, scores[name].detail))
    return Standings(places, _over_the_noise(probe, scores, names[0]))


def behind_by(gap: float, doubt: float, best: Sequence[float]) -> tuple[float, float]:
    """In dB, from the gap's standard error and the low end, middle and high end of the best."""
    low, level, high = best

    def decibels(gap: float, level: float) -> float:
        return 10 * math.log10(max(1 + gap / level, LEAST_SHARE)) if level > 0 else math.inf

    middle, reach = decibels(gap, level), NINE_IN_TEN * doubt
    below = math.hypot(middle - decibels(gap - reach, level), middle - decibels(gap, high))
    above = math.hypot(decibels(gap + reach, level) - middle, decibels(gap, low) - middle)
    return middle - below, middle + above


def _over_the_noise(probe: Probe, scores: Mapping[str, Score], winner: str) -> list[str]:
    """More noise costs each result twice its freedom, so the gaps are linear in the variance."""
    noise, best = probe.scene.noise, scores[winner]
    if not noise.is_forecast or probe.scene.next_frames:
        return []
    reach = math.exp(NINE_IN_TEN * variance_doubt(probe.scene))
    ends: dict[int, tuple[float, str]] = {-1: (1 / reach, ""), 1: (reach, "")}
    for name, score in scores.items():
        if slope := 2 * (score.means.freedom - best.means.freedom):
            crossing, side = 1 - (score.error - best.error) / slope, -int(np.sign(slope))
            if side * crossing < side * ends[side][0]:
                ends[side] = crossing, name
    least, most = (f"{noise.sigma * each**0.5:.3g}" for each in (1 / reach, reach))
    turns = [
        f"{'above' if side > 0 else 'below'} {noise.sigma * at**0.5:.3g}, {name} overtakes it"
        for side, (at, name) in ends.items()
        if name
    ]
    verdict = f", but {' and '.join(turns)}" if turns else " all through that range"
    return [
        f"The noise is only a forecast: σ may be {least} to {most}. At these settings, {winner} is "
        f"first{' at σ = ' + format(noise.sigma, '.3g') if turns else ''}{verdict}."
    ]
