"""Variance against brightness: measuring it in flat squares, and fitting the simplest curve."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...image import Array
from ..clipping import Clipping, Limits
from ..variance import AffineVariance, Table, TabulatedVariance, Variance
from .squares import Squares, flattest

BINS, FEWEST_IN_BIN = 14, 6  # the latter in independent squares
FLATTEST_OF_ALL, FLATTEST_OF_BIN, MOST_OF_CLIPPED = 0.05, 0.1, 0.7
FEWEST_OF_ALL, FEWEST_OF_BIN = 6, 3
# A point's relative error, beside its sampling error: what no model captures, and the share of
# its texture at low frequencies that may reach the high ones.
MISFIT, LEAK = 0.06, 0.3
CALM = 0.85  # the texture of noise alone, in squares that were chosen for having little
# Errors in a variance this far under the typical one do not matter.
NEGLIGIBLE = 0.02
# The drops in χ² that justify a slope, and a curve of any shape.
LINE_EVIDENCE, CURVE_EVIDENCE = 12, 40
# A band with this many times the texture of the flattest holds edges, and says nothing of noise.
EDGY = 4
# How far, in logarithms, such a curve is expected to stray from the line.
STRAY = 0.4
ROUNDS = 6
# Squares that are chosen for being flat show about this share of the third moment of counts.
SKEW_SEEN = 0.75
# Photon noise rises in step with brightness, and read noise under a gamma curve falls with its
# square. Black lies about this share of the span under the darkest pixel. Within a shoulder of
# either end, clipping and tone curves can take the variance down without bound.
SLACK, BLACK, SHOULDER = 1.4, 0.1, 0.15


class Split(NamedTuple):
    """Weights on frequencies: one set finds the flat squares, and another measures them.

    In noise the two are independent, so the choice does not bias the measure. Each weighted sum
    has the noise's variance as its mean.
    """

    choosing: Array
    measuring: Array
    nearby: Array  # the choosing frequencies whose texture is likely to reach the measuring ones

    @classmethod
    def for_white(cls, shape: tuple[int, int]) -> "Split":
        order = np.add.outer(*map(np.arange, shape)).ravel()
        high = order > order.max() / 2
        low = ~high & (order > 0)
        nearby = low & (order > order.max() / 4)
        return cls(*(each / max(1, each.sum()) for each in (low, high, nearby)))

    @classmethod
    def for_spectrum(cls, powers: Array, is_slight: bool) -> "Split":
        """Given the noise's power at each frequency. The finest may hold next to none of it."""
        white = cls.for_white((len(powers), powers.shape[1]))
        order = np.add.outer(*map(np.arange, powers.shape)).ravel()
        measuring = (order > 3) & (order % 2 == 1)
        choosing = ~measuring & (order > 0)
        parts = white if is_slight else (choosing, measuring, choosing & (order > 3))
        return cls(*(each / max(1e-12, each @ powers.ravel()) for each in parts))


class Points(NamedTuple):
    """One measurement for each band of brightness."""

    brightness: Array
    variance: Array
    error: Array  # relative
    texture: Array  # power at nearby frequencies, over the noise's


class Fit(NamedTuple):
    variance: Variance
    limits: Limits
    misfit: float  # χ²


@dataclass(frozen=True, eq=False)
class Survey:
    """The energy of each square, by one split."""

    squares: Squares
    choosing: Array
    measuring: Array
    nearby: Array
    freedom: float  # of one square's measure

    @classmethod
    def of(cls, squares: Squares, split: Split) -> "Survey":
        freedom = np.count_nonzero(split.measuring) * squares.independence
        return cls(
            squares,
            squares.power @ split.choosing,
            squares.power @ split.measuring,
            squares.power @ split.nearby,
            freedom,
        )

    def kept(self, variance: Variance, limits: Limits) -> Array:
        """The share of each square's variance that clipping leaves."""
        if not limits.clip:
            return np.ones(len(self.squares))
        return Clipping.of(variance, limits).kept_at(self.squares.means) @ self.squares.weights

    def expected(self, variance: Variance, limits: Limits) -> Array:
        return np.asarray(variance.std(self.squares.brightness) ** 2 * self.kept(variance, limits))

    def count(self, independent: int) -> int:
        return round(independent / self.squares.independence)


def white_level(survey: Survey, limits: Limits) -> tuple[AffineVariance, float, int]:
    """One σ, from the flattest squares of all; how textured even those are; and their number."""
    kept = np.ones(len(survey.squares))
    for _ in range(ROUNDS if limits.clip else 1):
        # Clipping ties a square's frequencies together, so that a strict choice would be biased.
        share = np.clip(3 * (1 - kept.mean()), FLATTEST_OF_ALL, MOST_OF_CLIPPED)
        chosen = flattest(survey.choosing / kept, share, survey.count(FEWEST_OF_ALL))
        # Noise alone is this calm in half of its squares, and all such squares will do.
        calm = survey.choosing / kept < survey.measuring[chosen].mean() / kept[chosen].mean()
        chosen = np.flatnonzero(calm) if calm.sum() > len(chosen) else chosen
        measure = survey.measuring[chosen].mean()
        line = AffineVariance(read_sigma=float(np.sqrt(measure / kept[chosen].mean())))
        if not measure:
            return line, 0.0, len(chosen)
        kept = survey.kept(line, limits)
    return line, float(survey.choosing[chosen].mean() / measure), len(chosen)


class Curves:
    """The candidate curves for one plane, each fitted to the same points."""

    points: Points
    chosen: list[NDArray[np.intp]]  # the squares behind each point

    def __init__(self, survey: Survey, limits: Limits, span: tuple[float, float]) -> None:
        self.survey, self.limits = survey, limits
        self.bins = _bins(survey)
        self._choose(np.ones(len(survey.squares)), 0)
        if len(self.bins) > 2:
            # Within a bin, the darker squares would seem the flatter ones.
            points = self.points
            self._choose(
                np.interp(survey.squares.brightness, points.brightness, points.variance), 1
            )
            plausible = _plausible(self.points, span, survey.squares.brightness.min())
            self.bins = list(compress(self.bins, plausible))
            self.chosen = list(compress(self.chosen, plausible))
            self.points = Points(*(column[plausible] for column in self.points))

    def _choose(self, scale: Array, flat: float) -> None:
        survey, fewest = self.survey, self.survey.count(FEWEST_OF_BIN)
        texture = survey.choosing / np.maximum(scale, 1e-12)
        self.chosen = [
            # Noise alone has a texture under 1 in half of its squares, and all of those will do.
            each[
                flattest(
                    texture[each],
                    FLATTEST_OF_BIN,
                    max(fewest, int(np.sum(texture[each] < flat))),
                )
            ]
            for each in self.bins
        ]
        variance = np.maximum(self._at_points(survey.measuring), 1e-12)
        texture = self._at_points(survey.nearby) / variance
        sampling = 2 / (survey.freedom * np.array([len(each) for each in self.chosen]))
        error = np.sqrt(sampling + MISFIT**2 + (LEAK * np.maximum(texture - CALM, 0)) ** 2)
        self.points = Points(self._at_points(survey.squares.brightness), variance, error, texture)
        self._floor = NEGLIGIBLE * np.average(variance, weights=[len(b) for b in self.bins])

    def _at_points(self, of_blocks: Array) -> Array:
        return np.array([of_blocks[each].mean() for each in self.chosen])

    def fitted(self, variance: Variance, limits: Limits) -> Array:
        return self._at_points(self.survey.expected(variance, limits))

    def _scored(self, variance: Variance, limits: Limits) -> Fit:
        scores = self._log_excess(self.fitted(variance, limits)) / self.points.error
        # Texture only ever adds variance, so a point far above the curve counts for less.
        costs = np.where(scores > 0, 4 * np.log1p(scores**2 / 4), scores**2)
        return Fit(variance, limits, float(costs.sum()))

    def _log_excess(self, fitted: Array) -> Array:
        return np.asarray(np.log((self.points.variance + self._floor) / (fitted + self._floor)))

    def _regress(self, limits: Limits, *, slope: bool) -> Fit:
        brightness, measured, error, _ = self.points
        fitted, kept = measured, np.ones(len(measured))
        for _ in range(ROUNDS):
            above = np.maximum(self._log_excess(fitted), 0) / error
            weights = 1 / (error * (fitted + self._floor) * np.sqrt(1 + above**2 / 4))
            terms = np.column_stack([kept, kept * brightness][: 1 + slope]) * weights[:, None]
            constant, *gain = np.linalg.lstsq(terms, measured * weights)[0].tolist()
            if gain and gain[0] <= 0:
                return self._regress(limits, slope=False)
            line = (
                AffineVariance(gain[0], 0.0, -constant / gain[0])
                if gain
                else AffineVariance(0.0, constant**0.5)
            )
            kept = self._at_points(self.survey.kept(line, limits))
            fitted = self.fitted(line, limits)
        return self._scored(line, limits)

    def constant(self) -> Fit:
        return self._regress(self.limits, slope=False)

    def line(self) -> Fit:
        fit = self._regress(Limits(high=self.limits.high), slope=True)
        limits = self.limits.for_noise(fit.variance)
        return fit if limits == fit.limits else self._regress(limits, slope=True)

    def with_read_noise(self, line: Variance) -> Variance:
        """The same line, with the part that is not skewed as photons are put down to read noise."""
        if not isinstance(line, AffineVariance):
            return line
        darkest = np.concatenate(self.chosen[: 1 + len(self.chosen) // 4])
        squares, variances = self.survey.squares, self.survey.measuring[darkest]
        third = np.mean(squares.skewness[darkest] * variances**1.5)
        least = float(line.std(self.points.brightness[0])) ** 2
        read = float(np.clip(variances.mean() - third / (SKEW_SEEN * line.gain), 0, least))
        return AffineVariance(line.gain, read**0.5, line.offset + read / line.gain)

    def _falling(self) -> Fit:
        """A gamma curve makes the variance fall with brightness."""
        brightness, measured, error, _ = self.points
        trend = np.polyfit(brightness, np.log(measured + self._floor), 1, w=1 / error)
        std = np.exp(np.polyval(trend, brightness) / 2)
        fit = self._scored(TabulatedVariance(Table.of(brightness, std)), Limits())
        return fit if trend[0] < 0 else fit._replace(misfit=np.inf)

    def free(self, line: Fit) -> Fit:
        """The points themselves, drawn towards the line as far as they are in doubt."""
        fitted = self.fitted(line.variance, line.limits)
        trust = STRAY**2 / (STRAY**2 + self.points.error**2)
        variance = self.points.variance**trust * np.maximum(fitted, self._floor) ** (1 - trust)
        return self._scored(
            TabulatedVariance(Table.of(self.points.brightness, np.sqrt(variance))), Limits()
        )

    def simplest(self, *, processed: bool = False) -> Fit:
        """Noise that a camera has `processed` is more likely to follow a curve."""
        constant = self.constant()
        if len(self.bins) < 3:
            return constant
        line = min(
            [self.line(), self._falling()] if processed else [self.line()],
            key=lambda fit: fit.misfit,
        )
        best = line if line.misfit < constant.misfit - LINE_EVIDENCE else constant
        free = self.free(best)
        evidence = CURVE_EVIDENCE / 2 if processed else CURVE_EVIDENCE
        return free if free.misfit < best.misfit - evidence else best


def _plausible(points: Points, span: tuple[float, float], darkest: float) -> NDArray[np.bool_]:
    """Leave out bands with no flat square, whose variance is further above another's than a
    sensor's can be."""
    place = (points.brightness - span[0]) / (span[1] - span[0])
    light = np.maximum(points.brightness - darkest, 1e-9)
    fall = ((place + BLACK) / (place[:, None] + BLACK)) ** 2
    allowed = SLACK * np.maximum(light[:, None] / light, fall)
    bounds = allowed * points.variance * (1 + 2 * points.error)
    anchors = np.abs(place - 0.5) < 0.5 - SHOULDER
    flat = points.texture <= EDGY * max(0.7, points.texture.min())
    return np.asarray(
        flat & (points.variance <= bounds.min(axis=1, where=anchors & flat, initial=np.inf))
    )


def _bins(survey: Survey) -> list[NDArray[np.intp]]:
    """Halfway between equal widths and equal counts, so that a bright minority has its own."""
    order = np.argsort(survey.squares.brightness, kind="stable")
    levels = survey.squares.brightness[order]
    place = np.linspace(0, 1, len(order)) + (levels - levels[0]) / (np.ptp(levels) or 1)
    fewest, cuts = survey.count(FEWEST_IN_BIN), [0]
    for cut in np.searchsorted(place, np.arange(1, BINS) * 2 / BINS):
        if cuts[-1] + fewest <= cut <= len(order) - fewest:
            cuts.append(int(cut))
    return np.split(order, cuts[1:])
