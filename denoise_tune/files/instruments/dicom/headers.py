"""What a header says of its frames. An enhanced file says it in functional groups."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid

# The bytes in each word of the values that pydicom leaves undecoded.
_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}
# MR scanners may put these in one series, or even in one file.
PARTS = ("magnitude", "phase", "real", "imaginary")  # in the order of GE's codes for them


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


def part_of(header: Any, frame: int = 0) -> str:
    """An enhanced file has an attribute for it. Others use the image's type, or a private code."""
    if header.get("Modality") != "MR":
        return PARTS[0]
    stated = group_of(header, "MRImageFrameTypeSequence", frame).get("ComplexImageComponent")
    if not stated:
        with suppress(KeyError, IndexError, TypeError, ValueError):
            code = header.get_private_item(0x0043, 0x2F, "GEMS_PARM_01").value
            return PARTS[int.from_bytes(code, "little") if isinstance(code, bytes) else int(code)]
    words = {str(word).lower() for word in ([stated] if stated else image_type(header))}
    return next((part for part in PARTS if {part, part[0]} & words), PARTS[0])


def parts_of(header: Any) -> list[str]:
    """Of each frame, or just one if its frames cannot differ."""
    is_described = len(header.get("PerFrameFunctionalGroupsSequence") or []) == frame_count(header)
    return [part_of(header, frame) for frame in range(frame_count(header) if is_described else 1)]


def keep_parts(dataset: Any, wanted: set[str]) -> list[int]:
    """Cut its description down to the frames of these parts, and return their numbers."""
    if set(parts := parts_of(dataset)) <= wanted:
        return list(range(frame_count(dataset)))
    frames = [at for at, part in enumerate(parts) if part in wanted]
    groups = dataset.PerFrameFunctionalGroupsSequence
    dataset.PerFrameFunctionalGroupsSequence = [groups[at] for at in frames]
    dataset.NumberOfFrames = len(frames)
    if len(wanted) == 1:
        dataset.ComplexImageComponent = parts[frames[0]].upper()
    return frames
