"""Going through an image for its faults: a quick look at a part, or all of it for a repair."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..image import Array
from ..image.correction import Correction
from ..image.layout import Layout
from ..image.region import Region, Slices, centre, cut_up, even_spans, spread_over
from ..image.source import PIECE, Place, Source
from ..noise.model import Noise
from ..noise.variance import AffineVariance, ProportionalVariance, Variance, root_mean_square
from ..streams import stream
from .hot_pixels import REACH, Spikes, find_spikes, replacements, stuck_pixels
from .kinds import HOT_PIXELS, STRIPES
from .stripes import band_of, stripe_offsets, stripe_spread

# Defects that stay in place are looked for in a mean of this many frames, if there are enough.
FEWEST_FRAMES, MOST_FRAMES = 5, 32
# A quick look covers about this many samples, in at most this many frames.
GLANCED_SAMPLES, GLANCED_FRAMES = 2**22, 8
# Any photograph has a few glints. Fewer spikes than this are ignored, unless one is this many σ.
FEWEST_SPIKES, GLARING = 4, 20
# Stripes under this share of σ are left unmentioned. Demosaicing alone makes some.
VISIBLE = 0.25
# Under this many counts, noise has a longer tail than its spread suggests.
FEWEST_PHOTONS = 2
# From this share of the pixels on, spikes are sought in several rounds. They pile up at a value
# that this share of them has.
DENSE, FEWEST_SPECKS, ROUNDS, PILED = 0.003, 20, 3, 0.1
Specks = tuple[float, ...] | None


class Faults(NamedTuple):
    """What a quick look found."""

    spikes: int = 0
    stripes: tuple[float, float] = (0.0, 0.0)  # the spread of the rows' offsets, and the columns'
    share: float = 1.0  # of the image, that was looked at
    # If spikes are so many that they hide each other: the values at which they pile up, if any.
    specks: Specks = None

    def without(self, kinds: Sequence[str]) -> "Faults":
        left = self._replace(spikes=0) if HOT_PIXELS in kinds else self
        return left._replace(stripes=(0.0, 0.0)) if STRIPES in kinds else left

    @property
    def kinds(self) -> tuple[str, ...]:
        return (HOT_PIXELS,) * bool(self.spikes) + (STRIPES,) * any(self.stripes)


def corrections_for(
    source: Source,
    kinds: Sequence[str],
    noise: Noise,
    *,
    cautious: bool = False,
    specks: Specks = None,
) -> dict[Place, Correction]:
    """For each of its planes. If `cautious`, what could be scene is left: a pixel that shows only
    in the mean of the frames unless it is sure, and a stripe that is unlike the others."""
    planes = source.joining("")
    whole, corrections = Region.whole(0, planes.shape).spans, {}
    fixed = (
        (_evident_spikes if cautious else _fixed_spikes)(planes, whole, noise)
        if HOT_PIXELS in kinds
        else None
    )
    for frame in range(planes.frames):
        region = Region(frame, whole)
        (place,) = planes.planes_of(region)
        correction = Correction(np.empty((3, 0), np.intp), np.empty(0))
        if fixed is not None:
            correction = _spike_correction(planes, region, noise, fixed, specks=specks)[0]
        if STRIPES in kinds:
            correction = _with_stripes(
                correction, planes.corrected({place: correction}), region, cautious
            )
        corrections[place] = correction
    return corrections


def strongest(noise: Noise) -> Noise:
    """One model that no part of the image exceeds, as faults are judged by."""
    if noise.covariance:
        return replace(
            Noise.white(float(np.sqrt(noise.covariance.covariance.max())) or 1), layout=noise.layout
        )
    return noise.by_zone()[-1]


def look_for_faults(source: Source, noise: Noise) -> Faults:
    planes = source.joining("")
    side = int(
        max(64, (GLANCED_SAMPLES / planes.channels / min(planes.frames, GLANCED_FRAMES)) ** 0.5)
    )
    spans = centre(planes.shape, (side, side))
    regions = [Region(frame, spans) for frame in spread_over(planes.frames, GLANCED_FRAMES)]
    if has_spikes := _has_spikes(planes, regions, noise):
        fixed = _evident_spikes(planes, spans, noise)
    specks = _specks(planes, regions[0], noise) if has_spikes else None
    places, stripes = [np.empty((3, 0), np.intp)], []
    for region in regions:
        corrections = {}
        if has_spikes:
            own = _spike_correction(planes, region, noise, fixed, specks=specks)[0]
            corrections[next(planes.planes_of(region))] = own
            places.append(own.places)
        pairs = zip(
            _profiles(planes.corrected(corrections), region), region.shape[::-1], strict=True
        )
        stripes.append([max(stripe_spread(p, length) for p in each) for each, length in pairs])
    share = len(regions) * regions[0].size / planes.frames / np.prod(planes.shape)
    rows, columns = (float(s) * bool(s > VISIBLE * noise.sigma) for s in np.median(stripes, axis=0))
    return Faults(distinct_pixels(places), (rows, columns), float(share), specks)


def stripes_left(source: Source, *, cautious: bool) -> float:
    """The mean square of what a repair leaves, found by adding stripes like its middle frame's."""
    planes = source.joining("")
    region, left = Region.whole(planes.frames // 2, planes.shape), 0.0
    for channels, length in zip(_profiles(planes, region), region.shape[::-1], strict=True):
        for profiles in channels:
            if spread := stripe_spread(profiles, length):
                added = spread * stream(0, "stripes").standard_normal(profiles.shape[1])
                first = stripe_offsets(profiles, spread, cautious=cautious)
                again = stripe_offsets(profiles - first + added, spread, cautious=cautious)
                left += float(np.mean(np.square(again - added))) / len(channels)
    return left


def distinct_pixels(places: Iterable[NDArray[np.intp]]) -> int:
    """A defect that shows in every frame is one."""
    return int(np.unique(np.hstack([np.empty((3, 0), np.intp), *places]), axis=1).shape[1])


def _has_spikes(planes: Source, regions: list[Region], noise: Noise) -> bool:
    fixed = _fixed_spikes(planes, regions[0].spans, noise, sure=True)
    heights = [_spike_correction(planes, region, noise, fixed, sure=True)[1] for region in regions]
    found = np.abs(np.concatenate(heights))
    return bool(len(found) >= FEWEST_SPIKES or np.any(found > GLARING * noise.sigma))


def _specks(planes: Source, region: Region, noise: Noise) -> Specks:
    correction, heights = _spike_correction(planes, region, noise, [])
    if len(heights) < max(FEWEST_SPECKS, DENSE * region.size * planes.channels):
        return None
    values, counts = np.unique(np.float32(correction.values + heights), return_counts=True)
    block = planes.read(region)
    piles = values[counts > PILED * len(heights)]
    return tuple(float(block.flat[np.nanargmin(np.abs(block - pile))]) for pile in piles)


def spikes_left(source: Source, noise: Noise, specks: Specks) -> float:
    """The mean square of what a repair leaves, found by planting its spikes in other places."""
    planes = source.joining("")
    region = Region(planes.frames // 2, centre(planes.shape, (PIECE, PIECE)))
    sound = planes.read(region)
    stored = planes.corrected({}).read(region)
    hit, values, heights = (
        np.roll(each, [size // 3 for size in region.shape], (1, 2))
        for each in (_spikes_in(stored, noise, 1, False, specks), stored, stored - sound)
    )
    planted = np.where(hit, sound + heights if specks is None else values, sound) + 0 * sound
    for plane, found in zip(planted, _spikes_in(planted, noise, 1, False, specks), strict=True):
        plane[found] = replacements(plane, Spikes(*np.nonzero(found)))
    misses = np.nan_to_num(planted - sound)
    # A replaced pixel has lost its own noise too, which is no error.
    return max(0.0, root_mean_square(misses) ** 2 - float(np.mean(misses != 0)) * noise.sigma**2)


def _pieces(planes: Source, region: Region) -> Iterator[tuple[Region, Region]]:
    """Each with a window that holds its pixels' surroundings."""
    for part in cut_up(1, [even_spans(length, PIECE) for length in region.shape]):
        piece = region.part(part.spans)
        yield piece, planes.around(piece, REACH)


def _spread_of(noise: Noise, channel: int, factor: float) -> Callable[[Array], Array]:
    """By level, in one of the image's channels. A model is least exact where it is lowest."""
    (weights,) = noise.weights(Layout(noise.layout.channels), slice(channel, channel + 1))
    parts = [
        (abs(w), p.variance) for w, p in zip(weights, noise.each(len(weights)), strict=True) if w
    ]

    def std(level: Array) -> Array:
        each = [w * np.maximum(line.std(level), _least_std(line)) for w, line in parts]
        return np.asarray(factor * np.hypot.reduce(each))

    return std


def _least_std(variance: Variance) -> float:
    if isinstance(variance, AffineVariance):
        return float(FEWEST_PHOTONS**0.5 * variance.gain)
    if isinstance(variance, ProportionalVariance):
        return variance.share * variance.floor
    return float(np.quantile(variance.table.values, 0.25))


def _spikes_in(
    block: Array, noise: Noise, factor: float, sure: bool, specks: Specks = None
) -> NDArray[np.bool_]:
    found = np.zeros(block.shape, bool)
    for channel, plane in enumerate(block):
        if not np.isnan(plane).all():
            std = _spread_of(noise, channel, factor)
            levels = np.linspace(np.nanmin(plane), np.nanmax(plane), 64)
            least = float(std(levels).min())
            own, left = found[channel], plane.copy()
            if specks:
                own |= stuck_pixels(plane, specks, std)
            for _ in range(1 if specks is None else ROUNDS):
                left[own] = replacements(plane, Spikes(*np.nonzero(own)))
                own[find_spikes(left, std, least, sure=sure, dense=specks == ())] = True
    return found


def _fixed_spikes(
    planes: Source, spans: Slices, noise: Noise, sure: bool = False
) -> list[NDArray[np.bool_]]:
    """For each piece, those that show in the mean of many frames, though too faint for one."""
    frames, found = spread_over(planes.frames, MOST_FRAMES), []
    for _, window in _pieces(planes, Region(0, spans)) if len(frames) >= FEWEST_FRAMES else ():
        total = high = low = planes.read(window._replace(frame=frames[0]))
        for frame in frames[1:]:
            block = planes.read(window._replace(frame=frame))
            total, high, low = total + block, np.maximum(high, block), np.minimum(low, block)
        # Without its extremes, so that a spike in one frame does not count for all.
        count = len(frames) - 2
        found.append(_spikes_in((total - high - low) / count, noise, count**-0.5, sure))
    return found


def _evident_spikes(planes: Source, spans: Slices, noise: Noise) -> list[NDArray[np.bool_]]:
    """All of those if most are sure, which shows a faulty sensor. Otherwise only the sure ones."""
    each = [_fixed_spikes(planes, spans, noise, sure) for sure in (False, True)]
    found, sure = (sum(map(np.count_nonzero, pieces)) for pieces in each)
    return each[bool(2 * sure <= found)]


def _spike_correction(
    planes: Source,
    region: Region,
    noise: Noise,
    fixed: list[NDArray[np.bool_]],
    sure: bool = False,
    specks: Specks = None,
) -> tuple[Correction, Array]:
    """And the height of each spike."""
    places, values, heights = [], [], []
    for number, (piece, window) in enumerate(_pieces(planes, region)):
        block = planes.read(window)
        found = np.zeros(block.shape, bool)
        core = piece.within(window)
        found[core] = (
            _spikes_in(block, noise, 1, sure, specks) | (fixed[number] if fixed else False)
        )[core]
        found &= ~np.isnan(block)
        pairs = zip(block, found, strict=True)
        own = np.concatenate([replacements(y, Spikes(*np.nonzero(at))) for y, at in pairs])
        places.append((np.argwhere(found) + [0, *(span.start for span in window.spans)]).T)  # noqa: RUF005
        values.append(own)
        heights.append(block[found] - own)
    return Correction(np.hstack(places), np.concatenate(values)), np.concatenate(heights)


def _profiles(planes: Source, region: Region) -> list[Array]:
    """Band means, as (channel, band, row) and as (channel, band, column)."""
    bands = [band_of(length) for length in region.shape]
    shapes = [(2, planes.channels, bands[1 - way][-1] + 1, region.shape[way]) for way in (0, 1)]
    sums = list(map(np.zeros, shapes))
    for piece, _ in _pieces(planes, region):
        block, spans = planes.read(piece), piece.within(region)[1:]
        parts = np.array([np.nan_to_num(block), ~np.isnan(block)])
        for way, turned in enumerate((parts.swapaxes(2, 3), parts)):
            numbers, starts = np.unique(bands[1 - way][spans[1 - way]], return_index=True)
            sums[way][:, :, numbers, spans[way]] += np.add.reduceat(turned, starts, axis=2)
    return [total / np.where(count, count, np.nan) for total, count in sums]


def _with_stripes(
    correction: Correction, planes: Source, region: Region, cautious: bool
) -> Correction:
    found = []
    for channels, length in zip(_profiles(planes, region), region.shape[::-1], strict=True):
        offsets = np.zeros(channels.shape[::2])
        for own, profiles in zip(offsets, channels, strict=True):
            if spread := stripe_spread(profiles, length):
                own[:] = stripe_offsets(profiles, spread, cautious=cautious)
        found.append(offsets if offsets.any() else None)
    return replace(correction, rows=found[0], columns=found[1])
