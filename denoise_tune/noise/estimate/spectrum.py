"""The spectrum of the flattest squares, which shows the direction that noise has."""

from typing import NamedTuple, Self

import numpy as np

from ...image import Array
from ..spectrum import EDGES, KNOTS, polar
from .brightness import Split
from .squares import Squares

SIDE = 16
FREQUENCY, ANGLE = (each.ravel() for each in polar((SIDE, SIDE), start=0))
BAND = np.digitize(FREQUENCY, EDGES[1:-1])
# In stationary noise, frequencies of unlike parity are independent whatever its spectrum.
ODD = np.indices((SIDE, SIDE)).sum(axis=0).ravel() % 2 == 1
# Below LOW the scene outweighs the noise, and above HIGH blurred noise has little power.
LOW, HIGH = EDGES[3], EDGES[5]
FLATTEST = 0.06


class FlatPower(NamedTuple):
    """Mean power at each frequency, each measured in squares that other frequencies chose."""

    power: Array

    @classmethod
    def of(cls, squares: Squares) -> Self:
        typical, power = _by_band(squares.power.mean(axis=0)), np.empty(SIDE * SIDE)
        for measured in (ODD, ~ODD):
            choosing = ~measured & (FREQUENCY > 0) & (FREQUENCY < HIGH)
            order = np.argsort(squares.power @ (choosing / typical), kind="stable")
            chosen = order[: max(2, int(FLATTEST * len(squares)))]
            power[measured] = squares.power[chosen].mean(axis=0)[measured]
        power[0] = power[[1, SIDE]].mean()
        return cls(np.maximum(power, 1e-12))

    def split(self) -> Split:
        """For measuring how variance follows brightness."""
        measuring = ODD & (FREQUENCY > LOW) & (EDGES[6] > FREQUENCY)
        choosing = ~measuring & (FREQUENCY > 0) & (FREQUENCY < HIGH)
        low, high = (each / _by_band(self.power) / each.sum() for each in (choosing, measuring))
        return Split(low, high, low)

    def leanings(self, noise: Array) -> Array:
        """Those of a `Spectrum`, as far as these squares are noise of this power in each band."""
        found = np.zeros((2, len(KNOTS)))
        for band in np.flatnonzero(KNOTS > LOW):
            angle, power = ANGLE[band == BAND], self.power[band == BAND]
            terms = [np.cos(2 * angle), np.cos(4 * angle), FREQUENCY[band == BAND], angle * 0 + 1]
            fit = np.linalg.lstsq(np.column_stack(terms), np.log(power))[0]
            found[:, band] = fit[:2] * min(noise[band] / power.mean(), power.mean() / noise[band])
        return found


def _by_band(power: Array) -> Array:
    """The mean of its band, at each frequency."""
    totals = np.bincount(BAND[1:], power[1:]) / np.maximum(np.bincount(BAND[1:]), 1)
    return np.asarray(np.maximum(totals, 1e-12)[BAND])
