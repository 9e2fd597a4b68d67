"""A series as a few courses times their maps, with each map denoised by patches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

import numpy as np
from scipy import fft

from ...execution import checkpoint
from ...image import Array
from ..patches.forms import FEW_CUBES, PLANE
from ..patches.passes import PixelNoise, estimates
from .basis import find_basis
from .joint import refit_together

# In σ. Single precision would lose the noise further out, so the excess is only carried.
FARTHEST = 1e5
SPECTRUM_SHAPE = (128, 128)
RINGS = 24  # of frequency, in each of which a linear filter measures the scene's power

Power = Callable[[tuple[int, ...]], Array]


@dataclass(frozen=True, eq=False)
class Series:
    """`values` is (series, depth, row, column), and its noise has the σ `by_frame` × `spread`."""

    values: Array
    by_frame: Array
    spread: Array
    power: Power | None  # the noise's spectrum on a slice of some shape, if it is not white
    most_variance: float = 1.0  # that its noise may have, over what is assumed

    def as_a_whole(self, h: float, *, linear_lead: bool = False) -> Array:
        """On one basis. `linear_lead` suits a first map that is all texture."""
        maps = self._refitted_together(h).copy()
        if linear_lead and maps.size:
            maps[0] = _wiener(self._maps[0], self.spread, self._slice_power)
        return np.asarray(self.by_frame * np.tensordot(self._basis, maps, 1))

    def in_windows(self, h: float, side: int) -> Array:
        """Its mean frame, and the changes from that on a basis for each half-overlapping window."""
        unit = float(np.hypot.reduce(self.by_frame, axis=None)) / len(self.values)
        mean = unit * self._denoised(self._mean / unit, h)
        total, weights = np.zeros(self.values.shape), np.zeros(self.values.shape[-2:])
        taper = np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2
        for place, window in self._windows(side):
            checkpoint()
            weight = np.outer(*(taper[:size] for size in window.values.shape[-2:]))
            weights[place] += weight
            if window._basis.size:
                total[:, :, place[0], place[1]] += weight * window._refitted(h)
        return np.asarray(self.by_frame * total / weights + mean)

    def _refitted(self, h: float) -> Array:
        """Denoising dims a faint map. Fitting each frame to the maps restores events' height."""
        maps = self._denoised_maps(h)
        even = (maps / self.spread).reshape(len(maps), -1)
        frames = (self._even / self.spread).reshape(len(self.values), -1)
        # A map with no more than the noise of a few pixels left in it is no object.
        courses = np.linalg.solve(even @ even.T + np.eye(len(maps)), even @ frames.T)
        return np.tensordot(courses.T, maps, 1)

    def _denoised_maps(self, h: float) -> Array:
        return np.array([self._denoised(noisy, h) for noisy in self._maps])

    def _refitted_together(self, h: float) -> Array:
        if not (h and self._maps.size):
            return self._maps
        if h not in self._done:
            apart = self._denoised_maps(h)
            self._done[h] = refit_together(self._maps, apart, (h * self.spread) ** 2)
        return self._done[h]

    def _denoised(self, noisy: Array, h: float) -> Array:
        if not h:
            return noisy
        scaled = ((noisy - np.median(noisy)) / h).clip(-FARTHEST, FARTHEST)
        noise = PixelNoise(self.spread**2, self.power(SPECTRUM_SHAPE) if self.power else None)
        stages = estimates(scaled, noise, PLANE if len(noisy) == 1 else FEW_CUBES)
        return np.asarray(noisy + h * (next(islice(stages, 1, None)) - scaled))

    def _windows(self, side: int) -> Iterator[tuple[tuple[slice, ...], "Series"]]:
        changes, step = self.values - self._mean, side // 2
        starts = (range(0, max(1, size - step), step) for size in self.values.shape[-2:])
        for corner in product(*starts):
            place = tuple(slice(start, start + side) for start in corner)
            window = replace(self, values=changes[:, :, *place], spread=self.spread[:, *place])
            if (key := (side, *corner)) in self._bases:
                vars(window)["_basis"] = self._bases[key]
            self._bases[key] = window._basis
            yield place, window

    @cached_property
    def _even(self) -> Array:
        return self.values / self.by_frame

    @cached_property
    def _mean(self) -> Array:
        return np.asarray(self.values.mean(axis=0))

    @cached_property
    def _slice_power(self) -> Array | None:
        return self.power(self.values.shape[-2:]) if self.power else None

    @cached_property
    def _basis(self) -> Array:
        return find_basis(self._even / self.spread, self._slice_power, self.most_variance)

    @cached_property
    def _maps(self) -> Array:
        return np.tensordot(self._basis.T, self._even, 1)

    @cached_property
    def _done(self) -> dict[float, Array]:
        return {}

    @cached_property
    def _bases(self) -> dict[tuple[int, ...], Array]:
        return {}


def _wiener(noisy: Array, spread: Array, power: Array | None) -> Array:
    """The best linear filter, for a scene whose power depends on the frequency's size alone."""
    spectrum = fft.dctn(noisy, norm="ortho")
    noise = np.broadcast_to(np.mean(spread**2) * (1 if power is None else power), noisy.shape)
    radius = np.sqrt(sum(np.square(a) for a in np.ix_(*(np.arange(n) / n for n in noisy.shape))))
    rings = (RINGS * radius).astype(int).ravel()
    seen, due = (np.bincount(rings, each.ravel()) for each in (spectrum**2, noise))
    kept = (1 - due / np.maximum(seen, 1e-12)).clip(0)[rings].reshape(noisy.shape)
    return np.asarray(fft.idctn(kept * spectrum, norm="ortho"))
