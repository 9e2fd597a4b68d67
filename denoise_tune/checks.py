"""Argument checks that every public function shares."""

import math
import sys
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray


def real_array(array: Any, name: str) -> NDArray[Any]:
    """`array` as a non-empty array of real numbers, in its own type."""
    values = np.asarray(array)
    if values.dtype.kind not in "biuf":
        given = f"{values.dtype} values" if values.ndim else type(array).__name__
        raise TypeError(f"{name} must be an array of real numbers, not {given}.")
    if values.size == 0:
        raise ValueError(f"{name} is empty: its shape is {values.shape}.")
    return values


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def finite(value: Any, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not is_number(value):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}.")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise ValueError(f"{name} is too large: it must be under {sys.float_info.max:.1e}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def non_negative(value: Any, name: str) -> float:
    number = finite(value, name)
    if number < 0:
        raise ValueError(f"{name} must be zero or more, not {number:g}.")
    return number


def positive(value: Any, name: str) -> float:
    number = finite(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be above zero, not {number:g}.")
    return number


def whole(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def finite_array(array: Any, name: str) -> NDArray[np.float64]:
    values = np.array(real_array(array, name), np.float64, order="C", ndmin=1)
    if np.ma.is_masked(array) or not np.isfinite(values).all():
        raise ValueError(f"{name} holds NaN, infinite or masked values.")
    return values


def cause_of(error: BaseException) -> str:
    """An error's class and message, on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def checked_output(
    function: Callable[[NDArray[np.float64]], Any], data: NDArray[np.float64], name: str
) -> NDArray[np.float64]:
    """Run a user's function on a copy, which it may spoil, and check what comes back."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of the data, not {type(function).__name__}.")
    output = function(data.copy())
    try:
        shape = np.shape(output)
    except ValueError as error:
        raise ValueError(f"{name} must return one array, not parts of unlike shapes.") from error
    if output is None:
        raise ValueError(f"{name} returned None, and not its estimate.")
    if shape != data.shape and (shape, data.shape) != ((), (1,)):
        raise ValueError(f"{name} returned shape {shape} for an input of shape {data.shape}.")
    return finite_array(output, f"The output of {name}")


def other_channels(wanted: int | str, found: int) -> ValueError:
    """For a treatment that is given an image unlike its own. `wanted` may name the colours."""
    made_for = wanted if isinstance(wanted, str) else f"{wanted} channel{'s' * (wanted != 1)}"
    return ValueError(
        f"This treatment is for {made_for}, but the image has {found} channel{'s' * (found != 1)}. "
        "Tune this image by itself, or name its axes if they were misread."
    )
