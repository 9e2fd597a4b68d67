"""Warnings: what a user should know about a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..checks import is_number
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.protocol import Choice
from ..image.source import Source
from ..noise.model import Noise
from ..repair.survey import Faults
from ..risk.curve import Curve

# A given σ this many times the measured one, or this many times less, is probably a slip.
SUSPECT_RATIO = 2
# And at this ratio, the image probably never had that noise.
CLEAN_RATIO = 4
# A risk above this share of the noise is within 0.1 dB of doing nothing.
NO_GAIN = 0.98
# Chance, and rounding, do not take a risk estimate this share of the noise under zero.
PLAINLY_NEGATIVE = 0.1

MOST_OF_EVENTS = 0.7

NO_NOISE = (
    "No noise could be measured, as in a drawing or a label image, so the image is unchanged. "
    "Give σ (--sigma) to denoise it anyway."
)
CONTRADICTED = (
    "What was removed does not fit the noise model, so the strength and the estimated error may be "
    "far off. A second exposure (--repeat) needs no model."
)
FELL_BACK = "The fused lasso was used plane by plane, since a wrong model harms it least."
NO_GAIN_FOUND = (
    "The flat areas show no rise of the noise with brightness, so it was taken as white. If bright "
    "objects have more noise, as stars do, give the gain (--gain)."
)


def about_noise(given: Noise, measured: Noise) -> Iterator[str]:
    if given is measured:
        yield from measured.doubts
        if measured.kind == "poisson-gaussian" and all(p.is_constant for p in measured.planes):
            yield NO_GAIN_FOUND
        return
    if given.estimated and not given.evidence:
        # A flat area is surer than the whole image, unless that has flat areas of its own.
        if given.sigma > SUSPECT_RATIO * measured.sigma and not measured.doubts:
            yield (
                f"The flat area gives σ = {_figure(given.sigma)}, but the whole image "
                f"{_figure(measured.sigma)}. If the area holds any detail, choose another."
            )
        return
    if measured.doubts and given.sigma > measured.sigma > 0:
        return  # which is what the doubt allows for
    if given.covariance and given.sigma > measured.sigma > 0:
        return  # Noise is measured where it is weakest.
    looks_clean = given.sigma > CLEAN_RATIO * measured.sigma
    if not given.sigma / SUSPECT_RATIO <= measured.sigma <= given.sigma * SUSPECT_RATIO:
        found = f"the noise measures about {_figure(measured.sigma)}"
        if given.kind != "white":
            yield f"The given model means σ = {_figure(given.sigma)}, but {found}. Check its units."
            return
        advice = "Give σ in the image's units, or leave it out to have it estimated."
        if looks_clean:
            advice += " If the image is clean and you meant to add that noise, use --add-noise."
        yield f"σ = {_figure(given.sigma)} was given, but {found}. {advice}"
    if given.kind == "white" and measured.is_plainly_not_white and not looks_clean:
        yield (
            f"A given σ means white noise, but this is not white: it measures as "
            f"{measured.describe()}. Leave σ out to use that model."
        )


def about_shared_noise(observed: Noise, alone: Noise) -> Iterator[str]:
    if alone.sigma > SUSPECT_RATIO * alone.uncertainty * observed.sigma and not alone.doubts:
        yield (
            f"The exposures differ as noise of σ = {_figure(observed.sigma)} would, but their mean "
            f"shows {_figure(alone.sigma)}. What they share is kept, and is not in the stated "
            "error. Is one a saved copy of another? If it is a fixed pattern, give --dark."
        )


def about_joined_frames(noise: Noise, source: Source) -> Iterator[str]:
    if source.axes.depth and noise.frames_differ_much:
        low, high = (_figure(end(zone.sigma for zone in noise.zones)) for end in (min, max))
        yield (
            f"σ runs from {low} to {high} from frame to frame, but joined frames share one model. "
            "Without joint, each gets its own strength."
        )


def about_events(kept: float | None, params: dict[str, Any]) -> Iterator[str]:
    if kept is None or round(kept, 2) >= MOST_OF_EVENTS:
        return
    way = "Leave time unjoined" if "keep_events" in params else "Use --best (best=True)"
    yield (
        f"Joining time erases brief events: planted ones of a single frame keep {max(kept, 0):.0%} "
        f"of their height. {way} if such events matter. A series of contrasts, such as diffusion "
        "MRI, has none."
    )


def about_faults(faults: Faults) -> Iterator[str]:
    if faults.spikes:
        where = " in the part that was searched" if faults.share < 1 else ""
        yield (
            f"{faults.spikes:,} hot or dead pixel(s) were found{where}, and denoising keeps them. "
            '--repair hot-pixels (repair="hot-pixels") removes them.'
        )
    if any(faults.stripes):
        ways = zip(("rows", "columns"), faults.stripes, strict=True)
        yield (
            f"The {' and '.join(way for way, size in ways if size)} have stripes of about "
            f"{_figure(max(faults.stripes))}, which denoising keeps. "
            '--repair stripes (repair="stripes") removes them.'
        )


def about_risk(risk: float, noisy_risk: float, noise: Noise) -> Iterator[str]:
    """Near zero, a negative estimate only says that little error is left."""
    if risk < -PLAINLY_NEGATIVE * noisy_risk and not noise.estimated:
        yield (
            f"The estimated risk is negative ({_figure(risk)}), which no true error can be: "
            "the given noise is too strong for this image. Give less, or leave it out."
        )


def about_gain(risk: float, noisy_risk: float) -> Iterator[str]:
    if risk > NO_GAIN * noisy_risk:
        yield (
            "The best setting is estimated to be no better than the input. Strengths, and what a "
            "denoiser takes and returns, are in the image's own units, and not scaled to 0 to 1."
        )


def about_grid(name: str, choice: Choice, parameters: list[str], channel: str) -> Iterator[str]:
    """For one channel's curve over a user's grid of these parameters."""
    if choice.steps[name] == UNCHANGED:
        return
    curve = choice.curves[name]
    settings = [s if len(parameters) > 1 else {parameters[0]: s} for s in curve.grid.tolist()]
    best = settings[int(np.argmin(curve.risk))]
    for parameter in parameters:
        values = [setting[parameter] for setting in settings]
        distinct = len(set(map(repr, values)))
        if distinct > 1 and _changes_nothing(parameter, settings, curve):
            yield f"The parameter {parameter} changes nothing: all its values give the same result."
        elif all(map(is_number, values)) and (distinct > 1 or len(parameters) == 1):
            value, symbol = best[parameter], "λ" if parameter == "lam" else parameter
            if value == max(values) or (value == min(values) and value):
                yield (
                    f"The minimum of {name}{channel and f' for {channel}'} is at the "
                    f"{'upper' if value == max(values) else 'lower'} end of the grid ({symbol} = "
                    f"{_figure(value)}), so a better value may lie beyond. Widen the grid."
                )


def _changes_nothing(parameter: str, settings: list[dict[str, Any]], curve: Curve) -> bool:
    risks: dict[str, set[float]] = {}
    for setting, risk in zip(settings, curve.risk, strict=True):
        risks.setdefault(repr({**setting, parameter: None}), set()).add(risk)
    return all(len(each) == 1 for each in risks.values())


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
