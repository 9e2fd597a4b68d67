"""Frames to and from Pillow.

Formats open their Pillow plugin directly. `PIL.Image.open` would apply Pillow's own limit on
size, which can be lifted only for the whole process.
"""

from fractions import Fraction

import numpy as np
import PIL.Image

from .record import Array


def read_frames(
    picture: PIL.Image.Image, count: int, mode: str
) -> tuple[Array, tuple[Fraction, ...]]:
    """Samples shaped (frames, Y, X, S), and each frame's seconds if there are several."""
    frames = np.empty((count, picture.height, picture.width, len(mode)), np.uint8)
    durations = []
    for index, frame in enumerate(frames):
        picture.seek(index)
        converted = picture if picture.mode == mode else picture.convert(mode)
        frame[...] = np.asarray(converted).reshape(frame.shape)
        durations.append(Fraction(round(picture.info.get("duration", 0)), 1000))
    return frames, tuple(durations) if count > 1 else ()


def to_picture(frame: Array) -> PIL.Image.Image:
    return PIL.Image.fromarray(frame[..., 0] if frame.shape[-1] == 1 else frame)
