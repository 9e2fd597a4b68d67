"""The patch denoiser on one plane: a pilot, then passes that each refine the last.

The constants were chosen on scikit-image's sample photographs, at σ = 15 and 50.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...execution import checkpoint
from ...image import Array
from .filtering import AREA, Sums, Transform, Workspace, regress, threshold
from .matching import CELL, MOST_MATCHES, SIDE, Floats, Matches, find_matches

PILOT_MATCHES, THRESHOLD = 16, 3.0
# For each pass: the patches in a group, and the share of the noise's variance that it assumes.
PASSES = ((32, 0.7), (48, 0.7))
# Patches are matched on the last estimate with this share of what it removed, which holds detail.
UNDONE = 0.2
# A half-size plane is denoised too, while noise has this many times its mean power at frequencies
# that a patch is too small for.
COARSE, MOST_HALVINGS = 2.0, 2


class PixelNoise(NamedTuple):
    variances: Array  # at each pixel
    power: Array | None  # by frequency, with a mean of 1; None if it is white


def estimates(
    noisy: Array, noise: PixelNoise, matches: Matches | None = None, halvings: int = MOST_HALVINGS
) -> Iterator[Array]:
    """The pilot, and then the result of each pass. `matches` are from `guide_matches`.

    Values should be in about the noise's units, since the kernels work in single precision.
    """
    y, inner = _padded(noisy)
    variances = ndimage.uniform_filter(_padded(noise.variances)[0], SIDE, origin=-SIDE // 2)
    variances, transform = np.maximum(variances, np.float32(1e-3)), _transform(noise.power)
    coarse = _coarse_estimate(y, variances, noise.power, halvings)

    def averaged(kernel: Any, *inputs: Any) -> Floats:
        checkpoint()
        sums = Sums(np.zeros_like(y), np.zeros_like(y))
        work = Workspace(*np.empty((len(Workspace._fields), MOST_MATCHES * AREA), np.float32))
        kernel(y, transform, sums, work, *inputs)
        return sums.values / sums.weights

    def groups(guide: Floats, count: int) -> Matches:
        return find_matches(guide, count) if matches is None else matches[..., :count].copy()

    first = groups(y, PILOT_MATCHES)
    estimate = averaged(threshold, variances * np.float32(THRESHOLD**2), first)
    if noise.power is None:  # Patches that share correlated noise would pass for signal here.
        estimate = (estimate + averaged(regress, y, variances, first, True)) / 2
    for count, share in PASSES:
        estimate = _with_coarse(estimate, coarse)
        yield estimate[inner].astype(float)
        group = groups(estimate + UNDONE * (y - estimate), count)
        estimate = averaged(regress, estimate, variances * share, group, False)
    yield _with_coarse(estimate, coarse)[inner].astype(float)


def guide_matches(noisy: Array, noise: PixelNoise) -> Matches:
    """Matches in one plane, for every pass over others of the same scene."""
    pilot = next(estimates(noisy, noise, halvings=0))
    return find_matches(_padded(pilot + UNDONE * (noisy - pilot))[0], PASSES[-1][0])


def _padded(plane: Array) -> tuple[Floats, tuple[slice, ...]]:
    """Mirrored so that each pixel lies in several patches; and where the plane lies in that."""
    after = [max(-size % SIDE + CELL, 2 * SIDE - CELL - size) for size in plane.shape]
    padded = np.pad(plane.astype(np.float32), [(CELL, more) for more in after], "symmetric")
    return np.ascontiguousarray(padded), tuple(slice(CELL, CELL + size) for size in plane.shape)


def _transform(power: Array | None) -> Transform:
    cosines, variances = fft.dct(np.eye(SIDE), axis=0, norm="ortho"), np.ones((SIDE, SIDE))
    if power is not None:
        angles = np.pi * (np.arange(len(power)) + 0.5) / len(power)
        response = np.abs(cosines @ np.exp(1j * np.outer(np.arange(SIDE), angles))) ** 2
        variances = response @ power @ response.T / power.size
    window = np.outer(*[np.kaiser(SIDE, 2)] * 2)
    parts = cosines, cosines.T, variances**0.5, variances**-0.5, window
    a, b, c, d, e = (np.ascontiguousarray(part, np.float32) for part in parts)
    return Transform(a, b, c, d, e, power is None)


def _coarse_estimate(y: Floats, variances: Floats, power: Array | None, halvings: int) -> Any:
    """The low frequencies of the cosine transform, denoised as a half-size plane; or None."""
    if power is None or not halvings or min(y.shape) < 4 * SIDE:
        return None
    if power[: len(power) // SIDE, : len(power) // SIDE].mean() < COARSE:
        return None
    rows, columns = (size // 2 for size in y.shape)
    half = fft.idctn(fft.dctn(y, norm="ortho")[:rows, :columns], norm="ortho")
    low = power[: len(power) // 2, : len(power) // 2]
    unit = np.sqrt(low.mean())
    noise = PixelNoise(variances[::2, ::2].astype(float), low / low.mean())
    stages = estimates(half / unit, noise, halvings=halvings - 1)
    next(stages)
    return fft.dctn(next(stages) * unit, norm="ortho").astype(np.float32)


def _with_coarse(estimate: Floats, coarse: Any) -> Floats:
    """Only the lower part of the half-size plane's frequencies is used, since the rest rings."""
    if coarse is None:
        return estimate
    spectrum, (rows, columns) = fft.dctn(estimate, norm="ortho"), coarse.shape
    share = np.outer(*(np.cos(np.linspace(0, 2, n).clip(0, np.pi / 2)) ** 2 for n in coarse.shape))
    spectrum[:rows, :columns] += share * (coarse - spectrum[:rows, :columns])
    return np.asarray(fft.idctn(spectrum, norm="ortho"), np.float32)
