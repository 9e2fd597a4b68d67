"""Whether the input's whole numbers can hold a result, or it needs floats."""

import math
from typing import Any

import numpy as np

from ..files import colouring_of, is_scientific, lost_in_float32, metadata_of
from ..image import Image
from ..image.source import Source, excerpts
from ..lazy_arrays import is_lazy
from ..report.psnr import Assessed, rounding_effect
from ..stages.treatment import Treatment

NOTABLE_LIGHT, NOTABLE_DECIBELS = 0.02, 3


def may_need_floats(like: Image) -> bool:
    """A colour photograph is for looking at, which floats would hinder."""
    is_measured = like.pixels.dtype.itemsize > 1 and (
        is_scientific(like) or metadata_of(like).npy_layout
    )
    is_photograph = like.colour not in ("grey", "bands") and not is_measured
    return like.pixels.dtype.kind in "iu" and not (is_photograph or colouring_of(like))


def harm_of_integers(
    result: Any, like: Image, treatment: Treatment, seen: Source, assessed: Assessed | None
) -> str | None:
    """What storing `result` in the type of `like` would do to it, if that is too much."""
    if like.limits is None or colouring_of(like):
        return None
    if not may_need_floats(like):  # Sparse counts in colour are no photograph.
        is_dark = np.asarray(excerpts(like)[0].pixels).ravel()[::17].mean() < 1
        return (
            "lose most of its light"
            if is_dark and rounding_effect(result, like)[0] < -0.5
            else None
        )
    if lost_in_float32(excerpts(like)[0].values):
        return None
    if treatment.facts().get("calibration", {}).get("flat_field"):
        # A lazy result would be computed twice, and is no brighter than the calibrated image.
        top = float(np.nanmax(seen.values if is_lazy(result) else result))
        if round(top) > like.limits[1]:
            return f"clip values that the flat field lifts to {top:.0f}"
    light, error = rounding_effect(result, like)
    if abs(light) > NOTABLE_LIGHT:
        return f"change the summed intensity by {light:+.0%}".replace("-", "−")
    if assessed is None or not assessed.high:
        return None
    if assessed.noisy_risk < 1 / 12 and assessed.noise.uncertainty > 1:
        return None  # Next to nothing was changed, and the input was rounded too.
    # Against the most error that may be left, so that a rosy estimate changes no file's type.
    cost = 10 * math.log10(1 + error * error / assessed.high)
    return f"cost {cost:.0f} dB" if cost >= NOTABLE_DECIBELS else None
