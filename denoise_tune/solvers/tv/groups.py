"""The fused groups of a solution: 4-connected sets of pixels with one value."""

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


def label_groups(solution: NDArray[np.float64]) -> tuple[Indices, int]:
    """Number the groups from 1, and count them. Pixels that are not finite get 0."""
    labels = np.zeros(solution.shape, np.int32)
    return labels, _label(solution, labels, np.zeros(solution.size + 1, np.int32))


@kernel
def _label(solution: NDArray[np.float64], labels: Indices, parent: Indices) -> int:
    rows, columns = solution.shape
    made = 0
    for i in range(rows):
        for j in range(columns):
            value = solution[i, j]
            if not np.isfinite(value):
                continue
            left = labels[i, j - 1] if j and solution[i, j - 1] == value else 0
            above = labels[i - 1, j] if i and solution[i - 1, j] == value else 0
            if left and above and left != above:
                left, above = _root(parent, left), _root(parent, above)
                parent[max(left, above)] = min(left, above)
            elif not (left or above):
                made += 1
                parent[made] = left = made
            labels[i, j] = left or above
    # A parent is always the lower label, so it has its final number by the time it is needed.
    count = 0
    for label in range(1, made + 1):
        if parent[label] == label:
            count += 1
            parent[label] = count
        else:
            parent[label] = parent[parent[label]]
    for i in range(rows):
        for j in range(columns):
            labels[i, j] = parent[labels[i, j]]
    return count


@kernel
def equalise_ties(g: Graph, grid: Layout) -> None:
    """Make neighbouring levels that differ by rounding alone equal bit for bit.

    On rounded images, separate groups often reach the same level by different sums.
    """
    x, queue, settled = g.value, g.queue, g.pending
    for seed in range(grid.chunk, grid.size - grid.chunk):
        level = x[np.uint64(seed)]
        tolerance = ROUNDING * (abs(level) + g.lam)
        right = abs(x[np.uint64(seed + 1)] - level)
        down = abs(x[np.uint64(seed + grid.stride)] - level)
        tied = ((right > 0) & (right <= tolerance)) | ((down > 0) & (down <= tolerance))
        if not tied or settled[seed]:
            continue
        queue[0], size = seed, 1
        settled[seed] = True
        while size:
            size -= 1
            p = queue[size]
            for q in (p - 1, p + 1, p - grid.stride, p + grid.stride):
                if not settled[q] and abs(x[q] - level) <= 2 * tolerance:
                    x[q] = level
                    settled[q] = True
                    queue[size] = q
                    size += 1
