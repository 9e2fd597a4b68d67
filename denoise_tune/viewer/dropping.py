"""Where files and folders that are dropped on the page are kept."""

import itertools
import os
from pathlib import Path
from typing import IO

from ..runs.destination import check_writable
from ..runs.errors import blamed_on

DROPPED = "dropped"
LONGEST_NAME, DEEPEST = 120, 16
OF_A_STORE = ".zarray", ".zattrs", ".zgroup", ".zmetadata"  # the only hidden names that are kept


class Drops:
    def __init__(self, out_dir: Path) -> None:
        self._root = out_dir / DROPPED
        self._folders: dict[str, Path] = {}  # by the page's key for each

    def new_file(self, name: str, key: str = "") -> tuple[Path, IO[bytes]]:
        """With a `key`, `name` is a path that begins with a folder's name."""
        *folders, last = (_plain(part) for part in name.replace("\\", "/").split("/")[-DEEPEST:])
        check_writable(folder := self._root)
        with blamed_on(folder):
            if key and folders:
                if key not in self._folders:
                    self._folders[key] = _unused(folder, folders[0])
                folder = self._folders[key].joinpath(*folders[1:])
            folder.mkdir(parents=True, exist_ok=True)
            # A browser does not tell who may read the original.
            (path := _unused(folder, last)).touch(0o600, exist_ok=False)
            return path, path.open("wb")

    def folder(self, key: str) -> Path:
        if key not in self._folders:
            raise ValueError("The dropped folder is empty.")
        return self._folders.pop(key)


def _plain(name: str) -> str:
    if name in OF_A_STORE:
        return name
    kept = "".join(each for each in name if each.isprintable() and each != ":")
    return kept.lstrip(". ")[-LONGEST_NAME:] or "image"


def _unused(folder: Path, name: str) -> Path:
    names = (f"{number}-{name}" if number > 1 else name for number in itertools.count(1))
    return next(folder / each for each in names if not os.path.lexists(folder / each))
