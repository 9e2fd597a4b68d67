"""Where a FITS file's units lie. astropy trusts their sizes, and finds one only by way of all
that come before it."""

import math
import re
from collections.abc import Iterator
from itertools import count
from typing import Any, BinaryIO, NamedTuple

from astropy.io import fits

from ..content import check_held
from ..quiet import quiet_codecs
from ..record import UnreadableImageError

BLOCK = 2880
TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
# 800,000 cards, many times the longest history of a real file.
_LONGEST_HEADER = 2**26
_END = re.compile(rb"(?:.{80})*?END(?![A-Z0-9_-])", re.DOTALL)
# A header may hold nothing else, and astropy cannot write a card that does.
_PRINTABLE = b" " * 32 + bytes(range(32, 127)) + b"?" * 129


class Unit(NamedTuple):
    """A header and its data, by their offsets in the unzipped file."""

    number: int
    start: int
    data_start: int
    size: int  # of the data, without padding

    @property
    def end(self) -> int:
        return self.data_start + self.size + -self.size % BLOCK


@quiet_codecs()
def header_at(file: BinaryIO, start: int) -> Any:
    """The header that begins there. The file is left at its data."""
    file.seek(start)
    blocks = []
    for _ in range(_LONGEST_HEADER // BLOCK):
        blocks.append(block := file.read(BLOCK))
        if end := _END.match(block):
            blocks[-1] = block[: end.end() - len("END")]
            return fits.Header.fromstring(b"".join(blocks).translate(_PRINTABLE))
        if len(block) < BLOCK:
            raise EOFError
    raise ValueError("a header has no END card")


def units_of(file: BinaryIO, size: int) -> Iterator[tuple[Unit, Any]]:
    """Each unit with its header, checked against the `size` of the content."""
    start = 0
    for number in count():
        header = header_at(file, start)
        try:
            unit = Unit(number, start, file.tell(), _data_size(header))
            if is_compressed(header):
                _check_tiles(header)
        except _WrongCardError as error:
            raise UnreadableImageError(
                f"the header of unit {number} is damaged: {error}; copy or export the file again"
            ) from None
        check_held(unit.size, size - unit.data_start, f"the header of unit {number}")
        # Many programs leave out the padding of the last block, but none leaves out part of it.
        if unit.data_start % BLOCK or unit.data_start + unit.size < size < unit.end:
            raise EOFError
        yield unit, header
        file.seek(start := unit.end)
        # The standard allows other records after the last unit.
        if not (word := file.read(8)) or not b"XTENSION".startswith(word):
            return


def is_compressed(header: Any) -> bool:
    return header.get("XTENSION") in ("BINTABLE", "A3DTABLE") and bool(header.get("ZIMAGE"))


def image_shape(header: Any) -> tuple[int, ...]:
    """Slowest axis first. A unit that is no image has none."""
    if is_compressed(header):
        return _lengths(header, "ZNAXIS")[::-1]
    is_image = header.cards[0].keyword == "SIMPLE" or header.get("XTENSION") == "IMAGE"
    return _lengths(header, "NAXIS")[::-1] if is_image else ()


def tile_shape(header: Any) -> tuple[int, ...]:
    """Of a compressed image. Unless its header says otherwise, a tile is a row."""
    lengths = enumerate(_lengths(header, "ZNAXIS"), 1)
    tile = [_whole(header, f"ZTILE{n}", length if n == 1 else 1) for n, length in lengths]
    return tuple(tile[::-1])


class _WrongCardError(ValueError):
    pass


def _whole(header: Any, key: str, default: int | None = None) -> int:
    value = header.get(key, default)
    if type(value) is not int or value < 0:
        found = "missing" if value is None else repr(value)
        raise _WrongCardError(f"{key} is {found}, but must be a whole number from 0")
    return value


def _lengths(header: Any, key: str) -> tuple[int, ...]:
    return tuple(_whole(header, f"{key}{n + 1}") for n in range(_whole(header, key)))


def _sample_size(header: Any, key: str) -> int:
    if (bits := header.get(key)) not in TYPES:
        raise _WrongCardError(f"{key} is {bits!r}, which is no type of sample")
    return abs(int(bits)) // 8


def _data_size(header: Any) -> int:
    groups, extra = _whole(header, "GCOUNT", 1), _whole(header, "PCOUNT", 0)
    if not (lengths := _lengths(header, "NAXIS")):
        return 0
    if header.get("GROUPS") is True and lengths[0] == 0:
        lengths = lengths[1:]
    elif image_shape(header):
        groups = max(groups, 1)
    return _sample_size(header, "BITPIX") * groups * (extra + math.prod(lengths))


def _check_tiles(header: Any) -> None:
    _sample_size(header, "ZBITPIX")
    if not (shape := image_shape(header)) or not all(shape):
        return
    if not all(tile := tile_shape(header)):
        raise _WrongCardError("a tile has no pixels")
    tiles = math.prod(-(-length // side) for length, side in zip(shape, tile, strict=True))
    if tiles > (rows := _whole(header, "NAXIS2")):
        raise _WrongCardError(f"it claims {tiles:,} compressed tiles where there are {rows:,}")
