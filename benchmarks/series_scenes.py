"""Simulated films and series, and what people measure in them."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.common import DATA


class Film(NamedTuple):
    noisy: np.ndarray
    truth: np.ndarray
    masks: np.ndarray
    events: np.ndarray  # (cell, frame)


def case(name):
    with np.load(DATA / "cases" / f"{name}.npz") as file:
        return {key: file[key] for key in file}


def gain(result, noisy, truth):
    """In dB."""
    errors = (np.mean((np.asarray(each, float) - truth) ** 2) for each in (noisy, result))
    return float(10 * np.log10(np.divide(*errors)))


def cell_film(rng, shape, *, decay=0.0, radius=5.0, height=9.0, every=25, photons=40.0):
    """Cells that fire by `height` standard errors of their trace, under photon noise."""
    frames, *sides = shape
    places, step = np.indices(sides), int(3.2 * radius)
    grid = np.stack(np.meshgrid(*(np.arange(step // 2, n - 3, step) for n in sides)), -1)
    truth = np.full(shape, photons / 2, np.float32)
    masks, events = [], []
    for cell, centre in enumerate(grid.reshape(-1, 2) + rng.uniform(-2, 2, (grid.size // 2, 2))):
        distance = np.hypot(*(places - centre[:, None, None]))
        outline = (radius * rng.uniform(0.85, 1.15) + 0.5 - distance).clip(0, 1)
        masks.append(mask := outline > 0.9)
        trace, size = np.zeros(frames), height * (photons / mask.sum()) ** 0.5
        for start in range(8, frames - every, every):
            events.append((cell, frame := start + int(rng.integers(every - 16))))
            after = np.arange(frames - frame)
            trace[frame:] += size * (np.exp(-after / decay) if decay else after == 0)
        truth[:, outline > 0] += (photons / 2 + trace[:, None]) * outline[outline > 0]
    noisy = np.array([rng.poisson(frame) for frame in truth], np.uint16)
    return Film(noisy, truth, np.array(masks), np.array(events).reshape(-1, 2))


def kept_and_leaked(result, film):
    """The events' height, and what shows in the frame before, as shares of their true height."""

    def measured(frames):
        traces = np.array([frames[:, mask].mean(axis=1) for mask in film.masks])
        rises = [traces[c, [f, f - 1]] - traces[c, f - 7 : f - 2].mean() for c, f in film.events]
        return np.mean(rises, axis=0)

    (height, before), (true_height, true_before) = measured(result), measured(film.truth)
    return height / true_height, (before - true_before) / true_height


def spectral_cube(rng, bands=32, side=56, dyes=4, sigma=10.0):
    """Noisy and true, as (band, row, column)."""
    places, maps = np.indices((side, side)), np.zeros((dyes, side, side))
    for dye in rng.integers(dyes, size=side * side // 150):
        distance = np.hypot(*(places - rng.uniform(0, side, (2, 1, 1))))
        maps[dye] += rng.uniform(20, 60) * (rng.uniform(3, 10) - distance).clip(0, 1)
    peaks = np.linspace(0.15, 0.85, dyes)[:, None] - np.linspace(0, 1, bands)
    truth = 5 + np.einsum("db,dyx->byx", np.exp(-((peaks / 0.17) ** 2)), maps)
    return rng.normal(truth, sigma), truth


def diffusion_series(rng, shape=(10, 28, 28), directions=30, sigma=20.0):
    """Noisy and true magnitudes of single tensors, as (direction, slice, row, column)."""

    def field(width):
        smooth = gaussian_filter(rng.normal(size=shape), width)
        return smooth / smooth.std()

    fibres, probes = np.array([field(3) for _ in range(3)]), rng.normal(size=(directions, 3))
    cosines = np.tensordot(
        probes / np.linalg.norm(probes, axis=1, keepdims=True),
        fibres / np.linalg.norm(fibres, axis=0),
        1,
    )
    order, plain = 1 / (1 + np.exp(-2 * field(2))), 380 + 30 * field(1.5)
    truth = np.array([plain, *(plain * np.exp(-0.8 - 1.3 * order * (cosines**2 - 1 / 3)))])
    return np.hypot(rng.normal(truth, sigma), rng.normal(0, sigma, truth.shape)), truth


def anisotropy(series):
    """How much the weighted volumes differ by direction, in the mean over the voxels."""
    logs = np.log(np.maximum(series[1:], 1))
    return float(logs.std(axis=0).mean())
