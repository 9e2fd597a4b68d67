"""A start for a very strong λ, from the same problem at half the size.

Descent carries flow about a pixel an iteration, and such a λ needs it carried across the image.
"""

import numpy as np
from numpy.typing import NDArray

from .approximate import Descent, Flow, improve_flow
from .layout import Layout

Floats = NDArray[np.float64]

# It pays once λ is this many times the mean step between neighbours, in an image this large.
STRONG, SHORTEST_SIDE = 16, 64
# For each pixel of the half-size image's longer side. They cost a quarter, so they are generous.
ITERATIONS_PER_PIXEL = 4


def wants_coarse_start(picture: Floats, lam: float) -> bool:
    if min(picture.shape) < SHORTEST_SIDE:
        return False
    steps = np.abs(np.diff(picture[:: len(picture) // 16], axis=1))
    return bool(lam * np.sum(~np.isnan(steps)) > STRONG * np.nansum(steps))


def coarse_start(picture: Floats, lam: float, grid: Layout) -> Flow:
    rows, columns = picture.shape
    even = np.pad(picture, [(0, rows % 2), (0, columns % 2)], "edge")
    # A missing pixel takes its block along, which only makes the start a little poorer.
    halved = (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4
    small = Layout.of(*halved.shape)
    y = np.full(small.size, np.nan)
    small.picture(y)[:] = halved
    # A block has four times the area and twice the edge, so λ halves.
    start = coarse_start(halved, lam / 2, small) if min(halved.shape) >= SHORTEST_SIDE else None
    descent = Descent.of(y, lam / 2, small, start)
    improve_flow(descent, small, 0, ITERATIONS_PER_PIXEL * min(max(halved.shape), 1024))

    flow = np.zeros((2, grid.size), np.float32)
    grid.picture(flow[0])[:] = _doubled(small.picture(descent.flow[0]))[:rows, :columns]
    grid.picture(flow[1])[:] = _doubled(small.picture(descent.flow[1]).T).T[:rows, :columns]
    return flow


def _doubled(rightwards: Flow) -> Flow:
    """Edges between blocks keep their flow, and those inside one take the mean of either side."""
    inside = (rightwards + np.pad(rightwards[:, :-1], [(0, 0), (1, 0)])) / 2
    return np.dstack([inside, rightwards]).reshape(len(inside), -1).repeat(2, axis=0)
