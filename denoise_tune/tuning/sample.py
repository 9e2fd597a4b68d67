"""The pixels that noise and risks are measured on: all of them, or a weighted sample of tiles."""

from dataclasses import dataclass

import numpy as np

from ..image import Image
from ..noise.fields import Array
from .planes import Planes
from .windows import Window, cut_up, even_spans

# Above this many pixels in each channel, tiles stand in for the image.
MOST_PIXELS = 2**20
# Each tile is a cell whose errors count, in a halo that lets it be denoised as in the whole.
CELL, HALO = 128, 16
# In each of three channels. A grey image gets all that to itself, short of a share of its cells.
SAMPLED_PIXELS, MOST_SAMPLED = 2**20, 0.9
# The image is surveyed in pieces of this many cells a side.
SURVEYED = 16


@dataclass(frozen=True, eq=False)
class Sample:
    windows: list[Window]
    cores: list[Window]
    weights: Array  # how many like it each core stands for
    tiles: list[Array]  # each (channel, row, column)
    basis: Array
    opponent: bool
    copies: int  # how many of the image's channels each of the tiles' channels stands for
    share: float  # of the image's pixels that lie in the cores

    @property
    def pixels(self) -> int:
        return sum(tile[0].size for tile in self.tiles)

    @property
    def shares(self) -> Array:
        """How much of the image each tile stands for."""
        pairs = zip(self.tiles, self.cores, self.windows, strict=True)
        known = [np.sum(~np.isnan(tile[0][core.within(window)])) for tile, core, window in pairs]
        return np.asarray(self.weights * np.maximum(known, 1))

    def of_truth(self, truth: Planes) -> list[Array]:
        tiles = [truth.read_with_padding(window)[:: self.copies] for window in self.windows]
        if any(np.any(np.isnan(a) > np.isnan(b)) for a, b in zip(tiles, self.tiles, strict=True)):
            raise ValueError("truth has missing pixels where the image has none.")
        return tiles


def take_sample(planes: Planes, *, trim: bool = True) -> Sample:
    """`trim` cuts off margins of missing pixels, so that they change not even a random draw."""
    pixels = planes.frames * planes.shape[0] * planes.shape[1]
    if pixels <= MOST_PIXELS:
        windows = cores = [Window.whole(frame, planes.shape) for frame in range(planes.frames)]
        if trim:
            windows = cores = [_trimmed(planes, window) for window in windows]
        weights = np.ones(len(cores))
    else:
        cores, weights = _choose_cells(planes)
        windows = [_around(core, planes.shape) for core in cores]
    tiles = [planes.read(window) for window in windows]
    if all(np.isnan(tile).all() for tile in tiles):
        raise ValueError("The image has no pixel to work on: all are NaN, masked or transparent.")
    share = 1.0 if pixels <= MOST_PIXELS else sum(map(_area, cores)) / pixels
    if planes.is_rgb and all(map(_is_grey, tiles)):
        # Three copies of one noise are not three measurements.
        grey = [tile[::3] for tile in tiles]
        return Sample(windows, cores, weights, grey, np.eye(len(grey[0])), False, 3, share)
    return Sample(
        windows, cores, weights, tiles, planes.basis(planes.is_rgb), planes.is_rgb, 1, share
    )


def peak_of(image: Image, sample: Sample | None = None) -> float:
    """The full scale: the span of the limits, or else of the values that are not missing."""
    if image.limits:
        return float(image.limits[1] - image.limits[0])
    planes = Planes(image)
    try:
        tiles = (sample or take_sample(planes)).tiles
    except ValueError:  # every pixel is missing
        return 1.0
    low = min(float(np.nanmin(tile, initial=np.inf)) for tile in tiles)
    high = max(float(np.nanmax(tile, initial=-np.inf)) for tile in tiles)
    return high - low if high > low else 1.0


def _trimmed(planes: Planes, frame: Window) -> Window:
    known = np.asarray(~np.isnan(planes.read(frame)).all(axis=0))
    if not known.any():
        return frame
    lines = (np.flatnonzero(known.any(axis=axis)).tolist() for axis in (1, 0))
    return Window(frame.frame, *(slice(each[0], each[-1] + 1) for each in lines))


def _is_grey(tile: Array) -> bool:
    return all(np.array_equal(tile[::3], tile[other::3], equal_nan=True) for other in (1, 2))


def _area(window: Window) -> int:
    return int(np.prod([span.stop - span.start for span in window.spans]))


def _around(core: Window, shape: tuple[int, int]) -> Window:
    """A window of the same size for every cell, which suits networks with a fixed stride."""
    spans = []
    for span, size in zip(core.spans, shape, strict=True):
        length = min(size, max(CELL + 2 * HALO, span.stop - span.start))
        start = min(max(0, (span.start + span.stop - length) // 2), size - length)
        spans.append(slice(start, start + length))
    return Window(core.frame, *spans)


def _choose_cells(planes: Planes) -> tuple[list[Window], Array]:
    """A systematic sample of the cells, in the order of their activity.

    Half of it is spread evenly and half follows the activity, so no busy corner is missed.
    """
    cells, known, activity = _survey(planes)
    if not known.any():
        return cells[:1], np.ones(1)
    excess = known * np.maximum(activity - np.median(activity[known > 0]), 0)
    chance = known / known.sum() + (excess / excess.sum() if excess.any() else 0)
    each_channel = SAMPLED_PIXELS * max(1, 3 // planes.channels)
    count = each_channel // _area(_around(cells[0], planes.shape))
    count = max(1, min(count, int(MOST_SAMPLED * np.count_nonzero(known))))
    chance = _capped(chance, count)
    order = np.argsort(activity, kind="stable")
    drawn = order[np.searchsorted(np.cumsum(chance[order]), np.arange(count) + 0.5)]
    return [cells[k] for k in drawn], 1 / chance[drawn]


def _capped(shares: Array, count: int) -> Array:
    """Chances in these proportions that add up to `count`, as far as none passes 1."""
    certain = np.zeros(len(shares), bool)
    while True:
        chance = np.where(certain, 1, shares * (count - certain.sum()) / shares[~certain].sum())
        if not (chance > 1).any():
            return chance
        certain |= chance > 1


def _survey(planes: Planes) -> tuple[list[Window], Array, Array]:
    """Each cell, its count of pixels that are not missing, and their mean step."""
    rows, columns = (even_spans(size, CELL) for size in planes.shape)
    cells, known, activity = [], [], []
    for frame, i, j in np.ndindex(
        planes.frames, -(-len(rows) // SURVEYED), -(-len(columns) // SURVEYED)
    ):
        down, across = rows[i * SURVEYED :][:SURVEYED], columns[j * SURVEYED :][:SURVEYED]
        piece = Window(frame, *(slice(s[0].start, s[-1].stop) for s in (down, across)))
        samples = planes.read(piece)
        for cell in cut_up(1, down, across):
            part = samples[(slice(None), *cell.within(piece))]
            steps = np.abs(
                np.r_[
                    np.diff(part[:, ::4, ::2], axis=2).ravel(),
                    np.diff(part[:, ::2, ::4], axis=1).ravel(),
                ]
            )
            steps = steps[~np.isnan(steps)]
            cells.append(cell._replace(frame=frame))
            known.append(part.size - np.count_nonzero(np.isnan(part)))
            activity.append(steps.mean() if steps.size else 0.0)
    return cells, np.array(known, float), np.array(activity)
