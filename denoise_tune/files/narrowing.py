"""What is lost when values are stored as float32."""

import numpy as np

from ..image import holds_no_data
from ..image.region import spread_over
from .record import Array

# Rounding by this share of the step between neighbours adds 2% to white noise's variance.
NOTABLE_ROUNDING = 0.1
_LINES = 256
_LARGEST = float(np.finfo(np.float32).max)


def lost_in_float32(values: Array) -> str | None:
    """Why float32 would ruin an image, or None. It is judged on some of its longest lines."""
    if np.can_cast(values.dtype, np.float32):
        return None
    lines = np.moveaxis(np.asarray(values), int(np.argmax(values.shape)), -1)
    numbers = spread_over(values.size // lines.shape[-1], _LINES)
    part = np.array([lines[np.unravel_index(n, lines.shape[:-1])] for n in numbers], np.float64)
    part = part[~holds_no_data(part)]
    if (size := float(np.abs(part).max(initial=0))) > _LARGEST:
        return f"float32 ends at {_LARGEST:.1e}, but the values reach {size:.1e}"
    steps = np.abs(np.diff(part))
    if not steps.any():
        return None
    error = np.mean(np.abs(part.astype(np.float32) - part))
    if error <= NOTABLE_ROUNDING * np.mean(steps):
        return None
    return (
        f"float32 would round values near {size:.2g} by about {error:.2g}, and erase their detail"
    )
