"""Ways to measure error."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import finite_array
from ..image import Array
from ..noise.covariance import semidefinite_parts
from ..noise.fields import Counts, CoupledPair


@dataclass(frozen=True, eq=False)
class Squared:
    """Squared error over the samples in `where`, counted in `unit`s so that no scale overflows.

    `unit` is one number, or one for each sample that counts.
    """

    unit: Array | float = 1.0
    where: NDArray[np.bool_] | None = None

    def scaled(self, error: Array) -> Array:
        return (error.ravel() if self.where is None else error[self.where]) / self.unit

    def terms(self, error: Array) -> Array:
        scaled = self.scaled(error)
        return np.square(scaled, out=scaled)

    def norm(self, error: Array) -> float:
        scaled = self.scaled(error)
        return dot(scaled, scaled)

    def expected(self, std: Array | float, shape: tuple[int, ...]) -> Array:
        if np.ndim(std) == np.ndim(self.unit) == 0:
            count = math.prod(shape) if self.where is None else int(np.count_nonzero(self.where))
            return np.broadcast_to(np.square(std / self.unit), count)
        return self.terms(np.broadcast_to(std, shape))


@dataclass(frozen=True, eq=False)
class Quadratic:
    """xᵀA⁻¹x, which is ‖`whitening` @ x‖²."""

    whitening: Array

    @classmethod
    def of(cls, matrix: ArrayLike, size: int) -> Self:
        values = finite_array(matrix, "loss")
        if values.shape != (size, size):
            raise ValueError(f"The matrix loss must have shape {(size, size)}, not {values.shape}.")
        parts = semidefinite_parts(values)
        if parts is None or parts[0][0] <= size * np.finfo(float).eps * parts[0][-1]:
            raise ValueError("The matrix loss must be symmetric and positive definite.")
        return cls((parts[1] / np.sqrt(parts[0])).T)

    def terms(self, error: Array) -> Array:
        return np.square(self.whitening @ error.ravel())

    def expected(self, std: Array | float, shape: tuple[int, ...]) -> Array:
        return np.asarray(np.square(self.whitening * np.broadcast_to(std, shape).ravel()).sum(1))


def poisson_deviance(pair: CoupledPair, estimate: Array, counts: Counts) -> float:
    """Unbiased for the deviance of `estimate` on a fresh copy of `pair.train`, in counts.

    Deviance is the Bregman divergence D of φ(x) = 2 Σ (x log x − x), and this is
    D(test, estimate) + φ(train) − φ(test).
    """
    from scipy.special import xlogy

    train, test, mean = map(counts.counted, (pair.train, pair.test, estimate))
    if np.any((mean < 0) | ((mean == 0) & (test > 0))):
        raise ValueError("Poisson deviance needs g to return positive means: add a small floor.")
    train = np.rint(train)
    return float(2 * np.sum(mean - xlogy(test, mean) + xlogy(train, train) - train))


def dot(first: Array, second: Array) -> float:
    # Not BLAS, whose sums depend on its threads.
    return float(np.einsum("i,i->", first, second))
