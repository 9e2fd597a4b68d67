"""Breiman and Ye's and Efron's estimators, which bootstrap the covariance of y and g(y)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..checks import checked_output, finite_array, positive, whole
from ..image import Array
from ..noise.fields import NoiseField
from ..streams import Seed, entropy, stream
from .estimate import RiskEstimate, standard_error
from .losses import Squared
from .stein import stein_total


def breiman_ye(
    y: ArrayLike,
    g: Callable[[Array], ArrayLike],
    sigma: float,
    *,
    alpha: float,
    draws: int,
    rng: Seed = 0,
) -> RiskEstimate:
    """Breiman and Ye's estimate of the risk of `g`, which is unbiased if `g` is linear.

    BY = (‖y − g(y)‖² + (2/α) Σ Covᵢ) / n − σ², where Covᵢ is the sample covariance of y*ᵢ and
    gᵢ(y*) over draws y* ~ N(y, ασ²I). The degrees of freedom are Σ Covᵢ / (ασ²).

    Parameters
    ----------
    y, g, sigma, alpha, draws, rng
        As for `coupled_bootstrap`, which makes the same draws from the same seed. A covariance
        needs 2 draws, and its standard error 3.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal(100_000)
    >>> round(breiman_ye(y, lambda y: y / 2, 1.0, alpha=0.2, draws=20).risk, 2)
    0.25
    """
    return _estimate(y, g, sigma, alpha, draws, rng, rescaled=True)


def efron(
    y: ArrayLike,
    g: Callable[[Array], ArrayLike],
    sigma: float,
    *,
    alpha: float,
    draws: int,
    rng: Seed = 0,
) -> RiskEstimate:
    """Efron's estimate of the risk of `g`: `breiman_ye` without the division by α.

    For a linear `g` it finds only the share α of the degrees of freedom, so it needs α near 1.
    """
    return _estimate(y, g, sigma, alpha, draws, rng, rescaled=False)


def _estimate(
    y: ArrayLike,
    g: Callable[[Array], ArrayLike],
    sigma: float,
    alpha: float,
    draws: int,
    rng: Seed,
    *,
    rescaled: bool,
) -> RiskEstimate:
    y, sigma, alpha = finite_array(y, "y"), positive(sigma, "sigma"), positive(alpha, "alpha")
    terms = _covariance_terms(y, g, np.sqrt(alpha) * sigma, whole(draws, "draws", 2), entropy(rng))
    terms /= alpha if rescaled else 1
    covariance, training_error = float(terms.mean()), Squared().norm(y - checked_output(g, y, "g"))
    return RiskEstimate(
        risk=stein_total(training_error, covariance, y.size * sigma**2) / y.size,
        # Two draws lie either side of their mean, so their terms are equal.
        stderr=2 * standard_error(terms) / y.size if terms.size > 2 else np.nan,
        df=covariance / sigma**2,
    )


def _covariance_terms(
    y: Array, g: Callable[[Array], ArrayLike], spread: float, draws: int, seed: int
) -> Array:
    """One term for each draw, whose mean is Σ Covᵢ. Draws are made again rather than stored."""

    def added(draw: int) -> Array:
        return NoiseField(spread, y.shape).draw(stream(seed, "bootstrap", draw))

    mean_added = sum(map(added, range(draws))) / draws
    products, mean_change = np.empty(draws), np.zeros(y.shape)
    for draw in range(draws):
        noise = added(draw)
        change = checked_output(g, y + noise, "g") - y
        products[draw] = np.sum((noise - mean_added) * change)
        mean_change += change / draws
    products -= [np.sum((added(draw) - mean_added) * mean_change) for draw in range(draws)]
    return products * draws / (draws - 1)
