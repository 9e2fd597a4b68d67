"""The flow along a single row or column, directly. There, descent would creep a pixel at a time.

This is the dynamic programme of N. Johnson, "A Dynamic Programming Algorithm for the Fused Lasso
and L0-Segmentation" (2013). The derivative of the least cost so far, as a function of the last
pixel's level, is piecewise linear. Each new edge clips it to ±λ, which drops knots at either end.
"""

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel
from .approximate import Flow

Floats = NDArray[np.float64]

PLACE, SLOPE, INTERCEPT = range(3)  # of a knot, and what it adds to the line on its left


def line_flow(line: Floats, lam: float) -> Flow:
    """The optimal flow from each pixel to the next, as a share of λ."""
    flow = np.zeros(line.size)
    _solve_line(line, lam, np.empty((2 * line.size + 2, 3)), np.empty((line.size, 2)), flow)
    return flow.astype(np.float32)


@kernel
def _solve_line(y: Floats, lam: float, knots: Floats, bounds: Floats, flow: Floats) -> None:
    first, low, high = 0, y.size + 1, y.size
    for k in range(y.size):
        if np.isnan(y[k]):
            first = k + 1
            continue
        is_last = k + 1 == y.size or np.isnan(y[k + 1])
        pull, limit = lam * (k > first), lam * (not is_last)
        slope, intercept = 1.0, -y[k] - pull
        while low <= high and slope * knots[low, PLACE] + intercept < -limit:
            slope, intercept = slope + knots[low, SLOPE], intercept + knots[low, INTERCEPT]
            low += 1
        bounds[k, 0] = (-limit - intercept) / slope
        if is_last:
            level, carried = bounds[k, 0], 0.0
            for p in range(k - 1, first - 1, -1):
                carried += level - y[p + 1]
                if not bounds[p, 0] <= level <= bounds[p, 1]:
                    carried = lam if level < bounds[p, 0] else -lam
                    level = min(max(level, bounds[p, 0]), bounds[p, 1])
                flow[p] = min(max(carried / lam, -1.0), 1.0)
            low, high = y.size + 1, y.size
            continue
        lower = bounds[k, 0], slope, intercept + lam

        slope, intercept = 1.0, pull - y[k]
        while low <= high and slope * knots[high, PLACE] + intercept > lam:
            slope, intercept = slope - knots[high, SLOPE], intercept - knots[high, INTERCEPT]
            high -= 1
        bounds[k, 1] = (lam - intercept) / slope
        upper = bounds[k, 1], -slope, lam - intercept
        low, high = low - 1, high + 1
        for part in range(3):
            knots[low, part], knots[high, part] = lower[part], upper[part]
