"""Peak signal-to-noise ratios, of the input and of the file that was written.

Images are gone through in bands, so that no whole one is ever copied as float64.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files import bands
from ..image import Image
from ..lazy_arrays import excerpt, is_lazy
from ..tuning import Tuning


def psnr(risk: float, peak: float) -> float:
    """10·log₁₀(peak² / risk) in dB, or NaN where a risk of zero or less leaves it undefined."""
    return 20 * math.log10(peak) - 10 * math.log10(risk) if risk > 0 and peak > 0 else math.nan


def true_psnr(image: Image, truth: Image, peak: float) -> float:
    error = root_mean_square(_known_differences(image, truth.values))
    return psnr(error * error, peak)


def estimated_psnr(tuning: Tuning, written: Image) -> float:
    """The tuned risk, plus the error that rounding to the file's sample type adds."""
    if not tuning.risk > 0:
        return math.nan
    stored, denoised = written, tuning.image
    if is_lazy(denoised) or is_lazy(written.pixels):
        parts = (excerpt(pixels, written.axes) for pixels in (written.pixels, denoised))
        stored, denoised = replace(written, pixels=next(parts), alpha=None), next(parts)
    # What moved further than rounding can was clipped, which only brings it nearer the truth.
    rounding = root_mean_square(
        np.where(np.abs(moved) > 0.5, 0, moved) for moved in _known_differences(stored, denoised)
    )
    return psnr(tuning.risk + rounding * rounding, tuning.peak)


def root_mean_square(pieces: Iterable[NDArray[np.float64]]) -> float:
    """Over all the pieces together, and safe from overflow at any scale."""
    norm, count = 0.0, 0
    for piece in pieces:
        count += piece.size
        if largest := float(np.max(np.abs(piece), initial=0.0)):
            norm = math.hypot(norm, largest * math.sqrt(np.sum(np.square(piece / largest))))
    return norm / math.sqrt(count) if count else 0.0


def _known_differences(image: Image, other: NDArray[Any]) -> Iterator[NDArray[np.float64]]:
    values, alpha = image.values, np.ones(()) if image.alpha is None else image.alpha
    if image.alpha is not None and "S" in image.axes:
        alpha = np.expand_dims(alpha, image.axes.index("S"))
    alpha = np.broadcast_to(alpha, values.shape)
    for band in bands(values.shape):
        first, second = values[band], other[band]
        known = np.isfinite(first) & np.isfinite(second) & (alpha[band] != 0)
        yield np.subtract(first[known], second[known], dtype=np.float64)
