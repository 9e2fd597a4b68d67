"""NumPy's archives. Pickles are never loaded: like all other members, they are copied as bytes."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np

from ...image import Image
from ..npy import read_header
from ..record import Array, Container, Series
from ..store import image_of
from .common import container_of, image_from, is_science, loaded


def _arrays(archive: ZipFile) -> dict[str, Any]:
    """The shape and type of each that could be an image."""
    found = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                shape, _, dtype = read_header(member)
            if len(shape) > 1 and all(shape) and dtype.kind in "iuf":
                found[name.removesuffix(".npy")] = shape, dtype
    return found


def series(path: Path) -> list[Series]:
    with ZipFile(path) as archive:
        return [
            Series(name, is_science(name, shape)) for name, (shape, _) in _arrays(archive).items()
        ]


def read(container: Container, max_samples: int) -> Image:
    name = container.series[container.index].name
    with ZipFile(container.path) as archive, archive.open(f"{name}.npy") as member:
        shape, dtype = _arrays(archive)[name]
        axes = image_of(np.broadcast_to(np.zeros((), dtype), shape)).axes
        pixels = loaded(
            lambda _: np.lib.format.read_array(member, allow_pickle=False),
            shape,
            dtype,
            axes,
            max_samples,
            seekable=False,
        )
    return image_from(pixels, axes, container)


def write(path: Path, images: Sequence[Image]) -> None:
    origins = [container_of(image, __name__) for image in images]
    with ZipFile(path, "w") as target:
        if origins[0] is None:
            return _write_array(target, ZipInfo("image.npy"), images[0].pixels)
        pairs = zip(origins, images, strict=True)
        new = {f"{own.series[own.index].name}.npy": image.pixels for own, image in pairs if own}
        with ZipFile(origins[0].unchanged_path()) as source:
            for old in source.infolist():
                entry = ZipInfo(old.filename, old.date_time)
                entry.compress_type = old.compress_type
                if old.filename in new:
                    _write_array(target, entry, new[old.filename])
                    continue
                with source.open(old) as member, target.open(entry, "w", force_zip64=True) as copy:
                    shutil.copyfileobj(member, copy)


def _write_array(archive: ZipFile, entry: ZipInfo, pixels: Array) -> None:
    with archive.open(entry, "w", force_zip64=True) as member:
        np.lib.format.write_array(member, pixels, allow_pickle=False)
