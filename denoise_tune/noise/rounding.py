"""The step that an image was rounded to, found from its values."""

import numpy as np

from ..image import Array

SAMPLE = 2**16
# How far from a whole number of steps a gap may be: float32 holds 16-bit levels this well.
SLACK = 0.02


def rounding_step(values: Array) -> float:
    """The spacing of the lattice that the values lie on, or 0 if there is none."""
    sample = values.ravel()[:: (values.size // SAMPLE) | 1]
    sample = sample[~np.isnan(sample)]
    levels = np.unique(sample)
    if levels.size < 2 or 2 * levels.size > sample.size:
        return 0.0
    gaps = np.diff(levels)
    # The median, because a stretched image has gaps of two sizes, and a few pixels may be odd.
    step = float(np.quantile(gaps, 0.5, method="lower"))
    steps = gaps / step
    on_lattice = np.abs(steps - np.rint(steps)) < SLACK
    return step if on_lattice.mean() >= 0.5 else 0.0


def nudge_for(step: float, sigma: float) -> float:
    """√α, for a denoiser that sees only multiples of `step`: a nudge must reach another level."""
    return float(np.clip(0.7 * step / sigma, 0.2, 1))


def rounded_at_random(values: Array, step: float, rng: np.random.Generator) -> Array:
    """To the multiples of `step` on either side, such that the mean is kept. 0 rounds nothing."""
    return step * np.floor(values / step + rng.random(values.shape)) if step else values
