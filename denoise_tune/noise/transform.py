"""Scales on which noise has one spread at every brightness."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from ..image import Array
from .variance import AffineVariance

ANSCOMBE = 3 / 8
# Above this many photons, the mean of the transform follows its asymptote to five digits.
EXACT_UP_TO = 60
# With fewer photons a pixel, denoising on the transformed scale loses over 0.5% of the light.
DENSE = 5


class Transform(Protocol):
    @property
    def black(self) -> float:
        """The level of no light."""

    @property
    def in_words(self) -> str:
        """For a paper, to follow "The noise was stabilised by"."""

    def forward(self, level: Array) -> Array:
        """To a scale on which σ is 1."""

    def backward(self, mean: Array) -> Array:
        """The level at which `forward` of the noisy data has this mean."""

    def gain(self, noisy: Array, estimate: Array) -> Array:
        """The slope of `forward` at the data, times that of `backward` at the estimate."""

    def loses_light(self, noisy: Array) -> bool:
        """Whether denoising on this scale would change the total of such data."""


@dataclass(frozen=True)
class Anscombe:
    """For photon counts, with the exact unbiased inverse of Mäkitalo and Foi."""

    variance: AffineVariance

    in_words = (
        "Anscombe's transform, which was undone by its exact unbiased inverse (Mäkitalo and Foi, "
        "2011)"
    )

    @property
    def black(self) -> float:
        return self.variance.offset

    def forward(self, level: Array) -> Array:
        return _of_counts(self.variance.photons(level))

    def backward(self, mean: Array) -> Array:
        photons, means = _mean_transform()
        below = (mean - means[0]).clip(max=0) * photons[1] / (means[1] - means[0])
        above = (np.square(mean.clip(means[-1])) - means[-1] ** 2) / 4
        return self.variance.level(np.interp(mean, means, photons) + below + above)

    def gain(self, noisy: Array, estimate: Array) -> Array:
        photons, means = _mean_transform()
        level = self.variance.photons(estimate)
        rise = np.interp(level, photons, np.gradient(means, photons))
        rise = np.where(level > EXACT_UP_TO, (level.clip(1) + 1 / 8) ** -0.5, rise)
        slope: Array = (self.variance.photons(noisy).clip(0) + ANSCOMBE) ** -0.5
        return np.asarray(np.nan_to_num(slope / rise))

    def loses_light(self, noisy: Array) -> bool:
        return bool(np.nanmean(noisy) < self.black + DENSE * self.variance.gain)


def _of_counts(photons: Array) -> Array:
    """Read noise can take a sample below zero, where the transform goes on in a straight line."""
    return np.asarray(2 * np.sqrt(photons.clip(0) + ANSCOMBE) + photons.clip(max=0) / ANSCOMBE**0.5)


@cache
def _mean_transform() -> tuple[Array, Array]:
    """Mean counts, and the mean of the transform of a Poisson count at each."""
    photons, counts = np.linspace(0, EXACT_UP_TO**0.5, 160) ** 2, np.arange(3.0 * EXACT_UP_TO)
    ratios = np.column_stack([np.exp(-photons), photons[:, None] / counts[1:]])
    return photons, np.sum(np.cumprod(ratios, axis=1) * _of_counts(counts), axis=1)
