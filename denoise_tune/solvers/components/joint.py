"""Maps that were denoised apart share their edges, so each can mend the others.

In every small window, each noisy map is fitted as a mixture of all the denoised ones, by ridge
regression. That is the guided filter of He, Sun and Tang (2013), with the maps as its guide.
"""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...execution import checkpoint
from ...image import Array

WINDOW, STEP = (4, 6, 6), 2
# For each round: a pattern is half kept if its mean square is this share of the noise's variance.
RIDGES = 0.4, 0.2


def refit_together(noisy: Array, denoised: Array, variance: Array) -> Array:
    """The maps are (component, depth, row, column), and `variance` is that of one map's noise."""
    for ridge in RIDGES:
        denoised = _guided(noisy, denoised, ridge * variance)
    return denoised


def _guided(noisy: Array, guide: Array, ridge: Array) -> Array:
    window = tuple(map(min, WINDOW, ridge.shape))
    slices, rows, columns = (
        np.r_[0 : size - side : STEP, size - side]
        for size, side in zip(ridge.shape, window, strict=True)
    )
    places = sliding_window_view(np.arange(ridge.size).reshape(ridge.shape), window)
    y, x = (np.ascontiguousarray(each.reshape(len(each), -1).T) for each in (noisy, guide))
    ridges, total, counts = ridge.ravel(), np.zeros(x.shape), np.zeros((len(x), 1))
    for depth, row in product(slices, rows):
        checkpoint()
        at = places[depth, row, columns].reshape(len(columns), -1)
        np.add.at(total, at, _fitted(y[at], x[at], ridges[at].sum(axis=1)))
        np.add.at(counts, at, 1)
    return np.asarray((total / counts).T.reshape(noisy.shape))


def _fitted(noisy: Array, guide: Array, ridge: Array) -> Array:
    """For (window, pixel, component), by whichever of two equal formulas has the smaller system."""
    mean = guide.mean(axis=1, keepdims=True)
    noisy, guide = noisy - mean, guide - mean
    across = guide.swapaxes(1, 2)
    is_tall = guide.shape[1] >= guide.shape[2]
    gram = across @ guide if is_tall else guide @ across
    # Beside a far brighter pattern, rounding would swallow the ridge.
    ridge = ridge + 1e-14 * np.trace(gram, axis1=1, axis2=2)
    system = gram + ridge[:, None, None] * np.eye(gram.shape[-1])
    if is_tall:
        return np.asarray(mean + guide @ np.linalg.solve(system, across @ noisy))
    return np.asarray(mean + gram @ np.linalg.solve(system, noisy))
