"""Gaussian noise that is clipped at a file's limits: its moments, and the way back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..image import Array
from .variance import AffineVariance, Table, Variance

# Beyond this many standard deviations from a limit, clipping changes nothing.
REACH = 5.0
STEPS = 40
# Noise that clipping leaves less of than this fills the whole range, and cannot be told apart.
LEAST_KEPT = 0.1
# A limit that fewer pixels reach than this has no measurable effect.
LEAST_CLIPPED_SHARE = 1e-3


class Limits(NamedTuple):
    low: float = -np.inf
    high: float = np.inf

    @property
    def clip(self) -> bool:
        return self != Limits()

    def are_passed(self, values: Array) -> bool:
        return bool(np.any((values < self.low) | (values > self.high)))

    def for_noise(self, variance: Variance) -> "Limits":
        """Counts stop at zero by themselves: only a read noise of over one count clips there."""
        counts = isinstance(variance, AffineVariance) and variance.std(self.low) <= variance.gain
        return Limits(high=self.high) if counts else self


@dataclass(frozen=True)
class BiasInverse:
    """Takes a denoised value, which estimates the mean of clipped noise, to its true level."""

    shift: Table
    limits: Limits

    def __call__(self, mean: Array) -> Array:
        return (mean - self.shift(mean)).clip(*self.limits)


@dataclass(frozen=True, eq=False)
class Clipping:
    """For a range of true levels between the limits, what is seen of them."""

    limits: Limits
    level: Array
    std: Array  # before clipping
    lift: Array  # how far the lower limit raises the mean
    drop: Array  # and the upper one lowers it
    kept: Array  # the share of the variance that is left

    @classmethod
    def of(cls, variance: Variance, limits: Limits) -> "Clipping":
        from scipy.special import ndtr

        near = [
            limit + inwards * variance.std(limit) * np.linspace(0, 1, STEPS) ** 1.5 * REACH
            for limit, inwards in zip(limits, (1, -1), strict=True)
            if np.isfinite(limit)
        ]
        level = np.unique(np.concatenate(near).clip(*limits))
        std = np.maximum(variance.std(level), 1e-12 * np.ptp(level))
        shifts, second_moment = [], 1.0
        for distance in (level - limits.low, limits.high - level):
            z = np.minimum(distance, 2 * REACH * std) / std
            beyond, density = ndtr(-z), np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
            shifts.append(density - z * beyond)
            second_moment = second_moment - beyond - z * shifts[-1]
        lift, drop = shifts
        kept = np.maximum(second_moment - (lift - drop) ** 2, LEAST_KEPT)
        return cls(limits, level, std, lift * std, drop * std, kept)

    @property
    def mean(self) -> Array:
        return np.maximum.accumulate(self.level + self.lift - self.drop)

    def mean_of(self, level: Array) -> Array:
        return level + np.interp(level, self.level, self.lift - self.drop)

    def kept_at(self, mean: Array) -> Array:
        return np.asarray(np.interp(mean, self.mean, self.kept))

    def slope_at(self, mean: Array) -> Array:
        """How far the true level moves for each unit of the mean."""
        slopes = 1 / np.gradient(self.mean, self.level).clip(0.25, 1)
        return np.asarray(np.interp(mean, self.mean, slopes))

    def stein_share(self, y: Array, mean: Array) -> Array:
        """τ(y)/σ², for the τ that makes Cov(y, g(y)) = E τ(y)·g′(y). Its mean is `kept`.

        τ is zero at a limit, where g′ says nothing. Inside, each limit takes away its shift of the
        mean times σ times the Mills ratio of the noise.
        """
        from scipy.special import erfcx

        std = np.interp(mean, self.mean, self.std)
        z = ((y - self.undo()(mean)) / (np.sqrt(2) * std)).clip(-REACH, REACH)
        share = np.ones(y.shape)
        for limit, shift, sign in zip(self.limits, (self.lift, self.drop), (1, -1), strict=True):
            if np.isfinite(limit):
                relative = np.interp(mean, self.mean, shift / self.std)
                share -= relative * np.sqrt(np.pi / 2) * erfcx(sign * z)
        return np.where((y > self.limits.low) & (y < self.limits.high), share.clip(0, 1), 0.0)

    def undo(self) -> BiasInverse:
        return BiasInverse(Table.of(self.mean, self.lift - self.drop), self.limits)


def reached(tiles: list[Array], limits: tuple[float, float] | None) -> Limits:
    """Those of the limits that pixels pile up at, and do not pass."""
    if limits is None:
        return Limits()
    count = sum(int(np.count_nonzero(~np.isnan(tile))) for tile in tiles)

    def piles_up(limit: float, passes: np.ufunc) -> bool:
        at = sum(int(np.count_nonzero(tile == limit)) for tile in tiles)
        return at >= LEAST_CLIPPED_SHARE * count and not any(passes(t, limit).any() for t in tiles)

    low, high = map(float, limits)
    return Limits(
        low if piles_up(low, np.less) else -np.inf, high if piles_up(high, np.greater) else np.inf
    )


def piled_up(tiles: list[Array], limits: tuple[float, float] | None) -> Limits:
    """Where the values are clipped, also short of the limits, as 12 bits are in a 16-bit file."""
    stride = (sum(tile.size for tile in tiles) // 2**16) | 1
    values = np.concatenate([tile.ravel()[::stride] for tile in tiles])
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if levels.size < 3:
        return Limits()
    ends = list(limits or Limits())
    for side, (end, inner, other) in enumerate(((0, 1, -1), (-1, -2, 0))):
        # A pile far from all other values is a fill, and not the tail of any noise.
        adjoins = abs(levels[end] - levels[inner]) <= abs(levels[other] - levels[inner]) / 4
        if adjoins and counts[end] > max(4, 2 * counts[inner]):
            ends[side] = levels[end]
    return reached(tiles, (ends[0], ends[1]))
