"""Holding the noise model against what the image has, and what was removed from it."""

from itertools import product

import numpy as np

from ..execution import Execution
from ..image import Array
from ..image.region import Region, centre
from ..streams import stream
from .assess import Cell, Subject

# The sides of the trial block, in a plane and in a volume.
SIDES = {2: (160, 160), 3: (16, 64, 64)}
FEWEST_SAMPLES = 48**2
# In no band of frequencies can the image have less power than its noise, and a tuned denoiser
# removes no more than that. This share of the noise's power may break those rules.
MOST_MISFIT = 0.3


def contradicts_model(subject: Subject, cells: tuple[Cell, ...], execution: Execution) -> bool:
    source, noise, window = subject.source, subject.noise, cells[len(cells) // 2].window
    sides = (SIDES[3][0],) * (len(source.shape) - 3) + SIDES[min(len(source.shape), 3)]
    inner = zip(window.spans, centre(window.shape, sides), strict=True)
    region = Region(
        window.frame, tuple(slice(w.start + s.start, w.start + s.stop) for w, s in inner)
    )
    block = source.read(region)
    if noise.draws or not noise.estimated or region.size < FEWEST_SAMPLES or np.isnan(block).any():
        return False
    (estimate,) = subject.biased.render_tiles([(source.holding(region, block), region)], execution)
    draw = noise.at(source, region, block).draw(stream(subject.seed, "residual"))
    seen, removed, due = (
        _band_powers(each / noise.sigma) for each in (block, block - estimate, draw)
    )
    misfit = np.maximum(due - seen, 0) + np.maximum(removed - due, 0)
    return bool(misfit.sum() > MOST_MISFIT * noise.uncertainty**2 * due.sum())


def _band_powers(block: Array) -> Array:
    """With each axis's frequencies cut in two."""
    from scipy.fft import dctn

    axes = range(1, block.ndim)
    power = np.square(dctn(block.clip(-1e50, 1e50), axes=axes, norm="ortho")).sum(axis=0)
    halves = [(slice(size // 2), slice(size // 2, None)) for size in power.shape]
    return np.array([power[band].sum() for band in product(*halves)])
