"""Rician noise: the magnitude of a complex signal with Gaussian noise, as in MRI."""

from dataclasses import dataclass

import numpy as np

from ..image import Array
from .clipping import Clipping, Limits, Unclip
from .variance import Table

RAYLEIGH_MEAN = (np.pi / 2) ** 0.5  # of a background of zero, in σ
# The mean is flat in the level at zero, so its exact inverse would magnify what noise is left
# without bound. This slope cuts a background's bias tenfold, and levels under 0.8σ come out low.
STEEPEST = 4.0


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

    def undo(self) -> Unclip:
        level = np.minimum(self.level, STEEPEST * (self.mean - self.mean[0]))
        return Unclip(Table.of(self.mean, self.mean - level), self.limits)
