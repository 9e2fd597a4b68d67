"""The coupled bootstrap (CB) of Oliveira, Lei and Tibshirani."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..checks import checked_output, finite_array, positive, whole
from ..image import Array
from ..noise.fields import Counts, CoupledPair, Metric
from ..noise.model import Noise
from ..streams import Seed, entropy, stream
from .estimate import RiskEstimate, standard_error
from .losses import Quadratic, Squared, poisson_deviance

LOSSES = ("squared", "poisson-deviance")


def coupled_bootstrap(
    y: ArrayLike,
    g: Callable[[Array], ArrayLike],
    sigma: float | None = None,
    *,
    alpha: float,
    draws: int,
    antithetic: bool = False,
    noise: Noise | None = None,
    loss: str | ArrayLike = "squared",
    rng: Seed = 0,
) -> RiskEstimate:
    """Estimate the risk of any function `g`, without bias, at the noise variance (1 + α)σ².

    CB is the mean over draws ω ~ N(0, σ²I) of
    (‖(y − ω/√α) − g(y + √α·ω)‖² − ‖ω‖²/α) / n − σ².

    Parameters
    ----------
    y
        The data, of any shape.
    g
        The estimator. It maps an array like `y` to an estimate of its mean.
    sigma
        The standard deviation of the white Gaussian noise in `y`.
    alpha
        The share of noise variance to add. A smaller α has less bias and more Monte Carlo error.
    draws
        How many times `g` is run.
    antithetic
        Draw in pairs, ω and −ω. For a continuous `g` this removes the variance that grows as 1/α.
    noise
        In place of `sigma`: a `Noise`. With a covariance Σ, the target is the risk at (1 + α)Σ.
        Pure counts are thinned, so `g` sees counts of mean θ/(1 + α), which is the target's too.
        Counts with read noise are treated as Gaussian, which is approximate.
    loss
        "squared"; a matrix A, for xᵀA⁻¹x; or, for pure counts, "poisson-deviance", under which
        `.risk` is a prediction error.
    rng
        A seed or a `numpy.random.Generator`. In a simulation, vary it with each data set.

    References
    ----------
    Oliveira, Lei and Tibshirani, "Unbiased Risk Estimation in the Normal Means Problem via
    Coupled Bootstrap Techniques", and "Unbiased Test Error Estimation in the Poisson Means Problem
    via Coupled Bootstrap Techniques".

    Examples
    --------
    Halving pure noise leaves a risk of (1 + α)/4:

    >>> y = np.random.default_rng(1).standard_normal(100_000)
    >>> round(coupled_bootstrap(y, lambda y: y / 2, 1.0, alpha=0.2, draws=20).risk, 1)
    0.3
    """
    y, alpha, seed = finite_array(y, "y"), positive(alpha, "alpha"), entropy(rng)
    field = _model(sigma, noise).on_array(y)
    if isinstance(loss, str) and loss not in LOSSES:
        raise ValueError(f"loss must be a matrix or one of {', '.join(LOSSES)}, not {loss!r}.")
    metric = Squared() if isinstance(loss, str) else Quadratic.of(loss, y.size)
    deviance = isinstance(loss, str) and loss == "poisson-deviance"
    if deviance and not isinstance(field, Counts):
        raise ValueError("Poisson deviance needs pure counts: noise=Noise.poisson_gaussian(1).")

    def score(pair: CoupledPair) -> tuple[float, float]:
        estimate = checked_output(g, pair.train, "g")
        risk, df = score_pair(pair, estimate, metric, y.size)
        if deviance and isinstance(field, Counts):
            risk = poisson_deviance(pair, estimate, field)
        return risk, df

    scores = np.empty((independent_draws(draws, antithetic), 2))
    for draw in range(len(scores)):
        pairs = field.couple(y, alpha, stream(seed, "bootstrap", draw), metric, antithetic)
        scores[draw] = np.mean([score(pair) for pair in pairs], axis=0)
    risks = scores[:, 0] / y.size
    return RiskEstimate(float(risks.mean()), standard_error(risks), float(scores[:, 1].mean()))


def _model(sigma: float | None, noise: Noise | None) -> Noise:
    if sigma is None and noise is None:
        raise ValueError("Say what the noise is: give either sigma or noise.")
    if sigma is not None and noise is not None:
        raise ValueError("Give sigma or noise, not both.")
    if sigma is not None and np.ndim(sigma) == 0 and not isinstance(sigma, Noise):
        return Noise.white(sigma)
    if not isinstance(noise, Noise):
        raise TypeError("Give one number as sigma, or a model, as in noise=Noise.gaussian(Σ).")
    return noise


def bootstrap_terms(pair: CoupledPair, estimate: Array, metric: Metric) -> Array:
    """Each sample's term of one draw's risk, given `estimate` = g(pair.train)."""
    terms = metric.terms(pair.test - estimate)
    return np.subtract(terms, pair.test_noise, out=terms)


def score_pair(
    pair: CoupledPair, estimate: Array, metric: Metric, count: int
) -> tuple[float, float]:
    """One draw's total risk and degrees of freedom, given `estimate` = g(pair.train)."""
    risk = float(bootstrap_terms(pair, estimate, metric).sum())
    optimism = risk - float(metric.terms(pair.train - estimate).sum()) + pair.train_noise
    return risk, optimism * count / (2 * pair.train_noise) if pair.train_noise else 0.0


def independent_draws(draws: int, antithetic: bool) -> int:
    """How many independent draws or pairs `draws` runs of g amount to."""
    draws = whole(draws, "draws")
    if antithetic and draws % 2:
        raise ValueError(
            f"draws must be even, because antithetic draws come in pairs, not {draws}."
        )
    return draws // 2 if antithetic else draws
