"""A model that the user gave, completed from the image."""

from dataclasses import replace

import numpy as np

from ..clipping import reached
from ..model import Noise
from ..plane import SpecialNoise
from ..variance import AffineVariance
from .fit import fit_noise, with_sigma_of
from .tiles import Tiles

# A ratio of noise to values that no image has, even with a fill of 1e38, and whose square is safe.
MOST_DISPROPORTION = 1e60
# A smaller share of the variance is within the error of measuring it.
NOTABLE_READ_NOISE = 0.1


def complete_noise(given: Noise, sample: Tiles) -> Noise:
    """The model on this image: clipped where it reaches its limits, and with its σ here."""
    if given.estimated and len(given.planes) == given.layout.channels == len(sample.tiles[0]):
        sample = sample._replace(layout=given.layout)
    if given.planes[0].model:
        sample = sample._replace(layout=sample.layout.unmixed)
    noise = replace(given, layout=sample.layout)
    if given.layout != sample.layout:  # Its zones were measured in other channels.
        noise = replace(noise, map=None, zones=())
    if noise.covariance:
        return noise
    if noise.estimated:
        return noise if noise.map or noise.plane_factors else with_sigma_of(noise, sample)
    _check_proportion(noise, sample)
    if isinstance(noise.planes[0], SpecialNoise):
        noise = replace(noise, planes=(noise.planes[0].suited_to(sample.tiles),))
        return noise if np.isfinite(noise.sigma) else with_sigma_of(noise, sample)
    if noise.lacks_read_noise:
        noise = _with_read_noise_of(noise, fit_noise(sample, "poisson-gaussian"))
    planes = []
    for plane, row in zip(noise.each(len(sample.tiles[0])), sample.layout.matrix, strict=True):
        found = reached([tile[row != 0] for tile in sample.tiles], sample.limits)
        planes.append(replace(plane, limits=found.for_noise(plane.variance)))
    noise = replace(noise, planes=tuple(planes))
    return with_sigma_of(noise, sample) if noise.gain else noise


def calibrated_camera(gain: float, offset: float) -> Noise:
    """Photon noise whose read noise is to be measured."""
    return replace(Noise.poisson_gaussian(gain, 0, offset), lacks_read_noise=True)


def _with_read_noise_of(noise: Noise, measured: Noise) -> Noise:
    """With the variance that the darkest measured bands have beyond the given counts'."""
    planes = []
    for plane, seen in zip(noise.each(len(measured.planes)), measured.evidence, strict=True):
        line = plane.variance
        if seen and isinstance(line, AffineVariance):
            dark = slice(1 + len(seen.measured) // 4)
            ratios = line.std(seen.brightness[dark]) / seen.measured[dark]
            share = float(np.median(1 - ratios**2))
            if share > NOTABLE_READ_NOISE:
                read_sigma = float(np.median(seen.measured[dark])) * share**0.5
                line = replace(line, read_sigma=read_sigma)
        planes.append(replace(plane, variance=line))
    return replace(noise, planes=tuple(planes), lacks_read_noise=False)


def _check_proportion(noise: Noise, sample: Tiles) -> None:
    """Refuse figures that cannot describe this image, and on which the arithmetic would fail."""
    high = max(float(np.nanmax(tile, initial=-np.inf)) for tile in sample.tiles)
    size = max(float(np.nanmax(np.abs(tile), initial=0)) for tile in sample.tiles)
    for line in (plane.variance for plane in noise.planes):
        if not isinstance(line, AffineVariance):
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
