"""How far an estimate of the error can be trusted.

The unbiased estimate is a small difference of large numbers, so an error of 2% in the noise's
variance can move it by a quarter. A second estimate has no such fault: a denoiser at its best
strength leaves about as much error as the noise that it lets through, tr(ΣJ). By Tweedie's formula
that is exact for the best of all denoisers. Each estimate is weighted by its own doubt.
"""

from typing import NamedTuple

import numpy as np

from ..image import Array
from ..noise.model import Noise
from .assess import Assessment

# The share of the chance that lies beyond each end. The margin is for doubts that are not counted.
TAIL = 0.04
DEGREES = 5  # of Student's t, whose tails let either estimate be plainly wrong
NINTH_DECILE = 1.2816
CONTRADICTED_DOUBT = 0.5
FEW_DEGREES = 100
HIDDEN_SPREAD = 0.6  # of the logarithm of what repairs leave
# A given σ is in doubt if the image shows this factor more or less.
UNLIKE_SIGMA = 1.25


class Rule(NamedTuple):
    """The error over the noise that is let through, and the spread of its logarithm."""

    ratio: float
    spread: float


# Measured on the cases that `benchmarks/coverage.py` names: where the spectrum is known, and where
# it is rough. Of a setting that was not searched for, little is known.
TUNED, ROUGH, ANY = Rule(1.1, 0.16), Rule(0.9, 0.33), Rule(1.5, 0.8)
# A camera's file also holds errors of compression and sharpening, which no forecast of its noise
# sees. These are shares of the noise, for each unit of its uncertainty.
LEAST_UNSEEN, UNSEEN, MOST_UNSEEN, MOST_UNCERTAINTY = 0.1, 0.6, 2.2, 2.5


class Errors(NamedTuple):
    """Mean squares: the likeliest, and the ends of a range that holds nine truths in ten."""

    low: float
    risk: float
    high: float


def errors_of(
    tuned: Assessment, final: Assessment, rule: Rule, noise: Noise, doubt: float, samples: float
) -> Errors:
    """`tuned` is of the denoiser alone, and `final` of the whole treatment. An error in the noise
    model moves both alike, so what the first shows of it corrects the second."""
    if not 0 < (unit := tuned.noisy_risk) < np.inf:
        return Errors(final.risk, final.risk, final.risk)
    risk, freedom, stderr = (each / unit for each in (tuned.risk, tuned.freedom, tuned.stderr))
    freedom = float(np.clip(freedom, 1e-4, 0.99))
    chance = (2 + 4 * freedom) / samples * _coarseness(noise)
    spread = np.sqrt(stderr**2 + chance + (doubt * max(abs(1 - 2 * freedom), 0.5)) ** 2)

    near = risk + spread * np.linspace(-12, 12, 481)
    tried = np.unique(np.r_[np.geomspace(1e-5, 30, 1500), near[near > 1e-5]])
    expected = 1 - (1 - freedom) ** rule.ratio
    # The rule is one of averages, so it is loose where a result has few degrees of freedom.
    width = np.hypot.reduce(
        [rule.spread, min(1.5 * doubt, rule.spread), FEW_DEGREES / (freedom * samples)]
    )
    by_rule = np.log(tried / expected) / width
    odds = _student((tried - risk) / spread) * _student(by_rule) / tried * np.gradient(tried)
    low, high = np.interp([TAIL, 1 - TAIL], np.cumsum(odds) / odds.sum(), tried)
    middle = float(np.average(tried.clip(low, high), weights=odds))

    added = (final.risk - tuned.risk) / unit
    hidden, own = final.hidden / unit, 0.0 if final is tuned else final.stderr / unit
    # The excess over the tuned denoiser, as faults or another strength give it, is no surer itself.
    wider = 1.75 * np.hypot.reduce([own, HIDDEN_SPREAD * hidden, 0.05 * added])
    point = max(middle + added, middle / 2) + hidden
    below, above = np.hypot(middle - low, wider), np.hypot(high - middle, wider)
    ends = max(point - below, low / 4), point, point + above
    more = np.array([LEAST_UNSEEN, UNSEEN, MOST_UNSEEN]) * unseen(noise)
    return Errors(*(unit * (more + ends)).tolist())


def rule_for(noise: Noise, *, is_searched: bool) -> Rule:
    is_rough = any(plane.is_in_doubt or plane.coarseness < 1 for plane in noise.planes)
    return ANY if not is_searched else ROUGH if is_rough else TUNED


def unseen(noise: Noise) -> float:
    is_camera = noise.layout.kind == "opponent"
    return (min(noise.uncertainty, MOST_UNCERTAINTY) - 1) * is_camera


def variance_doubt(noise: Noise, measured: Noise) -> float:
    """The standard error of the logarithm of the noise's variance."""
    if noise.estimated:
        doubts = [np.hypot(p.doubt, np.log(p.uncertainty) / NINTH_DECILE) for p in noise.planes]
        return float(np.sqrt(np.mean(np.square(doubts))))
    if not measured.sigma or measured.doubts or measured.uncertainty > 1 or noise.covariance:
        return 0.0
    gap = abs(float(np.log(measured.sigma / noise.sigma)))
    return min(gap, 1.0) if gap > np.log(UNLIKE_SIGMA) else 0.0


def _coarseness(noise: Noise) -> float:
    """How many samples count as one: correlated noise has fewer, and so has uneven noise."""
    spectra = [each for each in (plane.spectrum for plane in noise.planes) if each]
    crowding = np.mean([np.mean(each.gains((64, 64)) ** 4) for each in spectra] or 1)
    return float(crowding * (1 if all(plane.is_constant for plane in noise.planes) else 3))


def _student(scores: Array) -> Array:
    return np.asarray((1 + np.square(scores.clip(-1e20, 1e20)) / DEGREES) ** (-(DEGREES + 1) / 2))
