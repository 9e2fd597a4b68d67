"""Where frames lie in the patient. DICOM's axes point left, backwards and up, in millimetres."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...meaning import Placement
from ...record import Array
from ...spacing import Step
from .headers import frame_count, group_of, image_type

# Positions are decimal text, often of two places, so that even steps differ by this many mm.
_ROUNDING = 0.02
# Millimetres by which one place may differ between times. The thinnest slices are 1 µm apart.
_JITTER = 5e-4
_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])


class Plane(NamedTuple):
    """One frame's place."""

    corner: Array  # the centre of its first pixel
    directions: Array  # along a row, and down a column

    @property
    def normal(self) -> Array:
        return np.cross(*self.directions)


def depths_of(planes: Sequence[Plane]) -> list[float]:
    """Along the first one's normal. Planes that differ by mere jitter get the very same depth."""
    if not planes:
        return []
    depths = np.array([plane.corner for plane in planes]) @ planes[0].normal
    ordered = np.sort(depths)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > _JITTER]
    return [round(float(each), 3) for each in distinct[distinct.searchsorted(depths, "right") - 1]]


def _numbers(dataset: Any, key: str, count: int) -> Array | None:
    try:
        numbers = np.array(dataset.get(key) or [], float).ravel()
    except (TypeError, ValueError):
        return None
    return numbers if numbers.size == count and np.isfinite(numbers).all() else None


def orientation_of(header: Any) -> Array | None:
    return _numbers(header, "ImageOrientationPatient", 6)


def plane_of(header: Any, frame: int = 0) -> Plane | None:
    position = group_of(header, "PlanePositionSequence", frame)
    directions = orientation_of(group_of(header, "PlaneOrientationSequence", frame))
    corner = _numbers(position, "ImagePositionPatient", 3)
    if directions is None or corner is None:
        return None
    return Plane(corner, directions.reshape(2, 3))


def planes_of(headers: Sequence[Any]) -> list[Plane]:
    """Of every frame, or none if any has no place."""
    planes = [plane_of(each, frame) for each in headers for frame in range(frame_count(each))]
    known = [plane for plane in planes if plane is not None]
    if len(known) < len(planes):
        return []
    offsets = _numbers(headers[0], "GridFrameOffsetVector", len(known))
    if offsets is None:
        return known
    return [
        plane._replace(corner=plane.corner + offset * plane.normal)
        for plane, offset in zip(known, offsets - offsets[0], strict=True)
    ]


def steps_of(header: Any, planes: Sequence[Plane]) -> list[Step]:
    measures = group_of(header, "PixelMeasuresSequence")
    detector = group_of(header, "FramePixelDataPropertiesSequence")
    across = measures.get("PixelSpacing") or detector.get("ImagerPixelSpacing") or ()
    gaps = np.diff(sorted(set(depths_of(planes))))
    deep = (
        np.median(gaps)
        if gaps.size
        else measures.get("SpacingBetweenSlices") or measures.get("SliceThickness")
    )
    in_plane = [(letter, step, "mm") for letter, step in zip("YX", np.ravel(across), strict=False)]
    return [*in_plane, ("Z", deep, "mm"), ("T", _milliseconds(header), "ms")]


def _milliseconds(header: Any) -> float | None:
    """Between times: a cine's frame time, or else MR's repetition time, as dcm2niix takes it."""
    timing = group_of(header, "MRTimingAndRelatedParametersSequence")
    for dataset, key in ((header, "FrameTime"), (timing, "RepetitionTime")):
        if (time := _numbers(dataset, key, 1)) is not None:
            return float(time[0])
    return None


def placement_of(header: Any, planes: Sequence[Plane], is_volume: bool) -> Placement | None:
    """None unless the frames are parallel, with each place taken equally often."""
    measures = group_of(header, "PixelMeasuresSequence")
    across = _numbers(measures, "PixelSpacing", 2)
    # A Siemens mosaic tiles many slices in one frame, whose position is that of none of them.
    if not planes or across is None or across.min() <= 0 or "MOSAIC" in image_type(header):
        return None
    first, depths = planes[0], depths_of(planes)
    counts = Counter(depths)
    is_parallel = np.allclose([plane.directions for plane in planes], first.directions, atol=2e-3)
    is_upright = np.isclose(np.linalg.norm(first.normal), 1, atol=0.01)
    if not (is_parallel and is_upright) or len(set(counts.values())) > 1:
        return None
    if is_volume and len(counts) == 1:
        return None
    order = np.argsort(depths, kind="stable").reshape(len(counts), -1).T
    corners = np.array([plane.corner for plane in planes])[order]
    start, end = corners[0, 0], corners[0, -1]
    if len(counts) > 1:  # not along the normal, since a tilted gantry shears the volume
        step = (end - start) / (len(counts) - 1)
    else:
        thickness = _numbers(measures, "SliceThickness", 1)
        step = first.normal * (across[1] if thickness is None else abs(thickness[0]))
    affine = np.eye(4)
    affine[:3] = np.column_stack([*(first.directions * across[::-1, None]), step, start])
    even = start + np.arange(len(counts))[:, None] * step
    error = float(np.linalg.norm(corners - even, axis=-1).max())
    return Placement(_TO_RAS @ affine, order, error * (error > _ROUNDING), _milliseconds(header))
