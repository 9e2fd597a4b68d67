"""An output is each input file with its pixels replaced."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import uid
from pydicom.pixels import pack_bits

from ....image import Image
from ....image.holes import move_off_markers
from ....version import VERSION
from ...record import Array, Container, limits_of
from ...samples import rescaled
from ..common import Scaling, origin_of
from .decoding import PIXELS, dataset_of
from .derivation import mark_as_derived
from .headers import is_palette, keep_parts, make_little_endian, shape_of
from .reader import Stack

_OUTDATED = (
    *("SmallestImagePixelValue", "LargestImagePixelValue"),
    *("SmallestPixelValueInSeries", "LargestPixelValueInSeries"),
    *("ExtendedOffsetTable", "ExtendedOffsetTableLengths", "IconImageSequence"),
)


class _Frame(NamedTuple):
    number: int  # in its file
    samples: Array
    part: str
    digest: str  # of the image that it belongs to


def rewrite(path: Path, images: Sequence[Image]) -> None:
    """`path` is a folder if the input was one, and gets one file for each that was read."""
    digests = [hashlib.sha256(np.ascontiguousarray(i.pixels).data).hexdigest() for i in images]
    # One series may be several images here, or come a file at a time, and must stay one series.
    series_digest = "".join(digests) if path.is_dir() else VERSION
    contents: dict[Path, list[_Frame]] = defaultdict(list)
    for image, digest in zip(images, digests, strict=True):
        origin = _origin(image)
        if origin.path.is_file():
            origin.unchanged_path()
        stack: Stack = origin.details
        for (file, number), samples in zip(stack.places, _samples(image, stack), strict=True):
            contents[file].append(_Frame(number, samples, stack.part, digest))
    for file, frames in contents.items():
        frames.sort(key=attrgetter("number"))
        dataset = dataset_of(file)
        keep_parts(dataset, {frame.part for frame in frames})
        _set_pixels(dataset, np.array([frame.samples for frame in frames]))
        mark_as_derived(dataset, "".join(sorted({frame.digest for frame in frames})), series_digest)
        target = path / file.name if path.is_dir() else path
        pydicom.dcmwrite(target, dataset, enforce_file_format=True)


def as_read_back(image: Image) -> Image:
    """The image with the pixels that reading its output gives."""
    stack: Stack = _origin(image).details
    if not (stack.is_scaled or any(stack.paddings)) and stack.palette_step == 1:
        return image
    frames = _samples(image, stack)
    if stack.is_scaled:
        frames = [s.values(f).astype(float) for s, f in zip(stack.scalings, frames, strict=True)]
    return replace(image, pixels=np.array(frames).reshape(image.pixels.shape), limits=None)


def _origin(image: Image) -> Container:
    if (origin := origin_of(image)).as_floats:
        raise ValueError("DICOM takes only the integers of a DICOM input; use .tif")
    return origin


def _samples(image: Image, stack: Stack) -> list[Array]:
    """What each frame stores."""
    frames = np.asarray(image.pixels).reshape(len(stack.scalings), -1)
    if stack.palette_step > 1:  # The classes that have palettes allow RGB of 8 bits only.
        return list(rescaled(frames, 1 / stack.palette_step, np.uint8, 255))
    stored = []
    for at, (values, scaling) in enumerate(zip(frames, stack.scalings, strict=True)):
        scaling = scaling if stack.is_scaled else Scaling(scaling.dtype)
        stored.append(samples := scaling.samples(values))
        if padding := stack.paddings[at]:
            exact = (values - scaling.intercept) / scaling.slope
            limits = limits_of(samples.dtype) or (-np.inf, np.inf)
            move_off_markers(samples, exact, ~stack.outside[at].ravel(), padding, limits)
            samples[np.isnan(values) & ~np.isnan(samples)] = padding[0][0]  # Integers have no NaN.
    return stored


def _set_pixels(dataset: Any, samples: Array) -> None:
    """Uncompressed, in little-endian order."""
    for _ in dataset.iterall():  # Elements are decoded as they are met, by their old syntax.
        pass
    make_little_endian(dataset)
    key, was_palette = next(key for key in PIXELS if key in dataset), is_palette(dataset)
    is_rgb = len(shape_of(dataset)) > 3
    for name in [key, *_OUTDATED, *dataset.dir("PaletteColor") * was_palette]:
        dataset.pop(name, None)
    if dataset.BitsAllocated == 1:
        data = pack_bits(samples.ravel())
    else:
        data = samples.astype(samples.dtype.newbyteorder("<")).tobytes()
        if samples.dtype.kind != "f":
            _set_depth(dataset, samples, was_palette)
    if is_rgb:
        dataset.PhotometricInterpretation = "RGB"
        dataset.SamplesPerPixel, dataset.PlanarConfiguration = 3, 0
    kinds = {"PixelData": "OW" if samples.itemsize > 1 else "OB", "FloatPixelData": "OF"}
    dataset.add_new(key, kinds.get(key, "OD"), data + bytes(len(data) % 2))
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian


def _set_depth(dataset: Any, samples: Array, was_palette: bool) -> None:
    dataset.BitsAllocated = 8 * samples.itemsize
    widest = max(int(samples.max()), -min(0, int(samples.min())) - 1)
    # Denoising can overshoot. Many classes allow few depths, but the full one is among them.
    if was_palette or widest.bit_length() + (samples.dtype.kind == "i") > dataset.BitsStored:
        dataset.BitsStored = dataset.BitsAllocated
    dataset.HighBit = dataset.BitsStored - 1
