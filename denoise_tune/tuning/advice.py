"""When a result calls for a warning."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..advice import Advice, figure
from ..checks import is_number
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.protocol import Choice
from ..noise.model import Noise
from ..ranges import Range
from ..repair.survey import Faults
from ..risk.curve import Curve

# A given σ this many times the measured one, or this many times less, is probably a slip.
SUSPECT_RATIO = 2
# A risk above this share of the noise is within 0.1 dB of doing nothing.
NO_GAIN = 0.98
# Chance, and rounding, do not take a risk estimate this share of the noise under zero.
PLAINLY_NEGATIVE = 0.1
MOST_OF_EVENTS = 0.7
NEAR_END = 0.02  # of a range


def about_noise(given: Noise, measured: Noise) -> Iterator[str]:
    sigmas = {"given": figure(given.sigma), "measured": figure(measured.sigma)}
    if given is measured:
        yield from measured.doubts
        if measured.kind == "poisson-gaussian" and all(p.is_constant for p in measured.planes):
            yield Advice.of("no-rise")
        return
    if given.estimated and not given.evidence:
        # A flat area is surer than the whole image, unless that has flat areas of its own.
        if given.sigma > SUSPECT_RATIO * measured.sigma and not measured.doubts:
            yield Advice.of("detail-in-area", **sigmas)
        return
    # A doubt allows for more noise, and noise that varies is measured where it is weakest.
    if (measured.doubts or given.covariance) and given.sigma > measured.sigma > 0:
        return
    looks_clean = given.sigma > SUSPECT_RATIO**2 * measured.sigma
    if not given.sigma / SUSPECT_RATIO <= measured.sigma <= given.sigma * SUSPECT_RATIO:
        code = "looks-clean" if looks_clean else "unlike-sigma"
        yield Advice.of(code if given.kind == "white" else "unlike-model", **sigmas)
    if given.kind == "white" and measured.is_plainly_not_white and not looks_clean:
        yield Advice.of("not-white", model=measured.describe())


def about_shared_noise(observed: Noise, alone: Noise) -> Iterator[str]:
    if alone.sigma > SUSPECT_RATIO * alone.uncertainty * observed.sigma and not alone.doubts:
        yield Advice.of("shared-noise", given=figure(observed.sigma), measured=figure(alone.sigma))


def about_events(kept: float | None) -> Iterator[str]:
    if kept is not None and round(kept, 2) < MOST_OF_EVENTS:
        yield Advice.of("events-erased", kept=max(kept, 0))


def about_faults(faults: Faults) -> Iterator[str]:
    if faults.spikes:
        where = " in the part that was searched" if faults.share < 1 else ""
        yield Advice.of("hot-pixels", count=faults.spikes, where=where)
    if any(faults.stripes):
        ways = (way for way, size in zip(("rows", "columns"), faults.stripes, strict=True) if size)
        yield Advice.of("stripes", ways=" and ".join(ways), size=figure(max(faults.stripes)))


def about_risk(risk: float, noisy_risk: float, noise: Noise, *, has_grid: bool) -> Iterator[str]:
    """Near zero, a negative estimate only says that little error is left."""
    if risk < -PLAINLY_NEGATIVE * noisy_risk and not noise.estimated:
        yield Advice.of("negative-risk", risk=figure(risk))
    if has_grid and risk > NO_GAIN * noisy_risk:
        yield Advice.of("no-gain")


def about_grid(
    name: str, choice: Choice, parameters: list[str], channel: str, ranges: dict[str, Range]
) -> Iterator[str]:
    """For one channel's curve over a user's grid of these parameters."""
    if choice.steps[name] == UNCHANGED or not parameters:
        return
    curve = choice.curves[name]
    settings = [s if len(parameters) > 1 else {parameters[0]: s} for s in curve.grid.tolist()]
    best = settings[int(np.argmin(curve.risk))]
    for parameter in parameters:
        values = [setting[parameter] for setting in settings]
        distinct = len(set(map(repr, values)))
        if distinct > 1 and _changes_nothing(parameter, settings, curve):
            yield Advice.of("idle-parameter", name=parameter)
        elif all(map(is_number, values)) and (distinct > 1 or len(parameters) == 1):
            value, low, high = best[parameter], min(values), max(values)
            if own := ranges.get(parameter):
                low, high = own.at(NEAR_END), own.at(1 - NEAR_END)
            is_short_list = bool(ranges) and not own and distinct < 4  # of choices, and no scale
            if not is_short_list and (value >= high or (value <= low and value)):
                yield Advice.of(
                    "end-of-grid",
                    curve=f"{name}{channel and f' for {channel}'}",
                    end="upper" if value >= high else "lower",
                    name="λ" if parameter == "lam" else parameter,
                    value=figure(value),
                )


def _changes_nothing(parameter: str, settings: list[dict[str, Any]], curve: Curve) -> bool:
    risks: dict[str, set[float]] = {}
    for setting, risk in zip(settings, curve.risk, strict=True):
        risks.setdefault(repr({**setting, parameter: None}), set()).add(risk)
    # In a search, few settings differ in this parameter alone.
    return len(risks) <= len(settings) / 2 and all(len(each) == 1 for each in risks.values())
