"""A store's smaller level as a Dask array, made block by block."""

from functools import partial
from typing import Any

import numpy as np

from ...image.holes import Markers
from ...lazy_arrays import extra
from ..pyramid import box_edges, box_means, in_runs
from ..record import Array
from .details import Level


def shrunk(
    array: Any, larger: Level, smaller: Level, block: tuple[int, ...], markers: Markers
) -> Any:
    """A Dask array of the smaller level, which reads `array` in pieces of about `block`."""
    stated = [b / a if a else 0 for a, b in zip(larger.scale, smaller.scale, strict=False)]
    factors = stated if len(stated) == array.ndim else [0] * array.ndim
    edges, read, made = [], [], []
    for size, count, factor, side in zip(larger.shape, smaller.shape, factors, block, strict=True):
        every = box_edges(size, count, (factor, size / count))
        pieces = in_runs(every, max(1, side * count // size))
        edges.append([piece - piece[0] for piece in pieces])
        read.append(tuple(np.diff([*(piece[0] for piece in pieces), size]).tolist()))
        made.append(tuple(len(piece) - 1 for piece in pieces))
    meta = np.empty((0,) * array.ndim, array.dtype)
    source = extra("dask.array").from_array(array, tuple(read), meta=meta)
    return source.map_blocks(partial(_shrunk_block, edges, markers), chunks=tuple(made), meta=meta)


def _shrunk_block(
    edges: list[list[Array]], markers: Markers, block: Array, block_id: tuple[int, ...]
) -> Array:
    return box_means(
        block, [pieces[at] for pieces, at in zip(edges, block_id, strict=True)], markers
    )
