"""The noise of one plane: a variance that may follow brightness, times a spectrum."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from ..image import Array
from .clipping import Clipping, Limits
from .fields import Counts, Filtered, NoiseField
from .pilot import in_bands, pilot
from .spectrum import Spectrum
from .transform import Anscombe, Transform
from .variance import AffineVariance, Variance

# How far from whole a count may be, as float32 leaves it.
COUNT_SLACK = 1e-3
# The relative error that a spectrum adds to the variance, if it is measured through a scene.
SPECTRUM_ERROR = 0.03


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
    uncertainty: float = 1.0  # the factor between a high and a low forecast of its spread
    doubt: float = 0.0  # the standard error of its variance, relatively, where that was measured
    headroom: float = 1.0  # the factor on its variance, if all that looks like texture is noise
    skew: float = 1.0  # over that of counts. An amplifier gives each photon another height.

    model: ClassVar[str | None] = None  # the name of a special one
    bias_cause: ClassVar[str] = "clipping"

    @cached_property
    def bias(self) -> Clipping | None:
        """How it shifts the mean, and narrows the spread, at each level."""
        return Clipping.of(self.variance, self.limits) if self.limits.clip else None

    @property
    def transform(self) -> Transform | None:
        """To a scale on which it is even, if it is not so already and one is known."""
        line = self.variance
        return Anscombe(line) if isinstance(line, AffineVariance) and line.gain else None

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
        is_skewed = self.is_nearly_white or self.skew > 1
        return line if isinstance(line, AffineVariance) and line.gain and is_skewed else None

    @property
    def is_nearly_white(self) -> bool:
        return self.spectrum is None or self.spectrum.is_slight

    @property
    def is_in_doubt(self) -> bool:
        """Whether its power at coarse frequencies is only roughly known."""
        return self.uncertainty > 1 or (self.doubt >= SPECTRUM_ERROR and not self.is_nearly_white)

    def times(self, factor: float) -> "PlaneNoise":
        return replace(self, variance=self.variance.scaled(1.0, 0.0, factor * factor))

    def on_array(self, y: Array, *, estimated: bool) -> NoiseField:
        """On data of any shape."""
        line = self.variance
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

    def field(self, channels: Array, weights: Array, depth: str = "") -> NoiseField:
        """On a plane that takes these shares of its variance from these channels. `depth` names
        their axes before the rows."""
        shape = channels.shape[1:]
        std: Array | float
        if self.is_constant and not self.bias:
            std = float(self.variance.std(0.0))
        else:
            std = in_bands(partial(self._mixed_std, weights), channels)
        if self.spectrum is None:
            return NoiseField(std, shape)
        return Filtered(std, shape, 0.0, spectrum=self.spectrum.along(depth))

    def _mixed_std(self, weights: Array, channels: Array) -> Array:
        each = np.nan_to_num([self._std(y) for y in channels])
        unit = each.max(initial=0) or 1.0
        return np.asarray(unit * np.sqrt(np.einsum("c,c...->...", weights, np.square(each / unit))))

    def _std(self, y: Array) -> Array:
        """The spread that Stein's identity wants for each pixel. Its square is unbiased too."""
        mean = pilot(y, self.variance)
        level = mean
        if photons := self.photons:
            # Photon noise is skewed, which moves that variance halfway to the pixel's own.
            level = mean + (y - mean) * self.skew / 2 * photons.photon_share(mean)
        std = self.variance.std(level)
        return np.asarray(std * np.sqrt(self.bias.stein_share(y, mean)) if self.bias else std)


class SpecialNoise(PlaneNoise):
    """A model that is no case of the general one. It overrides what differs, such as its `bias`
    or its `transform`, and has a line in `table.py`."""

    @property
    def description(self) -> str:
        raise NotImplementedError

    @classmethod
    def of_sigma(cls, sigma: float) -> Self:
        return cls(AffineVariance(read_sigma=sigma))

    @classmethod
    def fitted(cls, planes: list[Array]) -> tuple[Self, float, Evidence]:
        """With its σ, from pieces of one channel."""
        raise NotImplementedError

    def suited_to(self, planes: list[Array]) -> Self:
        """Raises ValueError if no data with this noise could look like these."""
        return self

    def on_array(self, y: Array, *, estimated: bool) -> NoiseField:
        if self.bias:
            raise ValueError(
                f"{self.bias_cause} shifts the mean, so no risk estimate is unbiased for it."
            )
        return super().on_array(y, estimated=estimated)
