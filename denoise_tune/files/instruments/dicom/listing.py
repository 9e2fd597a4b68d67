"""Sorting a folder's files into series."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid

from ...record import Series
from ...sniffing import dicom_files_in
from .decoding import no_pixels
from .geometry import plane_of
from .headers import frame_count, header_of, image_type, shape_of

# By modality or by class, since converters often leave the modality of the source.
_COMPUTED = {
    "RTDOSE": "a radiotherapy dose",
    uid.RTDoseStorage: "a radiotherapy dose",
    "SEG": "a segmentation",
    uid.SegmentationStorage: "a segmentation",
}


def series(path: Path) -> list[Series]:
    """Each one's `place` is its files, in the order of their depth."""
    stacks = defaultdict(list)
    for file in dicom_files_in(path) if path.is_dir() else [path]:
        header = header_of(file)
        if "Rows" in header:
            stacks[_kind(file, header)].append((file, header))
        elif (
            "Image" in getattr(header.get("SOPClassUID"), "name", "Image" * path.is_file())
            and "DirectoryRecordSequence" not in header
        ):
            raise no_pixels(file)
    ordered = [sorted(stack, key=lambda each: _rank(each[1])) for stack in stacks.values()]
    ordered.sort(key=lambda stack: int(stack[0][1].get("SeriesNumber") or 0))
    return [_described(stack[0][1], tuple(file for file, _ in stack)) for stack in ordered]


def _kind(file: Path, header: Any) -> tuple[Any, ...]:
    """What the slices of one stack share. Scanners may file a scout with the scan that it plans."""
    return (
        header.get("SeriesInstanceUID"),
        shape_of(header),
        tuple(np.round(np.array(header.get("ImageOrientationPatient") or [], float), 3)),
        file if frame_count(header) > 1 else None,
        "LOCALIZER" in image_type(header),
        header.get("PhotometricInterpretation") == "MONOCHROME1",
        _reason(header),
    )


def _rank(header: Any) -> tuple[float, int]:
    plane = plane_of(header)
    return plane.depth if plane else 0, int(header.get("InstanceNumber") or 0)


def _reason(header: Any) -> str:
    by_class = _COMPUTED.get(str(header.get("SOPClassUID")))
    return by_class or _COMPUTED.get(str(header.get("Modality")), "")


def _described(header: Any, files: tuple[Path, ...]) -> Series:
    name = str(header.get("SeriesDescription") or f"series {header.get('SeriesNumber') or 1}")
    frames, *plane = shape_of(header)
    count, reason = frames * len(files), _reason(header)
    return Series(name, not reason, reason, (*[count] * (count != 1), *plane), files)
