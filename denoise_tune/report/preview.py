"""Views as 8-bit pictures that can be seen, in memory that does not grow with the image."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..image.region import Slices
from ..noise.variance import root_mean_square
from .views import BeforeAndAfter, Shades, View

Picture = NDArray[np.uint8]  # rows, columns, RGB

MISSING_COLOUR = (86, 180, 233)
# Percentiles, so that a few hot pixels do not darken all the rest.
BLACK_AND_WHITE_PERCENTILES = (0.2, 99.8)
# Three standard deviations hold nearly all of Gaussian noise.
REMOVED_REACH = 3
# Where white lies this many times the typical variation above the median, faint shades are spread.
FAINT = 12
# Enough to place those percentiles, and a few megabytes as floats.
PIXELS_AT_ONCE = 2**18
MOST_WINDOWS = 10  # that are tried for a detail, along each side


def scattered(view: View) -> BeforeAndAfter:
    """Evenly spaced pixels, to measure ranges on."""
    step = math.ceil(math.sqrt(math.prod(view.shape) / PIXELS_AT_ONCE))
    return view.read(np.s_[::step, ::step])


def reduced(view: View, most_height: int, most_width: int) -> BeforeAndAfter:
    """The view averaged over blocks, to less than twice the size at which it will be shown."""
    height, width = view.shape
    down, across = max(height // most_height, 1), max(width // most_width, 1)
    band = down * max(PIXELS_AT_ONCE // (down * width), 1)
    pieces = [
        [_block_means(plane, down, across) for plane in view.read(np.s_[top : top + band, :])]
        for top in range(0, height, band)
    ]
    return BeforeAndAfter(*(np.concatenate(planes) for planes in zip(*pieces, strict=True)))


def display_range(noisy: Shades, limits: tuple[float, float] | None) -> tuple[float, float]:
    """The values shown as black and white: the file's own, unless the picture is dim or flat."""
    known = noisy[np.isfinite(noisy)]
    if known.size == 0:
        return 0.0, 1.0
    low, high = np.percentile(known, BLACK_AND_WHITE_PERCENTILES)
    if low == high:
        low, high = known.min(), known.max()
    if limits is not None and high - low > (limits[1] - limits[0]) / 2:
        return limits
    return float(low), float(high)


class Stretch(NamedTuple):
    """From values to shades between 0 and 1."""

    black: float
    white: float
    sky: float = 0.0
    softening: float = 0.0  # if not 0, shades follow asinh((value − sky) / softening)

    @classmethod
    def of(cls, pair: BeforeAndAfter, limits: tuple[float, float] | None) -> "Stretch":
        """A few bright objects must not leave the rest of a picture in the darkest shades."""
        black, white = display_range(pair.noisy, limits)
        noisy = pair.noisy[np.isfinite(pair.noisy)]
        if not noisy.size:
            return cls(black, white)
        sky = float(np.median(noisy))
        spread = 1.4826 * float(np.median(np.abs(noisy - sky)))
        if not 0 < FAINT * spread < white - sky:
            return cls(black, white)
        return cls(max(black, sky - 3 * spread), white, sky, spread)

    def shades(self, values: Shades) -> Shades:
        def bent(level: Any) -> Any:
            return np.arcsinh((level - self.sky) / self.softening) if self.softening else level

        above, span = bent(values) - bent(self.black), bent(self.white) - bent(self.black)
        return np.asarray(above / span if span > 0 else above + 0.5)

    def picture(self, values: Shades) -> Picture:
        return to_picture(self.shades(values), 0, 1)


def removed_range(removed: Shades) -> tuple[float, float]:
    reach = REMOVED_REACH * root_mean_square(removed[np.isfinite(removed)])
    return -reach, reach


def to_picture(plane: Shades, black: float, white: float) -> Picture:
    shade = (plane - black) / (white - black) if white > black else plane - black + 0.5
    picture = np.empty((*plane.shape[:2], 3), np.uint8)
    picture[:] = np.rint(255 * np.nan_to_num(shade).clip(0, 1))
    picture[np.isnan(plane).any(axis=2)] = MISSING_COLOUR
    return picture


def busiest_window(view: View, height: int, width: int) -> Slices:
    """The window with the most edges, where too strong a λ would show first."""

    def edges(window: Slices) -> float:
        plane = view.read(window).denoised
        return float(sum(np.nansum(np.abs(np.diff(plane, axis=axis))) for axis in (0, 1)))

    def spans(size: int, length: int) -> list[slice]:
        count = min(MOST_WINDOWS, 1 + 4 * (size - length) // length)
        starts = np.unique(np.linspace(0, size - length, count).astype(int)).tolist()
        return [slice(start, start + length) for start in starts]

    rows, columns = spans(view.shape[0], height), spans(view.shape[1], width)
    return max(((row, column) for row in rows for column in columns), key=edges)


def _block_means(plane: Shades, down: int, across: int) -> Shades:
    """A block counts as missing if most of its pixels are."""
    if down == across == 1:
        return plane

    def sums(values: NDArray[Any]) -> Shades:
        rows: Shades = np.zeros(values[::down].shape)
        for part in (values[at::down] for at in range(down)):  # Whole rows add up fastest.
            rows[: len(part)] += part
        return np.add.reduceat(rows, range(0, rows.shape[1], across), 1)

    known, sizes = ~np.isnan(plane), sums(np.ones((*plane.shape[:2], 1)))
    if known.all():
        return sums(plane) / sizes
    counts = sums(known)
    return sums(np.where(known, plane, 0)) / np.where(2 * counts >= sizes, counts, np.nan)
