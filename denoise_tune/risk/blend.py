"""The weights of the best weighted sum of several estimates.

For weights w that add up to 1, the sum's risk is wᵀRw, where R holds the products of the members'
errors. CB estimates R without bias, as it does each member's risk on the diagonal.
"""

import numpy as np

from ..image import Array
from ..noise.fields import CoupledPair
from .losses import Squared

# Weights are drawn towards those of the best plain average, as if they were known to lie about
# this near them. That holds them where few pixels, or members that are alike, leave them open.
PRIOR_SPREAD = 0.15


def error_products(pair: CoupledPair, estimates: list[Array], metric: Squared) -> Array:
    residuals = np.array([metric.scaled(pair.test - estimate) for estimate in estimates])
    return np.asarray(np.einsum("ai,bi->ab", residuals, residuals) - pair.test_noise.sum())


def blend_weights(products: Array, variance: float, *, convex: bool) -> tuple[Array, float]:
    """The weights, and the degrees of freedom that fitting them took.

    `products` are totals. `variance` is the noise's in one sample, or more to hold weights tighter.
    `convex` allows no negative weight.
    """
    from scipy.optimize import nnls

    count = len(products)
    centring = np.eye(count) - 1 / count
    ridge = variance / PRIOR_SPREAD**2 * np.eye(count)
    curvature = centring @ products @ centring
    # The plain average: a row of ones holds the sum at 1, and the ridge shares it out among twins.
    stiff = curvature + ridge + 1e4 * np.trace(curvature + ridge)
    root = np.linalg.cholesky(stiff)
    pull = stiff.mean(axis=1) - centring @ products.mean(axis=1)
    average = nnls(root.T, np.linalg.solve(root, pull), maxiter=100 * count)[0]
    average /= average.sum()
    inverse = np.linalg.inv(curvature + ridge)
    weights = average if convex else average - inverse @ centring @ products @ average
    return weights / weights.sum(), float(np.trace(inverse @ curvature))
