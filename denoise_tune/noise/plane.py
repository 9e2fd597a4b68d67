"""The noise of one plane: white, following brightness, correlated, clipped, Rician."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..image import Array
from .clipping import Clipping, Limits
from .fields import Counts, Filtered, NoiseField
from .magnitude import Magnitude
from .pilot import pilot
from .spectrum import Spectrum
from .variance import AffineVariance, Variance

# How far from whole a count may be, as float32 leaves it.
COUNT_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Evidence:
    """What was measured in one plane, for `noise.png`."""

    brightness: Array
    measured: Array  # the standard deviation at each brightness
    error: Array  # of its square, relatively
    fitted: Array
    power: Array | None  # by frequency in the flattest squares, with what is left of the scene


@dataclass(frozen=True)
class PlaneNoise:
    variance: Variance
    limits: Limits = Limits()  # noqa: RUF009 (a tuple)
    spectrum: Spectrum | None = None
    bet: float = 1.0  # the spread that is assumed here, over the likeliest
    uncertainty: float = 1.0  # the factor between a high and a low estimate of its spread
    rician: bool = False  # then `variance` is that of each part of the complex signal

    @cached_property
    def clipping(self) -> Clipping | None:
        if self.rician:
            return Magnitude.of_sigma(float(self.variance.std(0.0)))
        return Clipping.of(self.variance, self.limits) if self.limits.clip else None

    @property
    def is_constant(self) -> bool:
        return isinstance(self.variance, AffineVariance) and not self.variance.gain

    @property
    def coarseness(self) -> float:
        return self.spectrum.coarseness if self.spectrum else 1.0

    @property
    def photons(self) -> AffineVariance | None:
        """The variance, if it is that of counts. Correlated noise no longer counts photons."""
        line = self.variance
        return (
            line if isinstance(line, AffineVariance) and line.gain and not self.spectrum else None
        )

    def times(self, factor: float) -> "PlaneNoise":
        return replace(self, variance=self.variance.scaled(1.0, 0.0, factor * factor))

    def on_array(self, y: Array, *, estimated: bool) -> NoiseField:
        """On data of any shape."""
        line = self.variance
        if self.rician:
            raise ValueError(
                "Rician noise shifts the mean, so no risk estimate is unbiased for it."
            )
        if not isinstance(line, AffineVariance) or self.spectrum:
            if y.ndim != 2:
                raise ValueError(
                    f"This noise model is for a 2D image, not for the shape {y.shape}."
                )
            return self.field(y[None], np.ones(1))
        if not line.gain:
            return NoiseField(line.read_sigma, y.shape)
        if line.read_sigma or estimated:
            return NoiseField(line.std(y), y.shape)
        counts = (y - line.offset) / line.gain
        if np.abs(counts - np.rint(counts).clip(0)).max() > COUNT_SLACK + 1e-6 * counts.max():
            raise ValueError(
                "With no read noise, (y − offset) / gain must be whole counts of zero or more."
            )
        return Counts(line.std(y), y.shape, line.gain, line.offset)

    def field(self, channels: Array, weights: Array) -> NoiseField:
        """On a plane that takes these shares of its variance from these channels."""
        shape = channels.shape[1:]
        if self.is_constant and not self.clipping:
            std = float(self.variance.std(0.0))
        else:
            parts = zip(np.sqrt(weights), channels, strict=True)
            std = np.nan_to_num(np.hypot.reduce([part * self._std(y) for part, y in parts]))
        if self.spectrum is None:
            return NoiseField(std, shape)
        return Filtered(std, shape, 0.0, spectrum=self.spectrum)

    def _std(self, y: Array) -> Array:
        """The spread that Stein's identity wants for each pixel. Its square is unbiased too."""
        mean = pilot(y, self.variance)
        level = mean
        if photons := self.photons:
            # Photon noise is skewed, which moves that variance halfway to the pixel's own.
            level = mean + (y - mean) / 2 * photons.photon_share(mean)
        std = self.variance.std(level)
        return np.asarray(
            std * np.sqrt(self.clipping.stein_share(y, mean)) if self.clipping else std
        )
