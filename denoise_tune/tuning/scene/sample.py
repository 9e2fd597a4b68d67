"""The pixels that noise and risks are measured on: all of them, or a weighted sample of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...image import Array
from ...image.joint import LONGEST_SERIES
from ...image.layout import Layout
from ...image.region import Region, Shape, cut_up, even_spans, spread_over
from ...image.source import Source
from ...noise.estimate.tiles import Tiles
from ...noise.map import NoiseMap

# The pixels of each channel that are worked on. A sample of grey planes gets three times that.
MOST_PIXELS = 2**20
# More channels than this share their pixels, down to a floor for each.
FEW_CHANNELS, FEWEST_PIXELS = 8, 2**18
MOST_SAMPLED = 0.9  # of the cells
# A cell's errors count, and its halo lets it be denoised as in the whole. For rows and columns
# of a plane, for those of a volume, and for depth:
CELLS, HALOS = (128, 32, 32), (16, 8, 8)
# The image is surveyed in pieces of this many cells down and across.
SURVEYED = 16

Sides = list[tuple[int, int]]  # of a cell and of its halo, along each axis


class Cell(NamedTuple):
    """A part of the sample."""

    core: Region
    window: Region
    weight: float  # how many like it it stands for


@dataclass(frozen=True, eq=False)
class Sample:
    windows: list[Region]
    cores: list[Region]
    weights: Array  # how many like it each core stands for
    blocks: list[Array]  # of each window, in the distinct channels
    layout: Layout
    share: float  # of the image's pixels that lie in the cores
    masks: list[NDArray[np.bool_]] | None = None  # of the rows and columns that count in each

    @property
    def pixels(self) -> int:
        return sum(window.size for window in self.windows)

    @property
    def shares(self) -> Array:
        """How much of the image each block stands for."""
        each = zip(self.blocks, self.cores, self.windows, strict=True)
        known = [np.sum(~np.isnan(block[core.within(window)][0])) for block, core, window in each]
        return np.asarray(self.weights * np.maximum(known, 1))

    @property
    def cells(self) -> tuple[Cell, ...]:
        return tuple(map(Cell, self.cores, self.windows, self.weights.tolist()))

    @property
    def middle(self) -> Cell:
        """A cell of middling activity."""
        return self.cells[len(self.cores) // 2]

    def tiles(self, limits: tuple[float, float] | None) -> Tiles:
        """Of a sample of planes, as noise is measured."""
        return Tiles(self.blocks, self.shares, self.layout, limits, [1.0] * len(self.blocks))

    def thinned(self, pixels: int, side: int) -> "Sample":
        """Squares of this side from its planes, with about this many pixels in all."""
        pieces = [
            (number, core.part(part.spans))
            for number, core in enumerate(self.cores)
            for part in cut_up(1, [even_spans(size, side) for size in core.shape])
        ]
        activity = [_activity(self.blocks[n][core.within(self.windows[n])]) for n, core in pieces]
        order = [at for at in np.argsort(activity, kind="stable") if activity[at] > 0]
        if len(order) * side**2 < 2 * pixels:
            return self
        windows, cores, weights, blocks = [], [], [], []
        for number, core in (
            pieces[order[at]] for at in spread_over(len(order), pixels // side**2)
        ):
            halo = side // 8
            spans = tuple(slice(span.start - halo, span.stop + halo) for span in core.spans)
            windows.append(window := core._replace(spans=spans).clipped(self.windows[number]))
            cores.append(core)
            weights.append(self.weights[number])
            blocks.append(self.blocks[number][window.within(self.windows[number])])
        kept = len(cores) / len(order)
        return Sample(
            windows, cores, np.array(weights) / kept, blocks, self.layout, self.share * kept
        )

    def in_zone(self, source: Source, noise: NoiseMap, zone: int) -> "Sample":
        """The part that lies in one zone of the noise."""
        if noise.frames:
            return take_sample(
                source,
                frames=[n for n, z in enumerate(noise.frames) if z == zone],
                layout=self.layout,
            )
        parts = []
        for window, core, weight, block in zip(
            self.windows, self.cores, self.weights, self.blocks, strict=True
        ):
            if (inside := noise.shares(core, source.shape)[zone] >= 0.5).any():
                lines = (np.flatnonzero(inside.any(axis=axis)) for axis in (1, 0))
                across = (slice(int(at[0]), int(at[-1]) + 1) for at in lines)
                tight = core.part((*(slice(0, size) for size in core.shape[:-2]), *across))
                own = tight.widened(HALOS[0], source.shape).clipped(window)
                mask = noise.shares(own, source.shape)[zone] >= 0.5
                parts.append((own, tight, weight, block[own.within(window)], mask))
        if not parts:  # The sample has missed a small zone, which is tuned as if all were like it.
            return self
        windows, cores, weights, blocks, masks = map(list, zip(*parts, strict=True))
        return Sample(windows, cores, np.array(weights), blocks, self.layout, self.share, masks)

    def of_truth(self, truth: Source) -> list[Array]:
        blocks = [self.layout.distinct(truth.read_with_padding(each)) for each in self.windows]
        if any(np.any(np.isnan(a) > np.isnan(b)) for a, b in zip(blocks, self.blocks, strict=True)):
            raise ValueError("truth has missing pixels where the image has none.")
        return blocks


def take_sample(
    source: Source,
    *,
    trim: bool = True,
    frames: Sequence[int] = (),
    layout: Layout | None = None,
    effort: float = 1,
    long_series: bool = False,
) -> Sample:
    """`trim` cuts off margins of missing pixels, so that they change not even a random draw.

    With `long_series`, a cell spans as much of each joined axis but Z as a tile does.
    """
    frames = frames or range(source.frames)
    pixels, share = len(frames) * prod(source.shape), 1.0
    budget = int(effort * MOST_PIXELS) * (1 if source.axes.depth else max(1, 3 // source.channels))
    if source.channels > FEW_CHANNELS:
        budget = max(FEWEST_PIXELS, MOST_PIXELS * FEW_CHANNELS // source.channels)
    if pixels <= min(budget, MOST_PIXELS):
        wholes = (Region.whole(frame, source.shape) for frame in frames)
        windows = cores = [_trimmed(source, whole) if trim else whole for whole in wholes]
        weights = np.ones(len(cores))
    else:
        sides = _sides(source, long_series)
        cores, weights = _choose_cells(source, frames, budget, sides)
        windows = [_around(core, source.shape, sides) for core in cores]
        share = sum(core.size for core in cores) / pixels
    blocks = [source.read(window) for window in windows]
    if all(np.isnan(block).all() for block in blocks):
        raise ValueError("The image has no pixel to work on: all are NaN, masked or transparent.")
    if layout is None and source.is_rgb:
        # Three copies of one noise are not three measurements.
        layout = Layout(source.channels, "grey" if all(map(_is_grey, blocks)) else "opponent")
    layout = layout or source.layout
    return Sample(windows, cores, weights, list(map(layout.distinct, blocks)), layout, share)


def _trimmed(source: Source, frame: Region) -> Region:
    known = np.asarray(~np.isnan(source.read(frame)).all(axis=0))
    if not known.any():
        return frame
    others = (tuple(np.delete(range(known.ndim), axis)) for axis in range(known.ndim))
    lines = (np.flatnonzero(known.any(axis=axes)).tolist() for axes in others)
    return Region(frame.frame, tuple(slice(each[0], each[-1] + 1) for each in lines))


def _is_grey(block: Array) -> bool:
    return all(np.array_equal(block[::3], block[other::3], equal_nan=True) for other in (1, 2))


def _sides(source: Source, long_series: bool) -> Sides:
    depth, usual = source.axes.depth, list(zip(CELLS, HALOS, strict=True))
    along = [(LONGEST_SERIES, 0) if long_series and a != "Z" else usual[2] for a in depth]
    return along + [usual[bool(depth)]] * 2


def _around(core: Region, shape: Shape, sides: Sides) -> Region:
    """A window of the same size for every cell, which suits networks with a fixed stride."""
    spans = []
    for span, size, (cell, halo) in zip(core.spans, shape, sides, strict=True):
        length = min(size, max(cell + 2 * halo, span.stop - span.start))
        start = min(max(0, (span.start + span.stop - length) // 2), size - length)
        spans.append(slice(start, start + length))
    return Region(core.frame, tuple(spans))


def _choose_cells(
    source: Source, frames: Sequence[int], budget: int, sides: Sides
) -> tuple[list[Region], Array]:
    """A systematic sample of the cells, in the order of their activity.

    Half of it is spread evenly and half follows the activity, so no busy corner is missed.
    """
    cells, known, activity = _survey(source, frames, sides)
    if not known.any():
        return cells[:1], np.ones(1)
    excess = known * np.maximum(activity - np.median(activity[known > 0]), 0)
    chance = known / known.sum() + (excess / excess.sum() if excess.any() else 0)
    count = budget // _around(cells[0], source.shape, sides).size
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


def _survey(
    source: Source, frames: Sequence[int], sides: Sides
) -> tuple[list[Region], Array, Array]:
    """Each cell, its count of pixels that are not missing, and their mean step."""
    *depths, rows, columns = map(even_spans, source.shape, (cell for cell, _ in sides))
    many = SURVEYED if source.channels <= FEW_CHANNELS else 2
    batches = [[[span] for span in spans] for spans in depths]
    batches += [[s[at : at + many] for at in range(0, len(s), many)] for s in (rows, columns)]
    cells, known, activity = [], [], []
    for frame, batch in product(frames, product(*batches)):
        piece = Region(frame, tuple(slice(spans[0].start, spans[-1].stop) for spans in batch))
        block = source.read(piece)
        for cell in cut_up(1, batch):
            part = block[cell.within(piece)]
            cells.append(cell._replace(frame=frame))
            known.append(part.size - np.count_nonzero(np.isnan(part)))
            activity.append(_activity(part))
    return cells, np.array(known, float), np.array(activity)


def _activity(part: Array) -> float:
    across, down = np.diff(part[..., ::4, ::2]), np.diff(part[..., ::2, ::4], axis=-2)
    steps = np.abs(np.r_[across.ravel(), down.ravel()])
    steps = steps[~np.isnan(steps)]
    return float(steps.mean()) if steps.size else 0.0
