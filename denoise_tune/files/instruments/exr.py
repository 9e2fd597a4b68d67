"""OpenEXR, through its own library. Each layer of each part is an image."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import OpenEXR

from ...image import Image
from ..record import (
    Array,
    Container,
    Series,
    UnreadableImageError,
    check_size,
    interleave,
    left_out,
)
from .common import image_from, origin_of

_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ")
# What a renderer writes beside the picture.
_DATA_LAYERS = (
    "normal",
    "albedo",
    "depth",
    "position",
    "vector",
    "motion",
    "crypto",
    "uv",
    "denoising",
)


class _Place(NamedTuple):
    part: int
    channels: tuple[str, ...]
    file_samples: int  # of all layers, since the library decodes all or none
    has_levels: bool  # whether any part of the file is a mipmap or ripmap


def _layers(header: dict[str, Any]) -> Iterator[tuple[Series, tuple[str, ...]]]:
    """A part's layers with their channels: colour first, and then every other channel alone."""
    channels = {each.name: each for each in header["channels"]}
    if "deep" in str(header["type"]) or {"RY", "BY"} & channels.keys():
        raise UnreadableImageError(
            "this OpenEXR file is deep or has subsampled chroma; save it as flat RGB"
        )
    low, high = np.array(header["dataWindow"], np.int64)
    width, height = (high - low + 1).tolist()
    for name in sorted(channels, key=lambda name: (name.count("."), name[-1] not in "RY")):
        layer, dot, last = name.rpartition(".")
        colour = tuple(f"{layer}{dot}{each}" for each in "RGB")
        is_colour = name in colour and all(each in channels for each in colour)
        if last == "A" or (is_colour and last != "R"):
            continue
        title = "/".join(filter(None, [header.get("name"), layer or "RGB" if is_colour else name]))
        reason = next((f"{word} data" for word in _DATA_LAYERS if word in title.lower()), "")
        if not (is_colour or name == "Y" or len(channels) == 1):
            reason = reason or "a data channel"
        plane = height // channels[name].ySampling, width // channels[name].xSampling
        shape = (*plane, 3) if is_colour else plane
        yield Series(title, not reason, reason, shape), colour if is_colour else (name,)


def _has_levels(header: dict[str, Any]) -> bool:
    return bool(header["type"] == OpenEXR.tiledimage and header["tiles"].mode != OpenEXR.ONE_LEVEL)


def series(path: Path) -> list[Series]:
    file = OpenEXR.File(str(path), header_only=True)
    headers = [part.header for part in file.parts]
    found = [(at, *layer) for at, header in enumerate(headers) for layer in _layers(header)]
    shared = sum(math.prod(each.shape) for _, each, _ in found), any(map(_has_levels, headers))
    return [each._replace(place=_Place(at, names, *shared)) for at, each, names in found]


@lru_cache(maxsize=1)
def _decoded(path: Path, stamp: tuple[int, int]) -> list[dict[str, Array]]:
    """Each part's planes. They are kept for the next layer, for as long as the stamp holds."""
    parts = OpenEXR.File(str(path), separate_channels=True).parts
    if len(parts) < len(OpenEXR.File(str(path), header_only=True).parts):
        raise EOFError  # The library drops a part that it cannot decode.
    return [{name: each.pixels for name, each in part.channels.items()} for part in parts]


def read(container: Container, max_samples: int) -> Image:
    place: _Place = container.entry.place
    check_size((place.file_samples,), max_samples)
    channels = _decoded(container.path, container.stamp)[place.part]
    if len(container.series) == 1:
        _decoded.cache_clear()
    planes = [channels[name] for name in place.channels]
    pixels, axes = (np.dstack(planes), "YXS") if len(planes) > 1 else (planes[0].copy(), "YX")
    unread = left_out(["the smaller levels of the mipmap or ripmap"] * place.has_levels)
    return image_from(pixels, axes, container, unread=unread)


def rewrite(path: Path, images: Sequence[Image]) -> None:
    _decoded.cache_clear()
    parts = OpenEXR.File(str(origin_of(images[0]).unchanged_path()), separate_channels=True).parts
    channels = [{name: each.pixels for name, each in part.channels.items()} for part in parts]
    for image in images:
        place: _Place = origin_of(image).entry.place
        planes = np.moveaxis(np.atleast_3d(image.pixels), 2, 0)
        channels[place.part] |= zip(place.channels, map(np.ascontiguousarray, planes), strict=True)
    headers = (_output_header(part.header) for part in parts)
    OpenEXR.File(list(map(OpenEXR.Part, headers, channels))).write(str(path))


def _output_header(header: dict[str, Any]) -> dict[str, Any]:
    header = {key: value for key, value in header.items() if key not in ("channels", "chunkCount")}
    if header["compression"].name.removesuffix("_COMPRESSION") not in _LOSSLESS:
        header["compression"] = OpenEXR.ZIP_COMPRESSION
    if _has_levels(header):  # The library writes the first level alone, whatever the header claims.
        header["tiles"].mode = OpenEXR.ONE_LEVEL
    return header


def write(path: Path, image: Image) -> None:
    planes = np.moveaxis(interleave(replace(image, alpha=None))[0], 2, 0)
    channels = dict(zip("RGB" if len(planes) > 1 else "Y", planes, strict=True))
    if image.alpha is not None:
        channels["A"] = image.alpha / (image.limits[1] if image.limits else 1)
    floats = {name: np.ascontiguousarray(each, np.float32) for name, each in channels.items()}
    OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION}, floats).write(str(path))
