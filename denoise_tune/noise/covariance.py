"""Gaussian noise with a covariance that the user gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks import finite_array
from ..image import Array
from ..image.layout import mix
from .fields import Factored, NoiseField

# Asymmetry and negative eigenvalues under this share of the largest are rounding, even in float32.
SLACK = 1e-6
NOT_SEMIDEFINITE = (
    "The covariance must be a symmetric, positive semidefinite matrix, or hold a variance of zero "
    "or more for each sample."
)


@dataclass(frozen=True, eq=False, repr=False)
class Covariance:
    """A square array may be a matrix or the variances of a square image: the data's shape tells."""

    covariance: Array
    sigma: float

    @classmethod
    def of(cls, covariance: ArrayLike) -> Self:
        values = finite_array(covariance, "covariance")
        as_matrix = semidefinite_parts(values) is not None
        if not as_matrix and values.min() < 0:
            raise ValueError(NOT_SEMIDEFINITE)
        return cls(values, float(np.sqrt(np.mean(np.diag(values) if as_matrix else values))))

    def field(self, y: Array) -> NoiseField:
        if self.covariance.shape in (y.shape, (y.size,), (1,)):
            return NoiseField(self._spreads(y.shape), y.shape)
        if self.covariance.shape != (y.size, y.size):
            raise ValueError(
                f"The covariance has shape {self.covariance.shape}, but data of shape {y.shape} "
                f"need that shape, or ({y.size}, {y.size})."
            )
        if (parts := semidefinite_parts(self.covariance)) is None:
            raise ValueError(NOT_SEMIDEFINITE)
        std = np.sqrt(np.diag(self.covariance).clip(0)).reshape(y.shape)
        return Factored(std, y.shape, 0.0, parts[1] * np.sqrt(parts[0]))

    def fields(
        self, block: Array, matrix: Array, cut: Callable[[Array], Array]
    ) -> list[NoiseField]:
        if len(block) == 1 and self.covariance.shape in ((block.size, block.size), (1,)):
            return [self.field(block)]
        variances = cut(self.covariance)
        if variances.min() < 0:
            raise ValueError(NOT_SEMIDEFINITE)
        return [NoiseField(std, std.shape) for std in np.sqrt(mix(matrix**2, variances))[:, None]]

    def _spreads(self, shape: tuple[int, ...]) -> Array | float:
        if self.covariance.min() < 0:
            raise ValueError(NOT_SEMIDEFINITE)
        spreads = np.sqrt(self.covariance)
        return float(spreads.flat[0]) if spreads.size == 1 else spreads.reshape(shape)


def semidefinite_parts(matrix: Array) -> tuple[Array, Array] | None:
    """Eigenvalues and eigenvectors, or None unless it is symmetric and positive semidefinite."""
    if matrix.ndim != 2 or len(matrix) != len(matrix.T):
        return None
    if np.abs(matrix - matrix.T).max() > SLACK * np.abs(matrix).max():
        return None
    values, vectors = np.linalg.eigh(matrix)
    return (values.clip(0), vectors) if values[0] >= -SLACK * abs(values[-1]) else None
