"""OpenEXR, through its own library. Each layer of each part is an image."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import OpenEXR

from ...image import Image
from ..record import Container, Series, UnreadableImageError, check_size
from .common import container_of, image_from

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


def _layers(path: Path) -> list[tuple[Series, int, list[str]]]:
    """Each with its part and its channels: colour first, and then every other channel alone."""
    found = []
    for number, part in enumerate(OpenEXR.File(str(path), header_only=True).parts):
        names = [each.name for each in part.header["channels"]]
        if "deep" in str(part.header["type"]) or {"RY", "BY"} & set(names):
            raise UnreadableImageError(
                "this OpenEXR file is deep or has subsampled chroma; save it as flat RGB"
            )
        for name in sorted(names, key=lambda name: (name.count("."), name[-1] not in "RY")):
            layer, dot, last = name.rpartition(".")
            colour = [f"{layer}{dot}{each}" for each in "RGB"]
            is_colour = name in colour and set(colour) <= set(names)
            if last != "A" and (last == "R" or not is_colour):
                title = "/".join(
                    filter(None, [part.header.get("name"), layer or "RGB" if is_colour else name])
                )
                is_picture = is_colour or name == "Y" or len(names) == 1
                is_science = is_picture and not any(word in title.lower() for word in _DATA_LAYERS)
                found.append((Series(title, is_science), number, colour if is_colour else [name]))
    return found


def series(path: Path) -> list[Series]:
    return [each for each, _, _ in _layers(path)]


def read(container: Container, max_samples: int) -> Image:
    _, number, names = _layers(container.path)[container.index]
    for part in OpenEXR.File(str(container.path), header_only=True).parts:
        low, high = np.array(part.header["dataWindow"], np.int64)
        check_size((*(high - low + 1).tolist(), len(names)), max_samples)
    parts = OpenEXR.File(str(container.path), separate_channels=True).parts
    if len(parts) <= number:  # The library drops a part that it cannot decode.
        raise EOFError
    channels = parts[number].channels
    planes = [channels[name].pixels for name in names]
    pixels, axes = (np.dstack(planes), "YXS") if len(planes) > 1 else (planes[0].copy(), "YX")
    return image_from(pixels, axes, container, details=(number, names))


def write(path: Path, images: Sequence[Image]) -> None:
    if (origin := container_of(images[0], __name__)) is None:
        return _write_fresh(path, images[0])
    parts = OpenEXR.File(str(origin.unchanged_path()), separate_channels=True).parts
    channels = [{name: each.pixels for name, each in part.channels.items()} for part in parts]
    for image in images:
        own = container_of(image, __name__)
        assert own is not None
        number, names = own.details
        planes = np.moveaxis(np.atleast_3d(image.pixels), 2, 0)
        channels[number] |= zip(names, map(np.ascontiguousarray, planes), strict=True)
    new = [
        OpenEXR.Part(_lossless(part.header), each)
        for part, each in zip(parts, channels, strict=True)
    ]
    OpenEXR.File(new).write(str(path))


def _lossless(header: dict[str, Any]) -> dict[str, Any]:
    header = {key: value for key, value in header.items() if key not in ("channels", "chunkCount")}
    if header["compression"].name.removesuffix("_COMPRESSION") not in _LOSSLESS:
        header["compression"] = OpenEXR.ZIP_COMPRESSION
    return header


def _write_fresh(path: Path, image: Image) -> None:
    planes = np.moveaxis(
        image.pixels.reshape(*image.pixels.shape[image.axes.index("Y") :][:2], -1), 2, 0
    )
    channels = dict(zip("RGB" if len(planes) > 1 else "Y", planes, strict=True))
    if image.alpha is not None:
        channels["A"] = image.alpha / (image.limits[1] if image.limits else 1)
    floats = {name: np.ascontiguousarray(each, np.float32) for name, each in channels.items()}
    OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION}, floats).write(str(path))
