"""Scenes with a known truth, and how a scientist would measure them."""

import numpy as np
from scipy.optimize import curve_fit
from skimage import data, transform


def spot_field(rng, shape, peaks, width=1.5, spacing=22):
    """Gaussian spots near a grid, with `peaks` in turn. Returns the scene and their centres."""
    axes = [np.arange(min(spacing, n) // 2, n - min(spacing, n) // 3, spacing) for n in shape]
    centres = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(shape)).astype(float)
    centres += rng.uniform(-2, 2, centres.shape)
    each = zip(centres, np.resize(peaks, len(centres)), strict=True)
    return sum(p * np.exp(-((distance(shape, c) / width) ** 2) / 2) for c, p in each), centres


def distance(shape, centre):
    return np.sqrt(
        sum((at - c) ** 2 for at, c in zip(np.indices(shape, sparse=True), centre, strict=True))
    )


def apertures(shape, centres, radius=5):
    return np.any([distance(shape, centre) <= radius for centre in centres], axis=0)


def bleaching_time(film, inside):
    """Of the summed flux in the apertures, above the background between them."""
    flux = film[:, inside].mean(axis=1) - film[:, ~inside].mean(axis=1)
    return curve_fit(
        lambda t, a, time: a * np.exp(-t / time), np.arange(len(film)), flux, (flux[0], 10)
    )[0][1]


def with_spikes(rng, noisy, count, heights):
    """Returns the image, and where it got a spike."""
    spiked, at = noisy.copy(), rng.choice(noisy.size, count, replace=False)
    spiked.flat[at] += rng.uniform(*heights, count) * rng.choice([1, 1, -1], count)
    return spiked, spiked != noisy


def phantom(side=200):
    return 200 * transform.resize(data.shepp_logan_phantom(), (side, side)) ** 0.6


def magnitude(rng, clean, sigma):
    return np.hypot(rng.normal(clean, sigma), rng.normal(0, sigma, clean.shape))


def block_means(values, side=32):
    down, across = (size // side for size in values.shape)
    return values[: down * side, : across * side].reshape(down, side, across, side).mean((1, 3))
