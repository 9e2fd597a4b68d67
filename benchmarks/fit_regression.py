"""Fit the regression from an image's statistics to its noise, and store it in the package.

python benchmarks/fit_regression.py [FILE.npy]

The cases are kept in FILE.npy, if one is named, so that a second fit need not make them again.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.special import softmax
from training_cases import camera_case, case, deep_case, hard_case

from denoise_tune.image.layout import OPPONENT
from denoise_tune.noise.estimate import regression
from denoise_tune.noise.estimate.regression import KINDS, OTHER, QUANTILES, activations
from denoise_tune.noise.estimate.statistics import LOWEST, describe_planes, inputs
from denoise_tune.noise.rounding import rounding_step
from denoise_tune.noise.spectrum import KNOTS, MIDDLE, bands_of

CASES = [case] * 16000 + [hard_case] * 6000 + [camera_case] * 4000 + [deep_case] * 2000
NETWORKS, HIDDEN = 3, (96, 64)
EPOCHS, BATCH, RATE, DECAY = 40, 256, 3e-3, 0.2
# Of each input's spread. It keeps the networks from learning the few sample pictures by heart.
JITTER = 0.15


def example(seed):
    """For each plane: the inputs, the anchors, the noise's relative power by band, and its kind."""
    noisy, truth, kind = CASES[seed](np.random.default_rng([seed, 1]))
    rows = OPPONENT if noisy.shape[2] == 3 else np.ones((1, 1))
    planes = describe_planes([np.moveaxis(noisy, 2, 0)], rows)
    if planes is None:
        return []
    bands = bands_of(noisy.shape[:2]).ravel()
    power = np.square(fft.dctn((noisy - truth) @ rows.T, axes=(0, 1), norm="ortho"))
    power[0, 0] = power[0, 1]  # a shift of the mean is no noise
    rounded = rounding_step(noisy[..., 0]) ** 2 / 12 * np.array_equal(truth, np.rint(truth))
    found = []
    for at, (plane, row) in enumerate(zip(planes, inputs(planes), strict=True)):
        means = np.bincount(bands, power[..., at].ravel()) / np.bincount(bands)
        means = np.maximum(means, min(rounded, 1 / 12))
        target = np.log(means / np.exp(plane.level) + np.exp(LOWEST))
        found.append(np.float32(np.r_[row, plane.anchors, target, kind, seed]))
    return found


def examples(count):
    with ProcessPoolExecutor() as pool:
        return np.array(
            [row for rows in pool.map(example, range(count), chunksize=50) for row in rows]
        )


def thinned(table):
    """With a quarter of the clean colour pictures, since people bring noisy ones to a denoiser."""
    bands, width = len(KNOTS), (table.shape[1] - 2 * len(KNOTS) - 5) // 2
    is_luminance, step = table[:, 2 * width + 1] == 1, table[:, width - 3]
    is_clean = is_luminance & (table[:, -2] == OTHER) & (table[:, MIDDLE - bands - 2] < step)
    seeds = table[:, -1]
    return table[~np.isin(seeds, seeds[is_clean & (seeds % 4 > 0)])]


def fit(table, rng, epochs=EPOCHS):
    """Adam, on the pinball loss of each quantile and the cross entropy of the kind."""
    bands = len(KNOTS)
    rows, kinds = table[:, : -2 * bands - 2], table[:, -2].astype(int)
    targets = table[:, -bands - 2 : -2] - table[:, -2 * bands - 2 : -bands - 2]
    targets, shares = np.tile(targets, len(QUANTILES)), np.float32(np.repeat(QUANTILES, bands))
    sizes = [rows.shape[1], *HIDDEN, len(KINDS) + len(shares)]
    weights = {}
    for number, (before, after) in enumerate(pairwise(sizes)):
        weights[f"matrix{number}"] = np.float32(
            rng.normal(0, before**-0.5, (NETWORKS, before, after))
        )
        weights[f"bias{number}"] = np.zeros((NETWORKS, 1, after), np.float32)
    moments = {name: np.zeros((2, *each.shape), np.float32) for name, each in weights.items()}
    weights |= {"centre": rows.mean(axis=0), "spread": rows.std(axis=0) + np.float32(0.01)}

    steps = epochs * len(rows) // BATCH
    for step in range(steps):
        batch = rng.integers(len(rows), size=BATCH)
        jitter = JITTER * weights["spread"] * rng.standard_normal(rows[batch].shape, np.float32)
        # Half go without it, so that precision is learnt too.
        layers = activations(weights, rows[batch] + jitter * (batch[:, None] % 2 == step % 2))
        odds = softmax(layers[-1][..., : len(KINDS)], axis=-1) - (kinds[batch, None] == KINDS)
        # Smoothed within a few percent, which lets the fit settle.
        above = (0.5 + 10 * (layers[-1][..., len(KINDS) :] - targets[batch])).clip(0, 1)
        slope = np.concatenate([2 * odds, above - shares], axis=-1, dtype=np.float32) / BATCH
        rate = RATE * min(1, step / 200) * (1 - step / steps)
        for number in reversed(range(len(sizes) - 1)):
            slopes = {"matrix": layers[number].mT @ slope, "bias": slope.sum(axis=1, keepdims=True)}
            if number:
                slope = slope @ weights[f"matrix{number}"].mT * (layers[number] > 0)
            for part, gradient in slopes.items():
                weight, (mean, square) = weights[f"{part}{number}"], moments[f"{part}{number}"]
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient * gradient + 1e-16 - square)
                weight -= rate * (mean / np.sqrt(square) + DECAY * weight)
    return weights


def store(weights):
    target = Path(regression.__file__).with_suffix(".npz")
    np.savez_compressed(target, **{name: np.float16(each) for name, each in weights.items()})


if __name__ == "__main__":
    kept = Path(sys.argv[1]) if sys.argv[1:] else None
    table = np.load(kept) if kept and kept.exists() else examples(len(CASES))
    if kept:
        np.save(kept, table)
    store(fit(thinned(table), np.random.default_rng(0)))
