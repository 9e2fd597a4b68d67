"""HDF5, through h5py. An output is a copy with its images replaced. No other file is opened."""

import math
import posixpath
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...image import Image
from ...image.axes import named_axes
from .. import fill_values
from ..meaning import packing_in
from ..record import Array, Container, Series, usual_axes
from .common import image_from, loaded, origin_of
from .hdf5_filters import check_filters, is_lossless, load_plugins
from .hdf5_rebuilding import rebuild
from .science import MOST_DECODED, SCIENCE, Band, Candidate, judged


def _opened(path: Path, mode: str = "r") -> Any:
    load_plugins()
    return h5py.File(path, mode)


def series(path: Path) -> list[Series]:
    """Visiting follows hard links alone. Virtual and external data lie in other files."""
    found: list[Candidate] = []
    roles: dict[str, str] = {}

    def visit(name: Any, item: Any) -> None:
        if isinstance(item, h5py.Group):
            roles.update(_nexus_roles(item))
        is_array = isinstance(item, h5py.Dataset) and item.ndim > 1 and item.size
        if is_array and item.dtype.kind in "iuf" and not (item.is_virtual or item.external):
            listed = Series(title := _text(name), shape=item.shape, place=name)
            found.append(Candidate(listed, title, partial(_band, file, name), _own_role(item)))

    with _opened(path) as file:
        visit("", file["/"])
        file.visititems(visit)
        # A dataset is visited under one of its names, and may be declared under another.
        by_dataset = {file[name].id: role for name, role in roles.items() if _is_here(file, name)}
        return judged(
            [
                each._replace(declared=by_dataset.get(file[each.series.place].id, each.declared))
                for each in found
            ]
        )


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _texts(item: Any, key: str) -> list[str]:
    try:
        return [_text(each) for each in np.ravel(item.attrs.get(key, []))]
    except (OSError, TypeError):  # of a type that h5py cannot read
        return []


def _nexus_roles(group: Any) -> Iterator[tuple[str, str]]:
    """The path and role of each member that a NeXus group names in its attributes."""
    roles = {"axes": "coordinates", "auxiliary_signals": SCIENCE, "signal": SCIENCE}
    for key, role in roles.items():
        for name in filter(None, _texts(group, key)):
            path = posixpath.join(_text(group.name), name)
            link = group.get(name, getlink=True) if "/" not in name and name != "." else None
            if isinstance(link, h5py.SoftLink):
                path = posixpath.join(_text(group.name), link.path)
            yield path, role


def _is_here(file: Any, path: str) -> bool:
    """Whether hard links alone lead to it."""
    item = file
    for name in filter(None, posixpath.normpath(path).split("/")):
        link = item.get(name, getlink=True) if isinstance(item, h5py.Group) else None
        if not isinstance(link, h5py.HardLink):
            return False
        item = item[name]
    return path in file


def _own_role(dataset: Any) -> str:
    """By the conventions of older NeXus, of CF, and of HDF5 itself."""
    if _texts(dataset, "signal") == ["1"]:
        return SCIENCE
    if "flag_values" in dataset.attrs or "flag_masks" in dataset.attrs:
        return "flags"
    return "coordinates" if _texts(dataset, "CLASS") == ["DIMENSION_SCALE"] else ""


def _band(file: Any, name: Any, band: Band) -> Array | None:
    dataset = file[name]
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MOST_DECODED:
        return None
    return np.asarray(dataset[band.part])


def _load(path: Path, name: Any, part: Any) -> Array:
    with _opened(path) as file:
        try:
            return np.asarray(file[name][part])
        except OSError:
            check_filters(file[name])
            raise


def _axes(dataset: Any) -> str:
    blank = np.broadcast_to(np.zeros((), dataset.dtype), dataset.shape)
    for names in ([axis.label for axis in dataset.dims], dataset.attrs.get("axes")):
        names = names.decode(errors="replace") if isinstance(names, bytes) else names
        try:
            if axes := named_axes(blank, names):
                return axes
        except ValueError:  # Names of other things than rows and columns leave the usual order.
            continue
    return usual_axes(dataset.shape)


def read(container: Container, max_samples: int) -> Image:
    name = container.entry.place
    with _opened(container.path) as file:
        dataset = file[name]
        shape, dtype, axes = dataset.shape, dataset.dtype, _axes(dataset)
        sizes = np.ravel(dataset.attrs.get("element_size_um", []))
        markers, packing = fill_values.declared(dataset.attrs, dtype), packing_in(dataset.attrs)
    pixels = loaded(partial(_load, container.path, name), shape, dtype, axes, max_samples)
    steps = [(letter, size, "µm") for letter, size in zip("XYZ", sizes[::-1], strict=False)]
    return replace(image_from(pixels, axes, container, steps, details=packing), markers=markers)


def write(path: Path, image: Image) -> None:
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("image", data=image.pixels, track_times=False)
        dataset.attrs["axes"] = image.axes
        _declare(dataset, image)


def rewrite(path: Path, images: Sequence[Image]) -> None:
    shutil.copyfile(origin_of(images[0]).unchanged_path(), path)
    with _opened(path, "r+") as file:
        rebuilt = {}
        for image in images:
            dataset = file[origin_of(image).entry.place]
            _declare(dataset, image)
            if dataset.dtype.newbyteorder("=") == image.pixels.dtype and is_lossless(dataset):
                dataset[...] = image.pixels
            else:
                rebuilt[dataset] = image.pixels
        if rebuilt:
            rebuild(file, rebuilt)


def _declare(dataset: Any, image: Image) -> None:
    dataset.attrs.update(fill_values.undeclared(dataset.attrs, image.markers, dataset.dtype))
