"""A risk estimate along a denoiser's settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import is_number
from .sampled import ChannelGroup, Point


@dataclass(frozen=True, eq=False)
class Curve:
    """One estimate of the risk, at each strength that was tried.

    Attributes
    ----------
    grid
        The strengths, in rising order. With several parameters, a dictionary for each
        combination; for a blend, the name of each member, and last "blend".
    risk
        Mean squared error per sample, in the image's units squared.
    stderr
        Monte Carlo error of `risk` for this one image: 0 where nothing is drawn, and NaN with a
        single independent draw or pair.
    df
        Degrees of freedom, as a count.
    best
        The value of `grid` at which `risk` is least.
    """

    grid: NDArray[Any]
    risk: NDArray[np.float64]
    stderr: NDArray[np.float64]
    df: NDArray[np.float64]
    best: Any


def make_curve(grid: list[Any], points: list[Point], best: int, group: ChannelGroup) -> Curve:
    risk, stderr, df = np.array(points).T
    with np.errstate(over="ignore", invalid="ignore"):
        return Curve(as_array(grid), risk * group.variance, stderr * group.variance, df, grid[best])


def stacked(curves: Sequence[Curve]) -> Curve:
    """One curve with a leading axis of groups. A shorter row repeats its last point."""
    points = np.arange(max(len(curve.grid) for curve in curves))
    arrays = (
        np.array([getattr(curve, name).take(points, mode="clip") for curve in curves])
        for name in ("grid", "risk", "stderr", "df")
    )
    grid, risk, stderr, df = arrays
    return Curve(grid, risk, stderr, df, as_array([curve.best for curve in curves]))


def as_array(values: list[Any]) -> Any:
    """One element for each value, even if that is a tuple."""
    if all(is_number(value) for value in values):
        return np.array(values)
    return np.fromiter(values, object, len(values))
