"""An image and a tuning, as the page is told of them."""

import secrets
from dataclasses import replace
from typing import Any

import numpy as np

from ..image import Image
from ..image.source import Source, excerpts
from ..report import preview
from ..report.views import views_of
from ..report.wording import curve_label, symbol
from ..tuning.result import Fit
from ..tuning.steering import can_steer, profile_of

AXIS_NAMES = {"Z": "Depth", "T": "Time", "E": "Wavelength"}
# Channels further on keep the last of these ranges.
MOST_RANGES = 16


def about_image(image: Image) -> dict[str, Any]:
    source, (excerpt,) = Source(image), excerpts(image)
    together = 3 if source.is_rgb else 1
    ranges = []
    for view, _ in zip(views_of(excerpt, excerpt), range(MOST_RANGES), strict=False):
        values = preview.scattered(replace(view, converted_from=None)).noisy
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        ranges.append(
            {
                "auto": preview.display_range(values, image.limits),
                "full": (known.min(), known.max()),
            }
        )
    letters = [image.axes[at] for at in source.frame_axes]
    return {
        "id": secrets.token_hex(4),
        "height": source.shape[0],
        "width": source.shape[1],
        "together": together,
        "channels": source.channels // together,
        "axes": [
            {"letter": letter, "name": AXIS_NAMES.get(letter, "Frame"), "length": length}
            for letter, length in zip(letters, source.frame_shape, strict=True)
        ],
        "ranges": ranges,
    }


def about_tuning(tuning: Fit) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "noise": f"σ = {tuning.noise.sigma:.3g}, {tuning.noise.describe()}",
        "sigma": tuning.noise.sigma,
        "joint": tuning.treatment.axes.joint,
        "error_before": tuning.noisy_risk**0.5,
        "error": tuning.errors.risk**0.5,
        "error_range": [tuning.errors.low**0.5, tuning.errors.high**0.5],
        "warnings": tuning.warnings,
        "channels": tuning.channels,
        "profile": None,
    }
    if can_steer(tuning) and len((profile := profile_of(tuning)).factors) > 1:
        facts["profile"] = {
            "factors": profile.factors,
            "costs": profile.costs,
            "curves": [
                {"label": curve_label(name), "risks": risks, "chooses": name == tuning.selected_by}
                for name, risks in profile.risks.items()
            ],
            "symbol": symbol(tuning.varied[0]),
            "is_whole": np.asarray(tuning.lam).dtype.kind == "i",
            "best": np.atleast_1d(tuning.lam),
        }
    return facts
