"""MRC, through mrcfile."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import utils

from ...image import Image
from ..record import Array, Container, Series, check_size
from .common import container_of, image_from, is_zipped, loaded, zipped_if_named

# These follow from the data.
_DERIVED = ("mode", "dmin", "dmax", "dmean", "rms", "machst", "map", "nsymbt")
_ANGSTROMS = {"Å": 1, "nm": 10, "µm": 1e4, "mm": 1e7}


def series(path: Path) -> list[Series]:
    return [Series("image")]


def _load(path: Path, part: Any) -> Array:
    with (mrcfile.open if is_zipped(path) else mrcfile.mmap)(path, permissive=True) as file:
        if file.data is None:
            raise EOFError
        return np.array(file.data[part])


def read(container: Container, max_samples: int) -> Image:
    with mrcfile.open(container.path, permissive=True, header_only=True) as file:
        header, extended, sizes = file.header.copy(), file.extended_header, file.voxel_size
    shape, dtype = utils.data_shape_from_header(header), utils.data_dtype_from_header(header)
    check_size(shape, max_samples)
    zipped = is_zipped(container.path)
    if not zipped and 1024 + header.nsymbt + np.prod(shape) * dtype.itemsize > container.stamp[0]:
        raise EOFError
    axes = ("IZYX" if header.ispg else "IYX")[-len(shape) :]
    pixels = loaded(
        partial(_load, container.path), shape, dtype, axes, max_samples, seekable=not zipped
    )
    # Columns, rows and sections may each run along any axis of the cell.
    along = (int(header[name]) for name in ("mapc", "mapr", "maps"))
    steps = [
        (letter, sizes["xyz"[number - 1] if 0 < number < 4 else letter.lower()], "Å")
        for letter, number in zip("XYZ", along, strict=True)
    ]
    return image_from(pixels, axes, container, steps, details=(header, extended))


def write(path: Path, images: Sequence[Image]) -> None:
    (image,) = images
    pixels, origin = image.pixels, container_of(image, __name__)
    if pixels.dtype.name not in ("int8", "uint8", "int16", "uint16", "float16"):
        pixels = pixels.astype(np.float32)
    if origin is None and "Z" in image.axes:
        pixels = np.moveaxis(pixels, image.axes.index("Z"), -3)
    with zipped_if_named(path) as plain, mrcfile.new(plain, overwrite=True) as file:
        file.set_data(pixels if pixels.ndim < 5 else pixels.reshape(-1, *pixels.shape[-3:]))
        if origin is None:
            file.header.label[0] = "Written by denoise-tune"  # in place of the time
            steps = (image.spacing.get(letter, (0, "")) for letter in "XYZ")
            file.voxel_size = tuple(step * _ANGSTROMS.get(unit, 0) for step, unit in steps)
            return
        header, extended = origin.details
        if extended is not None:
            file.set_extended_header(extended)
        for name in header.dtype.names:
            if name not in _DERIVED:
                file.header[name] = header[name]
