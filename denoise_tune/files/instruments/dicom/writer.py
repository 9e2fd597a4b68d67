"""An output is each input file with its pixels replaced."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid
from pydicom.pixels import pack_bits

from ....image import Image
from ....version import VERSION
from ...record import Array, Container
from ...samples import rescaled
from ..common import container_of
from .decoding import PIXELS, dataset_of
from .derivation import mark_as_derived
from .headers import is_palette
from .reader import Stack

_OUTDATED = (
    *("SmallestImagePixelValue", "LargestImagePixelValue"),
    *("SmallestPixelValueInSeries", "LargestPixelValueInSeries"),
    *("ExtendedOffsetTable", "ExtendedOffsetTableLengths", "IconImageSequence"),
)


def write(path: Path, images: Sequence[Image]) -> None:
    """`path` is a folder if the input was one, and gets one file for each that was read."""
    digests = [hashlib.sha256(np.ascontiguousarray(i.pixels).data).hexdigest() for i in images]
    # One series may be several images here, or come a file at a time, and must stay one series.
    series_digest = "".join(digests) if path.is_dir() else VERSION
    for image, digest in zip(images, digests, strict=True):
        origin = _origin(image)
        if origin.path.is_file():
            origin.unchanged_path()
        files, frames = origin.details.files, _samples(image, origin.details)
        each = len(frames) // len(files)
        for at, file in enumerate(files):
            dataset = dataset_of(file)
            _set_pixels(dataset, np.array(frames[at * each : (at + 1) * each]), "S" in image.axes)
            mark_as_derived(dataset, digest, series_digest)
            target = path / file.name if path.is_dir() else path
            pydicom.dcmwrite(target, dataset, enforce_file_format=True)


def as_read_back(image: Image) -> Image:
    """The image with the pixels that reading its output gives."""
    stack: Stack = _origin(image).details
    if not stack.is_scaled and stack.palette_step == 1:
        return image
    frames = _samples(image, stack)
    if stack.is_scaled:
        frames = [s.values(f).astype(float) for s, f in zip(stack.scalings, frames, strict=True)]
    return replace(image, pixels=np.array(frames).reshape(image.pixels.shape), limits=None)


def _origin(image: Image) -> Container:
    origin = container_of(image, __package__)
    if origin is None or origin.as_floats:
        raise ValueError("DICOM takes only the integers of a DICOM input; use .tif")
    return origin


def _samples(image: Image, stack: Stack) -> list[Array]:
    """What each frame stores."""
    frames = np.asarray(image.pixels).reshape(len(stack.scalings), -1)
    if stack.palette_step > 1:  # The classes that have palettes allow RGB of 8 bits only.
        return list(rescaled(frames, 1 / stack.palette_step, np.uint8, 255))
    return [
        scaling.samples(frame) if stack.is_scaled else frame.astype(scaling.dtype, copy=False)
        for scaling, frame in zip(stack.scalings, frames, strict=True)
    ]


def _set_pixels(dataset: Any, samples: Array, is_rgb: bool) -> None:
    """Uncompressed, in little-endian order."""
    for _ in dataset.iterall():  # Elements are decoded as they are met, in their old byte order.
        pass
    key, was_palette = next(key for key in PIXELS if key in dataset), is_palette(dataset)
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
