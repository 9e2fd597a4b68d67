"""Values that stand for a missing pixel, as a file or its user declares them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each marker is a range of samples, (lowest, highest). Most are a single value.
Markers = tuple[tuple[float, float], ...]


def markers_of(*values: float) -> Markers:
    """NaN and the infinities need no marker, since they are always missing."""
    return tuple((each, each) for each in dict.fromkeys(map(float, values)) if np.isfinite(each))


def is_marked(samples: Any, markers: Markers) -> Any:
    """Where the samples are markers. It is a plain False if there are none to look for."""
    marked: Any = False
    for low, high in _in_type(markers, samples.dtype):
        marked = marked | ((samples >= low) & (samples <= high))
    return marked


def move_off_markers(
    samples: NDArray[Any],
    exact: NDArray[Any],
    measured: Any,
    markers: Markers,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """Move each `measured` sample that lies on a marker to the free value nearest to `exact`."""
    if not np.any(landed := measured & is_marked(samples, markers)):
        return
    wanted, ranges = exact[landed], _in_type(markers, samples.dtype)
    below, above = samples[landed].astype(np.float64), samples[landed].astype(np.float64)
    # In order, so that markers which adjoin are passed one after the other.
    for low, high in sorted(ranges):
        above[(above >= low) & (above <= high)] = _next(high, +1, samples.dtype)
    for low, high in sorted(ranges, reverse=True):
        below[(below >= low) & (below <= high)] = _next(low, -1, samples.dtype)
    goes_up = (above <= limits[1]) & ((above - wanted <= wanted - below) | (below < limits[0]))
    samples[landed] = np.where(goes_up, above, below)


def _in_type(markers: Markers, dtype: np.dtype[Any]) -> Markers:
    """A header's decimal text, such as -9999.9, names the float nearest to it."""
    if dtype.kind != "f":
        return markers
    with np.errstate(over="ignore"):
        return tuple((float(dtype.type(low)), float(dtype.type(high))) for low, high in markers)


def _next(value: float, direction: int, dtype: np.dtype[Any]) -> float:
    if dtype.kind != "f":
        return float(np.floor(value) + 1 if direction > 0 else np.ceil(value) - 1)
    # Not a subnormal number, which some programs read as zero.
    with np.errstate(over="ignore"):
        beside = np.nextafter(dtype.type(value), dtype.type(direction * np.inf))
    return float(beside if value else direction * np.finfo(dtype).tiny)
