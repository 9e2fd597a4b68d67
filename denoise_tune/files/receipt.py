"""What we wrote, by the digest of its content. A file that no receipt matches is the user's."""

import hashlib
import json
import os
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from .atomic import atomic_path
from .permissions import EVERYONE, Readers
from .sniffing import is_clutter

_ENDING = ".receipt"
_LONGEST_NAME = 255


class Receipt(NamedTuple):
    """A hidden file, since extended attributes are lost in copies and absent on many disks."""

    path: Path
    digests: dict[str, str]  # by each file's path from the receipt's folder
    origin: dict[str, Any]  # what they were made of

    @classmethod
    def beside(cls, result: Path) -> Self:
        name = os.fsencode(result.name)
        fits = len(name) + len(_ENDING) < _LONGEST_NAME
        stem = result.name if fits else hashlib.sha256(name).hexdigest()
        return cls._read(result.parent / f".{stem}{_ENDING}")

    @classmethod
    def inside(cls, folder: Path) -> Self:
        return cls._read(folder / _ENDING)

    @classmethod
    def _read(cls, path: Path) -> Self:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(path.read_bytes())
            return cls(path, dict(record["digests"]), dict(record["origin"]))
        return cls(path, {}, {})

    def matches(self, file: Path) -> bool:
        """Whether the file, or folder, is there just as we wrote it."""
        digest = self.digests.get(self._key(file))
        with suppress(OSError):
            return digest is not None and digest == digest_of(file)
        return False

    def lets_replace(self, *files: Path) -> bool:
        present = filter(os.path.lexists, files)
        return all(not is_read_only(file) and self.matches(file) for file in present)

    def write(
        self, digests: Mapping[Path, str], origin: Mapping[str, Any], readers: Readers = EVERYONE
    ) -> None:
        """Call it before the files get their names, so that a kill leaves none unaccounted for."""
        by_key = {self._key(file): digest for file, digest in digests.items()}
        with atomic_path(self.path, readers) as unfinished:
            unfinished.write_text(json.dumps({"digests": by_key, "origin": origin}))

    def _key(self, file: Path) -> str:
        return file.relative_to(self.path.parent).as_posix()


def digest_of(path: Path, members: Iterable[Path] | None = None) -> str:
    """SHA-256 of a file's bytes, or of the names and bytes of a folder's `members`, or all."""
    if not path.is_dir():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if members is None:
        members = (each for each in path.rglob("*") if not is_clutter(each))
    total = hashlib.sha256()
    for member in sorted(members):
        if (is_file := member.is_file()) or member.is_symlink():
            content = digest_of(member) if is_file else member.readlink()
            total.update(os.fsencode(f"{member.relative_to(path).as_posix()}\0{content}"))
    return total.hexdigest()


def is_read_only(path: Path) -> bool:
    """By its mode too, since the system lets root write anything."""
    try:
        writable = path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    except OSError:
        return False
    return not (writable and os.access(path, os.W_OK))
