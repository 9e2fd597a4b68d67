"""The patch denoiser on a volume, which may be one slice: a pilot, then passes that refine it."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...execution import checkpoint
from ...image import Array
from .filtering import AREA, SIDE, Sums, Transform, Workspace, regress, threshold
from .forms import Form, Schedule, Shape, fitting, offsets
from .matching import CELL, MOST_MATCHES, Floats, Matches, find_matches

PILOT_MATCHES, THRESHOLD = 16, 3.0
# A half-size copy is denoised too, while noise has this many times its mean power at frequencies
# that a patch is too small for.
COARSE, MOST_HALVINGS = 2.0, 2
GROUPS_AT_ONCE = 2**14  # between two chances to cancel
_ACROSS: dict[str, Any] = {"axes": (1, 2), "norm": "ortho"}


class PixelNoise(NamedTuple):
    variances: Array  # at each pixel, or one for all
    power: Array | None  # by frequency in a slice, with a mean of 1; None if it is white


def estimates(
    noisy: Array,
    noise: PixelNoise,
    schedule: Schedule,
    matches: Mapping[Form, Matches] | None = None,
    halvings: int = MOST_HALVINGS,
) -> Iterator[Floats]:
    """The pilot, and then the result of each pass. `matches` are from `guide_matches`.

    Values should be in about the noise's units, since the kernels work in single precision.
    """
    (y, inner), schedule = padded(noisy), fitting(schedule, len(noisy))
    variances_for = cache(partial(_patch_variances, noise, y.shape))
    variances, coarse = variances_for(schedule.pilot.patch), None
    if halvings and _is_coarse(noise.power):
        own = PixelNoise(variances.astype(float), noise.power)
        coarse = _half_size_spectrum(y, own, schedule, halvings - 1)

    def averaged(kernel: Any, form: Form, group: Matches, *inputs: Any) -> Floats:
        sums, transform = Sums(np.zeros_like(y), np.zeros_like(y)), transform_for(form)
        work = Workspace(*np.empty((len(Workspace._fields), MOST_MATCHES * AREA), np.float32))
        for first in range(0, len(group), GROUPS_AT_ONCE):
            checkpoint()
            kernel(y, transform, sums, work, *inputs, group[first : first + GROUPS_AT_ONCE])
        return np.divide(sums.values, sums.weights, out=sums.values)

    def groups(guide: Floats, form: Form, count: int) -> Matches:
        return matches[form][:, :count].copy() if matches else find_matches(guide, form, count)

    transform = _for_white if noise.power is None else partial(_transform, noise.power)
    form, transform_for = schedule.pilot, cache(partial(transform, y.shape))
    group = groups(y, form, PILOT_MATCHES)
    estimate = averaged(threshold, form, group, variances * np.float32(THRESHOLD**2))
    if noise.power is None:  # Patches that share correlated noise would pass for signal here.
        estimate = (estimate + averaged(regress, form, group, y, variances, True)) / 2
    for form, count, share in schedule.passes:
        estimate = _with_coarse(estimate, coarse)
        yield estimate[inner]
        group = groups(estimate + schedule.undone * (y - estimate), form, count)
        estimate = averaged(
            regress, form, group, estimate, variances_for(form.patch) * share, False
        )
    yield _with_coarse(estimate, coarse)[inner]


def with_half_size(estimate: Floats, noisy: Array, noise: PixelNoise, schedule: Schedule) -> Floats:
    """With the low frequencies of a half-size copy, in which a patch sees four times as much."""
    y, inner = padded(noisy)
    variances = padded(noise.variances)[0] if noise.variances.ndim else noise.variances
    own = PixelNoise(np.asarray(variances, float), noise.power)
    return _with_coarse(padded(estimate)[0], _half_size_spectrum(y, own, schedule, 0))[inner]


def guide_matches(noisy: Array, noise: PixelNoise, schedule: Schedule) -> dict[Form, Matches]:
    """Matches in one channel, for every pass over others of the same scene."""
    pilot = next(estimates(noisy, noise, schedule, halvings=0))
    schedule = fitting(schedule, len(noisy))
    return all_matches(padded(pilot + schedule.undone * (noisy - pilot))[0], schedule)


def all_matches(guide: Floats, schedule: Schedule) -> dict[Form, Matches]:
    counts = {schedule.pilot: PILOT_MATCHES} | {form: count for form, count, _ in schedule.passes}
    return {form: find_matches(guide, form, count) for form, count in counts.items()}


def padded(volume: Array | Floats) -> tuple[Floats, tuple[slice, ...]]:
    """Mirrored so that each pixel lies in several patches; and where the volume lies in that.

    Not in depth, where a patch would match its own noise.
    """
    sizes = volume.shape[1:]
    margins = [(CELL, max(-size % SIDE + CELL, 2 * SIDE - CELL - size)) for size in sizes]
    padded = np.pad(volume.astype(np.float32), [(0, 0), *margins], "symmetric")
    return np.ascontiguousarray(padded), (slice(None), *(slice(CELL, CELL + n) for n in sizes))


def _patch_variances(noise: PixelNoise, shape: Shape, patch: Shape) -> Floats:
    """The mean over the patch that begins at each pixel."""
    if not noise.variances.ndim:
        return np.full(shape, max(noise.variances, 1e-3), np.float32)
    origin = [-(side // 2) for side in patch]
    means = ndimage.uniform_filter(padded(noise.variances)[0], patch, origin=origin)
    return np.asarray(np.maximum(means, np.float32(1e-3)))


def _transform(power: Array | None, shape: tuple[int, ...], form: Form) -> Transform:
    """Cosines along rows and columns, and in a cube Walsh's square waves along depth."""
    side = form.patch[-1]
    cosines, variances = fft.dct(np.eye(side), axis=0, norm="ortho"), np.ones((side, side))
    if power is not None:
        angles = np.pi * (np.arange(len(power)) + 0.5) / len(power)
        response = np.abs(cosines @ np.exp(1j * np.outer(np.arange(side), angles))) ** 2
        variances = response @ power @ response.T / power.size
    places: Any = offsets(form.patch, shape)
    window: Any = np.outer(*[np.kaiser(SIDE, 2)] * 2)
    if not form.is_flat:
        cosines = np.kron(np.array([[1, 1], [1, -1]]) / np.sqrt(2), cosines)
        variances, edge = np.tile(variances, (2, 2)), np.kaiser(side + 2, 3)[1:-1]
        places, window = (
            cube.reshape(2, 2, side, side).swapaxes(1, 2).ravel()
            for cube in (places, np.einsum("i,j,k->ijk", edge, edge, edge))
        )
    parts = cosines, cosines.T, variances**0.5, variances**-0.5, window.reshape(SIDE, SIDE)
    a, b, c, d, e = (np.ascontiguousarray(part, np.float32) for part in parts)
    return Transform(places[::SIDE].copy(), int(places[SIDE // 2]), a, b, c, d, e, power is None)


_for_white = lru_cache(64)(partial(_transform, None))


def _is_coarse(power: Array | None) -> bool:
    return power is not None and power[: len(power) // SIDE, : len(power) // SIDE].mean() >= COARSE


def _half_size_spectrum(
    y: Floats, noise: PixelNoise, schedule: Schedule, halvings: int
) -> Floats | None:
    """The low frequencies of the slices' cosine transforms, denoised as a half-size copy."""
    if min(y.shape[1:]) < 4 * SIDE:
        return None
    rows, columns = (size // 2 for size in y.shape[1:])
    half = fft.idctn(fft.dctn(y, **_ACROSS)[:, :rows, :columns], **_ACROSS)
    own, unit = half_size_noise(noise)
    stages = estimates(half / unit, own, schedule, halvings=halvings)
    next(stages)
    return np.asarray(fft.dctn(next(stages) * unit, **_ACROSS), np.float32)


def half_size_noise(noise: PixelNoise) -> tuple[PixelNoise, float]:
    """In the lower half of the frequencies, and the unit that it is then in."""
    low, unit = noise.power, 1.0
    if low is not None:
        low = low[: len(low) // 2, : len(low) // 2]
        low, unit = low / low.mean(), float(np.sqrt(low.mean()))
    variances = noise.variances[:, ::2, ::2] if noise.variances.ndim else noise.variances
    return PixelNoise(variances, low), unit


def _with_coarse(estimate: Floats, coarse: Floats | None) -> Floats:
    """Only the lower part of the half-size copy's frequencies is used, since the rest rings."""
    if coarse is None:
        return estimate
    spectrum, sizes = fft.dctn(estimate, **_ACROSS), coarse.shape[1:]
    share = np.outer(*(np.cos(np.linspace(0, 2, n).clip(0, np.pi / 2)) ** 2 for n in sizes))
    low = spectrum[:, : sizes[0], : sizes[1]]
    low += share * (coarse - low)
    return np.asarray(fft.idctn(spectrum, **_ACROSS), np.float32)
