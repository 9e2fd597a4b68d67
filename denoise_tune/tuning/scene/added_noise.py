"""Noise for an experiment on a clean image."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...checks import positive
from ...image import Array, Image
from ...lazy_arrays import extra, is_lazy
from ...streams import stream

# Noise for a lazy image is drawn in bands of about this many samples.
BAND = 2**22
MOST_SIGMA = 1e290  # so that sums over an image stay finite


def add_noise(image: Image, sigma: float, seed: int) -> Image:
    """The image plus white noise, neither rounded nor clipped."""
    if positive(sigma, "sigma") > MOST_SIGMA:
        raise ValueError(f"σ = {sigma:g} is too large to add: it must be under {MOST_SIGMA:g}.")
    values, rng = image.values, stream(seed, "added noise")
    if is_lazy(values):
        values, normal = extra("dask.array").asarray(values), _drawn_lazily(rng, values.shape)
    else:
        normal = rng.standard_normal(values.shape)
    return replace(image, pixels=values + sigma * normal)


def _drawn_lazily(rng: np.random.Generator, shape: tuple[int, ...]) -> Any:
    """What one call would draw. A stream cannot skip ahead, so it is run through once."""
    da = extra("dask.array")
    lengths = [max(1, BAND // prod(shape[at + 1 :])) for at in range(len(shape))]
    bands = da.empty(shape, chunks=lengths)
    starts = {}
    for place in np.ndindex(bands.numblocks):
        starts[place] = deepcopy(rng)
        rng.standard_normal([sizes[at] for sizes, at in zip(bands.chunks, place, strict=True)])
    return bands.map_blocks(partial(_drawn_again, starts), meta=np.empty((0,) * len(shape)))


def _drawn_again(
    starts: dict[tuple[int, ...], np.random.Generator], band: Array, block_id: tuple[int, ...] = ()
) -> Array:
    return deepcopy(starts[block_id]).standard_normal(band.shape)
