"""The noise of one plane, measured and fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...advice import Advice
from ...image import Array
from ..clipping import Limits, piled_up
from ..plane import SPECTRUM_ERROR, Evidence, PlaneNoise
from ..rounding import rounding_step
from ..spectrum import AREAS, MIDDLE, BandSpectrum, Spectrum, block_powers
from ..variance import AffineVariance
from .brightness import (
    CALM,
    LEAK,
    Curves,
    Fit,
    Split,
    Survey,
    white_level,
)
from .photons import gain_of_objects, rare_photons, sparse_counts
from .regression import Forecast
from .spectrum import SIDE, FlatPower
from .squares import Squares, cut_squares
from .tiles import Tiles

SMALL_SIDE, FEW_STEPS = 8, 3
# Independent squares that it takes to trust a level, and to measure a direction at all.
ENOUGH_SQUARES = 32
# With this much more power at low frequencies than at high ones, the flattest squares may hold
# texture, and plainly do.
FLAT, TEXTURED = 1.1, 2.0
# A small image of that kind, with this share of constant squares, is a drawing.
DRAWING = 0.05
# Bright spots have more noise than the forecast sees, but not this many times its highest.
BUSY_SLACK = 1.5
# If σ may be this many times what was assumed, the user is told.
DOUBTFUL = 2.0
# Noise under this share of the values' span is not worth a warning.
VISIBLE = 0.02
# To remove this share of it from a clean picture would leave a PSNR of 40 dB.
HARMFUL = 0.01

# Relative errors of a variance: that any curve in brightness has, of one that flat squares did not
# show, and of one that is guessed.
CURVE_ERROR, BY_MOMENTS, GUESSED = 0.05, 0.15, 0.5


class PlaneFit(NamedTuple):
    noise: PlaneNoise
    evidence: Evidence | None = None
    doubt: str | None = None


@dataclass(frozen=True, eq=False)
class ScaledPlane:
    """The channels of one plane, less `origin` and in `unit`s, so that any scale is alike."""

    sample: Tiles
    mixture: Array
    limits: Limits
    origin: float
    unit: float

    @classmethod
    def of(cls, sample: Tiles, row: Array, origin: float, unit: float) -> "ScaledPlane":
        tiles = [tile[row != 0] for tile in sample.tiles]
        scaled = sample._replace(
            tiles=[(tile - origin) / unit for tile in tiles],
            differences=sample.differences and [d[row != 0] / unit for d in sample.differences],
        )
        return cls(scaled, row[row != 0], piled_up(tiles, sample.limits), origin, unit)

    @property
    def scaled_limits(self) -> Limits:
        return Limits(*((limit - self.origin) / self.unit for limit in self.limits))

    @cached_property
    def span(self) -> tuple[float, float]:
        low, high = _ends(np.array([_ends(tile) for tile in self.sample.tiles]))
        return low, high

    @cached_property
    def step(self) -> float:
        return rounding_step(np.concatenate([tile[0].ravel() for tile in self.sample.tiles]))

    @property
    def is_two_toned(self) -> bool:
        """Such as a scanned page, whose dithering would pass for noise."""
        channels = (channel for tile in self.sample.tiles for channel in tile)
        return all((np.isin(each, _ends(each)) | np.isnan(each)).all() for each in channels)

    def squares(self, side: int) -> Squares:
        sample = self.sample
        return cut_squares(sample.tiles, self.mixture, side, sample.scales, sample.differences)

    @cached_property
    def small(self) -> Squares:
        """Scattered missing pixels may leave no whole square of the usual size."""
        for side in (SMALL_SIDE, 4, 2):
            squares = self.squares(side)
            if squares.whole_share > 0.05:
                break
        return squares

    @cached_property
    def large(self) -> Squares:
        return self.squares(SIDE)

    @cached_property
    def flat(self) -> FlatPower | None:
        enough = len(self.large) * self.large.independence >= ENOUGH_SQUARES
        return FlatPower.of(self.large) if enough and self.large.shape == (SIDE, SIDE) else None

    def as_independent(
        self, model: str, forecast: Forecast | None, least: float = 0, split: Split | None = None
    ) -> PlaneFit:
        """The finest detail of the flattest squares is taken for noise, if that is believable.

        `least` is a spread that the noise is known to have.
        """
        squares = self.small
        if not len(squares) or self.is_two_toned:
            return PlaneFit(PlaneNoise(AffineVariance()))
        survey = Survey.of(squares, split or Split.for_white(squares.shape))
        curves = Curves(survey, self.scaled_limits, self.span)
        fit, texture = self._simplest(curves, model)
        factor, doubt, skew = 1.0, None, 1.0
        if photons := None if model == "white" else self._photons(curves, fit):
            fit, skew = Fit(photons[0], Limits(high=fit.limits.high), 0.0), photons[1]
        elif forecast:
            found = survey.expected(fit.variance, fit.limits).mean() * (1 - squares.constant_share)
            # A curve may rest on flat shadows alone, and rise only with the texture of the rest.
            is_busy = np.average(curves.points.texture, weights=curves.points.variance) > FLAT
            if found > forecast.high[-1] * (
                1 if texture > FLAT else BUSY_SLACK if is_busy else np.inf
            ):
                factor = min(1.0, max(forecast.best_bet()[-1], (least / self.unit) ** 2) / found)
                doubt = None if least else self._doubt(forecast, -1)
        elif texture > TEXTURED and squares.constant_share > DRAWING:
            return PlaneFit(PlaneNoise(AffineVariance()))
        if len(squares) * squares.independence < ENOUGH_SQUARES:
            doubt = Advice.of("too-small")
        variance = fit.variance.scaled(self.unit, self.origin, factor)
        error = _error_of(curves, fit) if factor == 1 and not doubt else GUESSED
        shares, headroom = [len(each) for each in curves.bins], 1.0
        if photons:
            error = BY_MOMENTS
        elif factor < 1 or not _is_constant(fit):  # What was put down to texture may be noise.
            fitted = factor * curves.fitted(fit.variance, fit.limits) @ shares
            headroom = float(np.clip(curves.points.variance @ shares / (fitted or 1), 1, 4))
        noise = PlaneNoise(variance, self._limits(fit), doubt=error, headroom=headroom, skew=skew)
        return PlaneFit(noise, self._evidence(curves, fit, factor, 1), doubt)

    def with_spectrum(self, spectrum: Spectrum, forecast: Forecast | None) -> PlaneFit:
        """The level is measured at frequencies that hold a known share of the noise."""
        plain = (
            replace(self, sample=self.sample._replace(differences=None)) if spectrum.depth else self
        )
        split = Split.for_spectrum(block_powers(spectrum, plain.small.shape), spectrum.is_slight)
        fit = plain.as_independent("auto", forecast if spectrum.is_slight else None, split=split)
        doubt = float(np.hypot(fit.noise.doubt, SPECTRUM_ERROR / (1 + spectrum.is_slight)))
        return fit._replace(noise=replace(fit.noise, spectrum=spectrum, doubt=doubt))

    def as_observed(self) -> PlaneFit:
        """Its `differences` are draws of the noise itself, so every square and frequency counts."""
        if not len(squares := self.small):
            return PlaneFit(PlaneNoise(AffineVariance()))
        nothing = np.zeros(len(squares))
        every = np.minimum(np.arange(squares.power.shape[1], dtype=float), 1)
        survey = Survey.of(squares, Split(0 * every, every / every.sum(), 0 * every))
        curves = Curves(replace(survey, choosing=nothing, nearby=nothing), Limits(), self.span)
        fit = curves.simplest()
        draws = [np.einsum("c,cij->ij", self.mixture, d) for d in self.sample.differences or ()]
        power = np.nanmean(np.concatenate([np.square(each).ravel() for each in draws]))
        found = survey.expected(fit.variance, fit.limits).mean() * (1 - squares.constant_share)
        factor = float(power / found) if found else 0.0
        noise = PlaneNoise(fit.variance.scaled(self.unit, self.origin, factor))
        return PlaneFit(noise, self._evidence(curves, fit, factor, factor))

    def as_correlated(self, forecast: Forecast) -> PlaneFit:
        """The forecast gives the spectrum, and flat squares how it follows brightness."""
        if self.flat is None:
            return self.as_independent("auto", forecast)
        powers = forecast.best_bet()
        spectrum, variance = BandSpectrum.of(powers, self.flat.leanings(powers))
        curves = Curves(Survey.of(self.large, self.flat.split()), self.scaled_limits, self.span)
        fit = curves.simplest(processed=True)
        factor = variance / curves.survey.expected(fit.variance, fit.limits).mean()
        noise = PlaneNoise(
            fit.variance.scaled(self.unit, self.origin, factor),
            self._limits(fit),
            spectrum,
            bet=float(np.sqrt(powers @ AREAS / (forecast.likely @ AREAS))),
            uncertainty=float(np.sqrt(forecast.high[MIDDLE] / forecast.low[MIDDLE])),
        )
        return PlaneFit(
            noise, self._evidence(curves, fit, factor, factor), self._doubt(forecast, MIDDLE)
        )

    def _doubt(self, forecast: Forecast, band: int) -> str | None:
        is_cautious = forecast.best_bet()[band] < forecast.high[band] / DOUBTFUL**2
        may_show = np.sqrt(forecast.high[band]) > VISIBLE * (self.span[1] - self.span[0])
        if is_cautious and may_show:
            return Advice.of("not-flat")
        is_bold = forecast.best_bet()[band] > forecast.low[band] * DOUBTFUL**2
        shows = np.sqrt(forecast.best_bet() @ AREAS) > HARMFUL * (self.span[1] - self.span[0])
        return Advice.of("may-be-texture") if is_bold and shows and band == MIDDLE else None

    def _limits(self, fit: Fit) -> Limits:
        kept = zip(self.limits, fit.limits, strict=True)
        return Limits(*(exact if np.isfinite(used) else used for exact, used in kept))

    def _evidence(self, curves: Curves, fit: Fit, factor: float, of_points: float) -> Evidence:
        return Evidence(
            brightness=curves.points.brightness * self.unit + self.origin,
            measured=np.sqrt(of_points * curves.points.variance) * self.unit,
            error=curves.points.error,
            fitted=np.sqrt(factor * curves.fitted(fit.variance, fit.limits)) * self.unit,
            power=None if self.flat is None else self.flat.power.reshape(SIDE, SIDE),
        )

    def _simplest(self, curves: Curves, model: str) -> tuple[Fit, float]:
        level, texture, _ = white_level(curves.survey, self.scaled_limits)
        if model == "white" or len(curves.bins) < 3:
            fit = curves.constant()
        elif model == "poisson-gaussian" or self._holds_counts(curves):
            fit = curves.line()
        else:
            fit = curves.simplest()
        if _is_constant(fit):
            return fit._replace(variance=level), texture
        variance = curves.with_read_noise(fit.variance)
        return fit._replace(variance=variance), float(curves.points.texture.min())

    def _photons(self, curves: Curves, fit: Fit) -> tuple[AffineVariance, float] | None:
        """In place of a fit to flat squares, with their skew."""
        if len(self.mixture) > 1 or self.sample.differences:
            return None
        planes, survey = [tile[0] for tile in self.sample.tiles], curves.survey
        if counts := sparse_counts(planes, self.step):
            return counts, 1.0
        # Other counts, whose noise is a few steps, are measured well in flat squares.
        if np.median(survey.measuring) > (FEW_STEPS * self.step) ** 2 and (
            rare := rare_photons(planes)
        ):
            return rare
        sigma = float(fit.variance.std(0.0))
        dim, sky, bright = np.quantile(survey.squares.brightness, [0.05, 0.2, 0.35])
        is_sky = _is_constant(fit) and sigma > bright - dim and not fit.limits.clip
        if not (is_sky and (gain := gain_of_objects(planes, sigma, sky))):
            return None
        return AffineVariance(gain, 0.0, float(sky - sigma**2 / gain)), 1.0

    def _holds_counts(self, curves: Curves) -> bool:
        """A few photons a pixel look like clipped noise, but their gain is the values' step."""
        if not np.isfinite(self.limits.low):
            return False
        line = curves.line().variance
        assert isinstance(line, AffineVariance)
        is_step = abs(line.gain - self.step) < 0.2 * self.step
        return bool(is_step and abs(line.photons(self.scaled_limits.low)) < 0.2)


def _error_of(curves: Curves, fit: Fit) -> float:
    """Of the mean variance, relatively: from the number of squares, from what the curve misses,
    and from the texture in even the flattest."""
    survey, points = curves.survey, curves.points
    shares = np.array([len(each) for each in curves.bins]) * points.variance
    shares /= shares.sum()
    is_constant = _is_constant(fit)
    used = white_level(survey, curves.limits)[2]
    sampling = 2 / survey.freedom / (used if is_constant else sum(map(len, curves.chosen)))
    excess = np.maximum(points.texture - CALM, 0)
    texture = float(excess.min() if is_constant else shares @ excess)
    return float(np.sqrt(sampling + (LEAK * texture) ** 2 + (CURVE_ERROR * (not is_constant)) ** 2))


def _is_constant(fit: Fit) -> bool:
    return isinstance(fit.variance, AffineVariance) and not fit.variance.gain


def _ends(values: Array) -> list[float]:
    return [float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax)]
