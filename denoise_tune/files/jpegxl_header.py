"""The header of a JPEG XL codestream, of which imagecodecs tells nothing."""

from typing import NamedTuple

ALPHA, BLACK = 0, 4  # kinds of extra channel
_SPOT_COLOUR, _FILTER_ARRAY = 2, 5
_GREY, _XYB = 1, 2
_SRGB = 1, 1, 13  # its white point, primaries and transfer curve
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))

# Two bits choose among four ways to code a number. Each is (further bits, offset).
_Ways = tuple[tuple[int, int], ...]
_SIDE: _Ways = (9, 1), (13, 1), (18, 1), (30, 1)
_ENUM: _Ways = (0, 0), (0, 1), (4, 2), (6, 18)


class Header(NamedTuple):
    height: int
    width: int
    colours: int = 3
    bits: int = 8
    depth_at: int | None = None  # the bit at which the depth is coded
    extras: tuple[int, ...] = ()
    premultiplied: bool = False
    is_animated: bool = False
    is_xyb: bool = True  # the colour space of lossy coding
    has_profile: bool = False
    is_srgb: bool = True


class _Bits:
    def __init__(self, data: bytes, start: int) -> None:
        self.data, self.at = data, start

    def take(self, count: int = 1) -> int:
        start, self.at = self.at, self.at + count
        if self.at > 8 * len(self.data):
            raise EOFError
        window = int.from_bytes(self.data[start // 8 : self.at // 8 + 1], "little")
        return (window >> start % 8) & ((1 << count) - 1)

    def number(self, ways: _Ways) -> int:
        count, offset = ways[self.take(2)]
        return self.take(count) + offset


def _size(bits: _Bits, *, is_preview: bool = False) -> tuple[int, int]:
    in_eights = bits.take()

    def side() -> int:
        if not is_preview:
            return 8 * (bits.take(5) + 1) if in_eights else bits.number(_SIDE)
        if in_eights:
            return 8 * bits.number(((0, 16), (0, 32), (5, 1), (9, 33)))
        return bits.number(((6, 1), (8, 65), (10, 321), (12, 1345)))

    height, ratio = side(), bits.take(3)
    return height, height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()


def _is_animated(bits: _Bits) -> bool:
    bits.take(3)  # the orientation
    if bits.take():
        _size(bits)  # at which to show it
    if bits.take():
        _size(bits, is_preview=True)
    if is_animated := bits.take():
        bits.number(((0, 100), (0, 1000), (10, 1), (30, 1)))  # ticks
        bits.number(((0, 1), (0, 1001), (8, 1), (10, 1)))  # in so many seconds
        bits.number(((0, 0), (3, 0), (16, 0), (32, 0)))  # plays
        bits.take()  # whether frames have time codes
    return bool(is_animated)


def _depth(bits: _Bits) -> int:
    if not bits.take():
        return bits.number(((0, 8), (0, 10), (0, 12), (6, 1)))
    depth = bits.number(((0, 32), (0, 16), (0, 24), (6, 1)))
    bits.take(4)  # of the exponent
    return depth


def _extra_channel(bits: _Bits) -> tuple[int, bool]:
    """Its kind, and whether the colours are multiplied by it."""
    if bits.take():
        return ALPHA, False
    kind = bits.number(_ENUM)
    _depth(bits)
    bits.number(((0, 0), (0, 3), (0, 4), (3, 1)))  # its subsampling
    bits.take(8 * bits.number(((0, 0), (4, 0), (5, 16), (10, 48))))  # its name
    if kind == _SPOT_COLOUR:
        bits.take(64)
    elif kind == _FILTER_ARRAY:
        bits.number(((0, 1), (2, 0), (4, 3), (8, 19)))
    return kind, kind == ALPHA and bool(bits.take())


def _is_srgb(bits: _Bits, space: int) -> bool:
    """It stops at the first field that differs, since nothing after the colours is needed."""
    white, primaries, curve = _SRGB
    return (
        space != _XYB
        and bits.number(_ENUM) == white
        and (space == _GREY or bits.number(_ENUM) == primaries)
        and not bits.take()  # a plain gamma
        and bits.number(_ENUM) == curve
    )


def header_of(stream: bytes) -> Header:
    bits = _Bits(stream, 16)
    header = Header(*_size(bits))
    if bits.take():  # Each group of fields begins with a bit for "all as by default".
        return header
    is_animated = bool(bits.take()) and _is_animated(bits)
    depth_at, depth = bits.at, _depth(bits)
    bits.take()  # whether buffers of 16 bits will do
    count = bits.number(((0, 0), (0, 1), (4, 2), (12, 1)))
    extras = [_extra_channel(bits) for _ in range(count)]
    header = header._replace(
        bits=depth,
        depth_at=depth_at,
        extras=tuple(kind for kind, _ in extras),
        premultiplied=any(multiplied for _, multiplied in extras),
        is_animated=is_animated,
        is_xyb=bool(bits.take()),
    )
    if bits.take():
        return header
    has_profile, space = bool(bits.take()), bits.number(_ENUM)
    return header._replace(
        colours=1 if space == _GREY else 3,
        has_profile=has_profile,
        is_srgb=not has_profile and _is_srgb(bits, space),
    )
