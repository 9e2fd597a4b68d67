"""Stein's unbiased risk estimate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import finite, finite_array, positive
from ..image import Array
from ..noise.fields import NoiseField
from .estimate import RiskEstimate
from .losses import Squared


def sure(y: ArrayLike, estimate: ArrayLike, sigma: float, *, df: float) -> RiskEstimate:
    """Stein's unbiased estimate of the mean squared error of `estimate`.

    SURE = (‖y − estimate‖² + 2σ²·df) / n − σ², for white Gaussian noise and a continuous estimator.

    Parameters
    ----------
    y, estimate
        The noisy data and what the estimator made of it.
    sigma
        The noise's standard deviation.
    df
        The estimator's divergence at `y`. For the fused lasso it is `count_groups(estimate)`.

    Examples
    --------
    >>> sure([1.0, 3.0], [2.0, 2.0], 1.0, df=1)
    RiskEstimate(risk=1.0, stderr=0.0, df=1.0)
    """
    y, estimate = finite_array(y, "y"), finite_array(estimate, "estimate")
    if y.shape != estimate.shape:
        raise ValueError(f"estimate has shape {estimate.shape}, but y has shape {y.shape}.")
    variance, df = positive(sigma, "sigma") ** 2, finite(df, "df")
    total = stein_total(Squared().norm(y - estimate), variance * df, variance * y.size)
    return RiskEstimate(risk=total / y.size, stderr=0.0, df=df)


def stein_total(training_error: float, covariance: float, noise_energy: float) -> float:
    """‖y − x‖² + 2 tr(ΣJ) − tr Σ, where J is the estimator's Jacobian."""
    return training_error + 2 * covariance - noise_energy


class SteinTerms(NamedTuple):
    risk: Array  # (y − x)² + 2(ΣJ)ᵢᵢ − Σᵢᵢ, for each sample that the metric counts
    df: float  # tr(J) over those
    variance: float  # of the summed risk, due to the probes


def stein_terms(
    residual: Array,
    labels: NDArray[np.int32],
    gain: Array | float,
    field: NoiseField,
    metric: Squared,
    probes: Iterable[Array],
) -> SteinTerms:
    """SURE for an estimate made of groups, where Jω is the mean of gain·ω in each group.

    For correlated noise, (ΣJ)ᵢᵢ is estimated by ωᵢ(Jω)ᵢ, over the draws ω in `probes`.
    """
    indices = labels.astype(np.intp)
    sizes = np.maximum(np.bincount(indices.ravel()), 1)
    leverage: Array = (1 / sizes)[indices]
    leverage *= gain
    counted = leverage.ravel() if metric.where is None else leverage[metric.where]
    df, energy, totals = float(counted.sum()), field.energy(metric), []
    if field.independent:
        covariance = np.multiply(counted, energy, out=counted)
    else:
        covariance = np.zeros(counted.shape)
        for probe in probes:
            mean = (np.bincount(indices.ravel(), (gain * probe).ravel()) / sizes)[indices]
            covariance += (product := metric.scaled(probe) * metric.scaled(mean))
            totals.append(product.sum())
        covariance /= len(totals)
    risk = metric.terms(residual)
    risk += np.multiply(covariance, 2, out=covariance)
    risk -= energy
    variance = 4 * float(np.var(totals)) / (len(totals) - 1) if len(totals) > 1 else 0.0
    return SteinTerms(risk, df, variance)
