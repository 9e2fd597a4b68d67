"""The letters that a user gives for a file's axes."""

from ..image import Colour
from .record import PathLike


def checked_axes(path: PathLike, axes: str, shape: tuple[int, ...]) -> str:
    if not isinstance(axes, str):
        raise TypeError(f'axes must be a string such as "ZYX", not {type(axes).__name__}')
    letters = axes.upper()
    if len(letters) != len(shape) or not (letters.isascii() and letters.isalpha()):
        raise ValueError(f"{path}: the axes {axes!r} need one letter for each axis of {shape}")
    if not letters.count("Y") == letters.count("X") == 1 or max(map(letters.count, "CS")) > 1:
        raise ValueError(
            f"{path}: the axes {axes!r} must name Y and X once, and C and S at most once"
        )
    return letters


def colour_of(axes: str, shape: tuple[int, ...]) -> Colour:
    samples = shape[axes.index("S")] if "S" in axes else 1
    return "grey" if samples == 1 else "rgb" if samples == 3 else "bands"
