"""Gzipped files. Their checksum is at the end, which a reader that seeks never reaches."""

import gzip
import zlib
from functools import lru_cache
from pathlib import Path

from .record import Container, UnreadableImageError

_PIECE = 2**22


def is_zipped(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def content_size(path: Path) -> int:
    """The bytes that a file holds once unzipped. A gzipped one is checked on the way."""
    stamp = Container.stamp_of(path)
    return _unzipped_size(path.absolute(), stamp) if is_zipped(path) else stamp[0]


@lru_cache(maxsize=8)
def _unzipped_size(path: Path, _stamp: tuple[int, int]) -> int:
    try:
        with gzip.open(path) as file:
            return sum(map(len, iter(lambda: file.read(_PIECE), b"")))
    except (gzip.BadGzipFile, zlib.error) as error:
        raise UnreadableImageError(
            f"the gzipped file is damaged ({error}); copy or download it again"
        ) from error
