"""What a new store takes over from the one that was read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..fill_values import FILL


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
        return {FILL: fill} | own if is_xarrays and (fill := self.options["fill_value"]) else own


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


def level_of(array: Any, name: str = "", scale: tuple[float, ...] = ()) -> Level:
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
