"""Constant padding around a picture, as mosaics and registration leave it.

Padding ends abruptly where the picture begins. A background of zero counts does not: it is
sprinkled with counts, and has more zeros between them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .record import Array
from .region import Shape, Slices

Mask = NDArray[np.bool_]

# Padding is made of squares this large, or of whole rows and columns.
SQUARE = 9
# Around padding, under this share of the pixels have its value, and most neighbours differ.
RIM, MOST_IN_RIM, LEAST_NOISY = 4, 0.2, 0.25
# Rows with this many other values are not followed by a constant one by chance.
BUSY_LINE = 12
# A frame of more pixels than this is judged by a few strips across it.
MOST_PIXELS, STRIPS, STRIP = 2**22, 5, 32


@dataclass(frozen=True, eq=False)
class Padding:
    value: Array  # (channel, 1, 1)
    inside: Slices  # what whole rows and columns of padding leave
    has_any_shape: bool

    def blank(self, samples: Array, spans: Slices) -> None:
        """Mark the padding in these rows and columns of a plane as missing."""
        equal = _equal(samples, self.value)
        rows, columns = (
            (np.arange(span.start, span.stop) < kept.start)
            | (np.arange(span.start, span.stop) >= kept.stop)
            for span, kept in zip(spans, self.inside, strict=True)
        )
        margins = equal & (rows[:, None] | columns)
        samples[:, margins | _squares(equal) if self.has_any_shape else margins] = np.nan


def find_padding(read: Callable[[slice, slice], Array], shape: Shape) -> Padding | None:
    if min(shape) < 2 * SQUARE:
        return None
    whole = slice(0, shape[0]), slice(0, shape[1])
    ends = [(slice(0, 1), slice(size - 1, size)) for size in shape]
    borders = [read(span, whole[1])[:, 0] for span in ends[0]]
    borders += [read(whole[0], span)[:, :, 0] for span in ends[1]]
    if (value := _border_value(borders)) is None:
        return None
    if shape[0] * shape[1] <= MOST_PIXELS:
        tall = wide = parts = [read(*whole)]
    else:
        tall = [read(whole[0], span) for span in _strips(shape[1])]
        wide = [read(span, whole[1]) for span in _strips(shape[0])]
        parts = tall + wide
    equal = [_equal(part, value) for part in parts]
    known = [~np.isnan(part).any(axis=0) for part in parts]
    others = [there & ~same for there, same in zip(known, equal, strict=True)]
    rows = _between_margins(np.sum(np.hstack(others[: len(tall)]), axis=1))
    columns = _between_margins(np.sum(np.vstack(others[-len(wide) :]), axis=0))
    inside = rows, columns

    rim, in_rim, differing = 0, 0, 0
    for part, same, there in zip(parts, equal, known, strict=True):
        squares = _squares(same)
        around = _grown(squares, 2 * RIM + 1) & ~squares & there
        rim, in_rim = rim + around.sum(), in_rim + (around & same).sum()
        differing += (
            around[:, 1:] & (np.diff(part, axis=2) != 0).any(axis=0) & around[:, :-1]
        ).sum()
    abrupt = bool(in_rim < MOST_IN_RIM * rim and differing > LEAST_NOISY * rim)
    if not abrupt and (inside == whole or _is_drawing(parts)):
        return None
    return Padding(value, inside, abrupt)


def _border_value(borders: list[Array]) -> Array | None:
    """The commonest value among those that run along the border for a square's length."""
    line = np.concatenate(borders, axis=1)
    changes = np.r_[0, np.cumsum((line[:, 1:] != line[:, :-1]).any(axis=0))]
    runs = line[:, : 1 - SQUARE][:, changes[SQUARE - 1 :] == changes[: 1 - SQUARE]]
    if not runs.size:
        return None
    values, counts = np.unique(runs, axis=1, return_counts=True)
    return np.asarray(values[:, counts.argmax(), None, None])


def _between_margins(others: NDArray[np.intp]) -> slice:
    """`others` counts the pixels of each line that differ from the padding."""
    lines = np.flatnonzero(others)
    if not lines.size:
        return slice(0, len(others))
    first, last = int(lines[0]), int(lines[-1]) + 1
    inside = others[first:last]
    return slice(
        first if inside[:RIM].min() >= BUSY_LINE else 0,
        last if inside[-RIM:].min() >= BUSY_LINE else len(others),
    )


def _is_drawing(parts: list[Array]) -> bool:
    """In a drawing, a pixel that differs from the one to its left mostly matches the one above."""
    edges = lone = 0
    for part in parts:
        across, down = ((np.diff(part, axis=axis) != 0).any(axis=0) for axis in (2, 1))
        edges, lone = edges + across.sum(), lone + (across[1:] & down[:, 1:]).sum()
    return bool(lone < LEAST_NOISY * edges)


def _equal(samples: Array, value: Array) -> Mask:
    return np.asarray((samples == value).all(axis=0))


def _strips(length: int) -> list[slice]:
    starts = np.linspace(0, max(0, length - STRIP), STRIPS).astype(int).tolist()
    return [slice(start, min(length, start + STRIP)) for start in starts]


def _squares(equal: Mask) -> Mask:
    """The pixels that lie in a square of equal ones, which may hang over the border."""
    if equal.sum() < SQUARE:
        return np.zeros_like(equal)
    # A square may hang over one border by all but a line, but must not shrink to a corner.
    wide, tall = (np.pad(equal, pad, constant_values=True) for pad in _OVERHANGS)
    opened = [_grown(~_grown(~part, SQUARE, True), SQUARE) for part in (wide, tall)]
    return np.asarray(opened[0][SQUARE:-SQUARE] | opened[1][:, SQUARE:-SQUARE])


_OVERHANGS = ((SQUARE, SQUARE), (0, 0)), ((0, 0), (SQUARE, SQUARE))


def _grown(mask: Mask, side: int, outside: bool = False) -> Mask:
    grown = np.pad(mask, side // 2, constant_values=outside)
    for _ in range(side - 1):
        grown = grown[1:] | grown[:-1]
        grown = grown[:, 1:] | grown[:, :-1]
    return grown
