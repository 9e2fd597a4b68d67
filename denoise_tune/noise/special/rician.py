"""Rician noise: the magnitude of a complex signal with Gaussian noise, as in MRI."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...image import Array
from ...image.region import paving
from ..clipping import BiasInverse, Clipping, Limits
from ..estimate.squares import flattest
from ..plane import Evidence, SpecialNoise
from ..rounding import rounding_step
from ..variance import Table

RAYLEIGH_MEAN = (np.pi / 2) ** 0.5  # of a background of zero, in σ
# The mean is flat in the level at zero, so its exact inverse would magnify what noise is left
# without bound. This slope cuts a background's bias tenfold, and levels under 0.8σ come out low.
STEEPEST = 4.0

SIDE, FEWEST_SQUARES, LEVELS = 8, 12, 10
# The means of a background's squares scatter by 6.5%, so this holds them all.
BACKGROUND = 0.2
# The greatest gap between a background's distribution and Rayleigh's, beside that due to chance.
MISFIT = 0.015
# With no background, the scene's finest detail counts as noise. This is the variance's error then.
WITHOUT_BACKGROUND = 0.1
_FREQUENCY = np.add.outer(np.arange(SIDE), np.arange(SIDE))


class Rician(SpecialNoise):
    """Its `variance` is that of each part of the complex signal."""

    model, bias_cause = "rician", "Rician noise"

    @property
    def description(self) -> str:
        return "Rician noise, as in a magnitude image"

    @cached_property
    def bias(self) -> Clipping:
        return Magnitude.of_sigma(float(self.variance.std(0.0)))

    @classmethod
    def fitted(cls, planes: list[Array]) -> tuple[Self, float, Evidence]:
        squares = np.concatenate([paving(plane, SIDE) for plane in planes])
        squares = squares[np.ptp(squares, axis=(1, 2)) > 0]
        if not len(squares) or squares.min() < 0:
            cause = "has negative values" if len(squares) else "has no area to measure it in"
            raise ValueError(f"Rician noise is that of a magnitude, but this image {cause}.")
        sigma, evidence, doubt = _fit(squares)
        return replace(cls.of_sigma(sigma), doubt=doubt), sigma, evidence

    def suited_to(self, planes: list[Array]) -> Self:
        if any((plane < 0).any() for plane in planes):
            raise ValueError(
                "Rician noise is that of a magnitude, but this image has negative values."
            )
        return self


@dataclass(frozen=True, eq=False)
class Magnitude(Clipping):
    """Like clipping at zero, it lifts the mean of the dark levels and narrows their spread."""

    @classmethod
    def of_sigma(cls, sigma: float) -> "Magnitude":
        from scipy.special import i0e, i1e

        level = np.r_[0:3:0.125, np.geomspace(3, 1000, 24)]
        half = level**2 / 4
        mean = RAYLEIGH_MEAN * ((1 + 2 * half) * i0e(half) + 2 * half * i1e(half))
        lift, kept = sigma * (mean - level), 2 + level**2 - mean**2
        return cls(Limits(0.0), sigma * level, np.full(len(level), sigma), lift, 0 * lift, kept)

    def slope_at(self, mean: Array) -> Array:
        """Risks are not weighted: in the background, that would mostly magnify the error in σ."""
        return np.ones(mean.shape)

    def stein_share(self, y: Array, mean: Array) -> Array:
        """It goes on in a line below the background, so that a rough mean leaves it unbiased."""
        slope = (self.kept[1] - self.kept[0]) / (self.mean[1] - self.mean[0])
        below = np.minimum(mean - self.mean[0], 0)
        return np.asarray(self.kept_at(mean) + slope * below).clip(0)

    def undo(self) -> BiasInverse:
        level = np.minimum(self.level, STEEPEST * (self.mean - self.mean[0]))
        return BiasInverse(Table.of(self.mean, self.mean - level), self.limits)


def _fit(squares: Array) -> tuple[float, Evidence, float]:
    """σ, what it rests on, and the doubt about its square."""
    from scipy.fft import dctn

    unit = float(squares.max())
    squares = squares / unit
    means, background = squares.mean(axis=(1, 2)), _background_sigma(squares)
    power = dctn(squares, axes=(1, 2), norm="ortho") ** 2
    texture, fine = (
        power[:, (_FREQUENCY > 0) & (_FREQUENCY < 6)].sum(1),
        power[:, _FREQUENCY > 7].mean(1),
    )
    parts = np.array_split(np.argsort(means), max(1, min(LEVELS, len(means) // FEWEST_SQUARES)))
    flat = [part[flattest(texture[part], 0.4, 4)] for part in parts]
    brightness, variance = (np.array([each[at].mean() for at in flat]) for each in (means, fine))
    sigma = float(np.sqrt(np.median(variance)))
    for _ in range(8):
        kept = Magnitude.of_sigma(sigma or 1e-9).kept_at(brightness)
        sigma = float(np.sqrt(np.median(variance / kept)))
    # A dark object passes for a background, and then shows more noise than the finest detail does.
    doubt = min(2 * np.log(max(background / sigma, 1)), 1) if background else WITHOUT_BACKGROUND
    sigma = background or sigma
    error = np.sqrt(2 / np.sum(_FREQUENCY > 7) / np.array(list(map(len, flat))))
    fitted = sigma * np.sqrt(Magnitude.of_sigma(sigma).kept_at(brightness))
    evidence = Evidence(unit * brightness, unit * np.sqrt(variance), error, unit * fitted, None)
    return unit * sigma, evidence, float(doubt)


def _background_sigma(squares: Array) -> float:
    """From the darkest squares, if they hold Rayleigh noise and nothing else. Otherwise 0."""
    means = squares.mean(axis=(1, 2))
    level = np.quantile(means, 0.02, method="higher")
    for _ in range(4):
        dark = np.abs(means - level) <= BACKGROUND * level
        level = np.median(means[dark])
    values = squares[dark].ravel()
    step, sigma = rounding_step(values), float(values.mean() / RAYLEIGH_MEAN)
    if dark.sum() < FEWEST_SQUARES:
        return 0.0
    levels, counts = np.unique(values, return_counts=True)
    expected = 1 - np.exp(-(((levels + step / 2) / sigma) ** 2) / 2)
    gap = np.abs(np.cumsum(counts) / values.size - expected).max()
    # A dark scene can have that distribution too, but not from one pixel to the next.
    is_rough = np.mean(np.diff(squares[dark], axis=2) ** 2) > values.var()
    return sigma if is_rough and gap < MISFIT + 1 / values.size**0.5 else 0.0
