"""How much of a faint spot or a brief event a treatment keeps, measured by planting some."""

import numpy as np
from numpy.typing import NDArray

from ...execution import Execution
from ...image import Array
from ...image.joint import LONGEST_SERIES
from ...image.region import Region, cut_up, even_spans, spread_over
from ...image.source import Source
from ...noise.pilot import local_mean
from ...stages.treatment import Treatment
from ...streams import stream
from ..scene.scene import Scene

# In pixels, and in the noise's σ where each spot lies.
WIDTH, PEAK = 1.5, 3.0
SPACING, APERTURE = 24, 5.0
# The sides of the trial blocks in a plane and in a volume, and how many pixels they cover in all.
SIDES, TRIED_PIXELS = {2: (192, 192), 3: (24, 96, 96)}, 2**17
# An event is a disc of this radius, this many standard errors high in the mean over it, and one
# is planted in every so many frames of a block with these sides.
EVENT_RADIUS, EVENT_HEIGHT, EVENT_SPACING, EVENT_SIDE = 5.0, 9.0, 8, 48


def trial_regions(source: Source) -> list[Region]:
    sides = (SIDES[3][0],) * (len(source.shape) - 3) + SIDES[min(len(source.shape), 3)]
    regions = cut_up(source.frames, list(map(even_spans, source.shape, sides)))
    count = int(np.clip(TRIED_PIXELS // regions[0].size, 1, 16))
    return [regions[at] for at in spread_over(len(regions), count)]


def flux_kept(treatment: Treatment, scene: Scene, execution: Execution) -> float | None:
    """The share of the planted light that is found in an aperture, or None if no spot fits."""
    source, planted, found = scene.source, 0.0, 0.0
    for region in trial_regions(source):
        block = source.read(region)
        if (distance := _distance_to_spots(region.shape)) is None:
            continue
        spread = scene.noise.at(source, region, block).spread
        spots = PEAK * _typical(spread, block) * np.exp(-((distance / WIDTH) ** 2) / 2)
        places = [(source.holding(region, pixels), region) for pixels in (block, block + spots)]
        without, with_them = treatment.biased.render_tiles(places, execution)
        inside = _on_background((distance <= APERTURE) & ~np.isnan(without), without)
        planted += float(np.sum(spots, where=inside))
        found += float(np.sum(with_them - without, where=inside))
    return found / planted if planted else None


def events_kept(treatment: Treatment, scene: Scene, execution: Execution) -> float | None:
    """The share of their height that one-frame events keep, each in a place of its own."""
    source = scene.source
    sides = [LONGEST_SERIES if letter != "Z" else 8 for letter in source.axes.depth]
    region = scene.sample.middle.window.centred((*sides, EVENT_SIDE, EVENT_SIDE))
    block, rng = source.read(region), stream(scene.seed, "events")
    discs = np.zeros(block.shape, bool)
    frames = np.moveaxis(discs, 1 + source.axes.depth.index(source.axes.time), 0)
    places, sizes = np.indices(block.shape[-2:]).T, np.array(block.shape[-2:])
    for frame in frames[min(EVENT_SPACING, len(frames)) // 2 :: EVENT_SPACING]:
        middle = (sizes - 1) * rng.uniform(0.2, 0.8, 2)
        # In one channel and slice, as the height is reckoned for.
        plane = frame[tuple(size // 2 for size in frame.shape[:-2])]
        plane[:] = np.linalg.norm(places - middle, axis=-1).T <= EVENT_RADIUS
    area = discs.sum(axis=(-2, -1), keepdims=True).clip(1)
    spread = _typical(scene.noise.at(source, region, block).spread, block)
    planted = discs * EVENT_HEIGHT * spread / np.sqrt(area)
    both = [(source.holding(region, pixels), region) for pixels in (block, block + planted)]
    without, with_them = treatment.biased.render_tiles(both, execution)
    inside = discs & ~np.isnan(without)
    total = float(np.sum(planted, where=inside))
    return float(np.sum(with_them - without, where=inside)) / total if total else None


def _on_background(apertures: NDArray[np.bool_], denoised: Array) -> NDArray[np.bool_]:
    """The flatter half of them, since a spot that lands on an object is kept with the object."""
    from scipy import ndimage

    labels, count = ndimage.label(apertures)
    if not count:
        return apertures
    numbers = np.arange(1, count + 1)
    spreads = ndimage.labeled_comprehension(denoised, labels, numbers, np.ptp, float, 0)
    return np.isin(labels, numbers[spreads <= np.median(spreads)])


def _typical(spread: Array | float, block: Array) -> Array:
    """The spread around each pixel, without its dependence on that pixel's own noise."""
    return np.nan_to_num(local_mean(spread + 0 * block, 9))


def _distance_to_spots(shape: tuple[int, ...]) -> Array | None:
    """From each pixel to the nearest of a grid of spots, which lies in the middle of each axis."""
    if min(shape[-2:]) < 2 * APERTURE + 1:
        return None
    along = []
    for length in shape:
        count = max(1, length // SPACING)
        centres = (length - (count - 1) * SPACING) / 2 + SPACING * np.arange(count) - 0.25
        along.append(np.abs(np.arange(length)[:, None] - centres).min(axis=1))
    return np.asarray(np.sqrt(sum(each**2 for each in np.ix_(*along))))
