"""The attributes by which HDF5 and Zarr declare missing pixels, after the CF conventions."""

import base64
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..image.holes import Markers, marker_values, markers_of

FILL, MISSING = "_FillValue", "missing_value"


def declared(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> Markers:
    values = (each for key in (FILL, MISSING) for each in _numbers(attributes.get(key, [])))
    return markers_of(*values, dtype=dtype)


def undeclared(attributes: Mapping[str, Any], markers: Markers, dtype: Any) -> dict[str, Any]:
    """The attribute to set, if these do not declare all the markers yet."""
    known = marker_values(declared(attributes, dtype), dtype)
    if not (new := [each for each in marker_values(markers, dtype) if each not in known]):
        return {}
    listed = marker_values(markers_of(*_numbers(attributes.get(MISSING, []))), dtype)
    return {MISSING: np.array(listed + new, dtype).squeeze()}


def as_text(value: float) -> str:
    """In Zarr 3, xarray takes the `_FillValue` of floats in this form alone."""
    return base64.b64encode(struct.pack("<d", value)).decode()


def _numbers(attribute: Any) -> list[float]:
    numbers = []
    for each in np.ravel(attribute).tolist():
        if isinstance(each, str | bytes):
            with suppress(ValueError, struct.error):
                is_encoded = each[-1:] in ("=", b"=")
                each = struct.unpack("<d", base64.b64decode(each))[0] if is_encoded else float(each)
        if type(each) in (int, float):
            numbers.append(each)
    return numbers
