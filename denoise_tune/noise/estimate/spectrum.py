"""The noise's spectrum: measuring it in flat squares, and telling it from the scene's."""

from typing import Any, NamedTuple, Self

import numpy as np

from ...image import Array
from ..spectrum import (
    BAND,
    BAND_MEAN,
    BAND_RADIUS,
    FINE,
    IN_BAND,
    MIDDLE,
    ODD,
    RADIUS,
    SIDE,
    resampled,
)
from .brightness import Split
from .squares import Squares, cosines

# Below LOW the scene outweighs the noise, and above HIGH blurred noise has little power.
LOW, HIGH = 3.7, 10
STRONG = 0.12  # a higher band is measured too, if it has this share of the middle ones' power
UPPER = (BAND_RADIUS > 6) & (BAND_RADIUS < 12)
FITTED = slice(0, len(BAND_RADIUS) - 2)

FLATTEST, NEXT_FLATTEST = 0.06, 0.3
# Relative errors of a band, beside its sampling error. The lowest band holds plain shading too.
MISFIT, SHADING_MISFIT = 0.05, 0.6
# The scene in the flattest squares: power laws, and a few times what the next squares have more.
SCENE_EXPONENTS, MOST_EXTRAPOLATION = (2, 3.5), 3
# The share of low-frequency power that may be scene although all flat squares have it alike.
UNSEEN_SCENE = 0.05
# The noise: white noise under blurs of these widths, in pixels. The last could pass for a scene,
# and so is allowed only once the noise is known to be correlated.
BLURS = (0, 0.5, 0.75, 1, 1.3, 2)
# Noise is called correlated if that lowers χ² by this much and its middle frequencies have this
# many times the power of its highest.
EVIDENCE, LEAST_SLOPE = 20, 1.3
# That is beyond doubt if noise is this share of the middle frequencies, or if the slope is even:
# the next flattest squares have less than this share more of it.
MOSTLY_NOISE, EVEN = 0.8, 0.4
# A blur of 1.25 pixels leaves the second of these bands this share of the first one's power.
REACH_BANDS, LEAST_REACH = [2, 5], 0.08
SKEWED = 0.4  # and twice that where the slope is even; only clipping skews noise more


class Separation(NamedTuple):
    noise: Array  # power at each frequency
    is_sloped: bool  # whether white noise and a scene fail to explain the flattest squares
    is_plain: bool  # whether a fine texture is ruled out as the cause

    @property
    def strength(self) -> float:
        return float((BAND_MEAN @ self.noise)[MIDDLE].mean())


class FlatPower(NamedTuple):
    """Mean power at each frequency, each measured in squares that other frequencies chose."""

    flattest: Array
    next_flattest: Array
    freedom: float  # of each frequency in the flattest
    skewness: float  # of the pixels in both

    @classmethod
    def of(cls, squares: Squares, variances: Array | float = 1.0) -> Self:
        scale = np.broadcast_to(variances, len(squares))
        first, second = (max(2, int(share * len(squares))) for share in (FLATTEST, NEXT_FLATTEST))
        bands = np.median(squares.power @ BAND_MEAN.T / scale[:, None], axis=0)
        power = np.empty((2, SIDE * SIDE))
        for _ in range(2):
            for measured in (ODD, ~ODD):
                choosing = ~measured & (RADIUS > 0) & (RADIUS < HIGH)
                weights = choosing / (_positive(bands)[BAND] * RADIUS.clip(1))
                order = np.argsort(squares.power @ weights / scale, kind="stable")
                for row, chosen in zip(power, (order[:first], order[first:second]), strict=True):
                    row[measured] = (1 / scale[chosen] @ squares.power[chosen])[measured] / len(
                        chosen
                    )
            bands = BAND_MEAN @ power[0]
        skewness = float(squares.skewness[order[:second]].mean())
        power[:, 0] = power[:, [1, SIDE]].mean(axis=1)
        return cls(_positive(power[0]), power[1], first * squares.independence, skewness)

    @property
    def is_level(self) -> bool:
        bands = (BAND_MEAN @ self.flattest)[BAND_RADIUS > LOW]
        return bool(bands.max() < LEAST_SLOPE * bands.min())

    def split(self) -> Split:
        """For measuring variance where noise of this spectrum is strong."""
        bands = (BAND_MEAN @ self.flattest)[BAND]
        strong = (RADIUS < HIGH) | (bands > STRONG * (BAND_MEAN @ self.flattest)[MIDDLE].mean())
        measuring = ODD & (RADIUS > LOW) & strong
        choosing = ~measuring & (RADIUS > 0) & (RADIUS < HIGH)
        return Split(
            choosing / bands / choosing.sum(),
            measuring / bands / measuring.sum(),
            choosing / bands / choosing.sum(),
        )

    def separate(self, *, clipped: bool) -> Separation:
        """Fit scene and noise together: noise levels off at low frequencies, and a scene rises."""
        bands = BAND_MEAN @ self.flattest
        more = np.maximum(BAND_MEAN @ self.next_flattest - bands, 0)
        scenes = np.array([more, *(BAND_RADIUS**-exponent for exponent in SCENE_EXPONENTS)])
        noises = np.exp(-np.square(np.outer(BLURS, np.pi * BAND_RADIUS / SIDE)))
        _, white_misfit = self._fit(np.vstack([scenes, noises[:1]]), slice(None))
        parts, misfit = self._fit(np.vstack([scenes, noises[:-1]]), FITTED)
        share = parts[len(scenes) :, MIDDLE].sum() / parts[:, MIDDLE].sum()
        floor = bands[-2:].mean()
        sloped = (
            white_misfit > misfit + EVIDENCE and share * bands[MIDDLE].mean() > LEAST_SLOPE * floor
        )
        even = more[UPPER].sum() < EVEN * (bands[UPPER] - floor).sum()
        power = self._noise(scenes, noises)
        lower, upper = (BAND_MEAN @ power)[REACH_BANDS] - floor
        # Crowded spots also level off, but are blurred more widely than noise, or are skewed.
        skewed = abs(self.skewness) > SKEWED * (1 + even) and not (even and clipped)
        spots = upper < LEAST_REACH * lower or skewed
        return Separation(power, bool(sloped), bool((share >= MOSTLY_NOISE or even) and not spots))

    def _noise(self, scenes: Array, noises: Array) -> Array:
        """A scene differs from square to square, so power that does not is put down to noise.

        Where that is wrong there is a scene to hide the slip, but where a smooth image's noise is
        missed, SURE takes it for detail and stops far too early.
        """
        bands, shapes = BAND_MEAN @ self.flattest, np.vstack([scenes, noises])
        likely = np.full(len(shapes), np.inf)
        likely[1 : len(scenes)] = (2 * scenes[0, 1] + UNSEEN_SCENE * bands[1]) / scenes[1:, 1]
        likely[-1] = bands[MIDDLE].mean() / 2
        parts, _ = self._fit(shapes, slice(1, FITTED.stop), likely)
        noise = parts[len(scenes) :].sum(axis=0)
        share = noise / _positive(parts.sum(axis=0))
        # The highest bands take shapes that no blur has, and are read off rather than fitted.
        share[FITTED.stop :] = share[FITTED.stop - 1]
        power = np.where(RADIUS < LOW, noise[BAND], self.flattest * share[BAND])
        return _unblurred(power + 1e-3 * bands.min())

    def _fit(self, shapes: Array, used: slice, likely: Any = np.inf) -> tuple[Array, float]:
        """Non-negative multiples of `shapes`, each of a `likely` size, that fit; and χ²."""
        from scipy.optimize import lsq_linear

        error = np.sqrt(2 / (self.freedom * IN_BAND.sum(axis=1)) + MISFIT**2)
        error[0] = SHADING_MISFIT
        terms = (shapes / (BAND_MEAN @ self.flattest * error)).T[used]
        terms = np.vstack([terms, np.eye(len(shapes)) / likely])
        sizes = np.linalg.norm(terms, axis=0) + 1e-12
        most = np.r_[MOST_EXTRAPOLATION * sizes[0], np.full(len(shapes) - 1, np.inf)]
        target = np.r_[1 / error[used], np.zeros(len(shapes))]
        fit = lsq_linear(terms / sizes, target, (0, most), method="bvls")
        return (fit.x / sizes)[:, None] * shapes, 2 * float(fit.cost)


def _unblurred(power: Array) -> Array:
    """Undo a square's leak of power to nearby frequencies, which takes a fifth off a peak."""
    angles = np.pi * (np.arange(FINE) + 0.5) / FINE
    response = np.abs(cosines(SIDE) @ np.exp(1j * np.outer(np.arange(SIDE), angles))) ** 2 / FINE
    measured = estimate = power.reshape(SIDE, SIDE)
    for _ in range(2):
        estimate = estimate * measured / (response @ resampled(estimate, (FINE, FINE)) @ response.T)
    return estimate.ravel()


def _positive(power: Array) -> Array:
    return np.maximum(power, 1e-12)
