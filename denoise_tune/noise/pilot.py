"""A rough picture of the clean image, for reading off each pixel's noise."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..image import Array
from .variance import Variance

WINDOW = 5
# Noise alone seldom makes a window's variance this many times its own.
DETAIL = 2.0
BAND = 128  # rows


def local_mean(plane: Array, window: int = WINDOW) -> Array:
    """The mean of the pixels in a window that are not missing."""
    from scipy.ndimage import uniform_filter

    smooth = partial(uniform_filter, size=window, axes=(-2, -1))
    known = ~np.isnan(plane)
    if known.all():
        return np.asarray(smooth(plane))
    share = np.maximum(smooth(known.astype(float)), 0.5 / window**2)
    return np.where(known, smooth(np.where(known, plane, 0)) / share, np.nan)


def pilot(plane: Array, variance: Variance) -> Array:
    """Lee's filter: the local mean, giving way to the pixel itself where there is detail."""
    mean = local_mean(plane)
    std = variance.std(mean)
    unit = float(np.nanmax(std, initial=0.0))
    if not unit:
        return plane
    residual = plane - mean
    power = local_mean(np.square((residual / unit).clip(-1e3, 1e3)))
    detail: Array = 1 - DETAIL * (std / unit) ** 2 / np.maximum(power, 1e-12)
    return np.asarray(mean + residual * detail.clip(0))


def in_bands(of_pilot: Callable[[Array], Array], block: Array) -> Array:
    """Works through a few rows at a time, which stay in the cache."""
    reach, bands = 2 * (WINDOW // 2), []
    for top in range(0, block.shape[-2], BAND):
        above = min(top, reach)
        found = of_pilot(block[..., top - above : top + BAND + reach, :])
        bands.append(found[..., above : above + BAND, :])
    return np.concatenate(bands, axis=-2)
