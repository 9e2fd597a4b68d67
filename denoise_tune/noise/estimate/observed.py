"""A model of noise that repeats show by itself. Denoisers read it; risks need only the draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...image import Array
from ..model import Noise
from ..pilot import local_mean
from ..spectrum import Spectrum
from ..variance import root_mean_square
from .directions import spectrum_of_draws
from .fit import kind_of, with_sigma_of
from .plane import ScaledPlane
from .tiles import Tiles, origin_and_unit

# The bootstrap takes noise for a small push, which a rare photon is not. This is the doubt that
# each unit of excess kurtosis brings.
DOUBT_PER_TAIL, MOST_DOUBT = 0.004, 0.05


def fit_observed(sample: Tiles, blocks: Sequence[tuple[Array, Array]], depth: str) -> Noise:
    """The sample's `differences` are a draw. So is the second of each pair of `blocks`, which are
    (channel, depth, row, column), and whose first is the image."""
    planes, evidence = [], []
    for row in sample.layout.matrix:
        origin, unit = origin_and_unit([tile[row != 0] for tile in sample.tiles])
        noise, seen, _ = ScaledPlane.of(sample, row, origin, unit).as_observed()
        even = []
        for image, draw in blocks if seen else ():
            level = local_mean(np.einsum("c,c...->...", row[row != 0] ** 2, image[row != 0]))
            spread = noise.variance.std(level)
            least = 0.1 * root_mean_square(spread) or np.nan
            own = np.einsum("c,c...->...", row[row != 0], draw[row != 0])
            even.append(own / np.maximum(spread, least))
        spectrum: Spectrum | None = spectrum_of_draws(even, depth) if even else None
        squares = np.square(
            np.concatenate([each[~np.isnan(each)] for each in even] or [np.ones(1)])
        )
        tails = np.mean(np.square(squares)) / np.mean(squares) ** 2 - 3 if squares.any() else 0
        doubt = float(np.clip(DOUBT_PER_TAIL * tails, 0, MOST_DOUBT))
        planes.append(replace(noise, spectrum=spectrum, doubt=doubt))
        evidence.append(seen)
    levels = np.array([root_mean_square(each) for each in sample.differences or ()])
    sigma = root_mean_square(levels * np.sqrt(sample.shares / sample.shares.mean()))
    found = Noise(
        kind_of(planes), sigma, tuple(planes), True, evidence=tuple(evidence), layout=sample.layout
    )
    # The fit tells how the noise is shared out, and the draw itself how much there is.
    share = (sigma / (with_sigma_of(found, sample).sigma or sigma or 1)) ** 2
    return replace(found, planes=tuple(plane.times(share or 1) for plane in planes))
