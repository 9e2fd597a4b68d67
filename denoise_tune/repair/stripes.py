"""Stripes: an offset for each column, independent of its neighbours'. For rows, transpose.

The columns are averaged in a few bands of rows. Each band's profile is the offsets, which all bands
share, plus a scene that is smooth in most places. Any band shows the offsets where it is smooth.
"""

from typing import Any

import numpy as np

from ..execution import checkpoint
from ..image import Array

BANDS, FEWEST_ROWS, FEWEST_COLUMNS = 16, 16, 32
# The top and the bottom agree this many times better than they differ, and more in a narrow image.
AGREEMENT, BY_CHANCE = 1.5, 12
# Neighbouring second differences of independent offsets correlate by −2/3, and a grating's by more.
MOST_CORRELATION = -0.3
# Fainter stripes, against the noise of one pixel, cannot be seen.
FAINTEST = 0.1
# The scene's curvature is taken to vary this many times as much as its last estimate does, and by
# at least this share of the stripes. Less of either hands smooth slopes to the offsets.
LOOSENESS, LEAST_CURVATURE = 1.5, 0.001
REWEIGHTINGS, MOST_ROUNDS = 10, 3
# An edge or a wave that stands this many σ out of the stripes belongs to the scene.
EDGE, WAVE, EDGE_WIDTHS = 3.7, 3.2, (6, 12, 24)
# As does a column, or a run of a few, that stands this far out. Its flanks are spared with it.
UNLIKE, RUN_WIDTHS, SPARED_BESIDE = 3.4, (1, 3, 5), 2


def band_of(rows: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """The band that each row is averaged into."""
    return np.arange(rows) * min(BANDS, max(1, rows // 4)) // rows


def stripe_spread(profiles: Array, rows: int) -> float:
    """The standard deviation of the offsets in (band, column), or 0 if they do not stand out."""
    if rows < FEWEST_ROWS:
        return 0.0
    curvature = np.ma.masked_invalid(np.diff(profiles, 2))
    median: Any = np.ma.median
    top, bottom = (median(half, axis=0) for half in np.array_split(curvature, 2))
    shared, apart = ((top + sign * bottom).compressed() for sign in (1, -1))
    if len(shared) < FEWEST_COLUMNS - 2 or not (unit := _spread(shared)):
        return 0.0
    unshared, clipped = _spread(apart) / unit, (shared / unit).clip(-3, 3)
    if unshared * max(AGREEMENT, 1 + BY_CHANCE / len(shared) ** 0.5) > 1 or np.mean(
        clipped[1:] * clipped[:-1]
    ) > MOST_CORRELATION * np.mean(clipped**2):
        return 0.0
    spread = unit * float(np.sqrt((1 - unshared**2) / 24))
    return spread if spread > FAINTEST * _noise(profiles) * (rows / len(profiles)) ** 0.5 else 0.0


def stripe_offsets(profiles: Array, spread: float, *, cautious: bool = False) -> Array:
    """The likeliest offsets, by reweighted least squares. If `cautious`, columns whose offsets are
    unlike the others' are left as scene."""
    from scipy.fft import dct, idct
    from scipy.ndimage import uniform_filter1d

    known, width = ~np.isnan(profiles), profiles.shape[1]
    scaled = (profiles - np.nanmedian(profiles)) / spread
    precision = known / max(_noise(scaled), 0.01) ** 2 + 1e-6
    scaled = np.array([_bridged(profile) for profile in scaled])
    # Bands share these too, so without a term of their own they would pass for stripes.
    features = np.asarray(np.arange(width) >= _edges(scaled)[:, None], float)
    for _ in range(MOST_ROUNDS):
        variance = np.full((len(scaled), width - 2), 0.1)
        for _ in range(REWEIGHTINGS):
            checkpoint()
            scene, offsets = _separate(scaled, precision, 1 / variance, features)
            seen = uniform_filter1d(np.diff(scene, 2) ** 2, 3).clip(0, 1e6)
            variance = LOOSENESS * seen + LEAST_CURVATURE**2
        waves = np.flatnonzero(np.abs(dct(offsets, norm="ortho")[: width // 6]) > WAVE)
        spared = _unlike_columns(offsets) if cautious else waves[:0]
        if not (waves.size or spared.size):
            break
        cosines = idct(1.0 * (waves[:, None] == np.arange(width)), norm="ortho")
        features = np.vstack([features, cosines, spared[:, None] == np.arange(width)])
    return np.asarray(spread * offsets)


def _unlike_columns(offsets: Array) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Around an offset that is far outside the spread of 1, or a run that leans one way."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    runs = (np.abs(uniform_filter1d(offsets, width)) * width**0.5 for width in RUN_WIDTHS)
    is_unlike = np.max(list(runs), axis=0) > UNLIKE
    return np.flatnonzero(maximum_filter1d(is_unlike, 2 * SPARED_BESIDE + 1))


def _separate(
    profiles: Array, precision: Array, stiffness: Array, features: Array
) -> tuple[Array, Array]:
    """Minimise Σ precision·(profiles − scene − offsets − hᵀfeatures)² + Σ stiffness·(scene″)² +
    Σ offsets². Unknowns go column by column, each band's scene and then the offset."""
    from scipy.linalg import solveh_banded

    bands, width = profiles.shape
    size = bands + 1
    matrix, stiffness = np.zeros((2 * size + 1, width, size)), stiffness.T
    totals = np.vstack([precision, precision.sum(axis=0)]).T
    matrix[0] = totals + (np.arange(size) == bands)
    matrix[bands - np.arange(bands), :, np.arange(bands)] = precision
    for first, second in zip(*np.triu_indices(3), strict=True):
        product = (1, -2, 1)[first] * (1, -2, 1)[second]
        matrix[(second - first) * size, first : width - 2 + first, :bands] += product * stiffness
    weighted = precision * profiles
    sides = [
        np.vstack([weighted, weighted.sum(axis=0)]).T,
        *(totals * f[:, None] for f in features),
    ]
    solved = solveh_banded(
        matrix.reshape(len(matrix), -1), np.reshape(sides, (len(sides), -1)).T, lower=True
    ).reshape(width, size, -1)
    # At the minimum, the offsets have no part along any feature.
    along = features @ solved[:, bands]
    heights = np.linalg.lstsq(along[:, 1:], along[:, 0])[0] if len(features) else np.zeros(0)
    best = solved[..., 0] - solved[..., 1:] @ heights
    return best[:, :bands].T, best[:, bands]


def _edges(profiles: Array) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """The columns at which nearly all bands have a step."""
    from scipy.ndimage import correlate1d, maximum_filter1d

    strength = np.zeros(profiles.shape[1])
    for half in EDGE_WIDTHS:
        ramp = np.arange(-half, half) + 0.5
        step = np.sign(ramp) - ramp * np.abs(ramp).sum() / (ramp @ ramp)
        low, high = np.quantile(correlate1d(profiles, step / np.linalg.norm(step)), [0.2, 0.8], 0)
        seen = np.maximum(low, -high)
        seen[:half] = seen[-half:] = 0
        strength = np.maximum(strength, seen * (seen == maximum_filter1d(seen, 2 * half + 1)))
    return np.flatnonzero((strength > EDGE) & (strength == maximum_filter1d(strength, 7)))


def _bridged(profile: Array) -> Array:
    known = np.flatnonzero(~np.isnan(profile))
    return (
        np.interp(np.arange(len(profile)), known, profile[known])
        if known.size
        else np.zeros(len(profile))
    )


def _noise(profiles: Array) -> float:
    """Of one band's mean, with any fine texture."""
    detail = np.diff(np.diff(profiles, 2), axis=0)
    return float(_spread(detail[~np.isnan(detail)]) / 12**0.5)


def _spread(values: Array) -> float:
    return 1.4826 * float(np.median(np.abs(values))) if values.size else 0.0
