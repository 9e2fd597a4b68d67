"""Magnitude and phase, which MR scanners may put in one series or even in one file."""

from contextlib import suppress
from typing import Any

from .headers import frame_count, group_of, image_type

PARTS = ("magnitude", "phase", "real", "imaginary")  # in the order of GE's codes for them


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
