"""Undemosaiced colour mosaics, whose pixels repeat in cells of 2×2."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..lazy_arrays import extra, is_lazy
from .record import Array, Image
from .region import paving

SITES = ((0, 0), (0, 1), (1, 0), (1, 1))
SIDE, MOST_SQUARES = 16, 2000
# In this share of its squares, a mosaic has this many times the power at the pattern's frequency
# that it has nearby. That is a difference in level of about the noise's σ.
COLOURED_SHARE, CONTRAST = 0.2, 25


def is_mosaic(planes: Sequence[Array]) -> bool:
    squares = np.concatenate([paving(plane, SIDE) for plane in planes])
    squares = squares[:: 1 + len(squares) // MOST_SQUARES]
    for row, column in SITES:  # A missing pixel gets the mean of its site.
        site = squares[:, row::2, column::2]
        known = np.maximum(np.sum(~np.isnan(site), axis=(1, 2), keepdims=True), 1)
        means = np.nansum(site / known, axis=(1, 2), keepdims=True)
        np.copyto(site, means, where=np.isnan(site) & (8 * known > SIDE**2))
    spans = np.ptp(squares, axis=(1, 2), keepdims=True)
    squares = ((squares - squares[:, :1, :1]) / np.where(spans > 0, spans, np.nan))[
        spans.ravel() > 0
    ]
    if len(squares) < 4:
        return False
    window = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE) ** 2
    power = np.abs(np.fft.fft2(squares * np.outer(window, window))) ** 2

    def stands_out(down: int, across: int) -> bool:
        steps = [(i, j) for i in (-2, 0, 2) for j in (-2, 0, 2) if i or j]
        nearby = np.mean([power[:, down + i, across + j] for i, j in steps], axis=0)
        return bool(np.mean(power[:, down, across] > CONTRAST * nearby + 1e-3) > COLOURED_SHARE)

    # Stripes in one direction alone are no mosaic.
    half = SIDE // 2
    return stands_out(half, half) or (stands_out(0, half) and stands_out(half, 0))


def split(image: Image) -> Image:
    """The four sites as channels. An odd row or column at the end repeats the one two before."""
    y, x = map(image.axes.index, "YX")
    if set(image.axes) & set("CS") or min(image.pixels.shape[y], image.pixels.shape[x]) < 2:
        raise ValueError(
            f"A mosaic has one channel and at least 2×2 pixels, but this image has the axes "
            f"{image.axes} and the shape {image.pixels.shape}."
        )

    def sites(array: Any) -> Any:
        library = _library(array)
        array = library.asarray(array)
        for axis in (y, x):
            if (size := array.shape[axis]) % 2:
                last = array[(slice(None),) * axis + (slice(size - 2, size - 1),)]
                array = library.concatenate([array, last], axis)
        return library.stack([array[_site(image.axes, *site)] for site in SITES])

    alpha = None if image.alpha is None else sites(image.alpha)
    return replace(image, pixels=sites(image.values), axes=f"C{image.axes}", alpha=alpha)


def merged(sites: Any, like: Image) -> Any:
    """Undo `split`."""
    library = _library(sites)

    def interleaved(first: Any, second: Any, axis: int) -> Any:
        shape = [size * (1 + (at == axis)) for at, size in enumerate(first.shape)]
        return library.stack([first, second], axis + 1).reshape(shape)

    y, x = map(like.axes.index, "YX")
    whole = interleaved(interleaved(sites[0], sites[1], x), interleaved(sites[2], sites[3], x), y)
    return whole[tuple(map(slice, like.pixels.shape))]


def _site(axes: str, down: int, across: int) -> tuple[slice, ...]:
    starts = {"Y": down, "X": across}
    return tuple(slice(starts[axis], None, 2) if axis in starts else slice(None) for axis in axes)


def _library(array: Any) -> Any:
    return extra("dask.array") if is_lazy(array) else np.ma if np.ma.isMaskedArray(array) else np
