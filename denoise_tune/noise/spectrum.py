"""The spectrum of correlated noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..image import Array

SIDE = 16
FINE = 8 * SIDE  # steps for integrating over frequency
_DOWN, _ACROSS = (index.ravel() for index in np.indices((SIDE, SIDE)))
RADIUS = np.hypot(_DOWN, _ACROSS)
# In stationary noise, frequencies of unlike parity are independent whatever its spectrum.
ODD = (_DOWN + _ACROSS) % 2 == 1
BAND = np.digitize(RADIUS, [1.2, 2.5, 3.7, 5, 6.5, 8, 10, 12.5, 15])
IN_BAND = (np.arange(BAND.max() + 1)[:, None] == BAND) & (RADIUS > 0)
BAND_MEAN = IN_BAND / IN_BAND.sum(axis=1, keepdims=True)
BAND_RADIUS = BAND_MEAN @ RADIUS
MIDDLE = (BAND_RADIUS > 3) & (BAND_RADIUS < 7)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power at each frequency of a square's cosine transform, for a variance of 1."""

    power: Array

    @classmethod
    def of(cls, power: Array) -> tuple[Self, float]:
        """The spectrum of this shape, and the variance that this power amounts to."""
        variance = float(resampled(power.reshape(SIDE, SIDE), (FINE, FINE)).mean())
        return cls(power.reshape(SIDE, SIDE) / variance), variance

    @property
    def coarseness(self) -> float:
        """Its spread at middle frequencies, over that of white noise with the same σ."""
        return float(np.sqrt((BAND_MEAN @ self.power.ravel())[MIDDLE].mean()))

    def gains(self, shape: tuple[int, ...]) -> Array:
        power = resampled(self.power, shape)
        return np.asarray(np.sqrt(power / power.mean()))

    def correlations(self, most: int) -> Array:
        """Between pixels 1 to `most` apart: one row across, and one down."""
        power = resampled(self.power, (FINE, FINE))
        angles = np.outer(np.arange(1, most + 1), np.pi * (np.arange(FINE) + 0.5) / FINE)
        return np.array([np.cos(angles) @ power.sum(axis) / power.sum() for axis in (0, 1)])


def resampled(power: Array, shape: tuple[int, ...]) -> Array:
    for axis, length in enumerate(shape):
        place = np.minimum((np.arange(length) + 0.5) * SIDE / length, SIDE - 1)
        below = np.minimum(place.astype(int), SIDE - 2)
        part = np.expand_dims(place - below, 1 - axis)
        power = (1 - part) * power.take(below, axis) + part * power.take(below + 1, axis)
    return power
