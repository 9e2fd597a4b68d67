"""Values that stand for a missing pixel, as a file or its user declares them."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each marker is a range of samples, (lowest, highest). Most are a single value.
Markers = tuple[tuple[float, float], ...]
Limits = tuple[float, float] | None


def markers_of(*values: float, dtype: np.dtype[Any] | None = None) -> Markers:
    """Of pixels of this type. NaN and the infinities need none, since they are always missing."""
    # A float cannot hold netCDF's fill values of 64 bits.
    exact = (int(each) if isinstance(each, Integral) else float(each) for each in values)
    markers = tuple((each, each) for each in dict.fromkeys(exact) if math.isfinite(each))
    return markers if dtype is None else _in_type(markers, dtype)


def marker_values(markers: Markers, dtype: np.dtype[Any]) -> list[float]:
    """The single values among them, as a header must give them for pixels of this type."""
    return [low for low, high in _in_type(markers, dtype) if low == high]


def is_marked(samples: Any, markers: Markers) -> Any:
    """Where the samples are markers. It is a plain False if there are none to look for."""
    marked: Any = False
    for low, high in _in_type(markers, samples.dtype):
        marked = marked | ((samples >= low) & (samples <= high))
    return marked


def keep_holes(
    samples: NDArray[Any], before: NDArray[Any], markers: Markers, limits: Limits = None
) -> None:
    """Give samples that were converted from `before` a marker where that has one, and only there.

    What stands in place of a NaN is left as it is.
    """
    if not markers:
        return
    measured = np.logical_not(is_marked(before, markers) | np.isnan(before))
    move_off_markers(samples, before, measured, markers, limits)
    for marker in markers:
        holes = is_marked(before, (marker,))
        for low, high in _in_type((marker,), samples.dtype):
            samples[holes] = low if low == high else before[holes]


def move_off_markers(
    samples: NDArray[Any],
    exact: NDArray[Any],
    measured: Any,
    markers: Markers,
    limits: Limits = None,
) -> None:
    """Move each `measured` sample that lies on a marker to the free value nearest to `exact`."""
    dtype, ranges = samples.dtype, _in_type(markers, samples.dtype)
    for low, high in ranges:
        if not np.any(landed := measured & (samples >= low) & (samples <= high)):
            continue
        lowest, highest = limits or _ends(dtype)
        beside = _free_beside(low, -1, ranges, dtype), _free_beside(high, +1, ranges, dtype)
        if free := [each for each in beside if lowest <= each <= highest]:
            goes_up = exact[landed] >= free[0] / 2 + free[-1] / 2
            samples[landed] = np.where(goes_up, dtype.type(free[-1]), dtype.type(free[0]))


def _ends(dtype: np.dtype[Any]) -> tuple[float, float]:
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def _in_type(markers: Markers, dtype: np.dtype[Any]) -> Markers:
    """Those that the type can hold. A decimal such as -9999.9 names the float nearest to it."""
    lowest, highest = _ends(dtype)
    if dtype.kind == "f":
        nearest = np.array(markers, float).clip(lowest, highest).astype(dtype).astype(float)
        return tuple(map(tuple, nearest.tolist()))
    whole = ((math.ceil(max(low, lowest)), math.floor(min(high, highest))) for low, high in markers)
    return tuple((low, high) for low, high in whole if low <= high)


def _free_beside(value: float, direction: int, ranges: Markers, dtype: np.dtype[Any]) -> float:
    """The next value that way, past any markers that adjoin."""
    if dtype.kind != "f":
        value += direction
    elif value:
        with np.errstate(over="ignore"):
            value = float(np.nextafter(dtype.type(value), dtype.type(direction * np.inf)))
    else:  # Not a subnormal number, which some programs read as zero.
        value = direction * float(np.finfo(dtype).tiny)
    for low, high in ranges:
        if low <= value <= high:
            return _free_beside(high if direction > 0 else low, direction, ranges, dtype)
    return value
