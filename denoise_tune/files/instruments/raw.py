"""Camera raw files, through rawpy and LibRaw. The mosaic is denoised, and written as a DNG."""

import io
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rawpy
import tifffile

from ...image import Image
from .. import ifd
from ..record import (
    Container,
    Metadata,
    Series,
    UnreadableImageError,
    check_size,
    left_out,
    listed,
)
from ..tiff.writer import fill_stand_ins, tag_options
from . import dng_tags
from .colour import Colouring
from .common import image_from, origin_of
from .dng_tags import BlackLevel, shifted

_XYZ_FROM_SRGB = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # TIFF's, for each of LibRaw's flips
_MODEL, _MAKER_NOTE, _CAMERA, _BASELINE_EXPOSURE = 272, 37500, 50708, 50730
_DESCRIPTIVE = {270, 271, _MODEL, 306, 315, 33432, ifd.EXIF, ifd.GPS, _CAMERA, _BASELINE_EXPOSURE}
_D65, _UNITY = 21, 10**6


class _Details(NamedTuple):
    shape: tuple[int, ...]
    needed: list[tuple[Any, ...]]
    descriptive: ifd.Tags
    carried: dng_tags.Carried
    black: BlackLevel | None
    white: int


def series(path: Path) -> list[Series]:
    return [Series("image")]


def read(container: Container, max_samples: int) -> Image:
    library: Any = rawpy
    with library.RawPy() as raw:
        raw.open_file(str(container.path))
        check_size((raw.sizes.raw_height, raw.sizes.raw_width), max_samples)
        raw.unpack()
        if pattern := _unhandled_pattern(raw):
            raise UnreadableImageError(
                f"this camera raw file has {pattern}, and only 2×2 Bayer mosaics of red, green and "
                "blue are handled; develop it to a 16-bit TIFF first, with darktable or RawTherapee"
            )
        pixels, (descriptive, own) = raw.raw_image_visible.copy(), _file_tags(container.path)
        carried = dng_tags.carried(own, raw.sizes)
        blacks = [raw.black_level_per_channel[site] for site in raw.raw_colors_visible[:2, :2].flat]
        if black := BlackLevel.of(own, dng_tags.visible_start(own, raw.sizes), pixels.shape):
            blacks, excess = black.excess()
            pixels = shifted(pixels, excess, -1, raw.white_level)
        needed = _tags(raw, blacks)
        details = _Details(pixels.shape, needed, descriptive, carried, black, raw.white_level)
        top = max(raw.white_level, int(pixels.max()))
    lost = listed(["previews", "maker's notes", *carried.left_out])
    unread = left_out([f"the raw file's {lost}"])
    image = image_from(pixels, "YX", container, unread=unread, details=details)
    return replace(image, limits=(0, top), is_mosaic=True)


def _unhandled_pattern(raw: Any) -> str | None:
    if raw.raw_type.name != "Flat":
        return "no mosaic, like a linear DNG or a Foveon sensor"
    if raw.num_colors == 1:
        return "a monochrome sensor"
    if raw.color_desc != b"RGBG":
        return f"the colour filters {raw.color_desc.decode()}"
    side = len(raw.raw_pattern)
    return (
        None if side == 2 else "an X-Trans sensor" if side == 6 else f"a pattern of {side}×{side}"
    )


def _ratios(values: Any) -> list[int]:
    return [part for value in np.ravel(values) for part in (round(value * _UNITY), _UNITY)]


def _tags(raw: Any, blacks: list[int]) -> list[tuple[Any, ...]]:
    """What a developer needs to know of the mosaic, as (code, type, count, value)."""
    sites, matrix = raw.raw_colors_visible[:2, :2].ravel(), raw.rgb_xyz_matrix[:3]
    daylight, shot = (
        np.array(each[:3]) for each in (raw.daylight_whitebalance, raw.camera_whitebalance)
    )
    if not matrix.any():  # For a DNG, LibRaw keeps only what it has worked out from the matrix.
        to_srgb = raw.color_matrix[:, :3] if raw.color_matrix.any() else np.eye(3)
        matrix = np.linalg.inv(_XYZ_FROM_SRGB @ to_srgb) / np.where(daylight, daylight, 1)[:, None]
    balance = shot if shot.all() else np.where(daylight, daylight, 1)
    return [
        (274, "H", 1, _ORIENTATIONS[raw.sizes.flip % 8]),
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, [(0, 1, 2, 1)[site] for site in sites]),  # CFAPattern
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50707, "B", 4, (1, 1, 0, 0)),  # DNGBackwardVersion
        (50713, "H", 2, (2, 2)),  # BlackLevelRepeatDim
        (50714, "I", 4, blacks),
        (50717, "I", 1, raw.white_level),
        (50721, "2i", 9, _ratios(matrix)),  # ColorMatrix1
        (50728, "2I", 3, _ratios(balance[1] / balance)),  # AsShotNeutral
        (50778, "H", 1, _D65),  # CalibrationIlluminant1
    ]


def _file_tags(path: Path) -> tuple[ifd.Tags, ifd.Tags]:
    """From a file that begins as a TIFF: the camera, the people and EXIF; and a DNG's own tags."""
    found: ifd.Tags = {}
    own: ifd.Tags = {}
    with suppress(EOFError, ValueError), path.open("rb") as file:
        directories = ifd.Directories(file)
        found = directories.tags(directories.first, lambda entry: entry.code in _DESCRIPTIVE)
        own = dng_tags.own_tags(directories)
    if isinstance(exposure := found.get(ifd.EXIF), dict):
        exposure.pop(_MAKER_NOTE, None)  # Its offsets would point into the old file.
    return {_CAMERA: found.get(_MODEL) or ifd.Value(ifd.ASCII, b"unknown camera\0")} | found, own


def rewrite(path: Path, images: Sequence[Image]) -> None:
    (image,) = images
    fill_stand_ins(path, [_write_mosaic(path, image, described=True)])


def _write_mosaic(target: Any, image: Image, *, described: bool) -> ifd.Tags:
    shape, needed, others, carried, black, white = origin_of(image).details
    pixels = image.pixels
    others = others | carried.tags | (carried.placed if pixels.shape == shape else {})
    if black and pixels.shape == shape:
        pixels, others = shifted(pixels, black.excess()[1], +1, white), others | black.tags
    if dng_tags.CORRECTIONS & set(others):  # Earlier readers would pass them over.
        others[dng_tags.BACKWARD_VERSION] = ifd.Value(ifd.BYTE, bytes([1, 3, 0, 0]))
    others = {
        code: value for code, value in others.items() if described or not isinstance(value, dict)
    }
    # A DNG gives its white balance in one of two ways, and never in both.
    given = {*others, dng_tags.NEUTRAL} if dng_tags.WHITE_XY in others else set(others)
    needed = [tag for tag in needed if tag[0] not in given]
    options = tag_options(others, "<", big=False)
    options |= {"software": "denoise-tune", "extratags": needed + options["extratags"]}
    tifffile.imwrite(
        target,
        pixels,
        byteorder="<",
        photometric="cfa",
        subfiletype=0,
        metadata=None,
        **options,
    )
    return dict(others)


def colouring(image: Image) -> Colouring:
    tags = {code: np.array(value, float) for code, _, _, value in origin_of(image).details.needed}
    from_xyz, neutral = (tags[code][::2] / _UNITY for code in (50721, 50728))
    from_srgb = from_xyz.reshape(3, 3) @ _XYZ_FROM_SRGB
    matrix = np.linalg.pinv(from_srgb / from_srgb.sum(axis=1, keepdims=True)) / neutral
    return Colouring(tuple(map(int, tags[33422])), tuple(tags[50714]), float(tags[50717]), matrix)


def developed(image: Image) -> Image:
    """As 16-bit sRGB, upright, with the camera's white balance."""
    _write_mosaic(file := io.BytesIO(), image, described=False)
    file.seek(0)
    # It warns in any forked process, though ours has used no OpenMP before its fork.
    with warnings.catch_warnings(action="ignore"), rawpy.imread(file) as raw:
        rgb = raw.postprocess(use_camera_wb=True, output_bps=16, gamma=(2.4, 12.92))
    return Image(rgb, "YXS", None, (0, 2**16 - 1), "rgb", Metadata())
