"""The fused lasso by cvxpy: slow, approximate, and independent of our solver."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def objective(image: ArrayLike, estimate: ArrayLike, lam: float) -> float:
    """½‖y − x‖² + λ Σ |xᵢ − xⱼ|."""
    y, x = np.asarray(image, np.float64), np.asarray(estimate, np.float64)
    variation = sum(np.abs(np.diff(x, axis=axis)).sum() for axis in (0, 1))
    return float(0.5 * np.sum((y - x) ** 2) + lam * variation)


def reference_fused_lasso(image: ArrayLike, lam: float) -> NDArray[np.float64]:
    """Minimise `objective` with an interior-point method."""
    try:
        import cvxpy as cp
    except ImportError as error:
        raise ImportError(
            'The reference solver needs cvxpy: run pip install ".[reference]" in the clone.'
        ) from error

    y = np.asarray(image, np.float64)
    x = cp.Variable(y.shape)
    variation = sum(cp.sum(cp.abs(cp.diff(x, axis=axis))) for axis in (0, 1) if y.shape[axis] > 1)
    cp.Problem(cp.Minimize(cp.sum_squares(y - x) / 2 + lam * variation)).solve(solver=cp.CLARABEL)
    return np.asarray(x.value, np.float64)
