"""A smaller level of an image, as the means of boxes of a larger one. For TIFF and Zarr alike."""

from collections.abc import Sequence

import numpy as np

from ..image import holds_no_data
from ..image.holes import Markers, is_marked, move_off_markers
from .record import Array


def box_edges(size: int, count: int, factors: Sequence[float] = ()) -> Array:
    """The edges of `count` boxes along an axis of `size` pixels.

    The boxes have the first of `factors` that gives `count`, rounded either way, as their size.
    If none does, they are spread evenly.
    """
    steps = np.arange(count + 1)
    for factor in map(round, factors):
        if factor > 0 and count in (size // factor, -(-size // factor)):
            return np.minimum(steps * factor, size)
    edges = np.rint(steps * size / count).astype(int)
    edges[:-1] = np.minimum(edges[:-1], size - 1)  # A level may be longer along one axis.
    return edges


def in_runs(edges: Array, boxes: int) -> list[Array]:
    """The edges of so many boxes at a time, so that a level can be made in pieces."""
    return [edges[start : start + boxes + 1] for start in range(0, len(edges) - 1, boxes)]


def box_means(
    block: Array, edges: Sequence[Array], markers: Markers, weights: Array | None = None
) -> Array:
    """The weighted mean of each box, in the block's type. `edges` are for its leading axes.

    Missing pixels do not count, and a box in which nothing counts keeps its first pixel.
    """
    within = tuple(slice(max(along[-1], along[-2] + 1)) for along in edges)
    block = block[within]
    sums = block.astype(np.float64)
    counts = ~holds_no_data(sums) if block.dtype.kind == "f" else np.ones(block.shape, bool)
    counts &= np.logical_not(is_marked(block, markers))
    if weights is not None:
        counts = np.where(counts & (weights[within] > 0), weights[within], 0)
    sums[counts == 0] = 0
    sums *= counts
    for axis, along in enumerate(edges):
        if not np.array_equal(along[:-1], np.arange(block.shape[axis])):
            sums = np.add.reduceat(sums, along[:-1], axis)
            counts = np.add.reduceat(counts, along[:-1], axis, np.float64)
    exact = means = np.divide(sums, counts, out=sums, where=counts > 0)
    if block.dtype.kind != "f":
        # As a float, the largest integer of 64 bits rounds up to one that does not fit.
        means = np.rint(np.minimum(means, np.nextafter(float(np.iinfo(block.dtype).max), 0)))
    result: Array = block[np.ix_(*(along[:-1] for along in edges))]
    np.copyto(result, means, casting="unsafe", where=counts > 0)
    move_off_markers(result, exact, counts > 0, markers)
    return result
