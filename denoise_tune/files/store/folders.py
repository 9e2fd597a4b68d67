"""What a store's folders and JSON files tell, without the zarr library."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..record import PathLike

SUFFIX = ".zarr"
METADATA_FILES = ("zarr.json", ".zarray", ".zgroup", ".zattrs")
# What reading JSON of the wrong form raises.
MALFORMED = (AttributeError, LookupError, TypeError, ValueError)
# File managers leave these in any folder that is looked at.
_LITTER = (".DS_Store", "Thumbs.db")


def names_a_store(path: PathLike) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def is_store(path: PathLike) -> bool:
    return any(_holds(Path(path), name) for name in ("zarr.json", ".zarray", ".zgroup"))


def is_array(folder: Path) -> bool:
    if _holds(folder, "zarr.json"):
        return document(folder, "zarr.json").get("node_type") == "array"
    return _holds(folder, ".zarray")


def check_outside_arrays(path: PathLike) -> None:
    for folder in Path(os.path.realpath(Path(path).parent), Path(path).name).parents:
        with suppress(OSError, *MALFORMED):
            if is_array(folder):
                break
    else:
        return
    raise ValueError(f"{path}: this is inside the Zarr array {folder}; write somewhere outside it")


def attributes_of(folder: Path) -> dict[str, Any]:
    return dict(document(folder, "zarr.json").get("attributes") or document(folder, ".zattrs"))


def document(folder: Path, name: str) -> dict[str, Any]:
    """A JSON file's content, which is empty if there is no such file."""
    return dict(json.loads((folder / name).read_bytes())) if _holds(folder, name) else {}


def files_in(folder: PathLike, prefix: str = "") -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Every file and link under a folder, with its path from there, in a fixed order."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.is_dir(follow_symlinks=False):
            yield from files_in(entry, f"{prefix}{entry.name}/")
        elif entry.name not in _LITTER:
            yield prefix + entry.name, entry


def _holds(folder: Path, name: str) -> bool:
    return os.path.isfile(folder / name)  # noqa: PTH113 (never raises)
