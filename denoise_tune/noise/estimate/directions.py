"""A spectrum that can be measured, and need not be forecast.

A scanner correlates noise along its lines, and a tomogram within its tilted planes, but each leaves
it white along one axis. The finest frequencies of that axis then hold the whole spectrum of the
others, and next to none of the scene. Noise that rises with frequency, as in CT, is plain too,
since no scene does that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...image import Array
from ..spectrum import GridSpectrum, polar

SIDE, DEPTH = 16, 8
MOST_SAMPLES, FEWEST_CUBES, FLATTEST = 2**21, 12, 0.4
# Along a white axis, the power in these two ranges agrees to within this, beside chance.
MIDDLE, FINE, UNEVEN = slice(5, 10), slice(10, None), 0.06
# Weaker correlation moves an estimate of the error by less than its own doubt. Slices must show
# more, since they share some of the scene's finest detail.
FAINTEST, FAINTEST_IN_DEPTH = 0.025, 0.15
# Noise rises with frequency if its coarse power is under this share of its peak.
RISING = 0.7
SPIKY = 30  # the greatest squared step between neighbours, over their mean
# In a volume it is also plain if most cubes have its level, to within the first factor, and its
# power falls by the second along depth.
EVEN, LINGERING = 1.4, 2.0
_RADIUS = polar((SIDE, SIDE), start=0)[0]


class Power(NamedTuple):
    """A mean over cubes, by frequency along (depth, rows, columns)."""

    values: Array
    freedom: float  # of each value


def spectrum_of_draws(draws: Sequence[Array], depth: str) -> GridSpectrum | None:
    """From blocks of (depth, row, column) that hold noise alone."""
    cubes, independence = _cube_powers(draws)
    if not len(cubes):
        return None
    return _smoothed(Power(cubes.mean(axis=0), len(cubes) * independence), depth)


def spectrum_in_scene(blocks: Sequence[Array], depth: str) -> GridSpectrum | None:
    """From blocks of one noisy channel. None if it is white, or cannot be told from the scene."""
    cubes, independence = _cube_powers(blocks)
    if len(cubes) * independence * len(blocks[0][:DEPTH]) < FEWEST_CUBES or not len(cubes):
        return None
    # The bright cubes of photon noise would outweigh the rest.
    levels = cubes[..., _RADIUS > 0.12].mean(axis=(1, 2)) + 1e-30
    cubes /= levels[:, None, None, None]
    scene = cubes[..., (_RADIUS > 0) & (_RADIUS < 0.12)].sum(axis=(1, 2))
    flat = np.argsort(scene, kind="stable")[: 1 + int(FLATTEST * len(cubes))]
    power = Power(cubes[flat].mean(axis=0), len(flat) * independence)

    unevenness = [_unevenness(power, axis) for axis in (1, 2)]
    if min(unevenness) < 1:
        axis = 1 + int(np.argmin(unevenness))
        fine = power.values.take(range(SIDE // 2, SIDE), axis).mean(axis, keepdims=True)
        return _smoothed(Power(_without_patterns(fine, range(3)), power.freedom * SIDE / 2), depth)
    is_even = np.quantile(levels, 0.6) < EVEN * np.quantile(levels, 0.1)
    if not (_rises(power) or (depth == "Z" and is_even and _lingers(power))):
        return None
    # The scene outweighs the noise at the lowest frequencies, which get the power of the next.
    ring = power.values[:, (_RADIUS > 0.08) & (_RADIUS < 0.12)].mean(axis=1)[:, None, None]
    values = np.where(_RADIUS > 0.08, power.values, np.minimum(power.values, ring))
    return _smoothed(power._replace(values=_without_patterns(values, [0])), depth)


def _cube_powers(blocks: Sequence[Array]) -> tuple[Array, float]:
    """Of those with no missing or constant slice, and how much of a separate measure each is."""
    from scipy.fft import dctn

    shape = DEPTH if min(map(len, blocks)) >= DEPTH else 1, SIDE, SIDE
    blocks = [each for each in blocks if min(each.shape[1:]) >= SIDE]
    overlap = 2 if 4 * sum(each.size for each in blocks) <= MOST_SAMPLES else 1
    steps = tuple(slice(None, None, max(1, side // overlap)) for side in shape)
    found = [sliding_window_view(each, shape)[steps].reshape(-1, *shape) for each in blocks]
    cubes = np.concatenate([np.empty((0, *shape)), *found])
    cubes = cubes[:: 1 + cubes.size // (2 * MOST_SAMPLES)]
    cubes = cubes[(np.ptp(cubes, axis=(2, 3)) > 0).all(axis=1)]
    cubes = cubes / np.abs(cubes).max(initial=1e-300)
    # One hot pixel has a spectrum of its own, which would swamp a cube's.
    steps = np.square(np.diff(cubes))
    cubes = cubes[steps.max(axis=(1, 2, 3)) <= SPIKY * steps.mean(axis=(1, 2, 3))]
    powers = np.square(dctn(cubes, axes=(1, 2, 3), norm="ortho")) if len(cubes) else cubes
    return powers, 1.0 if overlap == 1 else 0.7 ** np.count_nonzero(np.array(shape) > 1)


def _unevenness(power: Power, axis: int) -> float:
    """Under 1 if the noise is white along this axis, at coarse and at fine frequencies across."""
    values, worst = np.moveaxis(power.values, axis, 0), 0.0
    for across in (slice(1, 5), slice(5, None)):
        middle, fine = (values[along, :, across] for along in (MIDDLE, FINE))
        if not fine.any():
            return np.inf
        counted = (fine.mean(axis=0).sum() ** 2 / np.square(fine.mean(axis=0)).sum()) * len(middle)
        chance = (4 / power.freedom / counted) ** 0.5
        worst = max(worst, abs(np.log(middle.mean() / fine.mean())) / (UNEVEN + 2.5 * chance))
    return worst


def _lingers(power: Power) -> bool:
    """Whether the finest detail carries on from slice to slice, and fades. A texture under white
    noise does so only at coarser frequencies. A resampled volume needs this: see the smeared one
    in `benchmarks/models.py`."""
    profile = power.values[:, _RADIUS > 0.35].mean(axis=1)
    return bool(len(profile) > 1 and profile[1:3].mean() > LINGERING * profile[-3:].mean())


def _without_patterns(power: Array, axes: Sequence[int]) -> Array:
    """Stripes, and detail that stays from slice to slice, lie at a frequency of zero."""
    for axis in (axis for axis in axes if power.shape[axis] > 1):
        along = np.moveaxis(power, axis, 0)
        along[0] = np.minimum(along[0], along[1] * np.clip(along[1] / along[2], 1, 1.5))
    return power


def _rises(power: Power) -> bool:
    plane = power.values.mean(axis=0)
    rings = [
        plane[(low < _RADIUS) & (low + 0.07 > _RADIUS)].mean() for low in np.r_[0.05:0.45:0.07]
    ]
    return bool(rings[0] < RISING * max(rings))


def _smoothed(power: Power, depth: str) -> GridSpectrum | None:
    """With only as much shape as stands out of chance."""
    from scipy.fft import dctn, idctn

    logs = np.log(np.maximum(power.values / power.values.mean(), 1e-4))
    terms = dctn(logs, norm="ortho")
    terms *= np.abs(terms) > (2 * np.log(20 * terms.size) * 2 / power.freedom) ** 0.5
    values = np.exp(idctn(terms, norm="ortho"))
    for axis, faintest in enumerate((FAINTEST_IN_DEPTH, FAINTEST, FAINTEST)):
        mean = values.mean(axis, keepdims=True)
        # A correlation of ρ between neighbours makes the power swing by √2·ρ.
        if np.sqrt(np.mean(np.square(values - mean))) < 2**0.5 * faintest * values.mean():
            values = mean
    spectrum = GridSpectrum.of(values, depth)
    return spectrum if spectrum.depth or np.abs(spectrum.correlations(2)).max() > FAINTEST else None
