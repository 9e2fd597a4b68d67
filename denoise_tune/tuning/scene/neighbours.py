"""What a stack's neighbouring frames have in common."""

from math import prod

import numpy as np

from ...image import Array
from ...image.region import Region, centre, spread_over
from ...image.source import Source
from ...noise.motion import square_means

# Frames are compared in a few places along an axis, on a square of this side.
PLACES, SIDE = 5, 256
ALIKE = 0.7  # Unrelated pictures seldom correlate by this much.


def most_alike_axis(source: Source) -> str:
    def likeness(run: Array) -> float:
        means = square_means(run[:, 0], 8).reshape(2, -1)
        means = means[:, ~np.isnan(means).any(axis=0)]
        if not (means.size and (spans := np.ptp(means, axis=1, keepdims=True)).all()):
            return 0.0
        return float(np.corrcoef(means / spans)[0, 1])

    found = {a: np.median(list(map(likeness, _runs(source, a, 2)))) for a in source.stack_axes}
    return max(scores := {"": ALIKE, **found}, key=scores.__getitem__)


def _runs(source: Source, letter: str, length: int) -> list[Array]:
    """So many frames in a row, as (frame, channel, row, column), from the middle of other axes."""
    at, shape = source.frame_axes.index(source.letters.index(letter)), source.frame_shape
    stride, spans = prod(shape[at + 1 :]), centre(source.shape, (SIDE, SIDE))
    first = int(np.ravel_multi_index([n // 2 * (i != at) for i, n in enumerate(shape)], shape))
    return [
        np.array([source.read(Region(first + stride * (start + n), spans)) for n in range(length)])
        for start in spread_over(shape[at] - length + 1, PLACES)
    ]
