"""The noise of a whole image: measuring it, taking a user's word for it, and adding it."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..checks import positive
from ..image import Image
from ..noise import Noise
from ..noise.fit import fit_noise
from ..noise.sensor import Line, SensorNoise
from ..streams import stream
from .intake import as_image
from .planes import Planes
from .sample import Sample, take_sample

# A ratio of noise to values that no image has, even with a fill of 1e38, and whose square is safe.
MOST_DISPROPORTION = 1e60


def estimate_noise(
    image: ArrayLike | Image,
    *,
    model: str = "auto",
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
) -> Noise:
    """Fit a noise model to an image, from its flattest parts.

    Parameters
    ----------
    image, channel_axis, axes, limits
        As for `tune`.
    model
        "white", "poisson-gaussian" or "correlated"; or "auto", for the simplest that fits.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(1).normal(100, 5, (256, 256))
    >>> noise = estimate_noise(noisy)
    >>> noise.kind, round(noise.sigma)
    ('white', 5)
    """
    source = as_image(image, channel_axis, axes, limits)
    return measure_noise(take_sample(Planes(source)), source, model)


def measure_noise(sample: Sample, image: Image, model: str = "auto") -> SensorNoise:
    return fit_noise(sample.tiles, sample.basis, image.limits, model, sample.shares)


def given_noise(sigma: float | None, noise: Any) -> Noise | None:
    if not (noise is None or isinstance(noise, Noise | str)):
        raise TypeError(f"noise must be a model's name or a Noise, not {type(noise).__name__}.")
    if sigma is None:
        return noise if isinstance(noise, Noise) else None
    if noise not in (None, "white", "auto"):
        raise ValueError("A given sigma means white noise: give sigma or noise, not both.")
    return Noise.white(sigma)


def meet(noise: Noise, sample: Sample, image: Image) -> Noise:
    """A given model on this image: clipped where it reaches its limits, and with its σ here."""
    if not isinstance(noise, SensorNoise):
        return noise
    if not noise.estimated:
        _check_proportion(noise, sample)
    if noise.lacks_read_noise:
        noise = noise.with_read_noise_of(measure_noise(sample, image, "poisson-gaussian"))
    if not noise.estimated:
        noise = noise.clipped_at(image.limits, sample.tiles, sample.basis)
        if not noise.gain:
            return noise
    return noise.with_sigma_of(sample.tiles, sample.basis, sample.shares)


def _check_proportion(noise: SensorNoise, sample: Sample) -> None:
    """Refuse figures that cannot describe this image, and on which the arithmetic would fail."""
    high = max(float(np.nanmax(tile, initial=-np.inf)) for tile in sample.tiles)
    size = max(float(np.nanmax(np.abs(tile), initial=0)) for tile in sample.tiles)
    for line in (plane.variance for plane in noise.planes):
        if not isinstance(line, Line):
            continue
        if line.gain and line.offset > high and not line.read_sigma:
            raise ValueError(
                f"The offset, {line.offset:g}, lies above every value of the image (at most "
                f"{high:g}), which leaves no photons. Give the level of black in the image's units."
            )
        name, scale = ("The gain", line.gain) if line.gain else ("σ", line.read_sigma)
        too_small = scale < size / MOST_DISPROPORTION
        if size and (too_small or scale / MOST_DISPROPORTION > size):
            raise ValueError(
                f"{name} = {scale:g} is far too {'small' if too_small else 'large'} for an image "
                f"whose values reach {size:g}. Give it in the image's units, or leave it out."
            )
        if size and abs(line.offset) / MOST_DISPROPORTION > size:
            raise ValueError(
                f"The offset, {line.offset:g}, is far outside the image's values, which reach "
                f"{size:g}. Give it in the image's units."
            )


def calibrated_camera(gain: float, offset: float) -> Noise:
    """Photon noise whose read noise is to be measured."""
    return replace(
        cast(SensorNoise, Noise.poisson_gaussian(gain, 0, offset)), lacks_read_noise=True
    )


def add_noise(image: Image, sigma: float, seed: int) -> Image:
    """The image plus white noise, neither rounded nor clipped."""
    values: Any = image.values
    noise = positive(sigma, "sigma") * stream(seed, "added noise").standard_normal(values.shape)
    return replace(image, pixels=values + noise)
