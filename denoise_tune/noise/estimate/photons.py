"""Photon noise that flat squares cannot show: that of rare photons, and of a few bright objects."""

from collections.abc import Sequence

import numpy as np

from ...image import Array
from ..variance import AffineVariance

# The share of the pixels that rare photons light. Fewer may be hot pixels, or real points.
LEAST_LIT, MOST_LIT = 0.02, 0.35
LEAST_HEIGHT = 4.5  # of a photon, in σ of the dark level
# Their fourth moment, times the second, over the third squared. An amplifier's exponential heights
# give 1.3, and a varied scene more. Stars, of which a few are far brighter, give far more.
HEAVIEST_TAIL = 2.5
SHARP = 0.85  # A photon's step to a diagonal neighbour is this much of that to a far one.
EVIDENCE = 3  # in standard errors
# It passes only the finest detail, of which a star that covers several pixels has little.
_FINEST = np.array([1.0, -6, 15, -20, 15, -6, 1])


def rare_photons(planes: Sequence[Array]) -> tuple[AffineVariance, float] | None:
    """The variance, and its skew over that of counts, where most pixels hold the dark level.

    A flat square is then one that chanced to get few photons, so all pixels must be measured.
    """
    values = np.concatenate([plane[~np.isnan(plane)] for plane in planes])
    values = values[:: 1 + values.size // 2**19].clip(-1e20, 1e20)
    dark = float(np.median(values))
    for _ in range(4):
        read = float(np.sqrt(np.mean(np.square(values[values <= dark] - dark))))
        dark = float(values[np.abs(values - dark) <= 2.5 * read].mean()) if read else dark
    light, (near, far) = values - dark, (_half_step(planes, step) for step in (1, 3))
    mean, third, fourth = (float(np.mean(light**power)) for power in (1, 3, 4))
    if not (mean > 0 and (variance := near - read**2) > read**2 / 2 and near > SHARP * far):
        return None
    gain, second = variance / mean, light.var() - read**2
    is_rare = LEAST_LIT < np.mean(light > 2.5 * read) < MOST_LIT and gain > LEAST_HEIGHT * read
    if not is_rare or fourth * second > HEAVIEST_TAIL * third**2:
        return None
    return AffineVariance(gain, read, dark), float(np.clip(2 * third / second / gain - 1, 1, 2))


def sparse_counts(planes: Sequence[Array], step: float) -> AffineVariance | None:
    """Where nearly all pixels hold the lowest value, and the rest scatter as counts do."""
    values = np.concatenate([plane[~np.isnan(plane)] for plane in planes])
    if not step or np.mean(values == (dark := float(values.min()))) < 0.8 or not np.ptp(values):
        return None
    gain = _half_step(planes, 1) / (values.mean() - dark)
    return AffineVariance(step, 0.0, dark) if abs(gain / step - 1) < 0.1 else None


def _half_step(planes: Sequence[Array], step: int) -> float:
    steps = np.concatenate([(each[step:, step:] - each[:-step, :-step]).ravel() for each in planes])
    steps = steps[~np.isnan(steps)].clip(-1e20, 1e20)
    return float(np.mean(np.square(steps)) / 2) if steps.size else 0.0


def gain_of_objects(planes: Sequence[Array], sigma: float, sky: float) -> float:
    """From pixels that are far brighter than an even background, or 0.

    Their finest detail has the power σ² + gain × height + leak × height², of which the last term is
    the objects' own shape. It is believed only where that is the lesser part, and all is as evenly
    spread as noise is.
    """
    from scipy.ndimage import correlate, median_filter
    from scipy.optimize import nnls

    found, kernel = [np.empty((2, 0))], np.outer(_FINEST, _FINEST) / (_FINEST @ _FINEST)
    for plane in planes:
        scaled = (plane - sky) / sigma
        pair = np.array(
            [correlate(scaled, k, mode="constant", cval=np.nan) for k in (kernel**2, kernel)]
        )
        # A point, which the median does not see, is all fine detail.
        found.append(
            pair[:, (pair[0] > 5) & (median_filter(np.nan_to_num(scaled), 3) > pair[0] / 2)]
        )
    height, fine = np.hstack(found).clip(-1e20, 1e20)
    if len(height) < 100:
        return 0.0
    terms, expected = (
        np.column_stack([height, height**2]),
        np.full(len(height), np.mean(fine**2) + 1),
    )
    for _ in range(8):
        weighted = terms / expected[:, None]
        gain, leak = fit = nnls(weighted, (fine**2 - 1) / expected)[0]
        expected = 1 + terms @ fit
    # The squares of Gaussian noise have a variance of 2. About one pixel in eight is a measurement.
    scatter = np.var(fine**2 / expected)
    error = np.sqrt(8 * scatter * np.linalg.pinv(weighted.T @ weighted)[0, 0])
    is_noise = scatter < 3 and gain > max(EVIDENCE * error, leak * np.quantile(height, 0.9))
    return float(sigma * gain) if is_noise else 0.0
