"""From a store to an `Image` whose pixels stay on disk."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...image import Image
from ...image.axes import checked_axes, colour_of, named_axes
from ...lazy_arrays import extra
from .. import fill_values
from ..record import Metadata, PathLike, UnreadableImageError, limits_of, usual_axes
from ..spacing import spacing_of
from . import ngff
from .folders import MALFORMED, attributes_of, document, is_array, is_store

ONLY_FULL_SIZE = "Only the full-size image is written, without smaller levels or labels."


@dataclass(frozen=True)
class Level:
    """One size of an image."""

    name: str  # its path within the group, if there is one
    shape: tuple[int, ...]
    options: dict[str, Any]  # for zarr.create_array
    scale: tuple[float, ...] = ()

    @property
    def attributes(self) -> dict[str, Any]:
        """In Zarr 2, xarray keeps `_FillValue` as the array's fill value. A 0 there is only the
        default of other programs."""
        own: dict[str, Any] = self.options.get("attributes", {})
        is_xarrays = self.options.get("zarr_format") == 2 and "_ARRAY_DIMENSIONS" in own
        fill = is_xarrays and self.options["fill_value"]
        return {fill_values.FILL: fill} | own if fill else own


@dataclass(frozen=True)
class StoreDetails:
    levels: tuple[Level, ...]  # the full size first
    dtype: Any
    group: Path | None = None  # the OME-Zarr image whose other members are carried over
    group_attributes: dict[str, Any] | None = None  # for a group of the full size alone
    has_other_images: bool = False

    @property
    def options(self) -> dict[str, Any]:
        return self.levels[0].options


def _level_of(array: Any, name: str = "", scale: tuple[float, ...] = ()) -> Level:
    kept = ("chunks", "shards", "filters", "compressors", "fill_value")
    metadata = array.metadata
    options = {key: getattr(array, key) for key in kept}
    options |= {"attributes": dict(array.attrs), "zarr_format": metadata.zarr_format}
    if metadata.zarr_format == 2:
        encoding = {"name": "v2", "separator": metadata.dimension_separator}
        options |= {"chunk_key_encoding": encoding, "order": metadata.order}
    else:
        options |= {
            key: getattr(metadata, key) for key in ("chunk_key_encoding", "dimension_names")
        }
        options["serializer"] = array.serializer
    return Level(name, array.shape, options, scale)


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
    axes = axes or named_axes(array) or usual_axes(array.shape)
    return Image(array, axes, None, limits_of(array.dtype), colour_of(axes, array.shape), metadata)


def _read_array(path: PathLike) -> tuple[Any, Any, StoreDetails]:
    array = _open(Path(path))
    return array, ngff.axes_around(Path(path)), StoreDetails((_level_of(array),), array.dtype)


def _read_group(path: PathLike) -> tuple[Any, Any, StoreDetails]:
    group = Path(path)
    if not (images := ngff.multiscales_of(group)):
        raise UnreadableImageError(ngff.what_to_name_instead(group))
    full_name = ngff.level_paths(images[0])[0]
    array = _open(group / full_name)
    # Several pyramids may stand on the same full-size level.
    pyramids = [image for image in images if ngff.level_paths(image)[0] == full_name]
    levels = {
        name: _level_of(_open(group / name), name, scale)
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
    if missing := _missing_codecs(folder):
        raise UnreadableImageError(
            f"this store needs the codec {' and '.join(map(repr, missing))}, which is not "
            "installed; install the package that gives it to zarr, or save the store with another"
        )
    return open_guarded(folder, "r")


def _missing_codecs(array: Path) -> list[str]:
    """Asked of the registries, since zarr misses some of them only at the first chunk."""
    old = document(array, ".zarray")
    names = [codec["id"] for codec in (old.get("compressor"), *(old.get("filters") or ())) if codec]
    new = _names(document(array, "zarr.json").get("codecs", ()))
    return [n for n in names if not _in_numcodecs(n)] + [n for n in new if not _in_zarr(n)]


def _names(codecs: Any) -> Iterator[str]:
    for codec in codecs:
        yield codec["name"]
        if codec["name"] == "sharding_indexed":
            yield from _names(codec["configuration"]["codecs"])


def _in_numcodecs(name: str) -> bool:
    registry = extra("numcodecs.registry")
    return name in registry.codec_registry or name in registry.entries


def _in_zarr(name: str) -> bool:
    try:
        extra("zarr.registry").get_codec_class(name)
    except (ImportError, KeyError):
        return False
    return not name.startswith("numcodecs.") or _in_numcodecs(name.removeprefix("numcodecs."))
