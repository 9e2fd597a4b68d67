"""The fused groups of a solution: sets of pixels with one value, connected along the axes."""

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, kernel
from .certify import ROUNDING, Graph, Indices
from .layout import Layout


@inline
def _root(parent: Indices, label: int) -> int:
    while parent[label] != label:
        parent[label] = parent[parent[label]]
        label = parent[label]
    return label


def label_groups(solution: NDArray[np.float64], across_depth: bool = True) -> tuple[Indices, int]:
    """Number the groups of a plane or volume from 1, and count them.

    Pixels that are not finite get 0. Without `across_depth`, no group spans two slices.
    """
    volume = np.ascontiguousarray(solution).reshape(-1, *solution.shape[-2:])
    labels = np.zeros(volume.shape, np.int32)
    count = _label(volume, bool(across_depth), labels, np.zeros(solution.size + 1, np.int32))
    return labels.reshape(solution.shape), count


@inline
def _unite(parent: Indices, label: int, other: int) -> int:
    """A label for both sets. Either may be 0, for none."""
    if label and other and label != other:
        label, other = _root(parent, label), _root(parent, other)
        parent[max(label, other)] = min(label, other)
    return label or other


@kernel
def _label(x: NDArray[np.float64], across_depth: bool, labels: Indices, parent: Indices) -> int:
    slices, rows, columns = x.shape
    made = 0
    for k in range(slices):
        for i in range(rows):
            for j in range(columns):
                value = x[k, i, j]
                if not np.isfinite(value):
                    continue
                left = labels[k, i, j - 1] if j and x[k, i, j - 1] == value else 0
                above = labels[k, i - 1, j] if i and x[k, i - 1, j] == value else 0
                label = _unite(parent, left, above)
                if across_depth and k and x[k - 1, i, j] == value:
                    label = _unite(parent, label, labels[k - 1, i, j])
                if not label:
                    made += 1
                    parent[made] = label = made
                labels[k, i, j] = label
    # A parent is always the lower label, so it has its final number by the time it is needed.
    count = 0
    for label in range(1, made + 1):
        if parent[label] == label:
            count += 1
            parent[label] = count
        else:
            parent[label] = parent[parent[label]]
    for k in range(slices):
        for i in range(rows):
            for j in range(columns):
                labels[k, i, j] = parent[labels[k, i, j]]
    return count


@kernel
def equalise_ties(g: Graph, grid: Layout) -> None:
    """Make neighbouring levels that differ by rounding alone equal bit for bit.

    On rounded images, separate groups often reach the same level by different sums.
    """
    x, queue, settled = g.value, g.queue, g.exits
    for seed in range(grid.chunk, grid.size - grid.chunk):
        level = x[np.uint64(seed)]
        tolerance = ROUNDING * (abs(level) + g.strongest)
        tied = False
        for stride in grid.strides:
            step = abs(x[np.uint64(seed + stride)] - level)
            tied |= (step > 0) & (step <= tolerance)
        if not tied or settled[seed]:
            continue
        queue[0], size = seed, 1
        settled[seed] = True
        while size:
            size -= 1
            p = queue[size]
            for offset in g.offset:
                q = p + offset
                if not settled[q] and abs(x[q] - level) <= 2 * tolerance:
                    x[q] = level
                    settled[q] = True
                    queue[size] = q
                    size += 1
