"""The boxes that JPEG 2000 and JPEG XL files are made of."""

import struct
from collections.abc import Iterator


def split(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Each box's name and a view of its content. Raises EOFError where one is cut short."""
    start = 0
    while start + 8 <= len(data):
        (size, name), header = struct.unpack_from(">I4s", data, start), 8
        if size == 1:
            size, header = int.from_bytes(data[start + 8 : start + 16]), 16
        size = size or len(data) - start  # 0 runs to the end
        if size < header or start + size > len(data):
            if name.isascii() and name.decode().isprintable():
                raise EOFError
            return  # Padding after the last box is no damage.
        yield name, data[start + header : start + size]
        start += size


def box(name: bytes, content: bytes | None) -> bytes:
    """A box, or nothing if it has no content."""
    if not content:
        return b""
    if len(content) + 8 >= 2**32:
        return struct.pack(">I4sQ", 1, name, len(content) + 16) + content
    return struct.pack(">I4s", len(content) + 8, name) + content
