"""A start for a strong λ, from the same problem at half the size.

Descent carries flow about a pixel an iteration, and such a λ needs it carried across the image.
"""

import numpy as np
from numpy.typing import NDArray

from .approximate import Descent, Flow, Guess, Strengths, improve_flow
from .layout import Layout

Floats = NDArray[np.float64]

# It pays once λ is this many times the mean step between neighbours, in a plane this large.
# A volume needs eight times as much.
STRONG, SHORTEST_SIDE = 2, 64
# For each pixel of the half-size image's longer side, from that λ up to one of 16 mean steps.
ITERATIONS_PER_PIXEL = 1, 4


def coarse_effort(picture: Floats, lam: float) -> int:
    """Iterations for each pixel of a side, or 0 if it would not pay."""
    if min(picture.shape) < SHORTEST_SIDE:
        return 0
    steps = np.abs(np.diff(picture[:: len(picture) // 16], axis=-1))
    ratio = lam * np.sum(~np.isnan(steps)) / max(np.nansum(steps), lam * 1e-6)
    is_strong = ratio > STRONG * (1 if picture.ndim == 2 else 8)
    return int(np.clip(ratio / 4, *ITERATIONS_PER_PIXEL)) if is_strong else 0


def coarse_start(picture: Floats, lams: Strengths, effort: int) -> list[Flow]:
    """Each axis's flow, as a share of its λ."""
    halved = np.pad(picture, [(0, length % 2) for length in picture.shape], "edge")
    # A missing pixel takes its block along, which only makes the start a little poorer.
    for axis in range(picture.ndim):
        along = halved.swapaxes(0, axis)
        halved = ((along[::2] + along[1::2]) / 2).swapaxes(0, axis)
    small = Layout.of(*halved.shape)
    y = np.full(small.size, np.nan)
    small.picture(y)[:] = halved
    # A block has half as much surface for its size, so λ halves.
    lams = tuple(lam / 2 for lam in lams)
    start = coarse_start(halved, lams, effort) if min(halved.shape) >= SHORTEST_SIDE else []
    descent = Descent.of(y, lams, small, Guess.of(lams, small, start))
    improve_flow(descent, small, 0, effort * min(max(halved.shape), 1024))
    whole = tuple(map(slice, picture.shape))
    return [_doubled(flow, a)[whole] for a, flow in enumerate(descent.guess.into_shares(small))]


def _doubled(flow: Flow, axis: int) -> Flow:
    """Edges between blocks keep their flow, and those inside one take the mean of either side."""
    along = flow.swapaxes(0, axis).repeat(2, axis=0)
    along[2::2] += along[1:-1:2]
    along[::2] /= 2
    for other in range(1, flow.ndim):
        along = along.repeat(2, axis=other)
    return along.swapaxes(0, axis)
