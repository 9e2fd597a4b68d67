"""DICOM, through pydicom: a file, or a folder of slices. An output is marked as derived."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import pixels as decoding
from pydicom import uid
from pydicom.encaps import generate_frames

from ...image import Image
from ...version import VERSION
from ..record import Array, Container, Series, UnreadableImageError, check_size, native
from ..sniffing import dicom_files_in
from .common import Scaling, container_of, image_from

DERIVED_BY = "Denoised by denoise-tune"
# pydicom's own decoders for these are under the GPL, or lack 12 bits.
_BY_IMAGECODECS = {
    uid.JPEGExtended12Bit: "jpeg8_decode",
    uid.JPEGLossless: "jpegsof3_decode",
    uid.JPEGLosslessSV1: "jpegsof3_decode",
    uid.JPEGLSLossless: "jpegls_decode",
    uid.JPEGLSNearLossless: "jpegls_decode",
}
_PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_OUTDATED = (
    *("SmallestImagePixelValue", "LargestImagePixelValue", "SmallestPixelValueInSeries"),
    *(
        "LargestPixelValueInSeries",
        "ExtendedOffsetTable",
        "ExtendedOffsetTableLengths",
        "IconImageSequence",
    ),
)


class _Slice(NamedTuple):
    path: Path
    header: Any
    depth: float | None  # along the normal of its plane


def _depth(header: Any) -> float | None:
    turn, place = header.get("ImageOrientationPatient"), header.get("ImagePositionPatient")
    if not (turn and place and len(turn) == 6):
        return None
    return round(
        float(
            np.cross(np.array(turn[:3], float), np.array(turn[3:], float)) @ np.array(place, float)
        ),
        3,
    )


def _stacks(path: Path) -> list[list[_Slice]]:
    """Each series' slices of one size and orientation, in the order of their depth."""
    stacks = defaultdict(list)
    for file in dicom_files_in(path) if path.is_dir() else [path]:
        header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
        if "Rows" in header:
            turn = tuple(np.round(np.array(header.get("ImageOrientationPatient") or [], float), 3))
            alone = file if _frames(header) > 1 else None
            kind = (
                header.get(key)
                for key in ("SeriesInstanceUID", "Rows", "Columns", "SamplesPerPixel")
            )
            stacks[*kind, turn, alone].append(_Slice(file, header, _depth(header)))
        elif (
            "Image" in getattr(header.get("SOPClassUID"), "name", "Image" * path.is_file())
            and "DirectoryRecordSequence" not in header
        ):
            raise _no_pixels(file)
    ordered = (
        sorted(each, key=lambda s: (s.depth or 0, int(s.header.get("InstanceNumber") or 0)))
        for each in stacks.values()
    )
    return sorted(ordered, key=lambda stack: int(stack[0].header.get("SeriesNumber") or 0))


def _no_pixels(file: Path) -> UnreadableImageError:
    return UnreadableImageError(f"the DICOM file {file.name} is truncated, or has no pixels")


def _plane(file: Path) -> Array:
    try:
        return _decoded(_whole(file))
    except UnreadableImageError:
        raise
    except (ValueError, RuntimeError, AttributeError) as error:
        raise ValueError(f"{file.name}: {error}") from error


def _frames(header: Any) -> int:
    return int(header.get("NumberOfFrames") or 1)


def series(path: Path) -> list[Series]:
    headers = (stack[0].header for stack in _stacks(path))
    return [
        Series(str(h.get("SeriesDescription") or f"series {h.get('SeriesNumber') or 1}"))
        for h in headers
    ]


def _whole(path: Path) -> Any:
    dataset = pydicom.dcmread(path, force=True)
    dataset.file_meta.setdefault("TransferSyntaxUID", uid.ImplicitVRLittleEndian)
    if not any(key in dataset for key in _PIXELS):
        raise _no_pixels(path)
    return dataset


def _decoded(dataset: Any) -> Array:
    """The stored values, with colour as RGB."""
    name = _BY_IMAGECODECS.get(dataset.file_meta.TransferSyntaxUID)
    if name and not dataset.PhotometricInterpretation.startswith("YBR"):
        import imagecodecs

        frames = generate_frames(dataset.PixelData, number_of_frames=_frames(dataset))
        samples = np.array(
            list(map(getattr(imagecodecs, name), frames)), f"u{dataset.BitsAllocated // 8}"
        )
        if dataset.PixelRepresentation:
            spare = dataset.BitsAllocated - dataset.BitsStored
            samples = (samples << spare).view(f"i{samples.itemsize}") >> spare
        samples = samples if len(samples) > 1 else samples[0]
    else:
        samples = decoding.pixel_array(dataset)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        samples = decoding.apply_color_lut(samples, dataset)[..., :3]
    return native(np.asarray(samples))


def _scaling(header: Any, dtype: Any) -> Scaling:
    return Scaling(
        np.dtype(dtype),
        float(header.get("RescaleSlope") or 1),
        float(header.get("RescaleIntercept") or 0),
    )


def read(container: Container, max_samples: int) -> Image:
    stack = _stacks(container.path)[container.index]
    first, depths = stack[0].header, [each.depth for each in stack]
    check_size(
        (len(stack), _frames(first), first.Rows, first.Columns, first.SamplesPerPixel), max_samples
    )
    places = len(set(depths))
    repeats = len(stack) // places
    frames, shape = "", []
    if _frames(first) > 1:
        frames, shape = (
            "T" if "FrameTime" in first or "FrameTimeVector" in first else "Z",
            [_frames(first)],
        )
    elif places > 1 < repeats and all(depths.count(depth) == repeats for depth in set(depths)):
        frames, shape = "TZ", [repeats, places]
        stack = [each for time in range(repeats) for each in stack[time::repeats]]
    elif len(stack) > 1:
        frames, shape = (
            "Z" if places == len(stack) else "T" if places == 1 and depths[0] is not None else "I",
            [len(stack)],
        )

    planes = [_plane(each.path) for each in stack]
    scalings = [
        _scaling(each.header, plane.dtype) for each, plane in zip(stack, planes, strict=True)
    ]
    # As in PET, slices may each have a scale of their own, and compare only after it.
    if is_scaled := len(set(scalings)) > 1:
        planes = [s.values(p).astype(np.float64) for s, p in zip(scalings, planes, strict=True)]
    pixels = np.array(planes).reshape(*shape, *planes[0].shape[_frames(first) > 1 :])
    axes = f"{frames}YXS"[: pixels.ndim]
    if not is_scaled and (padding := first.get("PixelPaddingValue")) is not None:
        low, high = sorted([padding, first.get("PixelPaddingRangeLimit", padding)])
        if (outside := (pixels >= low) & (pixels <= high)).any():
            pixels = np.ma.array(pixels, mask=outside)
    details = [each.path for each in stack], scalings, is_scaled
    return image_from(
        pixels, axes, container, _steps(first, depths), first.get("BitsStored"), details=details
    )


def _steps(header: Any, depths: list[float | None]) -> list[tuple[str, Any, Any]]:
    shared = header.get("SharedFunctionalGroupsSequence")
    measures = (shared[0].get("PixelMeasuresSequence") or [header])[0] if shared else header
    across = measures.get("PixelSpacing") or header.get("ImagerPixelSpacing") or ()
    gaps = np.diff(sorted({depth for depth in depths if depth is not None}))
    deep = (
        np.median(gaps)
        if gaps.size
        else measures.get("SpacingBetweenSlices") or measures.get("SliceThickness")
    )
    in_plane = [(letter, step, "mm") for letter, step in zip("YX", np.ravel(across), strict=False)]
    return [*in_plane, ("Z", deep, "mm"), ("T", header.get("FrameTime"), "ms")]


def write(path: Path, images: Sequence[Image]) -> None:
    """`path` is a folder if the input was one."""
    for image in images:
        origin = container_of(image, __name__)
        if origin is None or origin.as_floats:
            raise ValueError("DICOM takes only the integers of a DICOM input; use .tif")
        files, scalings, is_scaled = origin.details
        if origin.path.is_file():
            origin.unchanged_path()
        digest = hashlib.sha256(np.ascontiguousarray(image.pixels).data).hexdigest()
        for file, scaling, plane in zip(
            files, scalings, image.pixels.reshape(len(files), -1), strict=True
        ):
            dataset = _whole(file)
            is_rgb = "S" in image.axes
            _set_pixels(
                dataset,
                scaling.samples(plane) if is_scaled else plane.astype(scaling.dtype),
                is_rgb,
            )
            _mark_as_derived(dataset, digest)
            pydicom.dcmwrite(
                path / file.name if path.is_dir() else path, dataset, enforce_file_format=True
            )


def _set_pixels(dataset: Any, samples: Array, is_rgb: bool) -> None:
    """Uncompressed, in little-endian order."""
    for _ in dataset.iterall():  # Elements are decoded as they are met, in their old byte order.
        pass
    key = next(key for key in _PIXELS if key in dataset)
    was_palette = dataset.PhotometricInterpretation == "PALETTE COLOR"
    for name in [key, *_OUTDATED, *dataset.dir("PaletteColor") * was_palette]:
        dataset.pop(name, None)
    if samples.dtype.kind != "f":
        dataset.BitsAllocated = bits = 8 * samples.itemsize
        # Denoising can overshoot, and a palette's colours have more bits than its indices.
        low = min(0, int(samples.min()))
        needed = max(int(samples.max()), -low - 1).bit_length() + (samples.dtype.kind == "i")
        dataset.BitsStored = bits if was_palette else max(dataset.BitsStored, needed)
        dataset.HighBit = dataset.BitsStored - 1
    if is_rgb:
        dataset.PhotometricInterpretation, dataset.SamplesPerPixel, dataset.PlanarConfiguration = (
            "RGB",
            3,
            0,
        )
    data = samples.astype(samples.dtype.newbyteorder("<")).tobytes()
    kind = {"PixelData": "OW" if samples.itemsize > 1 else "OB", "FloatPixelData": "OF"}.get(
        key, "OD"
    )
    dataset.add_new(key, kind, data + bytes(len(data) % 2))
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian


def _mark_as_derived(dataset: Any, digest: str) -> None:
    """The new UIDs follow from the old ones and the pixels, so a rerun gives the same bytes."""
    source = pydicom.Dataset()
    source.ReferencedSOPClassUID = dataset.setdefault(
        "SOPClassUID", uid.SecondaryCaptureImageStorage
    ).value
    source.ReferencedSOPInstanceUID = dataset.get("SOPInstanceUID")
    dataset.SourceImageSequence = [source]
    dataset.ImageType = [
        "DERIVED",
        "SECONDARY",
        *np.ravel(dataset.get("ImageType") or [])[2:].tolist(),
    ]
    dataset.DerivationDescription = f"{DERIVED_BY} {VERSION}"
    for key in ("SOPInstanceUID", "SeriesInstanceUID"):
        setattr(dataset, key, uid.generate_uid(entropy_srcs=[key, str(dataset.get(key)), digest]))
    dataset.file_meta.MediaStorageSOPInstanceUID = dataset.SOPInstanceUID
    dataset.preamble = bytes(128)  # It may have described the old pixels as a TIFF.


def is_own_folder(folder: Path) -> bool:
    """Whether it holds nothing but slices that we wrote."""
    files = dicom_files_in(folder)
    headers = (
        pydicom.dcmread(file, force=True, specific_tags=["DerivationDescription"]) for file in files
    )
    is_ours = all(str(h.get("DerivationDescription")).startswith(DERIVED_BY) for h in headers)
    return is_ours and len(files) == len(list(folder.iterdir()))
