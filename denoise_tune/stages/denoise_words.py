"""What the denoising stage says of itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.protocol import Step
from ..denoisers.stabilised import Stabilised
from ..denoisers.table import BLEND
from ..image.source import Source
from .stage import Setup

AXES = {"Z": "depth", "T": "time", "S": "the colours", "C": "the channels"}
SYMBOLS = {"lam": "λ", "lam_depth": "λ between frames"}
FACTORS = {
    "mosaic_factors": "mosaic: each of the four sites of a colour mosaic has its own strength",
    "frame_factors": "frames with unlike noise have their own strengths",
    "place_factors": "the strength follows the noise across the frame",
}


def summary(steps: Sequence[Step], factors: dict[str, Any]) -> Iterator[str]:
    if any(isinstance(step.denoiser, Stabilised) for step in steps):
        yield "stabilise: denoised on a scale where the noise is even"
    for name, values in factors.items():
        yield FACTORS[name]
        yield f"  from {np.min(values):.3g} to {np.max(values):.3g} times the one above"


def methods(steps: Sequence[Step], setup: Setup, source: Source) -> Iterator[str]:
    layout = setup.layout_on(source)
    parts = [part for step in steps for part in step.denoiser.parts_of(step)]
    is_sum = any(step.denoiser.name == BLEND for step in steps)
    parts = [part for part in parts if part.params != UNCHANGED.params] or parts
    names = (part.denoiser.in_words or f"the function {part.denoiser.name}" for part in parts)
    used = "; ".join(dict.fromkeys(names))
    joined = " and ".join(AXES.get(axis, "its frames") for axis in setup.axes.joint)
    where = f"jointly across {joined}" if joined else "plane by plane"
    yield from layout.in_words
    if is_sum:
        yield f"The image was denoised {where} by a weighted sum of the input and of: {used}."
    else:
        pairs = zip(source.names(layout) or ("",), steps, strict=False)
        settings = (f"{label}{label and ': '}{_setting(step)}" for label, step in pairs)
        yield f"The image was denoised {where} by {used} ({'; '.join(settings)})."
    if scales := [part.denoiser for part in parts if isinstance(part.denoiser, Stabilised)]:
        scaled = ", and scaled to keep the total intensity" * any(s.boost != 1 for s in scales)
        some = "" if len(scales) == len(parts) else " for some of these"
        yield f"The noise was stabilised{some} by {scales[0].transform.in_words}{scaled}."
    if setup.map:
        yield (
            f"Each of {len(setup.map.levels)} levels of the noise {setup.map.in_words} had its own "
            "setting; the commonest is the one stated."
        )


def _setting(step: Step) -> str:
    return ", ".join(
        f"{SYMBOLS.get(name, name)} = {f'{value:.4g}' if isinstance(value, float) else value}"
        for name, value in step.params.items()
    )
