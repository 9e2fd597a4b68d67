"""What noise is measured on."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...image import Array
from ...image.layout import Layout
from ..pilot import local_mean
from ..spectrum import Spectrum
from ..variance import root_mean_square

# Differences are used if they have under this share of the frames' fine detail, and if frames
# that are two apart differ by under this many times as much. Noise that lingers would not pass.
SHARED_DETAIL, LINGERING = 0.97, 1.08
TRIED_TILES = 8


class Tiles(NamedTuple):
    tiles: list[Array]  # each (distinct channel, row, column)
    shares: Array  # how much of the image each stands for
    layout: Layout
    limits: tuple[float, float] | None
    scales: Sequence[Array | float]  # for each, the noise's relative spread over it
    differences: list[Array] | None = None  # from a neighbouring frame, over √2
    spectra: Sequence[Spectrum | None] = ()  # for each channel, where it could be measured


def with_differences(sample: Tiles, neighbours: Sequence[Callable[[int, int], Array]]) -> Tiles:
    """Differences between frames hold the noise without the scene, where that stays in place.

    There is a `neighbour(number, steps)` for each axis of frames: what a tile holds that many
    frames away along it. The axis along which least of the scene changes is taken.
    """

    def roughness(tile: Array) -> float:
        return float(np.nansum(np.abs(tile - local_mean(tile))))

    def share_left(neighbour: Callable[[int, int], Array]) -> float:
        totals = np.zeros(3)
        for number in range(0, len(sample.tiles), 1 + len(sample.tiles) // TRIED_TILES):
            tile = sample.tiles[number]
            near, far = ((tile - neighbour(number, steps)) / np.sqrt(2) for steps in (1, 2))
            totals += [roughness(each + 0 * near + 0 * far) for each in (tile, near, far)]
        alone, near_total, far_total = totals
        return near_total / alone if near_total and far_total < LINGERING * near_total else 1.0

    shares = list(map(share_left, neighbours))
    if min(shares, default=1) >= SHARED_DETAIL:
        return sample
    neighbour = neighbours[int(np.argmin(shares))]
    each = enumerate(sample.tiles)
    return sample._replace(differences=[(t - neighbour(n, 1)) / np.sqrt(2) for n, t in each])


def origin_and_unit(tiles: Sequence[Array]) -> tuple[float, float]:
    """A typical value, and a typical distance from it."""
    stride = (sum(tile.size for tile in tiles) // 4096) | 1
    values = np.concatenate([tile.ravel()[::stride] for tile in tiles])
    values = values[~np.isnan(values)]
    origin = float(np.quantile(values, 0.5, method="lower")) if values.size else 0.0
    unit = float(np.median(np.abs(values - origin))) if values.size else 0.0
    return origin, unit or max(root_mean_square(tile - origin) for tile in tiles) or 1.0
