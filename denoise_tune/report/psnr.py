"""Peak signal-to-noise ratios, of the input and of the file that was written.

Images are gone through in pieces, so that no whole one is ever copied as float64.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..image import Array, Image
from ..image.region import spread_over
from ..image.source import Source, excerpts
from ..noise.model import Noise
from ..noise.variance import root_mean_square
from ..tuning.result import Fit

ROUNDED_SAMPLES = 2**22


class Assessed(NamedTuple):
    """A result, with its estimated mean squared error and that of its input."""

    low: float
    risk: float
    high: float
    noisy_risk: float
    noise: Noise
    peak: float
    image: Any

    @classmethod
    def of(cls, fit: Fit) -> "Assessed":
        return cls(*fit.errors, fit.noise, fit.peak, fit.image)


def psnr(risk: float, peak: float) -> float:
    """10·log₁₀(peak² / risk) in dB, or NaN where a risk of zero or less leaves it undefined."""
    return 20 * math.log10(peak) - 10 * math.log10(risk) if risk > 0 and peak > 0 else math.nan


def brightest(image: Image) -> float:
    """The greatest magnitude in it or, if it is lazy, in an excerpt."""
    source = Source(excerpts(image)[0])
    pieces = source.pieces()
    blocks = (
        source.read_with_padding(pieces[at])
        for at in spread_over(len(pieces), 2 * _enough(source.image))
    )
    return max(float(np.fmax.reduce(np.abs(each), axis=None, initial=0.0)) for each in blocks)


def true_psnr(image: Image, truth: Image, peak: float) -> float:
    clean = Image(truth.values, image.axes, markers=truth.markers)
    error = _pooled_size(_known_differences(image, clean))
    return psnr(error * error, peak)


def rounding_error(tuning: Assessed, written: Image) -> float:
    """What rounding to the file's sample type adds, as a root mean square."""
    rounded, exact = excerpts(written, Image(tuning.image, written.axes))
    moved = _known_differences(rounded, exact, most=_enough(written))
    # What moved further than rounding can was clipped, which only brings it nearer the truth.
    return _pooled_size(np.where(np.abs(piece) > 0.5, 0, piece) for piece in moved)


def rounding_effect(result: Any, original: Image) -> tuple[float, float]:
    """The share of the original's light by which its type changes the result's, in the frame or
    channel where that is most; and the root mean square of the rounding alone. Clipping only brings
    a value nearer the truth."""
    denoised = Image(result, original.axes, markers=original.markers)
    after, before = map(Source, excerpts(denoised, original))
    pieces, moves, limits = after.pieces(), [], original.limits or (-math.inf, math.inf)
    gained, total = np.zeros((2, after.frames, after.channels))
    for region in (pieces[at] for at in spread_over(len(pieces), _enough(after.image))):
        exact = after.read_with_padding(region)
        moved = np.clip(np.rint(exact), *limits) - exact
        gained[region.frame] += np.nansum(moved.reshape(len(moved), -1), axis=1)
        # Not the result's, which is next to none where signed values scatter around zero.
        light = np.abs(before.read_with_padding(region)).reshape(len(moved), -1)
        total[region.frame] += np.nansum(light, axis=1)
        moves.append(np.where(np.abs(moved) > 0.5, 0, moved)[~np.isnan(moved)])
    # Rounding moves a sum of n samples by about √(n/12) anyway.
    chance = 3 * (math.prod(after.shape) / 12) ** 0.5 * (total.size > 1)
    shares = np.where(np.abs(gained) > chance, gained, 0) / np.where(total, total, np.inf)
    whole = gained.sum() / (total.sum() or np.inf)
    return float(max(whole, *shares.ravel(), key=abs)), _pooled_size(moves)


def psnr_range(tuning: Assessed, *, before: bool = False) -> tuple[float, float] | None:
    """Only under noise whose own power is a forecast."""
    doubt, risk = tuning.noise.uncertainty, tuning.noisy_risk
    if doubt == 1 or not 0 < risk < math.inf:
        return None
    low, high = (risk / doubt**2, risk * doubt) if before else (tuning.low, tuning.high)
    return psnr(high, tuning.peak), psnr(low, tuning.peak)


def _enough(image: Image) -> int:
    """How many pieces show what rounding does."""
    source = Source(image)
    return max(1, ROUNDED_SAMPLES // (source.pieces()[0].size * source.channels))


def _pooled_size(pieces: Iterable[Array]) -> float:
    norm, count = 0.0, 0
    for piece in pieces:
        norm, count = (
            math.hypot(norm, root_mean_square(piece) * piece.size**0.5),
            count + piece.size,
        )
    return norm / math.sqrt(count) if count else 0.0


def _known_differences(image: Image, other: Image, most: int = 0) -> Iterator[Array]:
    first, second = Source(image), Source(other)
    pieces = first.pieces()
    for region in (pieces[at] for at in spread_over(len(pieces), most or len(pieces))):
        difference = first.read_with_padding(region) - second.read_with_padding(region)
        yield difference[~np.isnan(difference)]
