"""Leica's LIF, through liffile."""

from pathlib import Path
from typing import Any

import liffile
import numpy as np

from ...image import Image
from ..record import Container, Series
from .common import image_from, loaded, scanned

# Emission and excitation wavelengths, and a mosaic's tiles, by the letters that OME-TIFF can take.
_LETTERS = {"λ": "E", "Λ": "H", "M": "R"}


def _images(file: Any) -> list[Any]:
    return [image for image in file.images if not image.is_flim and image.sizes]


def series(path: Path) -> list[Series]:
    with liffile.LifFile(path) as file:
        images = _images(file)
        if any(i.memory_block.offset + i.memory_block.size > path.stat().st_size for i in images):
            raise EOFError
        return [Series(image.path) for image in images]


def read(container: Container, max_samples: int) -> Image:
    with liffile.LifFile(container.path) as file:
        image = _images(file)[container.index]
        steps: dict[str, tuple[Any, str]] = {
            _LETTERS.get(name, name): (abs(at[1] - at[0]), "s")
            if name == "T"
            else (1e6 * abs(at[1] - at[0]), "µm")
            for name, at in image.coords.items()
            if name in tuple("XYZTλΛ") and len(at) > 1
        }
        axes, shape, named = scanned({_LETTERS.get(k, k): n for k, n in image.sizes.items()}, steps)
        pixels = loaded(
            lambda _: np.reshape(image.asarray(), shape),
            shape,
            image.dtype,
            axes,
            max_samples,
            seekable=False,
        )
        channels = image.xml_element.findall(
            "Data/Image/ImageDescription/Channels/ChannelDescription"
        )
    bits = max((int(each.get("Resolution", 0)) for each in channels), default=0)
    names = tuple(each.get("LUTName", "") for each in channels)
    return image_from(pixels, axes, container, named, bits, channel_names=names)
