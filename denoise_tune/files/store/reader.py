"""From a store to an `Image` whose pixels stay on disk."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...image import Image
from ...image.axes import checked_axes, colour_of, named_axes
from ...lazy_arrays import extra
from .. import fill_values
from ..record import FRAME_LETTERS, Metadata, PathLike, UnreadableImageError, limits_of
from ..spacing import spacing_of
from . import ngff
from .codecs import missing_codecs
from .details import StoreDetails, level_of
from .folders import MALFORMED, attributes_of, is_array, is_store

ONLY_FULL_SIZE = "Only the full-size image is written, without smaller levels or labels."


def read(path: PathLike, axes: str | None = None) -> Image:
    """An array, or the full-size level of an OME-Zarr image."""
    try:
        array, names, details = _read_array(path) if is_array(Path(path)) else _read_group(path)
        members = sum(map(is_store, details.group.iterdir())) if details.group else 0
    except UnreadableImageError as error:
        raise UnreadableImageError(f"{path}: {error}") from None
    except MALFORMED as error:
        raise UnreadableImageError(f"{path}: this Zarr store is damaged ({error})") from error
    if array.dtype.kind not in "iuf" or array.ndim < 2 or not array.size:
        raise UnreadableImageError(
            f"{path}: {array.dtype} values of shape {array.shape} are no image"
        )
    if axes is not None:
        axes = checked_axes(axes, array.shape, f"{path}: ")
    try:
        axes = axes or named_axes(array, names)
    except ValueError as error:
        raise UnreadableImageError(f"{path}: {error}") from None
    unread = (ONLY_FULL_SIZE,) if members > 1 or len(details.levels) > 1 else ()
    image = image_of(array, axes, Metadata(format="store", store=details, unread=unread))
    described = names if isinstance(names, list) else []
    units = [axis.get("unit") if isinstance(axis, dict) else None for axis in described]
    steps = zip(image.axes, details.levels[0].scale, units, strict=False)
    # NGFF demands a scale, so a 1 with no unit says nothing.
    spacing = spacing_of((s for s in steps if s[2] or s[1] != 1), image.axes)
    markers = fill_values.declared(details.levels[0].attributes, array.dtype)
    return replace(image, spacing=spacing, markers=markers)


def image_of(array: Any, axes: str | None = None, metadata: Metadata | None = None) -> Image:
    last = {1: "C", 3: "S", 4: "C"}.get(array.shape[-1], "") if array.ndim > 2 else ""
    axes = axes or named_axes(array) or FRAME_LETTERS[: array.ndim - 2 - len(last)] + "YX" + last
    return Image(array, axes, None, limits_of(array.dtype), colour_of(axes, array.shape), metadata)


def _read_array(path: PathLike) -> tuple[Any, Any, StoreDetails]:
    array = _open(Path(path))
    return array, ngff.axes_around(Path(path)), StoreDetails((level_of(array),), array.dtype)


def _read_group(path: PathLike) -> tuple[Any, Any, StoreDetails]:
    group = Path(path)
    if not (images := ngff.multiscales_of(group)):
        raise UnreadableImageError(ngff.what_to_name_instead(group))
    full_name = ngff.level_paths(images[0])[0]
    array = _open(group / full_name)
    # Several pyramids may stand on the same full-size level.
    pyramids = [image for image in images if ngff.level_paths(image)[0] == full_name]
    levels = {
        name: level_of(_open(group / name), name, scale)
        for image in pyramids
        for name, scale in zip(ngff.level_paths(image), ngff.level_scales(image), strict=True)
        if is_store(group / name)  # a partial download lacks some
    }
    for name, level in levels.items():
        if len(level.shape) != array.ndim or any(map(int.__gt__, level.shape, array.shape)):
            raise ValueError(f"its level '{name}' is no smaller copy of '{full_name}'")

    alone = attributes_of(group)
    ngff.ome_part(alone)["multiscales"] = [images[0] | {"datasets": images[0]["datasets"][:1]}]
    others = len(pyramids) < len(images)
    details = StoreDetails(tuple(levels.values()), array.dtype, group.absolute(), alone, others)
    return array, ngff.axes_of(images[0]), details


def _open(folder: Path) -> Any:
    extra("zarr")
    from .guarded import open_guarded

    if not is_array(folder):
        raise ValueError(f"{folder} is no array")
    if missing := missing_codecs(folder):
        raise UnreadableImageError(
            f"this store needs the codec {' and '.join(map(repr, missing))}, which is not "
            "installed; install the package that gives it to zarr, or save the store with another"
        )
    return open_guarded(folder, "r")
