"""NIfTI, through nibabel. The axes keep its order: X, Y, Z, T."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.arrayproxy import ArrayProxy
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from ...image import Image
from ..content import content_size, is_zipped, opened
from ..meaning import meaning_of, placement_of
from ..record import Array, Container, Series, UnreadableImageError, check_size
from .common import Scaling, image_from, lettered, loaded, origin_of

_RGB = np.dtype([(name, "u1") for name in "RGB"])
_MILLIMETRES = {"m": 1e3, "cm": 10, "mm": 1, "µm": 1e-3, "nm": 1e-6, "Å": 1e-7}
_SECONDS = {"s": 1, "ms": 1e-3, "µs": 1e-6, "min": 60, "h": 3600}
# A header has no value for an unknown step: readers take 0 for 1 mm. So its description says it.
_NO_DEPTH = b"the step of the third axis is unknown"


def _fixed_part(file: Any) -> tuple[Any, Any]:
    """The class of the image, and its header unchecked and without extensions."""
    head = file.read(nibabel.Nifti2Header.sizeof_hdr)
    kind: Any = nibabel.Nifti2Image if head[4:7] == b"n+2" else nibabel.Nifti1Image
    if len(head) < kind.header_class.sizeof_hdr:
        raise EOFError
    return kind, kind.header_class(head[: kind.header_class.sizeof_hdr], check=False)


def series(path: Path) -> list[Series]:
    with opened(path) as file:
        header = _fixed_part(file)[1]
    colours = header.get_data_dtype().names or ()
    return [Series("image", shape=(*header.get_data_shape(), *[len(colours)] * bool(colours)))]


def _checked_header(path: Path, max_samples: int) -> tuple[Any, Any]:
    """The class of the image and its header, if the file holds all that this claims."""
    with opened(path) as file:
        kind, header = _fixed_part(file)
        check_size(header.get_data_shape(), max_samples)
        # The standard takes an offset that lies within the header to mean its end.
        offset = max(header.get_data_offset(), header.single_vox_offset)
        voxel_bytes = math.prod(header.get_data_shape()) * header.get_data_dtype().itemsize
        if (spare := content_size(path) - offset - voxel_bytes) < 0:
            raise EOFError
        if offset == header.get_data_offset():
            file.seek(0)
            return kind, kind.header_class.from_fileobj(file)
        file.seek(header.sizeof_hdr)
        if spare and file.read(1) != b"\0":
            raise UnreadableImageError(
                "its header has extensions, but vox_offset does not say where they end and the "
                "voxels begin; export it again"
            )
    header.set_data_offset(offset)
    return kind, kind.header_class(header.binaryblock)


def _load(path: Path, layout: tuple[Any, Any, int], scaling: Scaling, part: Any) -> Array:
    with opened(path) as file:  # by its content, where nibabel would go by its ending
        samples = ArrayProxy(file, layout, mmap=False)
        if samples.dtype.names:
            return np.asarray(structured_to_unstructured(samples[part[:-1]])[..., part[-1]])
        return scaling.values(samples[part])


def read(container: Container, max_samples: int) -> Image:
    kind, header = _checked_header(container.path, max_samples)
    shape, dtype = header.get_data_shape(), header.get_data_dtype()
    layout = shape, dtype, header.get_data_offset()
    axes = lettered([*"XYZTC", None, None][: len(shape)])
    slope, intercept = header.get_slope_inter()
    scaling = Scaling(dtype, float(slope or 1), float(intercept or 0))
    if colours := dtype.names:
        shape, axes, scaling = (*shape, len(colours)), f"{axes}S", Scaling(np.dtype("u1"))
    load, seekable = partial(_load, container.path, layout, scaling), not is_zipped(container.path)
    pixels = loaded(load, shape, scaling.value_type, axes, max_samples, seekable=seekable)
    space, time = (unit * (unit != "unknown") for unit in header.get_xyzt_units())
    with opened(container.path) as file:
        unknown = _fixed_part(file)[1]["pixdim"] == 0  # The checked header has 1 there.
    zooms = np.where(unknown, 0, header["pixdim"])[1:]
    zooms[2] *= header["descrip"] != _NO_DEPTH
    steps = zip("XYZT", zooms, (space, space, space, time), strict=False)
    details = kind, header, scaling, unknown
    return image_from(pixels, axes, container, steps, details=details, step=scaling.step)


def rewrite(path: Path, images: Sequence[Image]) -> None:
    image, origin = images[0], origin_of(images[0])
    kind, header, scaling, unknown = origin.details
    scaling = Scaling(image.pixels.dtype) if origin.as_floats else scaling
    samples = scaling.samples(image.pixels, image.markers)
    if (stored := header.get_data_dtype()).names:
        samples = unstructured_to_structured(np.rint(samples).clip(0, 255), stored)
    result = kind(samples, None, header)
    result.set_data_dtype(samples.dtype)
    result.header.set_slope_inter(scaling.slope, scaling.intercept)
    result.header["pixdim"][unknown] = 0
    with path.open("wb") as file:
        result.to_stream(file)


def write(path: Path, image: Image) -> None:
    pixels, axes = image.pixels, image.axes
    if "S" in axes:
        if pixels.dtype != np.uint8:
            raise ValueError("NIfTI holds colour in 8 bits only; use the ending .tif")
        pixels, axes = unstructured_to_structured(pixels, _RGB), axes[:-1]
    order = sorted(
        range(len(axes)), key=lambda at: {"X": 0, "Y": 1, "Z": 2, "T": 4, "C": 5}.get(axes[at], 3)
    )
    pixels = pixels.transpose(order).astype("f4" if pixels.dtype == "f2" else pixels.dtype)
    letters = "".join(axes[at] for at in order)
    if letters[2:3] in ("T", "C"):
        pixels, letters = pixels[:, :, None], f"XYZ{letters[2:]}"
    width, space = image.spacing.get("X", (1, ""))
    height, depth = (_step(image, letter, space) for letter in (letters + "Z")[1:3])
    # Voxels are cubes where nothing else is known, as the denoiser takes them to be.
    steps = np.array([width, height or width, depth or width]) * _MILLIMETRES.get(space, 1)
    kind: Any = nibabel.Nifti1Image
    result = kind(pixels, np.diag([*steps, 1]), dtype=pixels.dtype)
    if depth is None and pixels.ndim > 2:
        result.header["descrip"] = _NO_DEPTH
    step, unit = image.spacing.get("T", (1, ""))
    if is_timed := unit in _SECONDS and letters[3:4] == "T":
        result.header["pixdim"][4] = step * _SECONDS[unit]
    result.header.set_xyzt_units(
        "mm" if space in _MILLIMETRES else None, "sec" if is_timed else None
    )
    if placement := placement_of(image):
        # A quaternion cannot hold the shear of a tilted gantry, but setting it gives the spacing.
        columns = placement.affine[:3, :3] / np.linalg.norm(placement.affine[:3, :3], axis=0)
        is_square = np.allclose(columns.T @ columns, np.eye(3), atol=1e-3)
        result.set_qform(placement.affine, "scanner" if is_square else "unknown")
        result.set_sform(placement.affine, "scanner")
    elif meaning_of(image).is_of_patient:
        result.set_sform(None, "unknown", update_affine=True)
    with path.open("wb") as file:
        result.to_stream(file)


def _step(image: Image, letter: str, unit: str) -> float | None:
    """Along an axis, in that unit, if the image tells."""
    step, own = image.spacing.get(letter, (None, ""))
    if step and own in _MILLIMETRES and unit in _MILLIMETRES:
        return step * (_MILLIMETRES[own] / _MILLIMETRES[unit])
    return step if own == unit else None
