"""Zarr stores, which are read and written chunk by chunk and never held whole."""

import copy
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..image import Colour, Image
from ..lazy_arrays import extra, named_axes
from .atomic import atomic_folder
from .record import (
    FRAME_LETTERS,
    Array,
    Metadata,
    PathLike,
    UnreadableImageError,
    limits_of,
    metadata_of,
)
from .samples import as_stored

SUFFIX = ".zarr"
_MARKERS = ("zarr.json", ".zarray", ".zgroup")
# The side of a new store's chunks, and about that of the blocks in which any store is written.
_CHUNK, _BLOCK = 512, 1536


@dataclass(frozen=True)
class StoreDetails:
    """What a new store takes over from the one that was read."""

    options: dict[str, Any]  # for zarr.create_array
    name: str = ""  # of the array within its group
    group_attributes: dict[str, Any] | None = None


def is_store(path: PathLike) -> bool:
    return any(os.path.isfile(Path(path) / name) for name in _MARKERS)  # noqa: PTH113 (never raises)


def names_a_store(path: PathLike) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def read(path: PathLike) -> Image:
    """An array, or the full-size level of an OME-Zarr image, with its pixels left on disk."""
    zarr = extra("zarr")
    try:
        # In full, since a cluster's workers may be in another folder.
        node = zarr.open(Path(path).absolute(), mode="r")
        array, names, place, unread = (
            _full_size(node) if isinstance(node, zarr.Group) else (node, None, {}, ())
        )
    except UnreadableImageError as error:
        raise UnreadableImageError(f"{path}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise UnreadableImageError(f"{path}: this Zarr store is damaged ({error})") from error
    if array.dtype.kind not in "iuf" or array.ndim < 2 or not array.size:
        raise UnreadableImageError(
            f"{path}: {array.dtype} values of shape {array.shape} are no image"
        )

    kept = ("chunks", "shards", "filters", "fill_value")
    options = {key: getattr(array, key) for key in kept} | {"attributes": dict(array.attrs)}
    options |= {"zarr_format": array.metadata.zarr_format, "compressors": array.compressors}
    if dimensions := getattr(array.metadata, "dimension_names", None):
        options["dimension_names"] = dimensions
    metadata = Metadata(format="store", store=StoreDetails(options, **place), unread=unread)
    return image_of(array, names or _names_in_parent(Path(path).absolute()), metadata)


def image_of(array: Any, names: Any = None, metadata: Metadata | None = None) -> Image:
    last = {1: "C", 3: "S", 4: "C"}.get(array.shape[-1], "") if array.ndim > 2 else ""
    axes = named_axes(array, names) or FRAME_LETTERS[: array.ndim - 2 - len(last)] + "YX" + last
    colour: Colour = "rgb" if "S" in axes else "grey"
    return Image(array, axes, None, limits_of(array.dtype), colour, metadata)


def _full_size(group: Any) -> tuple[Any, list[str], dict[str, Any], tuple[str, ...]]:
    attributes = copy.deepcopy(dict(group.attrs))
    if not (images := attributes.get("ome", attributes).get("multiscales")):
        inside = ", ".join(sorted(group.keys())[:5]) or "nothing"
        raise UnreadableImageError(f"this is a group of arrays: name one in it. It holds {inside}")
    levels = images[0]["datasets"]
    others = len(list(group.keys())) > 1
    del images[1:], levels[1:]
    names = [a["name"] if isinstance(a, dict) else a for a in images[0].get("axes", "tczyx")]
    unread = ("Only the full-size image is written, without smaller levels or labels.",) * others
    place = {"name": levels[0]["path"], "group_attributes": attributes}
    return group[levels[0]["path"]], names, place, unread


def _names_in_parent(path: Path) -> list[str] | None:
    """A level of an OME-Zarr image has its axes named by the group around it."""
    if is_store(path.parent):
        with suppress(KeyError, IndexError, TypeError, ValueError):
            return _full_size(extra("zarr").open_group(path.parent, mode="r"))[1]
    return None


def stored_lazily(pixels: Any, like: Image) -> Any:
    """`as_stored`, block by block."""
    convert = partial(_as_stored, dtype=like.pixels.dtype, limits=like.limits)
    return extra("dask.array").asarray(pixels).map_blocks(convert, dtype=like.pixels.dtype)


def _as_stored(block: Array, dtype: np.dtype[Any], limits: tuple[float, float] | None) -> Array:
    blank = np.broadcast_to(np.zeros((), dtype), block.shape)
    return as_stored(block, Image(blank, "", limits=limits))


def write(path: PathLike, pixels: Any, like: Image) -> Any:
    """Returns the new store's array. An older store is replaced, but no other folder."""
    zarr, stored = extra("zarr"), stored_lazily(pixels, like)
    if stored.shape != like.pixels.shape:
        raise ValueError(f"pixels have shape {stored.shape} but `like` has {like.pixels.shape}")
    if Path(path).exists() and not is_store(path):
        raise ValueError(f"{path}: this is no Zarr store, so it will not be replaced")
    details = metadata_of(like).store or _new_details(like)
    options = details.options
    if options.get("filters") and stored.dtype.kind == "f":
        options = options | {"filters": None}  # they may have been made for integers
    with atomic_folder(path) as folder:
        if details.group_attributes is not None:
            zarr.create_group(
                folder, zarr_format=options["zarr_format"], attributes=details.group_attributes
            )
        target = zarr.create_array(
            folder / details.name, shape=stored.shape, dtype=stored.dtype, **options
        )
        # Whole chunks in each block, so that no two tasks write to one file.
        sides = zip(like.axes, target.shards or target.chunks, strict=True)
        blocks = tuple(side * max(1, _BLOCK // side if axis in "YX" else 1) for axis, side in sides)
        stored.rechunk(blocks).store(target, lock=False)
    return zarr.open_array(Path(path) / details.name, mode="r")


def _new_details(like: Image) -> StoreDetails:
    sizes = zip(like.axes, like.pixels.shape, strict=True)
    chunks = tuple(min(n, _CHUNK) if axis in "YXS" else 1 for axis, n in sizes)
    return StoreDetails({"chunks": chunks, "dimension_names": list(like.axes.lower())})


def losses(like: Image) -> list[str]:
    metadata = metadata_of(like)
    if metadata.store or (like.metadata is None and like.alpha is None):
        return list(metadata.unread)
    return ["Zarr keeps the pixels and axes alone, without alpha or metadata.", *metadata.unread]


def outline(like: Image) -> Image:
    """The image with blank pixels that take no memory."""
    return replace(like, pixels=np.broadcast_to(np.zeros((), like.pixels.dtype), like.pixels.shape))
