"""NumPy's .npy arrays. Pickles are never loaded."""

import math
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np

from ..image import Image
from .fourth_channel import is_plainly_alpha
from .record import (
    FRAME_LETTERS,
    Array,
    Metadata,
    UnreadableImageError,
    assemble,
    bytes_left,
    check_size,
    interleave,
    metadata_of,
)


def interpret(array: Array, *, may_be_bands: bool = False) -> Image:
    """Name the axes of a bare array: a last axis of 1, 3 or 4 is grey, RGB or RGB with alpha."""
    has_samples = array.ndim > 2 and array.shape[-1] in (1, 3, 4)
    samples = array if has_samples else array[..., None]
    limits = (0, 1) if array.dtype == bool else None
    has_alpha = samples.shape[-1] == 4 and (not may_be_bands or is_plainly_alpha(samples, limits))
    return assemble(
        samples,
        Metadata(format="npy", npy_layout=(array.shape, array.dtype == bool)),
        frame_axes=FRAME_LETTERS[: samples.ndim - 3],
        alpha_at=-1 if has_alpha else None,
        limits=limits,
    )


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def read(file: BinaryIO, max_samples: int) -> Image:
    shape, fortran, dtype = read_header(file)
    if dtype.kind not in "buif":
        kind = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise UnreadableImageError(f"the array holds {kind}; save an array of real numbers")
    if len(shape) < 2:
        raise UnreadableImageError(f"an image needs rows and columns, not the shape {shape}")
    check_size(shape, max_samples)
    if math.prod(shape) * dtype.itemsize > bytes_left(file):
        raise EOFError
    array = np.fromfile(file, dtype, math.prod(shape))
    return interpret(array.reshape(shape, order="F" if fortran else "C"), may_be_bands=True)


def write(path: Path, image: Image) -> None:
    array = image.pixels
    if image.alpha is not None:
        array = interleave(image).reshape(*image.alpha.shape, -1)
    shape, boolean = metadata_of(image).npy_layout or (array.shape, False)
    if shape == (*array.shape, 1):
        array = array[..., None]
    if boolean and array.dtype == np.uint8:
        array = array.astype(bool)
    with path.open("wb") as file:
        np.save(file, np.ascontiguousarray(array), allow_pickle=False)
