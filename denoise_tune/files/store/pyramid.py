"""A smaller level of an image, as the means of boxes of a larger one."""

from functools import partial
from typing import Any

import numpy as np

from ...image import holds_no_data
from ...lazy_arrays import extra
from ..record import Array
from .details import Level


def shrunk(array: Any, larger: Level, smaller: Level, block: tuple[int, ...]) -> Any:
    """A Dask array of the smaller level, which reads `array` in pieces of about `block`."""
    stated = [b / a if a else 0 for a, b in zip(larger.scale, smaller.scale, strict=False)]
    factors = stated if len(stated) == array.ndim else [0] * array.ndim
    edges, read, made = [], [], []
    for size, count, factor, side in zip(larger.shape, smaller.shape, factors, block, strict=True):
        every, step = _box_edges(size, count, factor), max(1, side * count // size)
        pieces = [every[start : start + step + 1] for start in range(0, count, step)]
        edges.append([piece - piece[0] for piece in pieces])
        read.append(tuple(np.diff([*(piece[0] for piece in pieces), size]).tolist()))
        made.append(tuple(len(piece) - 1 for piece in pieces))
    meta = np.empty((0,) * array.ndim, array.dtype)
    source = extra("dask.array").from_array(array, tuple(read), meta=meta)
    return source.map_blocks(partial(_box_means, edges), chunks=tuple(made), meta=meta)


def _box_edges(size: int, count: int, stated_factor: float) -> Array:
    """Boxes of one whole size if that gives `count`, rounded either way. Else spread evenly."""
    steps = np.arange(count + 1)
    for factor in (round(stated_factor), round(size / count)):
        if factor > 0 and count in (size // factor, -(-size // factor)):
            return np.minimum(steps * factor, size)
    return np.rint(steps * size / count).astype(int)


def _box_means(edges: list[list[Array]], block: Array, block_id: tuple[int, ...]) -> Array:
    """Missing pixels do not count, and a box of nothing else keeps its first one."""
    own = [pieces[at] for pieces, at in zip(edges, block_id, strict=True)]
    block = block[tuple(slice(along[-1]) for along in own)]
    sums = block.astype(np.float64)
    known = ~holds_no_data(sums) if block.dtype.kind == "f" else np.ones(block.shape, bool)
    sums[~known] = 0
    counts: Array = known
    for axis, along in enumerate(own):
        if len(along) <= block.shape[axis]:
            sums = np.add.reduceat(sums, along[:-1], axis)
            counts = np.add.reduceat(counts, along[:-1], axis, np.int64)
    means = sums / np.maximum(counts, 1)
    result: Array = block[np.ix_(*(along[:-1] for along in own))]
    if block.dtype.kind != "f":
        # As a float, the largest integer of 64 bits rounds up to one that does not fit.
        means = np.rint(np.minimum(means, np.nextafter(float(np.iinfo(block.dtype).max), 0)))
    np.copyto(result, means, casting="unsafe", where=counts > 0)
    return result
