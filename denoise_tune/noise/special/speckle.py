"""Speckle, as in radar, ultrasound and OCT: noise that multiplies the level.

Its logarithm is additive, and may have any spectrum. Denoisers are tuned and run on that scale, so
dark and bright areas count alike, and no result is negative.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...image import Array
from ...image.layout import Layout
from ..estimate.fit import fit_noise
from ..estimate.tiles import Tiles
from ..plane import Evidence, PlaneNoise, SpecialNoise
from ..rounding import rounding_step
from ..variance import AffineVariance, ProportionalVariance, root_mean_square

TINY = float(np.finfo(float).tiny) ** 0.5


class Speckle(SpecialNoise):
    model = "speckle"

    @classmethod
    def of_looks(cls, looks: float) -> Self:
        return cls(ProportionalVariance(looks**-0.5, TINY))

    @classmethod
    def of_sigma(cls, sigma: float) -> Self:
        raise ValueError(
            "Speckle has no single σ: leave σ out, or in Python give Noise.speckle(looks)."
        )

    @property
    def _line(self) -> ProportionalVariance:
        if not isinstance(self.variance, ProportionalVariance):
            raise ValueError("Speckle needs a variance that is proportional to the level.")
        return self.variance

    @property
    def looks(self) -> float:
        return self._line.share**-2

    @property
    def description(self) -> str:
        grain = "" if self.is_nearly_white else ", correlated between neighbours"
        return f"speckle of {self.looks:.3g} looks{grain}"

    @property
    def transform(self) -> "Logarithm":
        return Logarithm(self.looks, self._line.floor)

    @property
    def even(self) -> PlaneNoise:
        unit = AffineVariance(read_sigma=1.0)
        return PlaneNoise(
            unit, spectrum=self.spectrum, uncertainty=self.uncertainty, doubt=self.doubt
        )

    @classmethod
    def fitted(cls, planes: list[Array]) -> tuple[Self, float, Evidence]:
        from scipy.optimize import brentq
        from scipy.special import polygamma

        floor = cls.of_looks(1).suited_to(planes)._line.floor
        logs = [np.log(np.maximum(plane, floor))[None] for plane in planes]
        tiles = Tiles(logs, np.ones(len(logs)), Layout(1), None, [1.0] * len(logs))
        even = fit_noise(tiles)
        if not (even.sigma and (seen := even.evidence[0])):
            raise ValueError("This image has no area in which to measure speckle.")
        (plane,) = even.planes
        variance = float(np.clip((even.sigma * plane.bet) ** 2, 1e-8, 50))
        looks = float(np.exp(brentq(lambda t: polygamma(1, np.exp(t)) - variance, -5, 25)))
        model = cls(
            ProportionalVariance(looks**-0.5, floor),
            spectrum=plane.spectrum,
            uncertainty=plane.uncertainty,
            doubt=plane.doubt,
        )
        levels = np.exp(seen.brightness - model.transform.shift)
        fitted = model.variance.std(levels)
        measured = fitted * seen.measured / variance**0.5
        sigma = root_mean_square(np.concatenate([model._std(each).ravel() for each in planes]))
        return model, sigma, replace(seen, brightness=levels, measured=measured, fitted=fitted)

    def suited_to(self, planes: list[Array]) -> Self:
        """A zero stands for half the least value that the image can tell from it."""
        values = np.concatenate([plane.ravel() for plane in planes])
        if (values < 0).any() or not (values > 0).any():
            raise ValueError(
                "Speckle is that of an intensity, but this image has negative values, or only "
                "zeros. If it is in decibels, its noise is additive: leave the model out."
            )
        floor = (rounding_step(values) or float(values[values > 0].min())) / 2
        return replace(self, variance=replace(self._line, floor=floor))

    def _std(self, y: Array) -> Array:
        """Its square is unbiased, and a draw keeps a small nudge positive."""
        return np.asarray(np.abs(y) / np.sqrt(self.looks + 1))


@dataclass(frozen=True)
class Logarithm:
    looks: float
    floor: float

    black = 0.0
    in_words = "taking the logarithm, whose known mean was removed afterwards"

    @property
    def shift(self) -> float:
        """The mean of the noise's logarithm."""
        from scipy.special import digamma

        return float(digamma(self.looks) - np.log(self.looks))

    @property
    def spread(self) -> float:
        from scipy.special import polygamma

        return float(polygamma(1, self.looks) ** 0.5)

    def forward(self, level: Array) -> Array:
        return np.asarray(np.log(np.maximum(level, self.floor)) / self.spread)

    def expected(self, level: Array) -> Array:
        return self.forward(level) + self.shift / self.spread

    def backward(self, mean: Array) -> Array:
        return np.asarray(np.exp(np.minimum(mean * self.spread - self.shift, 700)))

    def gain(self, noisy: Array, estimate: Array) -> Array:
        return np.asarray(estimate / np.maximum(noisy, self.floor))

    def loses_light(self, noisy: Array) -> bool:
        return True
