"""What OME-Zarr (NGFF) attributes say of a group: its images, and their levels and axes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from .folders import MALFORMED, attributes_of, is_array, is_store

_COLLECTIONS = {"plate": "plate", "well": "well", "bioformats2raw.layout": "bioformats2raw series"}
_MOST_LISTED = 8
_DEEPEST_IMAGE = 3  # a plate's row, column and field


def ome_part(attributes: dict[str, Any]) -> Any:
    """Version 0.5 moved everything under one key."""
    return attributes.get("ome", attributes)


def multiscales_of(folder: Path) -> list[dict[str, Any]]:
    return list(ome_part(attributes_of(folder)).get("multiscales") or ())


def level_paths(multiscale: dict[str, Any]) -> list[str]:
    """From the full size down."""
    paths = [PurePosixPath(level["path"].strip("/")) for level in multiscale["datasets"]]
    for path in paths:
        if not path.parts or ".." in path.parts:
            raise ValueError(f"its level '{path}' is not inside the image")
    return list(map(str, paths))


def level_scales(multiscale: dict[str, Any]) -> Iterator[tuple[float, ...]]:
    """Each level's pixel size along each axis, or nothing where that is not given."""
    for level in multiscale["datasets"]:
        # The pyramid's own transformations are applied after each level's.
        lists = (each.get("coordinateTransformations") or () for each in (level, multiscale))
        scales = (map(float, step["scale"]) for steps in lists for step in steps if "scale" in step)
        yield tuple(map(math.prod, zip(*scales, strict=False)))


def full_size_folder(store: Path) -> Path:
    return store if is_array(store) else store / level_paths(multiscales_of(store)[0])[0]


def axes_around(array: Path) -> Any:
    """The axes that an image gives to this array, if it is one of its levels."""
    array = array.resolve()
    for group in filter(is_store, array.parents):
        with suppress(OSError, *MALFORMED):
            for multiscale in multiscales_of(group):
                if array.relative_to(group).as_posix() in level_paths(multiscale):
                    return axes_of(multiscale)
    return None


def axes_of(multiscale: dict[str, Any]) -> Any:
    return multiscale.get("axes", "tczyx")  # fixed before version 0.3


def what_to_name_instead(group: Path) -> str:
    """For a group that is no image: what it is, and the paths in it that can be read."""
    ome = ome_part(attributes_of(group))
    kind = next((name for key, name in _COLLECTIONS.items() if key in ome), "group of arrays")
    images = list(map(str, _images_in(group, _DEEPEST_IMAGE)))
    if not images:
        return f"this is a {kind} that holds no image"
    more = f" and {len(images) - _MOST_LISTED} more" if len(images) > _MOST_LISTED else ""
    return f"this is a {kind}: name one image in it: {', '.join(images[:_MOST_LISTED])}{more}"


def _images_in(group: Path, depth: int) -> Iterator[Path]:
    # Shorter names first, so that 2 comes before 10.
    for member in sorted(group.iterdir(), key=lambda path: (len(path.name), path.name)):
        if member.name.startswith(".") or not member.is_dir():
            continue
        with suppress(OSError, *MALFORMED):
            if is_array(member) or multiscales_of(member):
                yield member
            elif depth > 1:
                yield from _images_in(member, depth - 1)
