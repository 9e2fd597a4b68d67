"""What a frame's stored samples stand for: real values, or padding."""

from typing import Any

import numpy as np

from ....image.holes import Markers
from ...meaning import Rescale, Scale, Table
from ..common import Scaling
from .headers import group_of, make_little_endian


def scaling_of(header: Any, frame: int, dtype: np.dtype[Any]) -> Scaling:
    group = group_of(header, "PixelValueTransformationSequence", frame)
    slope, intercept = group.get("RescaleSlope") or 1, group.get("RescaleIntercept") or 0
    return Scaling(dtype, float(slope), float(intercept))


def scales_of(headers: list[Any], scaling: Scaling) -> tuple[Scale, ...]:
    """Of files that share one rescale."""
    if grays := headers[0].get("DoseGridScaling"):
        return (Rescale(float(grays)),)
    rescale = Rescale(scaling.slope, scaling.intercept)
    shared: dict[Scale, Scale] = {}  # so that a long series holds its table once
    each = (_table(header) or rescale for header in headers)
    scales = tuple(shared.setdefault(scale, scale) for scale in each)
    if len(shared) > 1:
        return scales
    return () if scales[0] == Rescale() else scales[:1]


def _table(header: Any) -> Table | None:
    if not header.get("ModalityLUTSequence"):
        return None
    make_little_endian(header)
    item = header.ModalityLUTSequence[0]
    (count, first, _), data = item.LUTDescriptor, item.LUTData
    count = count % 2**16 or 2**16
    entries = np.frombuffer(data, "<u2") if isinstance(data, bytes) else np.array(data, "<u2")
    if entries.size == (count + 1) // 2 < count:  # Entries of 8 bits may be packed in pairs.
        entries = entries.view("u1")
    return Table(_as_sample(first, header), tuple(entries.ravel()[:count].tolist()))


def padding_of(header: Any) -> Markers:
    for kind in ("", "Float", "DoubleFloat"):
        if (value := header.get(f"{kind}PixelPaddingValue")) is not None:
            limit = header.get(f"{kind}PixelPaddingRangeLimit")
            ends = value, value if limit is None else limit
            low, high = sorted(end if kind else _as_sample(end, header) for end in ends)
            return ((float(low), float(high)),)
    return ()


def _as_sample(word: int, header: Any) -> int:
    """It has the sign of the pixels, even where a maker wrote it as unsigned."""
    return word - 2**16 if header.get("PixelRepresentation") and word >= 2**15 else word
