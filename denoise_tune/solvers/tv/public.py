"""The solver's public functions, which check what they are given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...checks import non_negative, real_array
from .groups import label_groups
from .solver import Array, solve

# The kernels index with 32 bits, and pad.
MOST_PIXELS = 2**29


def fused_lasso(image: ArrayLike, lam: float | Sequence[float]) -> Array:
    """Denoise an image or volume with the fused lasso (anisotropic total variation), exactly.

    Minimises ½‖y − x‖² + Σ λ |xᵢ − xⱼ| over the neighbours along each axis.

    Parameters
    ----------
    image
        The 2D or 3D array y. NaN, infinite and masked pixels take no part and come back as they
        were.
    lam
        The strength λ ≥ 0, in the image's units: one number, or one for each axis. Nothing is
        smoothed along an axis whose λ is 0.

    Returns
    -------
    The solution in float64. The pixels of a fused group are equal bit for bit.

    Examples
    --------
    >>> fused_lasso([[0, 1, 10]], 2.0)
    array([[1.5, 1.5, 8. ]])
    >>> fused_lasso([[0, 4], [10, 20]], (0, 1))
    array([[ 1.,  3.],
           [11., 19.]])
    """
    values, missing = _checked_image(image, "image")
    known = np.where(missing, np.nan, values) if missing.any() else values
    solution = solve(known, _checked_strengths(lam, values.ndim)).estimate
    np.copyto(solution, values, where=missing)
    return solution


def count_groups(solution: ArrayLike) -> int:
    """Count the connected sets of equal pixels: the fused lasso's degrees of freedom.

    A pixel has 4 neighbours in 2D, and 6 in 3D. NaN, infinite and masked pixels belong to no group.

    Examples
    --------
    >>> count_groups([[1, 1, 2], [2, 1, 2]])
    3
    """
    values, missing = _checked_image(solution, "solution")
    return label_groups(np.where(missing, np.nan, values))[1]


def _checked_image(array: ArrayLike, name: str) -> tuple[Array, NDArray[np.bool_]]:
    values = real_array(array, name)
    if values.ndim not in (2, 3):
        raise ValueError(f"{name} must be 2D or 3D, not of shape {values.shape}.")
    if values.size > MOST_PIXELS:
        raise ValueError(f"{name} has {values.size:,} pixels; the limit is {MOST_PIXELS:,}.")
    values = np.ascontiguousarray(values, np.float64)
    return values, ~np.isfinite(values) | np.ma.getmask(array)


def _checked_strengths(lam: Any, axes: int) -> tuple[float, ...]:
    if isinstance(lam, str | bytes) or not (isinstance(lam, Sequence) or np.ndim(lam)):
        return (non_negative(lam, "lam"),) * axes
    if len(lam) != axes:
        raise ValueError(
            f"lam must be one number, or one for each of the image's {axes} axes, not {len(lam)}."
        )
    return tuple(non_negative(each, f"lam[{axis}]") for axis, each in enumerate(lam))
