"""Tiles, and the smaller copies of a page that viewers of slides and maps zoom with."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ...image import Image
from ..pyramid import box_edges, box_means, in_runs
from ..record import Array, Level, TiffDetails, metadata_of
from . import colours, no_data

_TILE_STEP = 16  # TIFF allows only its multiples
_BAND_SAMPLES = 2**20


def tile_of(page: Any) -> tuple[int, int] | None:
    if not page.is_tiled:
        return None
    return _rounded_up(page.tilelength, _TILE_STEP), _rounded_up(page.tilewidth, _TILE_STEP)


def _rounded_up(length: int, step: int) -> int:
    return -(-length // step) * step


def is_level(page: Any) -> bool:
    """tifffile takes any image of half the size for a level, even an unrelated one."""
    return bool(page.is_reduced or page.is_tiled or page.is_subifd)


def level_pages(main: Any, all_series: list[Any]) -> list[Any]:
    """The first page of each level, largest first."""
    full = main.keyframe
    pages = [level.keyframe for level in main.levels[1:] if is_level(level.keyframe)]
    # tifffile links levels only while each shrinks by the same factor of 2, 3 or 4.
    for page in (level.keyframe for series in all_series for level in series.levels):
        skew = abs(page.imagewidth * full.imagelength - page.imagelength * full.imagewidth)
        alike = page.samplesperpixel == full.samplesperpixel and page.dtype == full.dtype
        marked = page.is_reduced and (page.is_tiled or page.is_subifd) and not page.is_mask
        if marked and alike and skew <= full.imagelength + full.imagewidth:
            pages.append(page)
    by_size = {(page.imagelength, page.imagewidth): page for page in reversed(pages)}
    by_size.pop((full.imagelength, full.imagewidth), None)
    return [by_size[size] for size in sorted(by_size, reverse=True)]


def level_of(page: Any, full: Any, description: bytes, *, transposed: bool) -> Level:
    sides = Fraction(page.imagelength, full.imagelength), Fraction(page.imagewidth, full.imagewidth)
    return Level(sides[transposed], sides[not transposed], description)


def _size(level: Level, height: int, width: int) -> tuple[int, int]:
    return max(round(level.height * height), 1), max(round(level.width * width), 1)


def stored_bytes(stack: Array, details: TiffDetails) -> int:
    """Of these pages and their levels before compression, with their tiles filled out."""
    count, height, width, depth = stack.shape
    sizes = [(height, width), *(_size(level, height, width) for level in details.levels)]
    area = sum(math.prod(map(_rounded_up, size, details.tile or (1, 1))) for size in sizes)
    return int(count * area * depth * stack.itemsize)


def shrunk(image: Image, page: Array, levels: tuple[Level, ...]) -> Iterator[Array]:
    """Each level of a page of `image`, shaped (Y, X, S), made from the level before it."""
    height, width, _ = page.shape
    for level in levels:
        page = _resized(image, page, *_size(level, height, width))
        yield page


def _resized(image: Image, page: Array, height: int, width: int) -> Array:
    # Spread evenly, since a TIFF tells a level's scale by its size alone.
    rows, columns = box_edges(page.shape[0], height), box_edges(page.shape[1], width)
    bands, markers = [], no_data.stored_markers(image)
    for edges in in_runs(rows, max(_BAND_SAMPLES * height // page.size, 1)):
        band = page[edges[0] : edges[-1] + 1]
        if image.colour == "lab" and page.dtype.kind == "u":  # Its a and b are signed.
            band = band.astype(np.int64)
            band[..., 1:3] = band[..., 1:3].astype(f"i{page.itemsize}")
        means = box_means(band, (edges - edges[0], columns), markers, _weights(image, band))
        bands.append(means.astype(page.dtype, copy=False))
    return np.concatenate(bands)


def _weights(image: Image, band: Array) -> Array:
    """How much each sample counts: not at all where it cannot be seen."""
    metadata, weights = metadata_of(image), np.ones(band.shape)
    if image.alpha is not None and not metadata.premultiplied:
        at = colours.COLOUR_SAMPLES.get(metadata.tiff.photometric or 0, 1)
        weights[..., :at] *= band[..., at : at + 1]
    return weights
