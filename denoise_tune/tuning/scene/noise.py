"""The noise of a whole image: measuring it, or taking a user's word for it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...image import Array, Image
from ...image.intake import as_image
from ...image.mosaic import is_mosaic
from ...image.region import Region, cut_up, even_spans, spread_over
from ...image.source import Source
from ...noise.estimate.directions import DEPTH, spectrum_in_scene
from ...noise.estimate.fit import fit_noise
from ...noise.estimate.flat import check_flat_size, fit_flat_area
from ...noise.estimate.observed import fit_observed
from ...noise.estimate.special import fit_special
from ...noise.estimate.tiles import Tiles, origin_and_unit, with_differences
from ...noise.estimate.variation import map_of_frames, map_of_places, read_squares
from ...noise.map import NoiseMap
from ...noise.model import Noise, Zone, special_noise
from ...noise.spectrum import Spectrum
from ...noise.table import SPECIAL
from ...noise.variance import root_mean_square
from .sample import Sample, take_sample

# Frames are compared on a square of this side.
MIDDLE = 256
# The sides of the regions in which a spectrum is measured along depth, and their samples in all.
SLAB, SLAB_SAMPLES = (32, 96, 96), 2**20


def estimate_noise(
    image: ArrayLike | Image,
    *,
    model: str = "auto",
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
    mosaic: bool | None = None,
) -> Noise:
    """Fit a noise model to an image.

    Parameters
    ----------
    image, channel_axis, axes, limits, mosaic
        As for `tune`.
    model
        "white", "poisson-gaussian", "correlated", "rician" or "speckle"; or "auto", for the
        simplest that fits.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(1).normal(100, 5, (256, 256))
    >>> noise = estimate_noise(noisy)
    >>> noise.kind, round(noise.sigma)
    ('white', 5)
    """
    source, sample = sampled(Source(as_image(image, channel_axis, axes, limits)), mosaic)
    return measure_noise(source, sample, model)


def sampled(source: Source, mosaic: bool | None, *, trim: bool = True) -> tuple[Source, Sample]:
    """The image, as four planes if it is a mosaic, and a sample of its planes."""
    if not isinstance(mosaic, bool | np.bool_ | None):
        raise TypeError(f"mosaic must be True, False or None, not {mosaic!r}.")
    if not (source.original.is_mosaic if mosaic is None else mosaic):
        sample = take_sample(source.by_plane(), trim=trim)
        may_be = mosaic is None and not set(source.letters) & set("CS")
        if not (may_be and is_mosaic([tile[0] for tile in sample.tiles(None).tiles])):
            return source, sample
    source = Source(source.original, source.axes.joint, mosaic=True)
    return source, take_sample(source.by_plane(), trim=trim)


def measure_noise(
    source: Source, sample: Sample, model: str = "auto", *, mapped: bool = True
) -> Noise:
    """From a sample of planes. Unless it is `mapped`, it is one model for all frames and places."""
    source = source.by_plane()
    if model in SPECIAL:
        return fit_special(sample.tiles(None), model)
    varying = _noise_map(source, sample) if model == "auto" and mapped else None
    spectra = _spectra(source, sample) if model in ("auto", "correlated") else []
    if varying is None:
        return fit_noise(_tiles(source, sample)._replace(spectra=spectra), model)
    if varying.frames:
        parts = (sample.in_zone(source, varying, zone) for zone in range(len(varying.levels)))
        each = (part.tiles(source.image.limits)._replace(spectra=spectra) for part in parts)
        fits = [fit_noise(own, model) for own in each]
        zones = tuple(Zone(each.sigma, each.planes, each.layout) for each in fits)
        sigma = root_mean_square(np.array([zones[zone].sigma for zone in varying.frames]))
        return replace(fits[varying.main], sigma=sigma, map=varying, zones=zones)
    tiles = _tiles(source, sample)
    scales = [varying.at(w, source.shape) for w in sample.windows]
    main = fit_noise(tiles._replace(scales=scales, spectra=spectra), model)
    zones = tuple(
        Zone(level * main.sigma, tuple(plane.times(level) for plane in main.planes), main.layout)
        for level in varying.levels
    )
    overall = np.sqrt(np.average([np.mean(np.square(s)) for s in scales], weights=tiles.shares))
    return replace(main, sigma=float(overall) * main.sigma, map=varying, zones=zones)


def observed_noise(
    source: Source, sample: Sample, draw: Callable[[Source, Region], Array], apart: str = ""
) -> Noise:
    """From a real `draw` of it for each region: a difference between repeats, or between the
    frames along the axis `apart`."""
    planes, distinct = source.by_plane(), sample.layout.distinct
    tiles = sample.tiles(None)
    tiles = tiles._replace(
        differences=[
            distinct(draw(planes, w)) + 0 * t
            for w, t in zip(sample.windows, tiles.tiles, strict=True)
        ]
    )
    stack, regions = _slabs(planes, sample, apart)
    pairs = [
        (
            _as_volume(distinct(stack.read(each))),
            _as_volume(distinct(draw(stack, each))),
        )
        for each in regions
    ]
    return fit_observed(tiles, pairs, stack.axes.depth)


def _spectra(planes: Source, sample: Sample) -> list[Spectrum | None]:
    """For each distinct channel, where it can be measured. A colour camera's must be forecast."""
    if sample.layout.kind in ("opponent", "mosaic"):
        return []
    stack, regions = _slabs(planes, sample, "T")
    blocks = [_as_volume(sample.layout.distinct(stack.read(each))) for each in regions]
    return [spectrum_in_scene(channel, stack.axes.depth) for channel in zip(*blocks, strict=True)]


def _slabs(planes: Source, sample: Sample, never: str) -> tuple[Source, list[Region]]:
    """Regions that run along Z or else the last axis of frames, unless that is short or `never`."""
    sizes = zip(planes.frame_axes, planes.frame_shape, strict=True)
    letters = [planes.letters[at] for at, size in sizes if size >= DEPTH]
    letters = [each for each in letters if planes.letters.count(each) == 1 and each != never]
    if not letters:
        return planes, [sample.windows[at] for at in spread_over(len(sample.windows), 64)]
    stack = planes.joining("Z" if "Z" in letters else letters[-1])
    regions = cut_up(stack.frames, list(map(even_spans, stack.shape, SLAB)))
    regions = [each for each in regions if each.shape[0] >= DEPTH]
    count = max(1, SLAB_SAMPLES // regions[0].size // planes.channels)
    return stack, [regions[at] for at in spread_over(len(regions), count)]


def _as_volume(block: Array) -> Array:
    return block.reshape(len(block), -1, *block.shape[-2:])


def noise_in_area(source: Source, sample: Sample, area: Sequence[int]) -> Noise:
    """`area` is x, y, width, height, and the number of a plane."""
    planes, (x, y, width, height) = (
        source.joining(""),
        (n // (1 + source.is_mosaic) for n in area[:4]),
    )
    if area[4] >= planes.frames:
        raise ValueError(
            f"The flat area is in frame {area[4]}, but the last is {planes.frames - 1}."
        )
    rows, columns = (source.original.pixels.shape[source.original.axes.index(a)] for a in "YX")
    if area[0] + area[2] > columns or area[1] + area[3] > rows:
        raise ValueError(
            f"The flat area ends at x = {area[0] + area[2]}, y = {area[1] + area[3]}, outside the "
            f"image, which is {columns} × {rows}. It is given as X,Y,W,H."
        )
    check_flat_size((height, width))
    block = planes.read(Region(area[4], np.s_[y : y + height, x : x + width]))
    return fit_flat_area(sample.layout.distinct(block), sample.layout)


def _noise_map(source: Source, sample: Sample) -> NoiseMap | None:
    tiles, shape = sample.tiles(None).tiles, source.shape[-2:]
    unit = origin_and_unit(tiles)[1]
    if source.frames > 1:
        # The middle of every frame, since a sample may miss the odd one.
        spans = tuple(
            slice(max(0, n // 2 - MIDDLE // 2), min(n, n // 2 + MIDDLE // 2)) for n in shape
        )
        regions = (Region(frame, spans) for frame in range(source.frames))
        squares = read_squares(((each, source.read(each)) for each in regions), shape, unit)
        if found := map_of_frames(squares, source.frames):
            return found
    places = [Region(0, window.spans) for window in sample.windows]
    return map_of_places(read_squares(zip(places, tiles, strict=True), shape, unit), shape)


def _tiles(source: Source, sample: Sample) -> Tiles:
    """With the differences between neighbouring frames, where those help."""
    tiles = sample.tiles(source.image.limits)

    def neighbour(stride: int, length: int, number: int, steps: int) -> Array:
        window = sample.windows[number]
        frame = window.frame + stride * _inwards(window.frame // stride % length, steps, length)
        return sample.layout.distinct(source.read(window._replace(frame=frame)))

    shape = source.frame_shape
    # The last axis runs on from one stack into the next.
    axes = [(1, source.frames), *((prod(shape[at + 1 :]), n) for at, n in enumerate(shape[:-1]))]
    return with_differences(tiles, [partial(neighbour, *axis) for axis in axes if axis[1] > 3])


def _inwards(place: int, steps: int, length: int) -> int:
    return steps if place + steps < length else -steps


def given_noise(sigma: float | None, noise: Any) -> Noise | None:
    if not (noise is None or isinstance(noise, Noise | str)):
        raise TypeError(f"noise must be a model's name or a Noise, not {type(noise).__name__}.")
    if sigma is None:
        return noise if isinstance(noise, Noise) else None
    if isinstance(noise, str) and noise in SPECIAL:
        return special_noise(noise, sigma)
    if noise not in (None, "white", "auto"):
        raise ValueError("A given sigma means white noise: give sigma or noise, not both.")
    return Noise.white(sigma)
