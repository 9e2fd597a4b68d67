"""Finding brief events.

Mean squared error barely sees an event that is faint in each pixel, but it is plain in the mean
over a cell. Each frame is searched by itself, so nothing is moved in time.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..image import Array

WIDTHS = (1.5, 3.0)  # of the blurs, in pixels
# A place that passes the threshold grows down to this many standard errors, by at most this far.
RIM, REACH = 2.0, 6
# The chance that an image with no event gets one, and the samples for each independent peak.
FALSE_CHANCE, SAMPLES_PER_PEAK = 0.01, 3
# A frame is held against the estimate for so many before it. A place that differs from that in more
# than this share of its frames is in motion, and has no brief events.
EARLIER_FRAMES, MOST_CHANGING = 3, 0.2
LEFT_OUT = 1.5  # standard errors of a change that must lie in what was removed
_PLANE = (-2, -1)


def event_threshold(samples: int) -> float:
    from scipy.special import ndtri

    return float(-ndtri(FALSE_CHANCE / 2 / max(samples / SAMPLES_PER_PEAK, 1000)))


def standard_scores(removed: Array, spread: Array, width: float) -> Array:
    """Of the blurred values, if their noise were independent."""
    from scipy.ndimage import gaussian_filter

    blur = partial(gaussian_filter, mode="constant", axes=_PLANE, truncate=3.0)
    known, unit = ~np.isnan(removed), float(np.max(spread)) or 1.0
    values = np.where(known, removed / unit, 0).clip(-1e6, 1e6).astype(np.float32)
    # A Gaussian's square is a narrower Gaussian.
    variance = blur((known * (spread / unit) ** 2).astype(np.float32), width / 2**0.5)
    return np.asarray(blur(values, width) / np.sqrt(variance.clip(1e-12) / (4 * np.pi * width**2)))


def widening(noise: Array, spread: Array) -> list[float]:
    """For each width, how much more the scores of a draw of the noise spread than that."""
    scores = (standard_scores(noise, spread, width) for width in WIDTHS)
    return [max(1.0, float(np.sqrt(np.mean(np.square(each))))) for each in scores]


def find_events(removed: Array, spread: Array, thresholds: Sequence[float]) -> NDArray[np.bool_]:
    """`thresholds` has one for each width."""
    from scipy.ndimage import binary_dilation

    found = np.zeros(removed.shape, bool)
    for width, threshold in zip(WIDTHS, thresholds, strict=True):
        scores = standard_scores(removed, spread, width)
        for signed in (scores, -scores):
            for at in zip(*np.nonzero((signed > threshold).any(axis=_PLANE)), strict=True):
                plane = signed[at]
                found[at] |= binary_dilation(
                    plane > threshold, np.ones((3, 3)), REACH, mask=plane > RIM
                )
    return found


def find_onsets(
    noisy: Array, estimate: Array, spread: Array, thresholds: Sequence[float], time: int
) -> NDArray[np.bool_]:
    """A denoiser that keeps half of an event leaves too little of it in what it removed. It still
    stands out of what came before, along the axis `time`."""
    frames, count = np.moveaxis(estimate, time, 0), estimate.shape[time]
    change = noisy.copy()
    for at, frame in enumerate(np.moveaxis(change, time, 0)):
        earlier = (
            frames[max(0, at - EARLIER_FRAMES) : at] if at else frames[min(1, count - 1) :][:1]
        )
        frame -= earlier.mean(axis=0)
    found = find_events(change, spread, thresholds)
    is_calm = found.sum(axis=time, keepdims=True) <= max(2, MOST_CHANGING * count)
    return _where_removed(found & is_calm, noisy - estimate, spread)


def _where_removed(found: NDArray[np.bool_], removed: Array, spread: Array) -> NDArray[np.bool_]:
    """Without the changes that the denoiser kept whole, such as a cut. They would only get their
    noise back. It is judged locally, so that a tile's edge cannot change the verdict."""
    spread = np.broadcast_to(spread, found.shape)
    for at in zip(*np.nonzero(found.any(axis=_PLANE)), strict=True):
        within = np.where(found[at], removed[at], np.nan)
        found[at] &= np.abs(standard_scores(within, spread[at], WIDTHS[-1])) > LEFT_OUT
    return found
