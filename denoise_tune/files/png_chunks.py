"""The chunks of a PNG file, and the metadata that they hold."""

import contextlib
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

from . import exif, iptc
from .record import Metadata, read_exactly, resolution_of

Chunk = tuple[bytes, bytes]

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PICTURE = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
# These stay true when the samples change, unlike a histogram or a palette's background.
_CARRIED = (*_TEXT, b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"oFFs", b"sCAL", b"pCAL")
_XMP = b"XML:com.adobe.xmp"
_HEX_EXIF = (b"Raw profile type exif", b"Raw profile type APP1")
_HEX_IPTC, _COMMENT = b"Raw profile type iptc", b"Comment"
_MAX_INFLATED = 2**26


def read_chunks(file: BinaryIO) -> Iterator[Chunk]:
    """Each chunk before the end marker. Damage is an error unless it is in metadata."""
    if read_exactly(file, 8) != SIGNATURE:
        raise ValueError("its signature is altered")
    while True:
        size, name = struct.unpack(">I4s", read_exactly(file, 8))
        if name == b"IEND":
            return
        data = read_exactly(file, size)
        if read_exactly(file, 4) == _checksum(name, data):
            yield name, data
        elif name in _PICTURE or not name.isalpha() or name[:1].isupper():
            raise ValueError("a checksum is wrong")


def _checksum(name: bytes, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(name)).to_bytes(4)


def pieces(chunks: Iterable[Chunk]) -> Iterator[bytes]:
    """The bytes of a whole file with these chunks."""
    yield SIGNATURE
    for name, data in chunks:
        yield from (len(data).to_bytes(4), name, data, _checksum(name, data))
    yield bytes(4) + b"IEND" + _checksum(b"IEND", b"")


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _MAX_INFLATED)


def _text(name: bytes, body: bytes) -> bytes:
    if name == b"iTXt":
        text = body[2:].split(b"\0", 2)[2]
        return _inflate(text) if body[0] else text
    return _inflate(body[1:]) if name == b"zTXt" else body


def _from_hex(text: bytes) -> bytes:
    """ImageMagick's way to keep a block as text: its name, its length, and lines of digits."""
    return bytes.fromhex(b"".join(text.split()[2:]).decode())


def _to_hex(name: bytes, block: bytes) -> bytes:
    return b"\n%s\n%8d\n%s\n" % (name, len(block), block.hex("\n", -36).encode())


def _comment_chunk(comment: bytes) -> Chunk:
    """Other formats name no encoding. What is not UTF-8 is taken for tEXt's Latin-1."""
    text = comment.replace(b"\0", b" ")
    if text.isascii() or text.decode(errors="ignore").encode() != text:
        return b"tEXt", _COMMENT + bytes(1) + text
    return b"iTXt", _COMMENT + bytes(5) + text


def _with_chunk(metadata: Metadata, name: bytes, data: bytes) -> Metadata:
    if name == b"eXIf":
        return replace(metadata, exif=data.removeprefix(exif.PREFIX))
    if name == b"pHYs":
        x, y, metric = struct.unpack(">IIB", data)
        if metric:
            return replace(
                metadata, resolution=resolution_of(Fraction(x, 100), Fraction(y, 100), "cm")
            )
        return replace(metadata, resolution=resolution_of(x, y, None))
    if name not in (*_CARRIED, b"iCCP"):
        return metadata
    keyword, _, body = data.partition(b"\0")
    if name == b"iCCP":
        return replace(metadata, profile=_inflate(body[1:]))
    if name in _TEXT and keyword == _XMP:
        return replace(metadata, xmp=_text(name, body))
    if name in _TEXT and keyword in _HEX_EXIF:
        block = _from_hex(_text(name, body))
        return replace(metadata, exif=metadata.exif or block.removeprefix(exif.PREFIX))
    if name in _TEXT and keyword == _HEX_IPTC:
        with contextlib.suppress(ValueError):
            captions, has_settings = iptc.unwrap(_from_hex(_text(name, body)))
            if captions and not has_settings:
                return replace(metadata, iptc=captions)
    names_language = name == b"iTXt" and body[2:4] != bytes(2)
    if name in _TEXT and keyword == _COMMENT and not names_language:
        return replace(metadata, comments=(*metadata.comments, _text(name, body)))
    return replace(metadata, png_chunks=(*metadata.png_chunks, (name, data)))


def metadata_in(chunks: Iterable[Chunk]) -> Metadata:
    metadata = Metadata()
    for name, data in chunks:
        with contextlib.suppress(ValueError, IndexError, struct.error, zlib.error):
            metadata = _with_chunk(metadata, name, data)
    return metadata


def metadata_chunks(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)
    if metadata.resolution and max(density := metadata.resolution.per(100)) < 2**32:
        yield b"pHYs", struct.pack(">IIB", *density, metadata.resolution.unit is not None)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(5) + metadata.xmp
    if metadata.iptc:
        text = _to_hex(b"iptc", iptc.wrap(metadata.iptc))
        yield b"zTXt", _HEX_IPTC + bytes(2) + zlib.compress(text)
    yield from map(_comment_chunk, metadata.comments)
    yield from metadata.png_chunks
