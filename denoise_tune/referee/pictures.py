"""Pictures on their way to another program, and back."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files import save
from ..files.fit import format_for, standard
from ..image import Array, Image
from ..image.intake import as_image
from ..image.record import Colour


def as_picture(pixels: NDArray[Any], axes: str) -> Image:
    """With no metadata, which could leak, or make a program turn it."""
    samples = pixels.shape[axes.index("S")] if "S" in axes else 1
    colour: Colour = "grey" if samples == 1 else "rgb" if samples == 3 else "bands"
    return Image(pixels, axes, limits=as_image(pixels, axes=axes).limits, colour=colour)


def check_lossless(path: Path, image: Image) -> None:
    if caveat := format_for(path, standard(image)).caveat:
        raise ValueError(f"{path.name} would change the noise: {caveat} Take PNG or TIFF.")


def write_losslessly(path: Path, image: Image) -> None:
    check_lossless(path, image)
    save(path, image.pixels, image)


def returned(result: Image, given: Image, *, may_be_unit: bool = False) -> Array:
    """In the shape and units of what was given, if it differs only in how it was saved.

    With `may_be_unit`, floats may run from 0 to 1 where whole numbers were given, or the reverse.
    """
    values, wanted = np.asarray(result.values, float), given.pixels.shape
    if "S" in result.axes and "S" not in given.axes:
        values = values.mean(axis=result.axes.index("S"))
    elif result.axes != given.axes and sorted(result.axes) == sorted(set(given.axes)):
        values = values.transpose([result.axes.index(letter) for letter in given.axes])
    elif "S" in given.axes and values.shape == wanted[:-1] and not np.ptp(given.pixels, -1).any():
        values = np.broadcast_to(values[..., None], wanted)
    if values.squeeze().shape != given.pixels.squeeze().shape:
        raise ValueError(
            f"it has the size {_size(values.shape)}, not {_size(wanted)}, so it was resized or "
            "cropped, or has lost its colours."
        )
    tops = [each.limits[1] if each.limits else float(may_be_unit) for each in (given, result)]
    # Depths differ by a factor of 257 or of 256, or share their values.
    factors = [1.0, tops[0] / tops[1], (tops[0] + 1) / (tops[1] + 1)] if all(tops) else [1.0]
    level, own = np.nanmean(given.pixels, dtype=float), np.nanmean(values)
    factor = float(min(factors, key=lambda factor: abs(factor * own - level)))
    return np.asarray(factor * values.reshape(wanted))


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
