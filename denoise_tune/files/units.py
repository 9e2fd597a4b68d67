"""Between the samples that a file stores and the real values that they stand for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..image import Image
from ..image.exposures import as_floats
from ..image.holes import is_marked, move_off_markers
from ..image.intake import with_missing
from . import table
from .meaning import Rescale, Scale, meaning_of, packing_in
from .record import Array, Metadata, limits_of, metadata_of

# Their pixels are real values, unless their `Meaning` has scales.
_REAL_AS_READ = ("instruments.dicom", "instruments.fits", "instruments.nifti")


def in_real_values(image: Image) -> Image:
    """With the scales of its `Meaning` applied, in the smallest type that loses nothing."""
    pixels, scales = np.asarray(image.pixels), meaning_of(image).scales
    dtype = np.result_type(*(_type_of_values(pixels, scale) for scale in set(scales)))
    values = _by_frame(pixels, [scale.values for scale in scales], dtype)
    # A table may give a marker the same value as a measured sample.
    is_kept = len(scales) == 1 and isinstance(scales[0], Rescale)
    ends = (np.sort(scales[0].values(np.array(each))) for each in image.markers if is_kept)
    markers = tuple((float(low), float(high)) for low, high in ends)
    if dtype.kind == "f":  # Rounding may have joined a marker and the float beside it.
        move_off_markers(values, values, np.logical_not(is_marked(pixels, image.markers)), markers)
    return replace(image, pixels=values, limits=limits_of(dtype), markers=markers)


def in_units_of(image: Any, other: Any, missing: float | None = None) -> Any:
    """`other`, in samples that stand for the same real values as those of `image` do.

    `other` is a repeat, a calibration frame or a truth, or a list of them. `missing` marks its
    holes. Anything that says nothing of its units, such as an array, is taken to be in them.
    """
    if isinstance(other, list | tuple):
        return [in_units_of(image, each, missing) for each in other]
    if not (isinstance(image, Image) and isinstance(other, Image)):
        return other
    wanted, own = _scales(image, beside=other), _scales(other, beside=image)
    if not wanted or not own or wanted == own:
        return other
    if len(wanted) > 1 and other.pixels.shape != image.pixels.shape:
        raise ValueError(
            "each slice of the image has its own lookup table, so these frames fit none of them; "
            "export all the files to .tif first"
        )
    floats, limits = as_floats(with_missing(other, missing)), None
    if len(own) == len(wanted) == 1 and other.limits:
        low, high = np.sort(wanted[0].samples(own[0].values(np.array(other.limits, float))))
        limits = float(low), float(high)
    real = _by_frame(np.asarray(floats), [scale.values for scale in own], np.float64)
    pixels = _by_frame(real, [scale.samples for scale in wanted], np.float64)
    return replace(other, pixels=pixels, limits=limits, markers=(), metadata=None)


def _scales(image: Image, beside: Image) -> tuple[Scale, ...]:
    """Empty if its units are unknown."""
    metadata = metadata_of(image)
    if scales := meaning_of(image).scales:
        return scales
    if scale := _calibration(metadata):
        return (scale,)
    # An export of a scan holds real values, unless its format is one for pictures.
    known = table.format_of_module(metadata.format)
    may_be_export = meaning_of(beside).scales and (metadata.store or (known and not known.bits))
    return (Rescale(),) if may_be_export or metadata.format in _REAL_AS_READ else ()


def _calibration(metadata: Metadata) -> Scale | None:
    """Of the formats whose exports hold the samples as they are stored."""
    if metadata.tiff.imagej:
        from .tiff import imagej  # Loaded here, since it brings tifffile with it.

        return imagej.scale_of(metadata.tiff)
    if metadata.store:
        return packing_in(metadata.store.options["attributes"])
    details = metadata.container and metadata.container.details
    return details if isinstance(details, Rescale) else None


def _by_frame(pixels: Array, changes: Sequence[Callable[[Array], Array]], dtype: Any) -> Array:
    """There is one change for all frames, or one for each."""
    frames = pixels.reshape(-1, *pixels.shape[-2:])
    changed = np.empty(frames.shape, dtype)
    for at, frame in enumerate(frames):
        changed[at] = changes[at % len(changes)](frame.astype(np.float64))
    return changed.reshape(pixels.shape)


def _type_of_values(pixels: Array, scale: Scale) -> np.dtype[Any]:
    """Integers where the values are whole, or else floats that tell the samples apart."""
    if pixels.dtype.kind == "f":
        return np.dtype(pixels.dtype)
    if not isinstance(scale, Rescale):
        return np.dtype(np.uint16)  # as DICOM's entries are
    ends = scale.values(np.array([pixels.min(), pixels.max()], float))
    if all(float(number).is_integer() for number in scale):
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= ends.min() and ends.max() <= np.iinfo(dtype).max:
                return np.dtype(dtype)
    # float32 has 24 bits, of which 6 are kept for the fractions of a step.
    return np.dtype(np.float32 if np.abs(ends / scale.slope).max() < 2**18 else np.float64)
