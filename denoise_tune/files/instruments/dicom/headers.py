"""What a header says of its frames. An enhanced file says it in functional groups."""

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid

# The bytes in each word of the values that pydicom leaves undecoded.
_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}


def header_of(file: Path) -> Any:
    return pydicom.dcmread(file, stop_before_pixels=True, force=True)


def make_little_endian(dataset: Any) -> None:
    """Tables, overlays, icons and waveforms are words of raw bytes."""
    if dataset.file_meta.get("TransferSyntaxUID") != uid.ExplicitVRBigEndian:
        return
    for element in dataset.iterall():
        if (size := _WORD_BYTES.get(element.VR)) and element.value:
            words = np.frombuffer(element.value, f"u{size}", len(element.value) // size)
            element.value = words.byteswap().tobytes()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian


def frame_count(header: Any) -> int:
    return int(header.get("NumberOfFrames") or 1)


def is_enhanced(header: Any) -> bool:
    return "SharedFunctionalGroupsSequence" in header or (
        "PerFrameFunctionalGroupsSequence" in header
    )


def is_palette(header: Any) -> bool:
    return bool(header.get("PhotometricInterpretation") == "PALETTE COLOR")


def shape_of(header: Any) -> tuple[int, ...]:
    """Of the file's pixels once they are read: frames, rows, columns and any colours."""
    colours = 3 if is_palette(header) else int(header.get("SamplesPerPixel") or 1)
    plane = int(header.Rows or 0), int(header.get("Columns") or 0)
    return frame_count(header), *plane, *[colours] * (colours > 1)


def image_type(header: Any) -> list[str]:
    values = header.get("ImageType") or []
    return [values] if isinstance(values, str) else list(values)


def group_of(header: Any, name: str, frame: int = 0) -> Any:
    """A frame's own functional group of that name, or the shared one, or else the header."""
    own = header.get("PerFrameFunctionalGroupsSequence") or []
    shared = header.get("SharedFunctionalGroupsSequence") or []
    for groups in (*own[frame : frame + 1], *shared):
        if group := groups.get(name):
            return group[0]
    return header
