"""The spectrum of correlated noise."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..image import Array

# Of its bands, in cycles a pixel, and the frequency that stands for each.
EDGES = np.array([0, 0.025, 0.05, 0.1, 0.2, 0.32, 0.46, 0.71])
KNOTS = np.array([0.017, 0.039, 0.078, 0.155, 0.26, 0.39, 0.55])
MIDDLE = 3  # the band that sets most denoisers' strength
SLIGHT = 0.72  # the least power of a spectrum that is nearly white
_FINE = (128, 128)  # steps for integrating over frequency


class Spectrum:
    """For a variance of 1."""

    depth = ""  # the letter of an axis beside Y and X along which it is not white

    def power(self, shape: tuple[int, ...]) -> Array:
        """At each frequency of the cosine transform of a plane or, if it has depth, a volume."""
        raise NotImplementedError

    @property
    def coarseness(self) -> float:
        """Its spread at middle frequencies, over that of white noise with the same σ."""
        raise NotImplementedError

    @property
    def is_slight(self) -> bool:
        """Whether a denoiser may take it for white. An estimate of the error may not."""
        return False

    def along(self, depth: str) -> "Spectrum":
        """In blocks whose depth is this axis."""
        return self

    @lru_cache(8)  # noqa: B019 (a few numbers are kept alive)
    def gains(self, shape: tuple[int, ...]) -> Array:
        power = self.power(shape)
        return np.asarray(np.sqrt(power / power.mean()))

    def correlations(self, most: int) -> Array:
        return correlations(self.power(_FINE), most)


@dataclass(frozen=True)
class BandSpectrum(Spectrum):
    """Log power = level + a·cos 2θ + b·cos 4θ, each given at `KNOTS`."""

    levels: tuple[float, ...]
    leanings: tuple[tuple[float, ...], ...] = ()  # a and b

    @classmethod
    def of(cls, powers: Array, leanings: Array) -> tuple[Self, float]:
        """The spectrum with this mean power in each band, and the variance that it amounts to."""
        bands, levels, tilt = (
            bands_of(_FINE).ravel(),
            np.log(powers),
            tuple(map(tuple, leanings.tolist())),
        )
        for _ in range(3):
            power = cls(tuple(levels), tilt).power(_FINE)
            levels = levels + np.log(
                powers * np.bincount(bands) / np.bincount(bands, power.ravel())
            )
        variance = float(cls(tuple(levels), tilt).power(_FINE).mean())
        return cls(tuple((levels - np.log(variance)).tolist()), tilt), variance

    def power(self, shape: tuple[int, ...]) -> Array:
        radius, angle = polar(shape)
        log = np.interp(radius, KNOTS, self.levels)
        for turns, leaning in zip((2, 4), self.leanings, strict=False):
            log += np.interp(radius, KNOTS, leaning) * np.cos(turns * angle)
        return np.asarray(np.exp(log))

    @property
    def coarseness(self) -> float:
        return float(np.exp(self.levels[MIDDLE] / 2))


@dataclass(frozen=True)
class GridSpectrum(Spectrum):
    """Power at the frequencies of a small block's cosine transform, with a mean of 1."""

    powers: tuple[float, ...]
    shape: tuple[int, ...]  # (depth, rows, columns), with 1 for an axis along which it is white
    depth: str = ""  # that axis's letter

    @classmethod
    def of(cls, powers: Array, depth: str = "") -> Self:
        values = tuple(float(f"{each:.4g}") for each in (powers / powers.mean()).ravel())
        return cls(values, powers.shape, depth if len(powers) > 1 else "")

    @property
    def grid(self) -> Array:
        return np.reshape(self.powers, self.shape)

    def power(self, shape: tuple[int, ...]) -> Array:
        power = self.grid if len(shape) > 2 else self.grid.mean(axis=0)
        for axis, size in enumerate(shape):
            known = power.shape[axis]
            places = (np.arange(size) + 0.5) * known / size
            weights = [np.interp(places, np.arange(known), own) for own in np.eye(known)]
            power = np.moveaxis(
                np.einsum("k...,kn->n...", np.moveaxis(power, axis, 0), weights), 0, axis
            )
        return np.asarray(power / power.mean())

    def along(self, depth: str) -> Spectrum:
        return self if self.depth in ("", depth) else GridSpectrum.of(self.grid.mean(0)[None])

    @cached_property
    def coarseness(self) -> float:
        return float(np.sqrt(self.power(_FINE)[bands_of(_FINE) == MIDDLE].mean()))

    @cached_property
    def is_slight(self) -> bool:
        return not self.depth and SLIGHT < min(self.powers) <= max(self.powers) < 1 / SLIGHT


def polar(shape: tuple[int, ...], start: float = 0.5) -> tuple[Array, Array]:
    """Each frequency of a cosine transform, in cycles a pixel, and its angle from the rows."""
    down, across = np.ix_(*((np.arange(size) + start) / (2 * size) for size in shape))
    return np.hypot(down, across), np.arctan2(down, across)


def bands_of(shape: tuple[int, ...]) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    return np.digitize(polar(shape)[0], EDGES[1:-1])


AREAS = np.bincount(bands_of(_FINE).ravel()) / np.prod(_FINE)  # each band's share of the variance


def block_powers(spectrum: Spectrum, shape: tuple[int, int]) -> Array:
    """The variance of each coefficient in the cosine transform of a small block."""
    from scipy.fft import dct

    angles = np.pi * (np.arange(_FINE[0]) + 0.5) / _FINE[0]
    down, across = (
        np.abs(dct(np.exp(1j * np.outer(np.arange(side), angles)), axis=0, norm="ortho")) ** 2
        for side in shape
    )
    return np.asarray(
        np.einsum("ai,ij,bj->ab", down, spectrum.power(_FINE), across) / np.prod(_FINE)
    )


def correlations(power: Array, most: int) -> Array:
    """Between pixels 1 to `most` apart: one row across, and one down."""
    angles = np.outer(np.arange(1, most + 1), np.pi * (np.arange(len(power)) + 0.5) / len(power))
    return np.array([np.cos(angles) @ power.sum(axis) / power.sum() for axis in (0, 1)])
