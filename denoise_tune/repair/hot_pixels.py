"""Hot and dead pixels: far outside the noise, and sharper than any optics would draw."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..image import Array

REACH = 2
_STEPS = np.indices((5, 5)).reshape(2, -1).T - REACH
NEAR, FAR = (_STEPS[np.abs(_STEPS).max(axis=1) == distance] for distance in (1, 2))
BESIDE = _STEPS[np.abs(_STEPS).sum(axis=1) == 1]
# Noise puts about one pixel in ten million this many σ beyond its second most extreme neighbour.
SIGNIFICANT = 5.0
AMONG_MANY = 2.5
# A spike rises this many times as far above its neighbours as they do above the next ring. For a
# star of width 0.8 pixels that ratio is under 2, and for one of 1.2 it is under 1.
SHARP = 4.0
FAINTEST_SKIRT = 0.1  # which a spot of width 0.5 pixels passes
# And this many times as far as they differ among themselves, which texture seldom does.
ALONE = 1.5
# A scene's own specks lie among other detail, and defects anywhere. So a sure one stands this many
# σ out of surroundings that span under this many, where noise alone spans 3.
SURE, CALM = 8.0, 4.5
# A pixel at a speck's value is one if it stands this many σ out, and under this share of those
# around it have that value.
STUCK, MOST_STUCK = 2.0, 0.5


class Spikes(NamedTuple):
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]


def find_spikes(
    plane: Array,
    std: Callable[[Array], Array],
    least_std: float,
    *,
    sure: bool = False,
    dense: bool = False,
) -> Spikes:
    """`std` gives the noise's spread at a level, and is nowhere under `least_std`.

    Those that are `sure` to be spikes stand further out, and of a calmer place. Where they are
    `dense`, a doubtful pixel is more likely to be one than to be scene.
    """
    if min(plane.shape) < 2 * REACH + 1:
        return Spikes(*np.empty((2, 0), np.intp))
    padded = np.pad(plane, REACH, constant_values=np.nan)
    least = AMONG_MANY if dense else SIGNIFICANT
    rows, columns = _candidates(padded, least * least_std)
    found = np.zeros(len(rows), bool)
    for sign in (1, -1):
        value = sign * plane[rows, columns]
        near, far = (np.sort(sign * _ring(padded, rows, columns, each)) for each in (NEAR, FAR))
        # The second highest, so that two spikes may touch, while a thin line is spared.
        high, low = _ranked(near, 1, -1), _ranked(near, 0, 1)
        high = np.where(np.isnan(near[:, 3]), _ranked(near, 1), high)  # A corner has too few.
        rise, lift = value - high, _ranked(near, 0.5) - _ranked(far, 0.5)
        # Counts are skewed, so the level halfway to the spike's own sets the spread.
        noise = std(sign * (value + high) / 2)
        is_sharp = (rise > SHARP * lift) & (rise > ALONE * (high - low))
        # Where the noise is low, even the faint skirt of a very narrow spot gives it away.
        skirt = _ranked(np.sort(sign * _ring(padded, rows, columns, BESIDE)), 0.5) - _ranked(
            far, 0.5
        )
        is_sharp &= ~(
            (skirt > FAINTEST_SKIRT * rise) & (skirt > (1 if sure else 2) * std(sign * high))
        )
        if sure:
            unrest = np.fmax(high, _ranked(far, 1, -1)) - np.fmin(low, _ranked(far, 0, 1))
            is_sharp &= (rise > SURE * noise) & (unrest < CALM * std(sign * high))
        if dense:
            is_sharp = rise > least * noise + (_ranked(near, 0.75) - _ranked(near, 0.25)) / 2
        found |= is_sharp & (rise > least * noise)
    return Spikes(rows[found], columns[found])


def stuck_pixels(
    plane: Array, values: Sequence[float], std: Callable[[Array], Array]
) -> NDArray[np.bool_]:
    """Those at a value that specks are known to have, unless the scene around them is there too."""
    from scipy.ndimage import uniform_filter

    found = np.zeros(plane.shape, bool)
    for value in values:
        found |= (plane == value) & (uniform_filter(1.0 * (plane == value), 5) < MOST_STUCK)
    spikes = Spikes(*np.nonzero(found))
    around = replacements(plane, spikes)
    found[spikes] = np.abs(plane[spikes] - around) > STUCK * std(around)
    return found


def replacements(plane: Array, spikes: Spikes) -> Array:
    """The median of each one's sound neighbours, or the pixel itself if it has none."""
    padded = np.pad(plane, REACH, constant_values=np.nan)
    padded[spikes.rows + REACH, spikes.columns + REACH] = np.nan
    median = _ranked(np.sort(_ring(padded, *spikes, NEAR)), 0.5)
    return np.where(np.isnan(median), plane[spikes], median)


def _candidates(padded: Array, margin: float) -> tuple[NDArray[np.intp], ...]:
    """Pixels that pass both neighbours in their row or in their column, which is quick to tell."""
    centre = padded[REACH:-REACH, REACH:-REACH]
    found = np.zeros(centre.shape, bool)
    for sides in (
        (padded[1:-3, 2:-2], padded[3:-1, 2:-2]),
        (padded[2:-2, 1:-3], padded[2:-2, 3:-1]),
    ):
        found |= (centre - np.fmax(*sides) > margin) | (np.fmin(*sides) - centre > margin)
    return np.nonzero(found)


def _ring(
    padded: Array, rows: NDArray[np.intp], columns: NDArray[np.intp], steps: NDArray[np.intp]
) -> Array:
    down, across = (steps + REACH).T
    return np.asarray(padded[rows[:, None] + down, columns[:, None] + across])


def _ranked(ordered: Array, share: float, shift: int = 0) -> Array:
    """A quantile of each sorted row without its NaNs, moved by `shift` places."""
    last = np.sum(~np.isnan(ordered), axis=1, keepdims=True) - 1
    place = np.clip(share * last + shift, 0, np.maximum(last, 0))
    ends = (np.take_along_axis(ordered, f(place).astype(int), 1) for f in (np.floor, np.ceil))
    return np.asarray(np.mean(list(ends), axis=0)[:, 0])
