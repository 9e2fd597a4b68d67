"""Parts of a frame, and how a large one is cut into them."""

from collections.abc import Sequence
from itertools import pairwise, product
from math import prod
from typing import Any, NamedTuple

from numpy.typing import NDArray

Slices = tuple[slice, ...]
Shape = tuple[int, ...]

# Tiles begin at multiples of this, so that wavelets see the same grid in each.
ALIGNMENT = 16


class Region(NamedTuple):
    """A frame, and a range along each of its axes: any of depth, then rows and columns."""

    frame: int
    spans: Slices

    @classmethod
    def whole(cls, frame: int, shape: Shape) -> "Region":
        return cls(frame, tuple(slice(0, size) for size in shape))

    @property
    def shape(self) -> Shape:
        return tuple(span.stop - span.start for span in self.spans)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def widened(self, halo: int, shape: Shape) -> "Region":
        spans = (
            slice(max(0, span.start - halo) // ALIGNMENT * ALIGNMENT, min(size, span.stop + halo))
            for span, size in zip(self.spans, shape, strict=True)
        )
        return Region(self.frame, tuple(spans))

    def clipped(self, outer: "Region") -> "Region":
        pairs = zip(self.spans, outer.spans, strict=True)
        return self._replace(
            spans=tuple(slice(max(s.start, o.start), min(s.stop, o.stop)) for s, o in pairs)
        )

    def centred(self, sides: Shape) -> "Region":
        """Its middle, of at most these lengths."""
        return self.part(centre(self.shape, sides))

    def part(self, spans: Slices) -> "Region":
        """With spans that are counted from its own corner."""
        pairs = zip(self.spans, spans, strict=True)
        return self._replace(
            spans=tuple(slice(o.start + s.start, o.start + s.stop) for o, s in pairs)
        )

    def within(self, outer: "Region") -> Slices:
        """Where this region lies in the block of one that holds it, with all channels."""
        pairs = zip(self.spans, outer.spans, strict=True)
        return slice(None), *(slice(s.start - o.start, s.stop - o.start) for s, o in pairs)


def even_spans(length: int, longest: int) -> list[slice]:
    """Nearly equal parts of an axis."""
    count = -(-length // longest)
    cuts = {round(part * length / count / ALIGNMENT) * ALIGNMENT for part in range(count)}
    return [slice(start, stop) for start, stop in pairwise(sorted({*cuts, length}))]


def centre(shape: Shape, sides: Shape) -> Slices:
    """Spans of at most these lengths, in the middle."""
    pairs = zip(shape, sides, strict=True)
    return tuple(slice(max(0, (n - side) // 2), min(n, (n + side) // 2)) for n, side in pairs)


def paving(values: NDArray[Any], side: int) -> NDArray[Any]:
    """The whole squares that pave the last two axes, row by row, as (…, square, row, column)."""
    *others, down, across = *values.shape[:-2], *(size // side for size in values.shape[-2:])
    cut = values[..., : down * side, : across * side].reshape(*others, down, side, across, side)
    return cut.swapaxes(-3, -2).reshape(*others, down * across, side, side)


def spread_over(count: int, most: int) -> list[int]:
    """Up to `most` of the numbers under `count`, evenly spaced."""
    return sorted({(2 * k + 1) * count // (2 * most) for k in range(most)})


def cut_up(frames: int, spans: Sequence[Sequence[slice]]) -> list[Region]:
    return [Region(frame, place) for frame in range(frames) for place in product(*spans)]
