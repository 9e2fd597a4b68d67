"""The squares in which a special model is looked for."""

import numpy as np

from ...image import Array

SIDE = 8


def paving_squares(planes: list[Array]) -> Array:
    """Those that pave the planes, and are neither constant nor partly missing."""
    found = []
    for plane in planes:
        down, across = (size // SIDE for size in plane.shape)
        cut = plane[: down * SIDE, : across * SIDE].reshape(down, SIDE, across, SIDE)
        found.append(cut.swapaxes(1, 2).reshape(-1, SIDE, SIDE))
    squares = np.concatenate(found)
    return np.asarray(squares[np.ptp(squares, axis=(1, 2)) > 0])
