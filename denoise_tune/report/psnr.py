"""Peak signal-to-noise ratios, of the input and of the file that was written.

Images are gone through in pieces, so that no whole one is ever copied as float64.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..image import Array, Image
from ..image.source import Source, excerpts
from ..noise.model import Noise
from ..noise.variance import root_mean_square
from ..tuning.result import Fit

# An estimate of the error that is further than this factor under its bound is lost in its noise.
WIDEST_RANGE = 6


class Assessed(NamedTuple):
    """A result, with its estimated mean squared error and that of its input."""

    risk: float
    noisy_risk: float
    noise: Noise
    peak: float
    image: Any

    @classmethod
    def of(cls, fit: Fit) -> "Assessed":
        return cls(*fit.assessment, fit.noise, fit.peak, fit.image)


def psnr(risk: float, peak: float) -> float:
    """10·log₁₀(peak² / risk) in dB, or NaN where a risk of zero or less leaves it undefined."""
    return 20 * math.log10(peak) - 10 * math.log10(risk) if risk > 0 and peak > 0 else math.nan


def true_psnr(image: Image, truth: Image, peak: float) -> float:
    error = _pooled_size(_known_differences(image, Image(truth.values, image.axes)))
    return psnr(error * error, peak)


def estimated_psnr(tuning: Assessed, written: Image) -> float:
    """The tuned risk, plus the error that rounding to the file's sample type adds."""
    if not tuning.risk > 0:
        return math.nan
    moved = _known_differences(*excerpts(written, Image(tuning.image, written.axes)))
    # What moved further than rounding can was clipped, which only brings it nearer the truth.
    rounding = _pooled_size(np.where(np.abs(piece) > 0.5, 0, piece) for piece in moved)
    return psnr(tuning.risk + rounding * rounding, tuning.peak)


def light_lost_in_rounding(tuning: Assessed, written: Image) -> float:
    """As a share of the total, which is all of it where every pixel rounds to zero."""
    rounded, exact = map(Source, excerpts(written, Image(tuning.image, written.axes)))
    lost = total = 0.0
    for region in exact.pieces() if written.pixels.dtype.kind in "iu" else ():
        wanted = exact.read_with_padding(region)
        moved = wanted - rounded.read_with_padding(region)
        lost += np.sum(moved, where=np.abs(moved) <= 0.5)
        total += np.nansum(np.abs(wanted))
    return float(lost / total) if total else 0.0


def psnr_range(tuning: Assessed, *, before: bool = False) -> tuple[float, float] | None:
    """Under noise whose own power is in doubt, any power that the model missed is still there."""
    doubt = tuning.noise.uncertainty**2
    if doubt == 1 or not 0 < tuning.noisy_risk < math.inf:
        return None
    risk = tuning.noisy_risk if before else tuning.risk
    missed = max(risk, 0) + (doubt - 1) * tuning.noisy_risk
    most = max(min(missed, tuning.noisy_risk * doubt**0.5), risk)
    least = max(risk / doubt, most / WIDEST_RANGE)
    return psnr(most, tuning.peak), psnr(least, tuning.peak)


def _pooled_size(pieces: Iterable[Array]) -> float:
    norm, count = 0.0, 0
    for piece in pieces:
        norm, count = (
            math.hypot(norm, root_mean_square(piece) * piece.size**0.5),
            count + piece.size,
        )
    return norm / math.sqrt(count) if count else 0.0


def _known_differences(image: Image, other: Image) -> Iterator[Array]:
    first, second = Source(image), Source(other)
    for region in first.pieces():
        difference = first.read_with_padding(region) - second.read_with_padding(region)
        yield difference[~np.isnan(difference)]
