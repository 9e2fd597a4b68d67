"""Plays the animations of PNG and WebP, whose frames are patches on a canvas."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .record import Array


class Disposal(IntEnum):
    """What becomes of a patch once it has been shown."""

    KEEP = 0
    CLEAR = 1
    RESTORE = 2


class Patch(NamedTuple):
    samples: Array
    y: int
    x: int
    disposal: Disposal
    blended: bool


def _over(front: Array, back: Array, top: int) -> Array:
    cover = front[..., -1:] / top
    behind = back[..., -1:] / top * (1 - cover)
    opacity = cover + behind
    colour = (front[..., :-1] * cover + back[..., :-1] * behind) / np.where(opacity, opacity, 1)
    blend = np.rint(np.concatenate([colour, opacity * top], axis=-1))
    return np.where(cover, blend, back).astype(front.dtype)


def play(patches: Iterable[Patch], shape: tuple[int, int, int], top: int) -> Array:
    """What the screen shows at each frame, given the shape (frames, Y, X) and the top sample."""
    shown = canvas = np.empty(0)
    for index, (samples, y, x, disposal, blended) in enumerate(patches):
        height, width, depth = samples.shape
        if y + height > shape[1] or x + width > shape[2]:
            raise ValueError("a frame lies outside the picture")
        region = slice(y, y + height), slice(x, x + width)
        if index == 0:
            shown = np.empty((*shape, depth), samples.dtype)
            canvas = np.zeros_like(shown[0])
        elif blended and depth in (2, 4):
            samples = _over(samples, canvas[region], top)
        shown[index] = canvas
        shown[index][region] = samples
        if disposal != Disposal.RESTORE:
            canvas[region] = 0 if disposal == Disposal.CLEAR else samples
    return shown
