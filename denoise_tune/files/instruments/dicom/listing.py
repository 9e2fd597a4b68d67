"""Sorting a folder's files into series."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid

from ...record import Array, Series
from ...sniffing import dicom_files_in
from .decoding import no_pixels
from .geometry import depths_of, orientation_of, planes_of
from .headers import (
    PARTS,
    frame_count,
    header_of,
    image_type,
    keep_parts,
    part_of,
    parts_of,
    shape_of,
)

# By modality or by class, since converters often leave the modality of the source.
_COMPUTED = {
    "RTDOSE": "a radiotherapy dose",
    uid.RTDoseStorage: "a radiotherapy dose",
    "SEG": "a segmentation",
    uid.SegmentationStorage: "a segmentation",
}
# Of direction cosines: far above the jitter of decimal text, and a turn of only 0.06°.
_SAME_DIRECTION = 1e-3


def series(path: Path) -> list[Series]:
    """Each one's `place` is its files, in the order of their depth, and its part of them."""
    stacks = defaultdict(list)
    orientations: list[Array] = []
    for file in dicom_files_in(path) if path.is_dir() else [path]:
        header = header_of(file)
        if "Rows" in header:
            for own in _by_part(file, header):
                stacks[_kind(file, own), _orientation_number(own, orientations)].append((file, own))
        elif (
            "Image" in getattr(header.get("SOPClassUID"), "name", "Image" * path.is_file())
            and "DirectoryRecordSequence" not in header
        ):
            raise no_pixels(file)
    ordered = sorted(map(_by_depth, stacks.values()), key=lambda stack: _rank(stack[0][1]))
    firsts = [stack[0][1] for stack in ordered]
    return [_described(stack[0][1], tuple(file for file, _ in stack), firsts) for stack in ordered]


def _kind(file: Path, header: Any) -> tuple[Any, ...]:
    """What the slices of one stack share. Scanners may file a scout with the scan that it plans."""
    return (
        header.get("SeriesInstanceUID"),
        shape_of(header),
        part_of(header),
        file if frame_count(header) > 1 else None,
        "LOCALIZER" in image_type(header),
        header.get("PhotometricInterpretation") == "MONOCHROME1",
        _reason(header),
    )


def _orientation_number(header: Any, seen: list[Array]) -> int | None:
    """Its place among those that were seen, which it joins if it is like none of them."""
    if (own := orientation_of(header)) is None:
        return None
    alike = np.abs(np.reshape(seen, (-1, 6)) - own).max(axis=1) <= _SAME_DIRECTION
    if alike.any():
        return int(alike.argmax())
    seen.append(own)
    return len(seen) - 1


def _by_part(file: Path, header: Any) -> Iterator[Any]:
    """A header for each part that the file holds."""
    for part in (parts := dict.fromkeys(parts_of(header))):
        own = header if len(parts) == 1 else header_of(file)
        keep_parts(own, {part})
        yield own


def _by_depth(stack: list[tuple[Path, Any]]) -> list[tuple[Path, Any]]:
    if len(stack) == 1:
        return stack
    depths = depths_of(planes_of([header for _, header in stack])) or [0.0] * len(stack)
    numbers = [int(header.get("InstanceNumber") or 0) for _, header in stack]
    return [stack[at] for at in np.lexsort((numbers, depths))]


def _rank(header: Any) -> tuple[int, int]:
    return int(header.get("SeriesNumber") or 0), PARTS.index(part_of(header))


def _reason(header: Any) -> str:
    by_class = _COMPUTED.get(str(header.get("SOPClassUID")))
    return by_class or _COMPUTED.get(str(header.get("Modality")), "")


def _described(header: Any, files: tuple[Path, ...], firsts: list[Any]) -> Series:
    name = str(header.get("SeriesDescription") or f"series {header.get('SeriesNumber') or 1}")
    siblings = (h for h in firsts if h.get("SeriesInstanceUID") == header.get("SeriesInstanceUID"))
    if len(set(map(part_of, siblings))) > 1:
        name += f" {part_of(header)}"
    frames, *plane = shape_of(header)
    count, reason = frames * len(files), _reason(header)
    place = files, part_of(header)
    return Series(name, not reason, reason, (*[count] * (count != 1), *plane), place)
