"""Whether a result differs from its input by more than denoising.

Seen coarsely, a denoiser changes a picture by little more than a blur. So the coarse change is
fitted as a blur, plus a shift, plus a curve of tones, and the last two must come to nothing.
"""

import numpy as np

from ..image import Array, Image
from ..image.region import centre
from ..image.source import Source
from ..noise.rounding import rounding_step
from ..tuning.error.terms import square_sums

COARSE, SIDE = 4.0, 1024  # in pixels
MOST_SHIFT, CHANCE = 0.3, 5  # in pixels, and in standard errors


def follows(response: Array, nudge: Array) -> bool:
    """Whether a difference between twins is a denoiser's answer to this very nudge."""
    from scipy.ndimage import gaussian_filter

    if np.std(response) < 0.15 * np.std(nudge):  # Then it hardly counts.
        return True
    for width in (0.0, 1.5, COARSE):
        a, b = (gaussian_filter(each, width, axes=(-2, -1)) for each in (response, nudge))
        sums = square_sums(a * b)[0]
        if sums.sum() > 3 * np.sqrt(np.sum(np.square(sums))):
            return True
    return False


def check_only_denoised(result: Array, given: Image, sigma: float) -> None:
    from scipy.ndimage import gaussian_filter, laplace

    source = Source(given)
    whole = source.pieces()[0]._replace(spans=centre(source.shape, (SIDE, SIDE)))
    y, x = source.read_with_padding(whole), source.cut(result, whole)
    if not np.isfinite(x[known := ~np.isnan(y)]).all():
        raise ValueError("it holds NaN or infinite values.")
    level = y[known].mean()
    y, x = (
        gaussian_filter(np.where(known, a - level, 0) / sigma, COARSE, axes=(1, 2)) for a in (y, x)
    )
    blur = np.array([laplace(plane) for plane in y])
    tones = [(y / (np.abs(y).max() or 1)) ** power for power in range(4)]
    terms = [
        *np.gradient(y, axis=(1, 2)),
        blur,
        np.array([laplace(plane) for plane in blur]),
        *tones,
    ]
    design, change = (
        np.array([t[:, ::2, ::2].ravel() for t in terms]).T,
        (x - y)[:, ::2, ::2].ravel(),
    )
    fit = np.linalg.lstsq(design, change)[0]
    left = np.std(change - design @ fit)

    # A median shifts skewed noise by a part of σ, and rounding any picture by a part of a level.
    tone = np.sqrt(np.mean(np.square(design[:, 4:] @ fit[4:])))
    is_toned = tone > max(min(1, max(0.3, 0.02 * source.peak / sigma)), 0.015 * np.ptp(y))
    is_toned &= tone * sigma > rounding_step(result)  # It may have been cut to fewer bits.
    moved = np.sum(np.square(design[:, :2] @ fit[:2])) / (np.pi * COARSE**2)
    is_shifted = np.hypot(*fit[:2]) > MOST_SHIFT and moved > (CHANCE * left) ** 2
    if left > max(0.6 * y.std(), 0.5):
        raise ValueError("it shows another picture, or was turned or shifted far.")
    if is_shifted and not (is_toned and tone**2 * len(change) > moved * np.pi * COARSE**2):
        raise ValueError(f"it was shifted, by about {np.hypot(*fit[:2]):.1f} pixel(s).")
    if is_toned:
        raise ValueError(
            f"it was tone-mapped: its brightness or colours differ by about {tone * sigma:.3g}. "
            "Turn off all but the denoiser, and export in the same colour space."
        )
