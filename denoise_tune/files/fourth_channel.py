"""Whether a fourth channel is alpha, where its file does not tell.

A bare array has no way to say so, and tifffile marks any fourth channel as alpha unasked.
"""

import numpy as np

from .record import Array, limits_of

# Of the pixels that differ from a neighbour, white noise makes 2 in 5 stand out from all four,
# and scattered photons 1 in 5. Masks and fades stay well under this share.
_NOISY_SHARE = 0.1
_SAMPLED_FRAMES, _SAMPLED_ROWS = 4, 256


def is_plainly_alpha(samples: Array, limits: tuple[int, int] | None = None) -> bool:
    """Whether the last of (*frames, Y, X, 4) runs up to fully opaque, and holds no noise."""
    frames = samples.reshape(-1, *samples.shape[-3:])
    frames = frames[:: -(-len(frames) // _SAMPLED_FRAMES)]
    rows = np.arange(0, frames.shape[1], -(-frames.shape[1] // _SAMPLED_ROWS))
    above, centre, below = (frames[..., 3].take(rows + n, 1, mode="clip") for n in (-1, 0, 1))
    limits = limits or limits_of(samples.dtype)
    # Pictures of floats run to 1 or to 255, and noise takes some of their colours beyond that.
    opaque = limits[1] if limits else 255 if np.mean(frames[:, rows, :, :3] > 1) > 0.5 else 1
    if centre.min() < 0 or centre.max() != opaque:
        return False
    beside = (centre.take(np.arange(centre.shape[-1]) + n, -1, mode="clip") for n in (-1, 1))
    around = np.stack([above, below, *beside])
    lower, higher = around < centre, around > centre
    peaks = np.count_nonzero(lower.all(axis=0) | higher.all(axis=0))
    varying = np.count_nonzero((lower | higher).any(axis=0))
    # Blurred noise has few peaks too, so only a mask that is mostly solid may have any.
    is_solid = np.count_nonzero(centre == opaque) > np.count_nonzero(centre) / 2
    return bool(peaks <= is_solid * _NOISY_SHARE * varying)
