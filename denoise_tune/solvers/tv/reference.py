"""The fused lasso by cvxpy: slow, approximate, and independent of our solver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def objective(image: ArrayLike, estimate: ArrayLike, lam: ArrayLike) -> float:
    """½‖y − x‖² + Σ λ |xᵢ − xⱼ| over the pixels that are not NaN, with a λ for each axis or all."""
    y, x = np.asarray(image, np.float64), np.asarray(estimate, np.float64)
    tails, heads, lams = _edges(y, lam)
    variation = lams @ np.abs(x.ravel()[tails] - x.ravel()[heads])
    return float(0.5 * np.sum((y - x)[~np.isnan(y)] ** 2) + variation)


def _edges(y: NDArray[np.float64], lam: ArrayLike) -> tuple[NDArray[Any], ...]:
    """The flat indices of each edge's two ends, and its λ."""
    index = np.arange(y.size).reshape(y.shape)
    edges = []
    for axis, strength in enumerate(np.broadcast_to(lam, y.ndim)):
        tails, heads = (np.delete(index, end, axis).ravel() for end in (-1, 0))
        known = ~np.isnan(y.ravel()[tails] + y.ravel()[heads])
        edges.append((tails[known], heads[known], np.full(known.sum(), strength)))
    return tuple(np.concatenate(part) for part in zip(*edges, strict=True))


def reference_fused_lasso(image: ArrayLike, lam: ArrayLike) -> NDArray[np.float64]:
    """Minimise `objective` with an interior-point method."""
    try:
        import cvxpy as cp
    except ImportError as error:
        raise ImportError(
            'The reference solver needs cvxpy: run pip install ".[reference]" in the clone.'
        ) from error

    y = np.asarray(image, np.float64)
    x = cp.Variable(y.size)
    tails, heads, lams = _edges(y, lam)
    variation = lams @ cp.abs(x[tails] - x[heads]) if lams.size else 0
    misfit = cp.sum_squares(np.nan_to_num(y).ravel() - x) / 2
    cp.Problem(cp.Minimize(misfit + variation)).solve(solver=cp.CLARABEL)
    return np.where(np.isnan(y), np.nan, np.reshape(np.asarray(x.value), y.shape))
