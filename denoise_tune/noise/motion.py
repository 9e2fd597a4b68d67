"""Whether two exposures differ by more than their noise."""

from collections.abc import Sequence

import numpy as np

from ..image import Array
from ..image.region import Region, paving
from ..image.source import Source

BLUR, BLOCK, SQUARE = 1.5, 32, 4
CHI_SQUARED_MEDIAN = 0.455
OUTLIER = 5.0  # in the typical spread at that brightness
LEVELS = 8
# A scene keeps this share of its variance under a wider blur, as noise does not. Two pictures of it
# then correlate by more than this.
STRUCTURED, RELATED = 0.45, 0.3


def most_changed(
    exposures: Sequence[Source], gains: Array, unit: float
) -> tuple[int, Region] | None:
    """The exposure, and the place in the whole image, where most of a difference from the first is
    too coarse for noise. `gains` is each one's brightness, by channel."""
    from scipy.ndimage import uniform_filter

    first, found, most = exposures[0], None, 0.0
    for piece in first.pieces() if min(first.shape) >= 8 * SQUARE else ():
        base = first.read_with_padding(piece).T / gains[0]
        for at, other in enumerate(exposures[1:], 1):
            change = (other.read_with_padding(piece).T / gains[at] - base).T.mean(axis=0) / unit
            coarse = np.nan_to_num(square_means(change, SQUARE))
            fine = np.nan_to_num(square_means(np.square(change), SQUARE)) - np.square(coarse)
            coarse = np.square(coarse - np.median(coarse))
            noise = fine * np.median(coarse) / CHI_SQUARED_MEDIAN / (np.median(fine) or 1)
            excess = uniform_filter(coarse - noise, BLOCK // SQUARE)
            if excess.max() > most:
                peak = np.unravel_index(excess.argmax(), excess.shape)
                starts = (s.start + SQUARE * int(n) for s, n in zip(piece.spans, peak, strict=True))
                spans = tuple(slice(start, start + SQUARE) for start in starts)
                found, most = (at, Region(piece.frame, spans)), excess.max()
    return found


def square_means(values: Array, side: int) -> Array:
    """Over squares of the last two axes, which are smaller where few would fit."""
    *others, rows, columns = values.shape
    down, across = (max(1, min(side, size // 8)) for size in (rows, columns))
    cut = values[..., : rows // down * down, : columns // across * across]
    return np.asarray(cut.reshape(*others, rows // down, down, -1, across).mean(axis=(-3, -1)))


def shifted_share(first: Array, second: Array) -> float:
    """As `moved_share`, but without what comes and goes, as rare photons do."""
    return moved_share(first, second, shifts_only=True)


def moved_share(first: Array, second: Array, *, shifts_only: bool = False) -> float:
    """The share of their blurred difference that is due to the scene, for (frame, row, column)."""
    from scipy.ndimage import gaussian_filter

    if min(first.shape[1:]) < BLOCK // 2:
        return 0.0
    first, second = (np.nan_to_num(each + 0 * first + 0 * second) for each in (first, second))
    a, b = (gaussian_filter(_without_spikes(each), BLUR, axes=(1, 2)) for each in (first, second))
    if not (energy := float(np.mean(np.square(a - b)))):
        return 0.0
    if _are_unrelated(a, b) and not shifts_only:
        return 1.0
    explained = _by_shift(a, b), _by_flow(a, b), 0 if shifts_only else _by_outliers(a, b)
    return max(explained) / energy


def _without_spikes(frames: Array) -> Array:
    """A cosmic ray is no motion."""
    from scipy.ndimage import median_filter

    median = median_filter(frames, 3, axes=(1, 2))
    excess = np.abs(frames - median)
    return np.where(excess > OUTLIER * np.quantile(excess, 0.99), median, frames)


def _are_unrelated(a: Array, b: Array) -> bool:
    from scipy.ndimage import gaussian_filter

    has_scene = gaussian_filter(a, 3 * BLUR, axes=(1, 2)).var() > STRUCTURED * a.var()
    shared = np.mean((a - a.mean()) * (b - b.mean()))
    return bool(has_scene and shared < RELATED * a.std() * b.std())


def _by_shift(a: Array, b: Array) -> float:
    """What the best shift by whole pixels takes from the mean square."""
    from scipy.fft import irfft2, rfft2

    # Of the slopes, so that neither uneven light nor the wrapped edges decide.
    spectra = [rfft2(np.gradient(each, axis=(1, 2))) for each in (a, b)]
    overlap = irfft2((spectra[0] * spectra[1].conj()).sum(axis=(0, 1)), a.shape[1:])
    peak = np.unravel_index(overlap.argmax(), overlap.shape)
    steps = [int((at + n // 2) % n - n // 2) for at, n in zip(peak, overlap.shape, strict=True)]
    here, there = (
        (slice(None), *(slice(max(0, s), min(0, s) or None) for s in way))
        for way in (steps, [-s for s in steps])
    )
    return float(np.mean(np.square(a[here] - b[here])) - np.mean(np.square(a[here] - b[there])))


def _by_flow(a: Array, b: Array) -> float:
    """And a small shift of each block, as Lucas and Kanade find it, less what chance gives."""
    side = min(BLOCK, *a.shape[1:])

    def blocks(values: Array) -> Array:
        return paving(values, side).reshape(-1, side * side)

    slopes = np.stack([blocks(np.gradient(a + b, axis=axis)) for axis in (1, 2)], axis=-1)
    basis = np.linalg.qr(slopes)[0]
    difference = blocks(a - b)
    by_chance = difference[:, ::-1]
    real, chance = (
        np.square(np.einsum("bpk,bp->bk", basis, each)).sum() for each in (difference, by_chance)
    )
    return float((real - chance) / difference.size)


def _by_outliers(a: Array, b: Array) -> float:
    """What an object that came or went adds."""
    squares, levels = np.square(a - b).ravel(), np.minimum(a, b).ravel()
    total = 0.0
    for part in np.array_split(np.argsort(levels), LEVELS):
        # The brightest part holds many levels, whose photon noise rises with them.
        height = np.maximum(levels[part] - levels.min(), 1e-12)
        typical = np.median(squares[part]) / CHI_SQUARED_MEDIAN
        typical = typical * np.maximum(height / np.median(height), 1)
        total += np.sum(squares[part], where=(typical > 0) & (squares[part] > OUTLIER**2 * typical))
    return float(total / squares.size)
