"""From pixels to a file, whatever the format."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..image import Image
from ..lazy_arrays import is_lazy
from . import fit, npy, store, table
from .atomic import atomic_path
from .quiet import quiet_codecs
from .record import Array, PathLike
from .relabel import as_in_file, losses
from .samples import as_numbers, as_stored

# Fractions that stay under this are taken for a picture on a scale of 0 to 1, with its noise.
_UNIT_SCALE = 4


def write_image(path: PathLike, pixels: ArrayLike, *, like: Image | None = None) -> None:
    """Write pixels in the format that the path's ending names. The file is whole or absent.

    Parameters
    ----------
    path
        The file to write. Its folder must exist.
    pixels
        An array, or an `Image`, which is then its own `like`.
    like
        What `read_image` returned for a picture of the same shape. The pixels are rounded and
        clipped to its type and limits, and the file gets its axes, alpha and metadata.
        Without it, a last axis of 3 is RGB and one of 4 is RGB with alpha. TIFF and .npy then
        keep the array's type, and other formats take the values rounded to 8 or 16 bits.

    Raises
    ------
    ValueError
        If the ending is unknown, or the format cannot hold the image. That includes floats on a
        scale of 0 to 1 in a format of integers, since rounding would erase the picture.

    Warns
    -----
    UserWarning
        For each thing that the format drops.
    """
    notes: list[str] = []
    if like is None and isinstance(pixels, Image):
        like = pixels
    elif like is None and store.names_a_store(path):
        like = store.image_of(pixels if is_lazy(pixels) else as_numbers(pixels))
    elif like is None:
        like, notes = _from_array(path, np.asarray(pixels))
        pixels = like.pixels
    for sentence in notes + losses(path, like):
        warnings.warn(f"{path}: {sentence}", stacklevel=2)
    save(path, pixels, like)


def save(path: PathLike, pixels: Any, like: Image) -> Any:
    """`write_image` without its warnings. Returns the pixels, rounded and clipped."""
    pixels = pixels.values if isinstance(pixels, Image) else pixels
    if store.names_a_store(path):
        return store.write(path, pixels, like)
    store.check_outside_arrays(path)
    like = as_in_file(path, like)
    if is_lazy(pixels):
        pixels = np.asarray(store.stored_lazily(pixels, like))
    like = store.outline(like) if is_lazy(like.pixels) else like
    target = fit.format_for(path, fit.standard(like))
    if like.pixels.dtype == bool:
        like = replace(like, limits=(0, 1))
    stored = as_stored(pixels, like)
    image = fit.fitted(target, fit.standard(replace(like, pixels=stored)))
    with atomic_path(path) as temporary, quiet_codecs():
        target.codec.write(temporary, image)
    return stored


def _from_array(path: PathLike, values: Array) -> tuple[Image, list[str]]:
    """An image of a bare array, in a type that the format has, and notes on what that took."""
    dtype = as_numbers(values).dtype
    if values.ndim < 2 or not values.size:
        raise ValueError(f"{path}: an image needs rows and columns, not the shape {values.shape}")
    target = table.format_of_name(path)
    notes: list[str] = []
    if target.bits and (dtype.kind != "u" or dtype.itemsize > 2):
        values, notes = _as_unsigned(path, values, target.name, target.bits)
    return npy.interpret(values), notes


def _as_unsigned(path: PathLike, values: Array, name: str, bits: int) -> tuple[Array, list[str]]:
    low, high = float(values.min()), float(values.max())
    refusal = f"{path}: {name} holds whole numbers from 0 to {2**bits - 1}, and these values"
    advice = "use the ending .tif, pass like=, or scale them and convert to uint8"
    if not np.isfinite([low, high]).all():
        raise ValueError(f"{refusal} include NaN or infinity; use the ending .tif")
    if round(high) >= 2**bits or -low > high:
        raise ValueError(f"{refusal} run from {low:g} to {high:g}; {advice}")
    blank = np.broadcast_to(np.uint8(0) if round(high) < 256 else np.uint16(0), values.shape)
    stored = as_stored(values, Image(blank, ""))
    if np.array_equal(stored, values):
        return stored, []
    if values.dtype.kind == "f" and high < _UNIT_SCALE:
        raise ValueError(f"{refusal}, from {low:g} to {high:g}, would be rounded away; {advice}")
    clipped = ", and negative ones were clipped to 0" if low < -0.5 else ""
    return stored, [f"The values were rounded to {8 * stored.itemsize}-bit integers{clipped}."]
