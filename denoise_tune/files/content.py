"""Any part of a file's content, gzipped or not, at a cost that does not grow with its offset."""

import gzip
import io
import math
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .record import TRUNCATED, Array, Container, UnreadableImageError

# A piece unzips in milliseconds, and the state kept for it is a twentieth of its size.
_PIECE = 2**20
_GZIP = 16 + zlib.MAX_WBITS


def is_zipped(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def content_size(path: Path) -> int:
    """The bytes that a file holds once unzipped.

    A gzipped one is checked on the way: its checksum is at the end, which seeking never reaches.
    """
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


def opened(path: Path) -> BinaryIO:
    return io.BufferedReader(_Unzipped(path)) if is_zipped(path) else path.open("rb")


def check_held(claimed: int, held: int, claimant: str = "its header") -> None:
    if claimed > held:
        raise UnreadableImageError(
            f"{claimant} claims {claimed:,} bytes where there are {max(held, 0):,}, "
            f"so it is wrong or {TRUNCATED}"
        )


def read_array(file: Any, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
    """The array that begins at the file's position."""
    samples = np.empty(math.prod(shape), dtype)
    if file.readinto(samples.view(np.uint8).data) < samples.nbytes:
        raise EOFError
    return samples.reshape(shape)


def load_part(
    path: Path, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...], part: Any
) -> Array:
    """A part of the array that is stored from `offset` on."""
    if not is_zipped(path):
        return np.array(np.memmap(path, dtype, "r", offset, shape)[part])
    with opened(path) as file:
        file.seek(offset)
        return np.asarray(read_array(file, dtype, shape)[part])


@lru_cache(maxsize=2)  # an input and its output
def _marks(_path: Path, _stamp: tuple[int, int]) -> dict[int, tuple[int, Any]]:
    """For each piece reached so far, its offset in the file and the decompressor's state."""
    return {0: (0, zlib.decompressobj(_GZIP))}


class _Unzipped(io.RawIOBase):
    """The standard library's reader starts from the beginning each time that it is opened."""

    def __init__(self, path: Path) -> None:
        self._marks = _marks(path.absolute(), Container.stamp_of(path))
        self._file, self._position = path.open("rb"), 0
        self._number, self._piece = -1, b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._file.close()
        super().close()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._position}[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        number, skip = divmod(self._position, _PIECE)
        if number != self._number:
            for each in range(min(number, len(self._marks) - 1), number + 1):
                self._piece = self._unzip(each)
            self._number = number
        part = memoryview(self._piece)[skip : skip + len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)

    def _unzip(self, number: int) -> bytes:
        offset, state = self._marks[number]
        state, piece = state.copy(), bytearray()
        self._file.seek(offset)
        while len(piece) < _PIECE and (data := self._file.read(2**14)):
            if state.eof:  # Another member may follow, after any padding.
                if not (data := data.lstrip(b"\0")):
                    continue
                state = zlib.decompressobj(_GZIP)
            piece += state.decompress(data, _PIECE - len(piece))
            unread = state.unused_data if state.eof else state.unconsumed_tail
            self._file.seek(-len(unread), io.SEEK_CUR)
        self._marks[number + 1] = self._file.tell(), state
        return bytes(piece)


@contextmanager
def zipped_if_named(path: Path) -> Iterator[Path]:
    """A plain file to write, which becomes `path`. A library's gzip would note the time."""
    if path.suffix.lower() != ".gz":
        yield path
        return
    plain = path.with_suffix(".plain")
    try:
        yield plain
        with (
            plain.open("rb") as source,
            path.open("wb") as file,
            gzip.GzipFile("", "wb", 6, file, 0) as target,
        ):
            shutil.copyfileobj(source, target)
    finally:
        plain.unlink(missing_ok=True)
