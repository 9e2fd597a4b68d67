"""The step along each axis, as `Image.spacing` gives it."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..image.record import Spacing
from .record import Resolution

Step = tuple[str, Any, Any]  # an axis's letter, the step along it, and its unit

_SPELLINGS = {
    "µm": "um μm micron microns micrometer micrometre \\u00b5m",
    "nm": "nanometer nanometre",
    "mm": "millimeter millimetre",
    "cm": "centimeter centimetre",
    "m": "meter metre",
    "s": "sec second seconds",
    "ms": "msec millisecond",
    "µs": "usec",
}
_UNITS = {spelling: unit for unit, each in _SPELLINGS.items() for spelling in each.split()}


def spacing_of(steps: Iterable[Step], axes: str) -> Spacing:
    """Less what is no positive number or not among these axes."""
    found = {}
    for letter, step, unit in steps:
        with suppress(TypeError, ValueError, OverflowError):
            if letter in axes and letter not in "CS" and 0 < float(step) < math.inf:
                found[letter] = float(step), _UNITS.get(str(unit).lower(), str(unit or ""))
    return found


def pixel_steps(resolution: Resolution | None, unit: str | None = None) -> list[Step]:
    if resolution is None or not (unit := unit or resolution.unit):
        return []
    return [("Y", 1 / resolution.y, unit), ("X", 1 / resolution.x, unit)]
