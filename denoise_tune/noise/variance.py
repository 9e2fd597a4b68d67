"""How the spread of the noise follows brightness. All is kept unsquared, so no scale overflows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..image import Array


@dataclass(frozen=True)
class AffineVariance:
    """Variance = gain × (level − offset) + read_sigma²: photon counts, plus a constant."""

    gain: float = 0.0
    read_sigma: float = 0.0
    offset: float = 0.0

    def std(self, level: Any) -> Any:
        if not self.gain:
            return np.full(np.shape(level), self.read_sigma)
        return self.gain * np.sqrt(np.maximum(self.photons(level), 0))

    def photons(self, level: Any) -> Any:
        """The mean count that would have this level's variance, read noise included."""
        return (level - self.offset) / self.gain + (self.read_sigma / self.gain) ** 2

    def photon_share(self, level: Array) -> Array:
        """How much of the variance at this level is due to counts."""
        counts = np.maximum((level - self.offset) / self.gain, 0)
        return np.asarray((counts + 1e-9) / (counts + 1e-9 + (self.read_sigma / self.gain) ** 2))

    def level(self, photons: Array) -> Array:
        return (photons - (self.read_sigma / self.gain) ** 2) * self.gain + self.offset

    def scaled(self, unit: float, origin: float, factor: float) -> "AffineVariance":
        """For values of unit × level + origin, with `factor` times the variance."""
        offset = self.offset * unit + origin if self.gain else 0.0
        return AffineVariance(
            self.gain * unit * factor, self.read_sigma * unit * factor**0.5, offset
        )


@dataclass(frozen=True)
class Table:
    """A function through the given points, which keeps its end values beyond them."""

    levels: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, levels: ArrayLike, values: ArrayLike) -> "Table":
        return cls(*(tuple(np.asarray(part, float).tolist()) for part in (levels, values)))

    def __call__(self, level: Any) -> Array:
        return np.asarray(np.interp(level, self.levels, self.values))


@dataclass(frozen=True)
class TabulatedVariance:
    """A spread of any shape, as a camera's tone curve leaves it."""

    table: Table

    def std(self, level: Any) -> Any:
        return self.table(level)

    def scaled(self, unit: float, origin: float, factor: float) -> "TabulatedVariance":
        levels, values = np.array(self.table.levels), np.array(self.table.values)
        return TabulatedVariance(Table.of(levels * unit + origin, values * unit * factor**0.5))


@dataclass(frozen=True)
class ProportionalVariance:
    """A spread that is a share of the level, as speckle's is."""

    share: float
    floor: float  # lower levels count as this one

    def std(self, level: Any) -> Any:
        return self.share * np.maximum(level, self.floor)

    def scaled(self, unit: float, origin: float, factor: float) -> "ProportionalVariance":
        return ProportionalVariance(self.share * factor**0.5, self.floor * unit)


def root_mean_square(values: Array | float) -> float:
    """Ignores NaN, and is safe from overflow at any scale."""
    largest = float(np.nanmax(np.abs(values), initial=0.0))
    return largest and largest * float(np.sqrt(np.nanmean(np.square(values / largest))))


Variance = AffineVariance | TabulatedVariance | ProportionalVariance
