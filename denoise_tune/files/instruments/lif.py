"""Leica's LIF, through liffile."""

import io
import threading
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import liffile
import numpy as np

from ...image import Image
from ..record import Array, Container, Series
from .common import Scan, read_scan

# Emission and excitation wavelengths, and a mosaic's tiles, by the letters that OME-TIFF can take.
_LETTERS = {"λ": "E", "Λ": "H", "M": "R"}
_READING = threading.Lock()  # A file's images share one position in it.


class _Unheld(io.RawIOBase):
    """A file that is open only during each read, so that keeping it stops nobody removing it."""

    def __init__(self, path: Path) -> None:
        self._path, self._at = path, 0

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        end = self._path.stat().st_size if whence == io.SEEK_END else 0
        self._at = offset + (self._at if whence == io.SEEK_CUR else end)
        return self._at

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as file:
            file.seek(self._at)
            count: int = file.readinto(buffer)
        self._at += count
        return count


@lru_cache(maxsize=1)
def _images(path: Path, stamp: tuple[int, int]) -> list[Any]:
    """One XML describes them all, so it is parsed once for as long as the stamp holds."""
    library: Any = liffile
    images = [i for i in library.LifFile(_Unheld(path)).images if not i.is_flim and i.sizes]
    if any(image.memory_block.offset + image.memory_block.size > stamp[0] for image in images):
        raise EOFError
    return images


def series(path: Path) -> list[Series]:
    images = _images(path, Container.stamp_of(path))
    return [Series(image.path, shape=tuple(image.shape)) for image in images]


def read(container: Container, max_samples: int) -> Image:
    image = _images(container.path, container.stamp)[container.index]
    steps: dict[str, tuple[Any, str]] = {
        _LETTERS.get(name, name): (abs(at[1] - at[0]), "s")
        if name == "T"
        else (1e6 * abs(at[1] - at[0]), "µm")
        for name, at in image.coords.items()
        if name in tuple("XYZTλΛ") and len(at) > 1
    }
    sizes = {_LETTERS.get(name, name): size for name, size in image.sizes.items()}
    channels = image.xml_element.findall("Data/Image/ImageDescription/Channels/ChannelDescription")
    bits = max((int(each.get("Resolution", 0)) for each in channels), default=0)
    # In a colour image they describe the samples, which are no channels here.
    names = tuple(each.get("LUTName", "") for each in channels if "S" not in sizes)
    scan = Scan(sizes, image.dtype, bits, steps, names)
    return read_scan(scan, partial(_load, image), container, max_samples, seekable=False)


def _load(image: Any, shape: tuple[int, ...], _part: Any) -> Array:
    with _READING:
        return np.reshape(image.asarray(), shape)  # liffile puts red first
