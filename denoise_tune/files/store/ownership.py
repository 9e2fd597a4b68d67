"""Which stores may be replaced: those that we wrote, and that nobody has changed since."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from ..record import PathLike
from .folders import MALFORMED, METADATA_FILES, files_in, is_array, is_store, names_a_store
from .ngff import full_size_folder

# In the full-size array's folder, since zarr warns of a stray file in a group's.
MARK = ".denoise-tune"


def mark_as_own(store: Path) -> None:
    (full_size_folder(store) / MARK).write_bytes(_inventory(store))


def adopt_store(path: Path) -> None:
    """Mark a store that is known to be a result, unless it holds more than the one array."""
    if is_store(path) and _mark_in(path) is None:
        with suppress(OSError, *MALFORMED):
            array = full_size_folder(path)
            others = (entry for _, entry in files_in(path) if array not in Path(entry).parents)
            if all(entry.name in METADATA_FILES and Path(entry).parent == path for entry in others):
                mark_as_own(path)


def is_own_store(path: PathLike) -> bool:
    """Whether this is a store that we wrote, with nothing added, removed or changed since."""
    mark = _mark_in(Path(path))
    try:
        return mark is not None and mark == _inventory(Path(path))
    except OSError:
        return False


def check_replaceable(path: PathLike) -> None:
    """Raise ValueError if writing a result at `path` would harm a store or a folder."""
    check_outside_arrays(path)
    place = _place(path)
    if not (os.path.isdir(place) or (names_a_store(path) and os.path.lexists(place))):  # noqa: PTH112
        return
    if not is_store(place):
        cause = "this is no Zarr store" if names_a_store(path) else "this is a folder"
    elif _mark_in(place) is None:
        cause = "this Zarr store is not a result of denoise-tune"
    elif not is_own_store(place):
        cause = "this earlier result has been added to or changed"
    else:
        return
    raise ValueError(f"{path}: {cause}, so it will not be replaced; move it, or use another name")


def check_outside_arrays(path: PathLike) -> None:
    for folder in _place(path).parents:
        with suppress(OSError, *MALFORMED):
            if is_array(folder):
                break
    else:
        return
    raise ValueError(f"{path}: this is inside the Zarr array {folder}; write somewhere outside it")


def _place(path: PathLike) -> Path:
    """Where a write lands: it follows links to the folder, and replaces one at the name itself."""
    return Path(os.path.realpath(Path(path).parent), Path(path).name)


def _mark_in(store: Path) -> bytes | None:
    try:
        return (full_size_folder(store) / MARK).read_bytes()
    except (OSError, *MALFORMED):
        return None


def _inventory(store: Path) -> bytes:
    """A digest of the metadata and of each file's name and size. No chunk is read."""
    digest = hashlib.sha256()
    for name, entry in files_in(store):
        if entry.name != MARK:
            digest.update(os.fsencode(f"{name}\0{entry.stat(follow_symlinks=False).st_size}\0"))
        if entry.name in METADATA_FILES:
            digest.update(Path(entry).read_bytes())
    return f"Written by denoise-tune. Inventory: {digest.hexdigest()}\n".encode()
