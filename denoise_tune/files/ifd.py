"""The tag directories that TIFF files and EXIF blocks are both made of.

Pillow's parser warns on the terminal and retypes values, and tifffile cannot write the
directories that EXIF nests. Here tags pass through as the bytes they are.
"""

import os
import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO, Literal, NamedTuple

import numpy as np

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, DOUBLE = 1, 2, 3, 4, 5, 7, 10, 12
# Each type's bytes in one number, and numbers in one value.
_TYPES = {
    **dict.fromkeys((BYTE, ASCII, 6, UNDEFINED, 129), (1, 1)),
    **dict.fromkeys((SHORT, 8), (2, 1)),
    **dict.fromkeys((LONG, 9, 11, 13), (4, 1)),
    **dict.fromkeys((RATIONAL, SIGNED_RATIONAL), (4, 2)),
    **dict.fromkeys((DOUBLE, 16, 17, 18), (8, 1)),
}
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965
_NESTED = (EXIF, GPS, INTEROPERABILITY)


class Value(NamedTuple):
    """A tag's type and its little-endian bytes."""

    type: int
    data: bytes

    @property
    def length(self) -> int:
        width, numbers = _TYPES[self.type]
        return len(self.data) // (width * numbers)

    @property
    def numbers(self) -> list[int]:
        return [int(n) for n in np.frombuffer(self.data, f"<u{_TYPES[self.type][0]}")]

    def ordered(self, byteorder: str) -> bytes:
        width = _TYPES[self.type][0]
        return np.frombuffer(self.data, f"<u{width}").astype(f"{byteorder}u{width}").tobytes()


Tags = dict[int, "Value | Tags"]


class Entry(NamedTuple):
    """Where a tag's value lies."""

    code: int
    type: int
    start: int
    size: int
    row: int = 0  # where the directory lists it


class Directories:
    """Reads the directories of a TIFF structure. Raises EOFError where it ends too soon."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = file.seek(0, os.SEEK_END)
        self.byteorder: Literal["<", ">"] = ">" if self._read(0, 2) == b"MM" else "<"
        self.big = self._number(2, "H") == 43
        self._offset, self._count = ("Q", "Q") if self.big else ("I", "H")
        self.first = self._number(8 if self.big else 4, self._offset)

    def _read(self, start: int, size: int) -> bytes:
        if start + size > self.size:
            raise EOFError
        self._file.seek(start)
        return self._file.read(size)

    def _number(self, start: int, kind: str) -> int:
        layout = struct.Struct(self.byteorder + kind)
        return int(layout.unpack(self._read(start, layout.size))[0])

    def _table(self, offset: int) -> tuple[struct.Struct, int, int]:
        """The layout of a directory's rows, where they start and where they end."""
        row = struct.Struct(f"{self.byteorder}HH{self._offset * 2}")
        start = offset + (8 if self.big else 2)
        return row, start, start + row.size * self._number(offset, self._count)

    def link(self, offset: int) -> int:
        """Where a directory keeps the offset of the next."""
        return self._table(offset)[2]

    def chain(self) -> Iterator[int]:
        """The offset of each page's directory."""
        offset, seen = self.first, {0}
        while offset not in seen:
            seen.add(offset)
            yield offset
            link = self.link(offset)
            offset = 0 if link == self.size else self._number(link, self._offset)

    def entries(self, offset: int) -> Iterator[Entry]:
        row, start, end = self._table(offset)
        inline = 8 if self.big else 4
        rows = row.iter_unpack(self._read(start, end - start))
        for index, (code, kind, count, pointer) in enumerate(rows, 1):
            if kind in _TYPES:
                size = count * _TYPES[kind][0] * _TYPES[kind][1]
                after = start + index * row.size
                place = pointer if size > inline else after - inline
                yield Entry(code, kind, place, size, after - row.size)

    def value(self, entry: Entry) -> Value:
        stored = Value(entry.type, self._read(entry.start, entry.size))
        return Value(entry.type, stored.ordered(self.byteorder))

    def tags(self, offset: int, wanted: Callable[[Entry], bool], depth: int = 2) -> Tags:
        """The wanted tags with all that they nest, less any that are damaged."""
        tags: Tags = {}
        for entry in self.entries(offset):
            if entry.code in tags or not entry.size or not wanted(entry):
                continue
            try:
                value = self.value(entry)
                if entry.code not in _NESTED:
                    tags[entry.code] = value
                elif depth:
                    tags[entry.code] = self.tags(value.numbers[0], lambda _: True, depth - 1)
            except EOFError:
                continue
        return tags


def pack(tags: Tags, offset: int, byteorder: str = "<", *, big: bool = False) -> bytes:
    """A directory and its values, as they would lie at an even `offset`."""
    pointer, count, inline = ("Q", "Q", 8) if big else ("I", "H", 4)
    table = struct.pack(byteorder + count, len(tags))
    heap_start = offset + len(table) + len(tags) * (4 + 2 * inline) + inline
    heap = b""
    for code, value in sorted(tags.items()):
        here = heap_start + len(heap)
        field = struct.pack(byteorder + pointer, here)
        if isinstance(value, dict):
            kind, length = (18 if big else LONG), 1
            heap += pack(value, here, byteorder, big=big)
        else:
            kind, length, data = value.type, value.length, value.ordered(byteorder)
            if len(data) > inline:
                heap += data + bytes(len(data) % 2)
            else:
                field = data.ljust(inline, b"\0")
        table += struct.pack(f"{byteorder}HH{pointer}", code, kind, length) + field
    return table + bytes(inline) + heap
