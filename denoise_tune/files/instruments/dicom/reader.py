"""From a series' files to an image."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....image import Image
from ....image.holes import Markers, is_marked
from ...meaning import Meaning, Rescale, Scale, Table
from ...record import Array, Container, check_size, left_out
from ..common import Scaling, image_from
from .decoding import frames_of
from .derivation import acquisition_details
from .geometry import depths_of, placement_of, planes_of, steps_of
from .headers import (
    frame_count,
    group_of,
    header_of,
    is_palette,
    keep_parts,
    make_little_endian,
    shape_of,
)


class Stack(NamedTuple):
    """The details of a DICOM image's container."""

    places: list[tuple[Path, int]]  # each frame's file, and its number there
    part: str
    scalings: list[Scaling]  # of each frame
    is_scaled: bool  # whether the pixels have had them applied
    paddings: list[Markers]  # of each frame, in its stored samples
    outside: list[Any]  # where each frame has them
    palette_step: int  # of a palette's 16-bit colours for each 8-bit level, or else 1
    meaning: Meaning


def read(container: Container, max_samples: int) -> Image:
    files, part = container.entry.place
    headers = [header_of(file) for file in files]
    kept = {file: keep_parts(header, {part}) for file, header in zip(files, headers, strict=True)}
    first = headers[0]
    check_size((len(files), *shape_of(first)), max_samples)
    letters, shape, order = _frame_axes(headers)
    files, headers = [files[at] for at in order], [headers[at] for at in order]

    frames = [frame for file in files for frame in frames_of(file)[kept[file]]]
    sources = [(header, at) for header in headers for at in range(frame_count(header))]
    scalings = [scaling_of(*at, frame.dtype) for at, frame in zip(sources, frames, strict=True)]
    paddings = [padding_of(header) for header, _ in sources]
    outside = [is_marked(*each) for each in zip(frames, paddings, strict=True)]
    # As in PET, slices may each have a scale of their own, and compare only after it.
    if is_scaled := len(set(scalings)) > 1:
        frames = [s.values(f).astype(np.float64) for s, f in zip(scalings, frames, strict=True)]
    pixels = np.array(frames).reshape(*shape, *frames[0].shape)
    if any(map(np.any, outside)):
        mask = [np.broadcast_to(each, frames[0].shape) for each in outside]
        pixels = np.ma.array(pixels, mask=np.reshape(mask, pixels.shape))

    planes, palette_step = planes_of(headers), _palette_step(first, pixels)
    meaning = Meaning(
        scales=() if is_scaled or pixels.ndim > len(shape) + 2 else scales_of(headers, scalings[0]),
        is_rescaled=is_scaled,
        black=_black(first),
        placement=placement_of(first, planes, is_volume="Z" in letters),
        is_of_patient=True,
        own_losses=_own_losses(first, palette_step),
    )
    places = [(file, at) for file in files for at in kept[file]]
    stack = Stack(places, part, scalings, is_scaled, paddings, outside, palette_step, meaning)
    axes, steps = f"{letters}YXS"[: pixels.ndim], steps_of(first, planes)
    bits, unread = first.get("BitsStored"), _notes(container)
    image = image_from(pixels, axes, container, steps, bits, unread, details=stack)
    markers = paddings[0] if len(set(paddings)) == 1 and not is_scaled else ()
    return replace(image, markers=markers)


def _frame_axes(headers: list[Any]) -> tuple[str, list[int], list[int]]:
    """Their letters and lengths, and the order in which the files fill them."""
    first, count = headers[0], len(headers)
    order = list(range(count))
    if frame_count(first) > 1:
        is_cine = "FrameTime" in first or "FrameTimeVector" in first
        return "T" if is_cine else "Z", [frame_count(first)], order
    if count == 1:
        return "", [], order
    depths = Counter(depths_of(planes_of(headers)))
    if len(depths) == count:
        return "Z", [count], order
    if len(depths) == 1:
        return "T", [count], order
    if len(set(depths.values())) == 1:
        repeats = count // len(depths)
        by_time = [at for time in range(repeats) for at in order[time::repeats]]
        return "TZ", [repeats, len(depths)], by_time
    return "I", [count], order


def _black(header: Any) -> int | None:
    if header.get("PhotometricInterpretation") != "MONOCHROME1":
        return None
    return -1 if header.get("PixelRepresentation") else 2 ** int(header.get("BitsStored") or 0) - 1


def _palette_step(header: Any, pixels: Array) -> int:
    """Makers widen 8-bit colours either by shifting them or by repeating their byte."""
    if not is_palette(header) or pixels.itemsize == 1:
        return 1
    return 257 if (pixels % 256).any() else 256


def _own_losses(header: Any, palette_step: int) -> tuple[str, ...]:
    palette = ("The palette's 16-bit colours become 8-bit RGB.",) * (palette_step > 1)
    details = ["details of the pulse sequence or gating, which only an original may have"]
    return palette + left_out(details if acquisition_details(header) else [])


def _notes(container: Container) -> tuple[str, ...]:
    others = {each.reason for each in container.series if not each.is_science}
    return left_out(sorted(others - {container.entry.reason}))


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
