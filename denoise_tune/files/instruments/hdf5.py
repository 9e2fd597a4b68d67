"""HDF5, through h5py. An output is a copy with its images replaced. No other file is opened."""

import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...image import Image
from ...image.axes import named_axes
from ..record import Array, Container, Series
from ..store import image_of
from .common import container_of, image_from, is_science, loaded


def _datasets(file: Any) -> dict[str, Any]:
    """Visiting follows hard links alone. Virtual and external data lie in other files."""
    found = {}

    def visit(name: str, item: Any) -> None:
        is_array = isinstance(item, h5py.Dataset) and item.ndim > 1 and item.size
        if is_array and item.dtype.kind in "iuf" and not (item.is_virtual or item.external):
            found[name] = item

    file.visititems(visit)
    return found


def series(path: Path) -> list[Series]:
    with h5py.File(path, "r") as file:
        return [
            Series(name, is_science(name, each.shape)) for name, each in _datasets(file).items()
        ]


def _load(path: Path, name: str, part: Any) -> Array:
    with h5py.File(path, "r") as file:
        return np.asarray(file[name][part])


def _axes(dataset: Any) -> str:
    blank = np.broadcast_to(np.zeros((), dataset.dtype), dataset.shape)
    for names in ([axis.label for axis in dataset.dims], dataset.attrs.get("axes")):
        names = names.decode(errors="replace") if isinstance(names, bytes) else names
        try:
            if axes := named_axes(blank, names):
                return axes
        except ValueError:  # Names of other things than rows and columns leave the usual order.
            continue
    return image_of(blank).axes


def read(container: Container, max_samples: int) -> Image:
    name = container.series[container.index].name
    with h5py.File(container.path, "r") as file:
        dataset = file[name]
        shape, dtype, axes = dataset.shape, dataset.dtype, _axes(dataset)
        sizes, fill = (
            np.ravel(dataset.attrs.get(key, [])) for key in ("element_size_um", "_FillValue")
        )
    has_fill = fill.size == 1 and fill.dtype.kind in "iuf"
    pixels = loaded(
        partial(_load, container.path, name), shape, dtype, axes, max_samples, seekable=not has_fill
    )
    if has_fill:
        pixels = np.ma.array(pixels, mask=pixels == fill[0])
    steps = [(letter, size, "µm") for letter, size in zip("XYZ", sizes[::-1], strict=False)]
    return image_from(pixels, axes, container, steps)


def write(path: Path, images: Sequence[Image]) -> None:
    if (origin := container_of(images[0], __name__)) is None:
        with h5py.File(path, "w") as file:
            dataset = file.create_dataset("image", data=images[0].pixels, track_times=False)
            dataset.attrs["axes"] = images[0].axes
        return
    shutil.copyfile(origin.unchanged_path(), path)
    with h5py.File(path, "r+") as file:
        for image in images:
            own = container_of(image, __name__)
            assert own is not None
            dataset = file[own.series[own.index].name]
            if dataset.dtype.newbyteorder("=") == image.pixels.dtype:
                dataset[...] = image.pixels
            else:
                _retype(file, dataset, image.pixels)


def _retype(file: Any, old: Any, pixels: Array) -> None:
    """Put a dataset of another type in its place, under each of its names."""
    names: list[str] = []

    def visit(name: str, link: Any) -> None:
        if isinstance(link, h5py.HardLink) and file[name] == old:
            names.append(name)

    file.visititems_links(visit)
    layout = {
        key: getattr(old, key) for key in ("chunks", "compression", "compression_opts", "shuffle")
    }
    new = file.create_dataset(None, data=pixels, track_times=False, **layout)
    for key in old.attrs:
        new.attrs.create(key, old.attrs[key], dtype=old.attrs.get_id(key).dtype)
    for name in names:
        del file[name]
        file[name] = new
