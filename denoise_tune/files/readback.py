"""Reading a lossless output again, before it takes its place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from ..image import Image
from ..image.region import spread_over
from ..lazy_arrays import is_lazy
from . import table
from .reading import ImageFile
from .record import Array, UnreadableImageError, frame_count, interleave, metadata_of, top_of
from .samples import bands

# Of an image of more samples, this many pieces are compared.
LARGE, PIECES = 2**26, 5
_NARROW = (0, 1), (0, 3), (0, 15)


def check_written(written: Path, images: Sequence[Image], target: table.Format, name: Path) -> None:
    """Raise ValueError unless the file holds these images. `name` is what the user calls it."""
    if target is table.TIFF and len(images) == 1 and _large_tiff_agrees(written, images[0]):
        return
    try:
        file = ImageFile(written, max_samples=2**63)
        agrees = all(_agree(image, file.read(at)) for image, at in _places(images, file, target))
        cause = "" if agrees else "its pixels came back changed"
    except UnreadableImageError as error:
        cause = str(error).removeprefix(f"{written}: ").removesuffix("; copy or export it again")
    if cause:
        other = ".npy" if target is table.TIFF else ".tif"
        raise ValueError(
            f"{name}: the {target.name} file failed its check ({cause}), so nothing was written. "
            f"This is a fault in denoise-tune: please report it, and use the ending {other}"
        )


def _places(
    images: Sequence[Image], file: ImageFile, target: table.Format
) -> Iterator[tuple[Image, int | None]]:
    """Each image with its number in the output, which may hold all of the input's or only these."""
    origin = metadata_of(images[0]).container
    keeps_others = origin and len(file.series) == len(origin.series) > len(images)
    for at, image in enumerate(images):
        own = metadata_of(image).container
        if own and keeps_others:
            yield image, own.index
        else:
            yield image, at if len(images) > 1 else None


def _agree(image: Image, again: Image) -> bool:
    origin = metadata_of(again).container
    step = origin.step if origin else 0.0
    if again.limits == (0, 255) and image.limits in _NARROW and again.pixels.max() > top_of(image):
        factor = np.uint8(255 // top_of(image))  # Depths that a format lacks are widened.
        alpha = None if image.alpha is None else image.alpha * factor
        image = replace(image, pixels=image.pixels * factor, alpha=alpha)
    if image.pixels.size != again.pixels.size:  # A fourth sample may be a channel or alpha.
        pairs = [(_with_alpha(image), _with_alpha(again))]
    else:
        pairs = [((image.pixels, image.axes), (again.pixels, again.axes))]
        if image.alpha is not None and again.alpha is not None:
            plain = image.axes.replace("S", ""), again.axes.replace("S", "")
            pairs.append(((image.alpha, plain[0]), (again.alpha, plain[1])))
    return all(
        any(_equal(ours, theirs, step) for ours, theirs in _alignments(*first, *second))
        for first, second in pairs
    )


def _with_alpha(image: Image) -> tuple[Array, str]:
    if image.alpha is None:
        return image.pixels, image.axes
    axes = image.axes.removesuffix("S")
    return interleave(image).reshape(*image.alpha.shape, -1), f"{axes}S"


def _alignments(ours: Array, axes: str, theirs: Any, others: str) -> Iterator[tuple[Array, Any]]:
    """Formats rename, merge and reorder axes, but rows stay rows and columns stay columns."""
    plain, theirs = theirs.squeeze(), theirs.transpose(_frames_first(others))
    *frames, y, x = _frames_first(axes)
    if ours.size == theirs.size and (ours.shape[y], ours.shape[x]) == theirs.shape[-2:]:
        for order in permutations(frames):
            yield ours.transpose(*order, y, x), theirs
    if ours.squeeze().shape == plain.shape:
        yield ours.squeeze(), plain  # A bare array's axes are a guess.


def _frames_first(axes: str) -> list[int]:
    return sorted(range(len(axes)), key=lambda at: "YX".find(axes[at]))


def _equal(ours: Array, theirs: Any, step: float) -> bool:
    count = math.prod(ours.shape[:-2])
    for plane in spread_over(count, PIECES) if ours.size > LARGE else range(count):
        own, other = (a[np.unravel_index(plane, a.shape[:-2])] for a in (ours, theirs))
        other = other.compute(scheduler="synchronous") if is_lazy(other) else other
        if not all(_close(own[band], other[band], step) for band in bands(own.shape or (1,))):
            return False
    return True


def _close(ours: Array, theirs: Array, step: float) -> bool:
    if not step:
        return np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == "f")
    # Scaled integers round each value, and hold none beyond their ends.
    low, high = (end.reduce(theirs, axis=None) for end in (np.fmin, np.fmax))
    held = ours.clip(low, high) if high > low else ours
    return np.allclose(held, theirs, rtol=1e-6, atol=2 * step, equal_nan=True)


def _large_tiff_agrees(path: Path, image: Image) -> bool:
    """By a few of its pages. If they differ, it may yet be stored inverted, and is read whole."""
    if image.pixels.size <= LARGE or image.alpha is not None or (count := frame_count(image)) < 2:
        return False
    import tifffile

    frames = image.pixels.shape[: image.axes.index("Y")]
    with tifffile.TiffFile(path) as tiff:
        series = tiff.series[0]
        if series.size != image.pixels.size:
            return False
        if series.dataoffset is not None:
            whole = series.asarray(out="memmap").reshape(count, -1)
            pages = (whole[at] for at in spread_over(count, PIECES))
        else:
            pages = (series.asarray(key=at) for at in spread_over(count, PIECES))
        wanted = (image.pixels[np.unravel_index(at, frames)] for at in spread_over(count, PIECES))
        return all(_close(a.ravel(), b.ravel(), 0) for a, b in zip(wanted, pages, strict=True))
