"""The patch denoiser on a half-size copy, for a camera's chroma, whose noise is all coarse."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ...image import Array
from .forms import SPARSE, Form, Schedule
from .matching import Floats, Matches
from .passes import PixelNoise, all_matches, estimates, half_size_noise, padded

# One grid, so that one search serves every pass.
REDUCED = Schedule.for_plane(SPARSE.pilot, SPARSE.pilot)


def reduced_estimates(
    noisy: Array, noise: PixelNoise, matches: dict[Form, Matches]
) -> Iterator[Floats]:
    """For one slice. Its finer frequencies are kept as they are."""
    whole = _even(noisy)
    rows, columns = (size // 2 for size in whole.shape[1:])
    half = fft.idctn(fft.dctn(whole, norm="ortho")[:, :rows, :columns], norm="ortho")
    variances = _even(noise.variances) if noise.variances.ndim else noise.variances
    own, unit = half_size_noise(PixelNoise(np.asarray(variances, float), noise.power))
    for estimate in estimates(half / unit, own, REDUCED, matches, halvings=1):
        change = fft.dctn(unit * estimate - half, norm="ortho")
        enlarged = whole + fft.idctn(change, s=whole.shape, norm="ortho")
        yield enlarged[:, : noisy.shape[1], : noisy.shape[2]]


def reduced_matches(guide: Array) -> dict[Form, Matches]:
    """In luminance, which at half its size has little noise left to mislead them."""
    whole = _even(guide)
    half = whole[:, ::2] + whole[:, 1::2]
    return all_matches(padded(half[..., ::2] + half[..., 1::2])[0], REDUCED)


def _even(volume: Array) -> Floats:
    """Mirrored to even sides whose halves transform quickly."""
    more = (2 * fft.next_fast_len(-(-size // 2), True) - size for size in volume.shape[1:])
    return np.pad(volume.astype(np.float32), [(0, 0), *((0, each) for each in more)], "symmetric")
