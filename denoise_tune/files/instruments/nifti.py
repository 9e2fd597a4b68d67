"""NIfTI, through nibabel. The axes keep its order: X, Y, Z, T."""

import gzip
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from ...image import Image
from ..record import Array, Container, Series, check_size
from .common import Scaling, container_of, image_from, is_zipped, lettered, loaded, zipped_if_named

_RGB = np.dtype([(name, "u1") for name in "RGB"])
_MILLIMETRES = {"m": 1e3, "cm": 10, "mm": 1, "µm": 1e-3, "nm": 1e-6, "Å": 1e-7}


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """By its content, where nibabel would go by its ending."""
    with gzip.open(path) if is_zipped(path) else path.open("rb") as file:
        kind: Any = nibabel.Nifti2Image if file.read(8)[4:7] == b"n+2" else nibabel.Nifti1Image
        file.seek(0)
        yield kind.from_stream(file)


def series(path: Path) -> list[Series]:
    return [Series("image")]


def _load(path: Path, scaling: Scaling, part: Any) -> Array:
    with _opened(path) as image:
        proxy = image.dataobj
        plain = type(proxy)(proxy.file_like, (proxy.shape, proxy.dtype, proxy.offset), mmap=False)
        if proxy.dtype.names:
            return np.asarray(structured_to_unstructured(plain[part[:-1]])[..., part[-1]])
        return scaling.values(plain[part])


def read(container: Container, max_samples: int) -> Image:
    with _opened(container.path) as image:
        header, proxy = image.header, image.dataobj
    shape, zipped = proxy.shape, is_zipped(container.path)
    check_size(shape, max_samples)
    if not zipped and proxy.offset + np.prod(shape) * proxy.dtype.itemsize > container.stamp[0]:
        raise EOFError
    axes = lettered([*"XYZTC", None, None][: len(shape)])
    scaling = Scaling(proxy.dtype, float(proxy.slope), float(proxy.inter))
    if colours := proxy.dtype.names:
        shape, axes, scaling = (*shape, len(colours)), f"{axes}S", Scaling(np.dtype("u1"))
    load = partial(_load, container.path, scaling)
    pixels = loaded(load, shape, scaling.value_type, axes, max_samples, seekable=not zipped)
    space, time = (unit * (unit != "unknown") for unit in header.get_xyzt_units())
    steps = zip("XYZT", header.get_zooms(), (space, space, space, time), strict=False)
    return image_from(pixels, axes, container, steps, details=(type(image), header, scaling))


def write(path: Path, images: Sequence[Image]) -> None:
    (image,) = images
    if origin := container_of(image, __name__):
        kind, header, scaling = origin.details
        scaling = Scaling(image.pixels.dtype) if origin.as_floats else scaling
        samples = scaling.samples(image.pixels)
        if header.get_data_dtype().names:
            samples = unstructured_to_structured(
                np.rint(samples).clip(0, 255), header.get_data_dtype()
            )
        result = kind(samples, None, header)
        result.set_data_dtype(samples.dtype)
        result.header.set_slope_inter(scaling.slope, scaling.intercept)
    else:
        result = _fresh(image)
    with zipped_if_named(path) as plain, plain.open("wb") as file:
        result.to_stream(file)


def _fresh(image: Image) -> Any:
    pixels, axes = image.pixels, image.axes
    if "S" in axes:
        if pixels.dtype != np.uint8:
            raise ValueError("NIfTI holds colour in 8 bits only; use the ending .tif")
        pixels, axes = unstructured_to_structured(pixels, _RGB), axes[:-1]
    order = sorted(
        range(len(axes)), key=lambda at: {"X": 0, "Y": 1, "Z": 2, "T": 4, "C": 5}.get(axes[at], 3)
    )
    pixels = pixels.transpose(order).astype("f4" if pixels.dtype == "f2" else pixels.dtype)
    if axes[order[min(2, len(order) - 1)]] in "TC":
        pixels = pixels[:, :, None]
    given = [image.spacing.get(letter, (1, "")) for letter in "XYZ"]
    steps = [step * _MILLIMETRES.get(unit, 1) for step, unit in given]
    kind: Any = nibabel.Nifti1Image
    result = kind(pixels, np.diag([*steps, 1]), dtype=pixels.dtype)
    result.header.set_xyzt_units("mm" if given[0][1] in _MILLIMETRES else None)
    return result
