"""The noise of one plane, measured and fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...image import Array
from ..clipping import Limits, piled_up
from ..plane import Evidence, PlaneNoise
from ..rounding import rounding_step
from ..spectrum import SIDE, Spectrum
from ..variance import AffineVariance, root_mean_square
from .brightness import Curves, Fit, Split, Survey, white_level
from .spectrum import FlatPower, Separation
from .squares import Squares, cut_squares

SMALL_SIDE = 8
# Independent squares that it takes to trust a level, and to measure a spectrum at all.
ENOUGH_SQUARES, ENOUGH_FOR_SPECTRUM = 32, 40
# With this much more power at low frequencies than at high ones, squares are not flat.
TEXTURED = 2.0
# Such an image with this share of constant squares is a drawing, and has no noise.
DRAWING = 0.05
POOR_FIT = 4  # χ² for each point

TOO_SMALL = "The image is too small to measure its noise well. Give σ if you know it."
NOT_FLAT = (
    "The image has too little flat area to tell noise from texture, so its noise may be "
    "misjudged. Give σ or the noise model if you know them."
)
POORLY_FITTED = "The noise model fits the measured variances poorly, so the strength may be off."


@dataclass(frozen=True, eq=False)
class ScaledPlane:
    """The channels of one plane, less `origin` and in `unit`s, so that any scale is alike."""

    tiles: list[Array]
    mixture: Array
    limits: Limits
    origin: float
    unit: float

    @classmethod
    def of(
        cls, tiles: list[Array], mixture: Array, limits: tuple[float, float] | None
    ) -> "ScaledPlane":
        stride = (sum(tile.size for tile in tiles) // 4096) | 1
        values = np.concatenate([tile.ravel()[::stride] for tile in tiles])
        values = values[~np.isnan(values)]
        origin = float(np.quantile(values, 0.5, method="lower")) if values.size else 0.0
        unit = float(np.median(np.abs(values - origin))) if values.size else 0.0
        unit = unit or max(root_mean_square(tile - origin) for tile in tiles) or 1.0
        scaled = [(tile - origin) / unit for tile in tiles]
        return cls(scaled, mixture, piled_up(tiles, limits), origin, unit)

    @property
    def scaled_limits(self) -> Limits:
        return Limits(*((limit - self.origin) / self.unit for limit in self.limits))

    @cached_property
    def span(self) -> tuple[float, float]:
        low, high = _ends(np.array([_ends(tile) for tile in self.tiles]))
        return low, high

    @property
    def is_two_toned(self) -> bool:
        """Such as a scanned page, whose dithering would pass for noise."""
        channels = (channel for tile in self.tiles for channel in tile)
        return all((np.isin(each, _ends(each)) | np.isnan(each)).all() for each in channels)

    @cached_property
    def small(self) -> Squares:
        """Scattered missing pixels may leave no whole square of the usual size."""
        for side in (SMALL_SIDE, 4, 2):
            squares = cut_squares(self.tiles, self.mixture, side)
            if squares.whole_share > 0.05:
                break
        return squares

    @cached_property
    def large(self) -> Squares:
        return cut_squares(self.tiles, self.mixture, SIDE)

    @cached_property
    def flat(self) -> FlatPower | None:
        squares = self.large
        enough = len(squares) * squares.independence >= ENOUGH_FOR_SPECTRUM
        return FlatPower.of(squares) if enough and squares.shape == (SIDE, SIDE) else None

    @cached_property
    def as_correlated(self) -> tuple[Curves, Fit, Separation]:
        """A curve of relative variance, and the spectrum that is left once it is divided out."""
        assert self.flat is not None
        curves = Curves(Survey.of(self.large, self.flat.split()), self.scaled_limits, self.span)
        fit = curves.simplest(processed=True)
        expected = curves.survey.expected(fit.variance, fit.limits)
        return (
            curves,
            fit,
            FlatPower.of(self.large, expected.clip(0.05 * expected.mean())).separate(
                clipped=self.limits.clip
            ),
        )

    @cached_property
    def slope(self) -> Separation | None:
        if self.flat is None or self.flat.is_level:
            return None
        curves, fit, separation = self.as_correlated
        typical = curves.survey.expected(fit.variance, fit.limits).mean()
        return separation._replace(noise=typical * separation.noise)

    def fit(self, model: str, correlated: bool) -> tuple[PlaneNoise, Evidence | None, str | None]:
        """The noise, what it was fitted to, and any reason to doubt it."""
        squares, spectrum, factor, texture = self.small, None, 1.0, 0.0
        if not len(squares) or self.is_two_toned:
            return PlaneNoise(AffineVariance()), None, None
        if correlated:
            curves, fit, separation = self.as_correlated
            spectrum, factor = Spectrum.of(separation.noise)
        else:
            curves = Curves(
                Survey.of(squares, Split.for_white(squares.shape)), self.scaled_limits, self.span
            )
            fit, texture = self._independent(curves, model)
            if texture > TEXTURED and squares.constant_share > DRAWING:
                return PlaneNoise(AffineVariance()), None, None

        doubt = None
        if len(squares) * squares.independence < ENOUGH_SQUARES:
            doubt = TOO_SMALL
        elif texture > TEXTURED:
            doubt = NOT_FLAT
        elif fit.misfit > POOR_FIT * len(curves.bins):
            doubt = POORLY_FITTED
        evidence = Evidence(
            brightness=curves.points.brightness * self.unit + self.origin,
            measured=np.sqrt(factor * curves.points.variance) * self.unit,
            error=curves.points.error,
            fitted=np.sqrt(factor * curves.fitted(fit.variance, fit.limits)) * self.unit,
            spectrum=None if self.flat is None else Spectrum.of(self.flat.flattest)[0],
        )
        variance = fit.variance.scaled(self.unit, self.origin, factor)
        kept = zip(self.limits, fit.limits, strict=True)
        limits = Limits(*(exact if np.isfinite(used) else used for exact, used in kept))
        return PlaneNoise(variance, limits, spectrum), evidence, doubt

    def _independent(self, curves: Curves, model: str) -> tuple[Fit, float]:
        level, texture = white_level(curves.survey, self.scaled_limits)
        if model == "white" or len(curves.bins) < 3:
            fit = curves.constant()
        elif model == "poisson-gaussian" or self._holds_counts(curves):
            fit = curves.line()
        else:
            fit = curves.simplest()
        if isinstance(fit.variance, AffineVariance) and not fit.variance.gain:
            return fit._replace(variance=level), texture
        return fit._replace(variance=curves.with_read_noise(fit.variance)), float(
            curves.points.texture.min()
        )

    def _holds_counts(self, curves: Curves) -> bool:
        """A few photons a pixel look like clipped noise, but their gain is the values' step."""
        if not np.isfinite(self.limits.low):
            return False
        line = curves.line().variance
        step = rounding_step(np.concatenate([tile[0].ravel() for tile in self.tiles]))
        assert isinstance(line, AffineVariance)
        is_step = abs(line.gain - step) < 0.2 * step
        return bool(is_step and abs(line.photons(self.scaled_limits.low)) < 0.2)


def _ends(values: Array) -> list[float]:
    return [float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax)]
