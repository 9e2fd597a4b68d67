"""Warnings. Each has a code, a finding, and a remedy that a front end may word in its own way."""

from collections.abc import Mapping
from typing import Any, Self

FINDINGS = {
    "no-noise": "No noise could be measured, as in a drawing or a label image, so the image is "
    "unchanged.",
    "too-small": "The image is too small to measure its noise well.",
    "may-be-texture": "The grain of this image could be noise or fine texture, and was taken for "
    "noise. Check what was removed.",
    "not-flat": "The image has too little flat area to tell noise from texture, so little was "
    "removed.",
    "no-rise": "The flat areas show no rise of the noise with brightness, so it was taken as "
    "white.",
    "detail-in-area": "The flat area gives σ = {given}, but the whole image {measured}.",
    "unlike-model": "The given model means σ = {given}, but the noise measures about {measured}.",
    "unlike-sigma": "σ = {given} was given, but the noise measures about {measured}.",
    "looks-clean": "σ = {given} was given, but the noise measures about {measured}.",
    "not-white": "A given σ means white noise, but this is not white: it measures as {model}.",
    "negative-risk": "The estimated risk is negative ({risk}), which no true error can be: the "
    "given noise is too strong for this image.",
    "shared-noise": "The exposures differ as noise of σ = {given} would, but their mean shows "
    "{measured}. What they share is kept, and is not in the stated error.",
    "slight-motion": "The scene moved a little between exposures 1 and {other}. That counts as "
    "noise, so the result may be too smooth, and its error overstated.",
    "events-erased": "Joining time erases brief events: planted ones of a single frame keep "
    "{kept:.0%} of their height.",
    "hot-pixels": "{count:,} pixel(s){where} look hot or dead, and denoising keeps them.",
    "stripes": "The {ways} seem to have stripes of about {size}, which denoising keeps.",
    "no-gain": "The best setting is estimated to be no better than the input.",
    "settings-failed": "{count} setting(s) failed, and were left out. The first: {cause}",
    "idle-parameter": "The parameter {name} changes nothing: all its values give the same result.",
    "end-of-grid": "The minimum of {curve} is at the {end} end of the grid ({name} = {value}), so "
    "a better value may lie beyond.",
}
_IN_UNITS = "Give σ in the image's units, or leave it out to have it estimated."
REMEDIES = {
    "no-noise": "Give σ (--sigma) to denoise it anyway.",
    "too-small": "Give σ if you know it.",
    "may-be-texture": "If it is texture, mark an area with no detail (--flat), or lower "
    "--strength.",
    "not-flat": "If it has more noise than was measured, give σ.",
    "no-rise": "If bright objects have more noise, as stars do, give the gain (--gain).",
    "detail-in-area": "If the area holds any detail, choose another.",
    "unlike-model": "Check its units.",
    "unlike-sigma": _IN_UNITS,
    "looks-clean": f"{_IN_UNITS} If the image is clean and you meant to add that noise, use "
    "--add-noise.",
    "not-white": "Leave σ out to use that model.",
    "negative-risk": "Give less, or leave it out.",
    "shared-noise": "Is one a saved copy of another? If it is a fixed pattern, give --dark.",
    "slight-motion": "Align the exposures first.",
    "events-erased": "Leave time unjoined if such events matter. A series of contrasts, such as "
    "diffusion MRI, has none.",
    "hot-pixels": 'If they are no real points, --repair hot-pixels (repair="hot-pixels") removes '
    "them.",
    "stripes": '--repair stripes (repair="stripes") removes them.',
    "no-gain": "Strengths, and what a denoiser takes and returns, are in the image's own units, "
    "and not scaled to 0 to 1.",
    "end-of-grid": "Widen the grid.",
}


class Advice(str):
    """A warning. As text, it is worded for the command and for Python."""

    code: str
    finding: str
    figures: dict[str, Any]  # that the finding was filled in with

    @classmethod
    def of(cls, code: str, **figures: Any) -> Self:
        finding = FINDINGS[code].format(**figures)
        advice = cls(f"{finding} {REMEDIES.get(code, '')}".rstrip())
        advice.code, advice.finding, advice.figures = code, finding, figures
        return advice


def worded(warning: str, remedies: Mapping[str, str]) -> str:
    """With a front end's own remedy, if it has one."""
    if isinstance(warning, Advice) and warning.code in remedies:
        return f"{warning.finding} {remedies[warning.code]}"
    return warning


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
