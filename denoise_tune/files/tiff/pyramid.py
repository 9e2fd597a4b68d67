"""Tiles, and the smaller copies of a page that viewers of slides and maps zoom with."""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ...image import Image, holds_no_data
from ..record import Array, Level, TiffDetails, metadata_of
from . import colours, tags

_TILE_STEP = 16  # TIFF allows only its multiples
_BAND_SAMPLES = 2**20
_GDAL_NO_DATA = 42113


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
        marked = page.is_reduced and page.is_tiled and not page.is_mask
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
        page = _block_means(image, page, *_size(level, height, width))
        yield page


def _weights(image: Image, values: Array) -> Array:
    """How much each sample counts: not at all where it is missing or cannot be seen."""
    metadata = metadata_of(image)
    missing = holds_no_data(values) if image.limits is None else np.zeros(values.shape, bool)
    with contextlib.suppress(ValueError):
        missing |= values == float(tags.text_of(metadata.tiff.tags, _GDAL_NO_DATA))
    weights = (~missing).astype(float)
    if image.alpha is not None and not metadata.premultiplied:
        at = colours.COLOUR_SAMPLES.get(metadata.tiff.photometric or 0, 1)
        weights[..., :at] *= values[..., at : at + 1]
    return weights


def _block_means(image: Image, page: Array, height: int, width: int) -> Array:
    rows = np.arange(height + 1) * page.shape[0] // height
    columns = np.arange(width) * page.shape[1] // width
    means = np.empty((height, width, page.shape[-1]), page.dtype)
    step = max(_BAND_SAMPLES * height // page.size, 1)
    for top in range(0, height, step):
        edges = rows[top : top + step + 1]
        band, starts = page[edges[0] : max(edges[-1], edges[-2] + 1)], edges[:-1] - edges[0]
        values = band.astype(float)
        if is_wrapped := image.colour == "lab" and page.dtype.kind == "u":
            values[..., 1:3] = band[..., 1:3].astype(f"i{page.itemsize}")
        weights = _weights(image, values)
        total, weight = (
            np.add.reduceat(np.add.reduceat(terms, starts), columns, axis=1)
            for terms in (np.where(weights > 0, values, 0) * weights, weights)
        )
        # A block in which nothing counts keeps its first sample.
        mean = np.divide(total, weight, out=values[starts][:, columns], where=weight > 0)
        if page.dtype.kind != "f":
            mean = np.rint(mean) % 256**page.itemsize if is_wrapped else np.rint(mean)
        means[top : top + step] = mean
    return means
