"""The noise of a whole image: measuring it, taking a user's word for it, and adding it."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import positive
from ..image import Array, Image
from ..image.intake import as_image
from ..image.source import Source
from ..lazy_arrays import extra, is_lazy
from ..noise.estimate.fit import fit_noise
from ..noise.model import Noise
from ..streams import stream
from .sample import take_sample

# Noise for a lazy image is drawn in bands of about this many samples.
BAND = 2**22


def estimate_noise(
    image: ArrayLike | Image,
    *,
    model: str = "auto",
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
) -> Noise:
    """Fit a noise model to an image, from its flattest parts.

    Parameters
    ----------
    image, channel_axis, axes, limits
        As for `tune`.
    model
        "white", "poisson-gaussian" or "correlated"; or "auto", for the simplest that fits.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(1).normal(100, 5, (256, 256))
    >>> noise = estimate_noise(noisy)
    >>> noise.kind, round(noise.sigma)
    ('white', 5)
    """
    source = Source(as_image(image, channel_axis, axes, limits))
    return fit_noise(take_sample(source).tiles(source.image.limits), model)


def given_noise(sigma: float | None, noise: Any) -> Noise | None:
    if not (noise is None or isinstance(noise, Noise | str)):
        raise TypeError(f"noise must be a model's name or a Noise, not {type(noise).__name__}.")
    if sigma is None:
        return noise if isinstance(noise, Noise) else None
    if noise not in (None, "white", "auto"):
        raise ValueError("A given sigma means white noise: give sigma or noise, not both.")
    return Noise.white(sigma)


def add_noise(image: Image, sigma: float, seed: int) -> Image:
    """The image plus white noise, neither rounded nor clipped."""
    values, rng = image.values, stream(seed, "added noise")
    if is_lazy(values):
        values, normal = extra("dask.array").asarray(values), _drawn_lazily(rng, values.shape)
    else:
        normal = rng.standard_normal(values.shape)
    return replace(image, pixels=values + positive(sigma, "sigma") * normal)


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
