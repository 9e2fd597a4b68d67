"""A denoiser applied on a scale where photon noise has one spread at every brightness."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np

from ..image import Array
from ..noise.fields import NoiseField
from ..noise.variance import AffineVariance
from .protocol import Denoiser, Params, StrengthGrid

ANSCOMBE = 3 / 8
# Above this many photons, the mean of the transform follows its asymptote to five digits.
EXACT_UP_TO = 60


@dataclass(frozen=True)
class Stabilised(Denoiser):
    """Anscombe's transform, `inner`, and the exact unbiased inverse of Mäkitalo and Foi.

    The transformed noise is scaled to `sigma`, so that strengths keep their usual size.
    """

    inner: Denoiser
    variance: AffineVariance
    sigma: float
    boost: float = 1.0  # makes up for the light that is lost where counts are sparse

    def __post_init__(self) -> None:
        for trait in ("name", "strength", "depth_strength", "traits"):
            object.__setattr__(self, trait, getattr(self.inner, trait))

    def strengths(self, sigma: float) -> StrengthGrid | None:
        return self.inner.strengths(sigma)

    def defaults(self, sigma: float) -> Params:
        return self.inner.defaults(sigma)

    def checked(self, name: str, value: Any) -> Any:
        return self.inner.checked(name, value)

    def halo(self, params: Params, sigma: float) -> float:
        return self.inner.halo(params, sigma)

    def describe(self, params: Params) -> str:
        return f"{self.inner.describe(params)}, stabilised"

    def format_version(self, params: Params) -> int:
        return self.inner.format_version(params) if self.boost == 1 else 2

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        even = self.sigma * _forward(self.variance.photons(block))
        for estimate in self.inner.path(even, NoiseField(self.sigma, block.shape), settings):
            yield self.boosted(self.variance.level(_backward(estimate / self.sigma)))

    def boosted(self, level: Array) -> Array:
        black = self.variance.offset
        return level if self.boost == 1 else black + self.boost * (level - black)

    def gain(self, block: Array, estimate: Array) -> Array:
        photons, means = _mean_transform()
        level = self.variance.photons(estimate)
        rise = np.interp(level, photons, np.gradient(means, photons))
        rise = np.where(level > EXACT_UP_TO, (level.clip(1) + 1 / 8) ** -0.5, rise)
        slope: Array = (self.variance.photons(block).clip(0) + ANSCOMBE) ** -0.5
        return np.asarray(np.nan_to_num(slope / rise))

    def to_dict(self) -> dict[str, Any]:
        scale = {**asdict(self.variance), "sigma": self.sigma, "boost": self.boost}
        return {**self.inner.to_dict(), "stabilised": scale}


def _forward(photons: Array) -> Array:
    """Read noise can take a sample below zero, where the transform goes on in a straight line."""
    return np.asarray(2 * np.sqrt(photons.clip(0) + ANSCOMBE) + photons.clip(max=0) / ANSCOMBE**0.5)


def _backward(mean: Array) -> Array:
    photons, means = _mean_transform()
    below = (mean - means[0]).clip(max=0) * photons[1] / (means[1] - means[0])
    above = (np.square(mean.clip(means[-1])) - means[-1] ** 2) / 4
    return np.asarray(np.interp(mean, means, photons) + below + above)


@cache
def _mean_transform() -> tuple[Array, Array]:
    """Mean counts, and the mean of the transform of a Poisson count at each."""
    photons, counts = np.linspace(0, EXACT_UP_TO**0.5, 160) ** 2, np.arange(3.0 * EXACT_UP_TO)
    ratios = np.column_stack([np.exp(-photons), photons[:, None] / counts[1:]])
    return photons, np.sum(np.cumprod(ratios, axis=1) * _forward(counts), axis=1)
