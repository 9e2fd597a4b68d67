"""Whole images as numbers to compute with, in memory or lazily."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..lazy_arrays import extra, is_lazy
from .holes import Markers, is_marked, move_off_markers
from .record import NO_DATA, Image


def split_along(image: Image, letter: str) -> list[Image]:
    """The exposures that lie along an axis. A name goes to the only axis that has none."""
    axes, letter = image.axes, letter.upper()
    unnamed = [at for at, own in enumerate(axes) if own not in "CSYXZT"]
    if len(letter) == 1 and letter not in "YX" and axes.count(letter) == 1:
        axis = axes.index(letter)
    elif letter in ("T", "Z") and len(unnamed) == 1:
        axis = unnamed[0]
    else:
        raise ValueError(
            f"The exposures are said to lie along {letter!r}, but the image has the axes {axes}. "
            "Name one of those beside Y and X, or name the axes with axes= (--axes)."
        )
    if (count := image.pixels.shape[axis]) < 2:
        raise ValueError(f"The axis {letter} holds one exposure, and repeats need two or more.")
    pixels = extra("dask.array").asarray(image.pixels) if is_lazy(image.pixels) else image.pixels
    is_samples, rest = axes[axis] == "S", axes[:axis] + axes[axis + 1 :]

    def exposure(number: int) -> Image:
        alpha = image.alpha
        if alpha is not None and not is_samples:
            alpha = alpha[(slice(None),) * axes.replace("S", "").index(axes[axis]) + (number,)]
        return replace(
            image,
            pixels=pixels[(slice(None),) * axis + (number,)],
            axes=rest,
            alpha=alpha,
            colour="grey" if is_samples else image.colour,
            spacing={key: step for key, step in image.spacing.items() if key in rest},
        )

    return list(map(exposure, range(count)))


def as_floats(image: Image) -> Any:
    """Its values, with NaN for missing pixels."""
    values = image.values
    kind = np.float32 if values.dtype.str[1:] == "f4" else np.float64
    if is_lazy(values):
        floats = extra("dask.array").asarray(values).astype(kind)
    else:
        floats = np.ma.filled(np.ma.asarray(values, kind), np.nan)
    missing = is_marked(floats, image.markers)
    if values.dtype.kind == "f":
        missing = missing | ~np.isfinite(floats) | np.isin(floats, NO_DATA)
    if image.alpha is not None:
        lengths = [1 if a == "S" else n for a, n in zip(image.axes, values.shape, strict=True)]
        missing = missing | (image.alpha == 0).reshape(lengths)
    return floats if missing is False else np.where(missing, kind(np.nan), floats)


def with_floats(image: Image, floats: Any) -> Image:
    """With other values, but for its own where those are NaN."""
    own = image.values
    own = extra("dask.array").asarray(own) if is_lazy(own) else np.ma.getdata(own)
    if image.markers:
        unmarked = partial(_unmarked, markers=image.markers)
        floats = floats.map_blocks(unmarked) if is_lazy(floats) else unmarked(floats)
    pixels = np.where(np.isnan(floats), own, floats).astype(floats.dtype)
    if np.ma.isMaskedArray(image.pixels):
        pixels = np.ma.array(pixels, mask=np.ma.getmaskarray(image.pixels))
    return replace(image, pixels=pixels)


def _unmarked(floats: Any, markers: Markers) -> Any:
    move_off_markers(moved := floats.copy(), floats, True, markers)
    return moved
