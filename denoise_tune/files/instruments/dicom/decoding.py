"""From one file to its stored values."""

import re
import warnings
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pydicom
from pydicom import pixels, uid
from pydicom.encaps import generate_frames
from pydicom.pixels.utils import get_expected_length

from ...record import Array, UnreadableImageError, native
from .headers import frame_count, is_palette, make_little_endian, shape_of

PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_JPEG_XL = [f"1.2.840.10008.1.2.4.{number}" for number in (110, 111, 112)]
# pydicom's own decoders for these are under the GPL, lack 12 bits, or need more packages.
_BY_IMAGECODECS = {
    uid.JPEGExtended12Bit: "jpeg8_decode",
    uid.JPEGLossless: "jpegsof3_decode",
    uid.JPEGLosslessSV1: "jpegsof3_decode",
    uid.JPEGLSLossless: "jpegls_decode",
    uid.JPEGLSNearLossless: "jpegls_decode",
    uid.HTJ2KLossless: "jpeg2k_decode",
    uid.HTJ2KLosslessRPCL: "jpeg2k_decode",
    uid.HTJ2K: "jpeg2k_decode",
    **dict.fromkeys(_JPEG_XL, "jpegxl_decode"),
}


def no_pixels(file: Path) -> UnreadableImageError:
    return UnreadableImageError(f"the DICOM file {file.name} is truncated, or has no pixels")


def dataset_of(file: Path) -> Any:
    dataset = pydicom.dcmread(file, force=True)
    dataset.file_meta.setdefault("TransferSyntaxUID", uid.ImplicitVRLittleEndian)
    if not any(key in dataset for key in PIXELS):
        raise no_pixels(file)
    return dataset


def frames_of(file: Path) -> Array:
    """The stored values, shaped as `shape_of` says, with colour as RGB."""
    try:
        dataset = dataset_of(file)
        samples = _decoded(file, dataset)
        if is_palette(dataset):
            make_little_endian(dataset)
            samples = pixels.apply_color_lut(samples, dataset)[..., :3]
    except UnreadableImageError:
        raise
    except (ValueError, RuntimeError, AttributeError) as error:
        raise ValueError(f"{file.name}: {error}") from error
    shape = shape_of(dataset)
    if samples.shape not in (shape, shape[shape[0] == 1 :]):
        raise _wrong_size(file, dataset)
    return native(np.asarray(samples)).reshape(shape)


def _wrong_size(file: Path, dataset: Any) -> UnreadableImageError:
    return UnreadableImageError(
        f"the pixels of {file.name} do not fit its header (Rows {dataset.Rows}, Columns "
        f"{dataset.Columns}, NumberOfFrames {frame_count(dataset)}); export it again"
    )


def _decoded(file: Path, dataset: Any) -> Array:
    syntax = dataset.file_meta.TransferSyntaxUID
    # Only pydicom tells a JPEG's own colour transform from the header's.
    is_ybr_jpeg = syntax == uid.JPEGExtended12Bit and "YBR" in dataset.PhotometricInterpretation
    if syntax in _BY_IMAGECODECS and not is_ybr_jpeg:
        return _by_imagecodecs(dataset, _BY_IMAGECODECS[syntax])
    try:
        pixels.get_decoder(syntax)
    except NotImplementedError as error:
        raise UnreadableImageError(
            f"there is no codec for the transfer syntax of {file.name} ({syntax.name}); "
            "export it as uncompressed DICOM"
        ) from error
    if not syntax.is_encapsulated and _has_spare_pixels(dataset):
        raise _wrong_size(file, dataset)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            samples: Array = pixels.pixel_array(dataset)
    except RuntimeError:
        if syntax not in uid.JPEG2000TransferSyntaxes:
            raise
        return _by_imagecodecs(dataset, "jpeg2k_decode")  # Pillow lacks deep colour.
    # pydicom cuts a run-length segment that is too long, and only warns.
    for warning in caught:
        sizes = re.search(r"RLE segment .* (\d+) vs\. (\d+)", str(warning.message))
        if sizes and int(sizes[1]) - int(sizes[2]) >= max(2, min(dataset.Rows, dataset.Columns)):
            raise _wrong_size(file, dataset)
    return samples


def _has_spare_pixels(dataset: Any) -> bool:
    """Whether a row's or a column's worth is left over, and is more than blank padding."""
    data = next(dataset[key].value for key in PIXELS if key in dataset) or b""
    spare = data[get_expected_length(dataset) :]
    line = min(dataset.Rows, dataset.Columns) * dataset.BitsAllocated // 8
    # Blank rows may be the image's own, and then every frame after the first would be shifted.
    is_padding = frame_count(dataset) == 1 and not spare.strip(b"\0")
    return len(spare) >= max(2, line) and not is_padding


def _by_imagecodecs(dataset: Any, name: str) -> Array:
    frames = generate_frames(dataset.PixelData, number_of_frames=frame_count(dataset))
    samples = np.array(list(map(getattr(imagecodecs, name), frames)))
    samples = samples.astype(f"u{dataset.BitsAllocated // 8}")
    if dataset.PixelRepresentation:
        spare = dataset.BitsAllocated - dataset.BitsStored
        samples = (samples << spare).view(f"i{samples.itemsize}") >> spare
    if dataset.PhotometricInterpretation == "YBR_FULL":  # The codec undoes YBR_RCT and YBR_ICT.
        samples = pixels.convert_color_space(samples, "YBR_FULL", "RGB")
    return samples
