"""Finds a TIFF's main image, decodes it and gathers its metadata."""

import math
import re
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ...image import Image
from .. import exif
from ..record import FRAME_LETTERS, Array, Metadata, UnreadableImageError, check_size, native
from ..spacing import Step, pixel_steps
from . import colours, imagej, metadata, ome, tags

_OLD_JPEG, _JPEG = 6, (7, 33007, 34892)
_PADDING = 15  # bytes that a writer may add to align the end of a file


def read(file: BinaryIO, max_samples: int, index: int | None = None) -> Image:
    directories = tags.vet(file)
    first = directories.tags(directories.first, lambda entry: entry.code == tags.DESCRIPTION)
    description = tags.text_of(first, tags.DESCRIPTION)
    xml = ome.for_this_file(description, Path(file.name).name, max_samples)
    file.seek(0)
    # Micro-Manager's own indexes would draw in the neighbouring files.
    flags: dict[str, Any] = {"is_mmstack": False, "is_ndtiff": False}
    with tifffile.TiffFile(file, omexml=xml, is_ome=xml is not None, **flags) as tiff:
        check_size(tiff.pages.first.shape or (0,), max_samples)
        chosen = _main_series(tiff) if index is None else [_full_size(tiff)[index]]
        main, page = chosen[0], chosen[0].keyframe
        colours.check_readable(page)
        expansion = 3 if page.photometric == PHOTOMETRIC.PALETTE and not tiff.is_imagej else 1
        check_size((len(chosen), *main.shape, expansion), max_samples)
        _check_whole(tiff, chosen, description, max_samples)
        samples, frame_axes = _decode(file, chosen)
        others = [series for series in _full_size(tiff) if series not in chosen]
        found = metadata.gather(tiff, directories, chosen, others, xml, samples)
        return colours.interpret(samples, frame_axes, page, found)


def names(path: Path) -> list[str]:
    with tifffile.TiffFile(path, _multifile=False) as tiff:
        return [each.name or f"image {at}" for at, each in enumerate(_full_size(tiff))]


def steps(found: Metadata) -> list[Step]:
    """The step along each axis, with its unit."""
    if found.tiff.ome:
        return ome.steps(found.tiff.ome)
    return imagej.steps(found) if found.tiff.imagej else pixel_steps(found.resolution)


def _full_size(tiff: tifffile.TiffFile) -> list[Any]:
    """The file's images, less thumbnails and masks."""
    series = [s for s in tiff.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]
    return series or [max(tiff.series, key=lambda s: s.size)]


def _main_series(tiff: tifffile.TiffFile) -> list[Any]:
    """The first image and all others of its kind: a stack saved page by page is many series."""

    def kind(series: Any) -> tuple[Any, ...]:
        page = series.keyframe
        palette = None if page.colormap is None else page.colormap.tobytes()
        meaning = page.photometric, page.bitspersample, page.extrasamples, palette
        return series.shape, series.axes, series.dtype, meaning

    series = _full_size(tiff)
    first = kind(series[0])
    return [other for other in series if kind(other) == first]


def _check_whole(
    tiff: tifffile.TiffFile, chosen: list[Any], description: bytes, max_samples: int
) -> None:
    """tifffile fills missing data with zeros, or reads fewer frames."""
    size, first = tiff.filehandle.size, chosen[0].keyframe
    for series in chosen:
        if series.dataoffset is not None:
            if series.dataoffset + series.nbytes > size:
                raise EOFError
            continue
        for page in series.pages:
            if page is None:
                raise UnreadableImageError(
                    "some of the planes that its metadata lists are missing; export it again"
                )
            segments = list(zip(page.dataoffsets, page.databytecounts, strict=False))
            if any(start + length > size for start, length in segments):
                raise EOFError
            if len(segments) < math.prod(page.keyframe.chunked):
                raise ValueError("it lists too few strips or tiles")
    claimed = re.search(rb"^images=(\d+)", description, re.MULTILINE)
    if tiff.is_imagej and claimed and chosen[0].kind != "imagej":
        check_size((max(int(claimed[1]), 1), *first.shape), max_samples)
        # A page taken out of a stack may keep the stack's description, but no further pixels.
        if first.is_contiguous and int(claimed[1]) > 1 == len(tiff.pages):
            spare = size - first.dataoffsets[0] - first.nbytes
            tags_lead = all(tag.valueoffset < first.dataoffsets[0] for tag in first.tags)
            if spare > _PADDING and tags_lead:
                raise EOFError


def _via_libtiff(file: BinaryIO, series: Any) -> Array:
    """RGB from the kinds of YCbCr that tifffile leaves unconverted."""
    file.seek(0)
    data = file.read()
    frames = []
    for page in series.pages:
        rgb = imagecodecs.tiff_decode(data, index=page.index, asrgb=True)[..., :3]
        # libtiff mirrors as the orientation asks, but never transposes. Undo its half of the job.
        frames.append(exif.turn(rgb, (page.keyframe.tags.valueof(274, 1) - 1) % 4 + 1, 0))
    return np.stack(frames) if len(frames) > 1 else frames[0]


def _decode_series(file: BinaryIO, series: Any) -> tuple[Array, str]:
    page = series.keyframe
    converted = page.compression in _JPEG and page.planarconfig == 1
    if page.compression == _OLD_JPEG or (page.photometric == PHOTOMETRIC.YCBCR and not converted):
        rgb = _via_libtiff(file, series)[..., : min(page.samplesperpixel, 3)]
        return rgb, "IYXS"[-rgb.ndim :]
    # One worker keeps tifffile's logging in this thread, where it is silenced.
    samples = _corrected(native(series.asarray(maxworkers=1)), page)
    axes = series.axes.upper()
    if samples.shape != series.shape:
        raise ValueError("its pages do not match its description")
    if "S" not in axes and page.axes.endswith("S") and samples.shape[-3:] == page.shape:
        axes = axes[:-1] + "S" if axes.endswith(("YXC", "YXQ")) else axes
    if axes.count("Y") != 1 or axes.count("X") != 1 or axes.count("S") > 1:
        samples, axes = samples.reshape(-1, *page.shape), "I" + page.axes
    return samples, axes


def _decode(file: BinaryIO, chosen: list[Any]) -> tuple[Array, str]:
    """Samples shaped (*frames, Y, X, S), and a distinct letter for each axis of frames."""
    samples, axes = _decode_series(file, chosen[0])
    if len(chosen) > 1:
        stack = np.empty((len(chosen), *samples.shape), samples.dtype)
        stack[0] = samples
        for index, series in enumerate(chosen[1:], 1):
            stack[index] = _decode_series(file, series)[0]
        samples, axes = stack, "I" + axes
    if "S" not in axes:
        samples, axes = samples[..., None], axes + "S"
    samples = np.moveaxis(samples, [axes.index(axis) for axis in "YXS"], (-3, -2, -1))
    letters = ""
    names = (axis for axis in axes if axis not in "YXS")
    for axis, length in zip(names, samples.shape, strict=False):
        if length > 1:
            spare = (letter for letter in FRAME_LETTERS if letter not in axes + letters)
            letters += next(spare) if axis in letters else axis
    shape = [length for length in samples.shape[:-3] if length > 1]
    return samples.reshape(*shape, *samples.shape[-3:]), letters


def _corrected(samples: Array, page: Any) -> Array:
    """What tifffile decoded, less the swap that imagecodecs 2026.3 gives big-endian 24 bits."""
    if (page.bitspersample, page.parent.byteorder, samples.dtype.kind) != (24, ">", "u"):
        return samples
    if imagecodecs.packints_decode(b"\0\0\1", ">u4", 24)[0] == 1:
        return samples
    if page.predictor != 1:
        raise UnreadableImageError(
            "big-endian 24-bit samples with a predictor cannot be read; export it with 32 bits"
        )
    return samples.byteswap()
