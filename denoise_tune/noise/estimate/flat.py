"""The noise in an area that the user knows to be flat, so that all its detail is noise."""

import numpy as np

from ...image import Array
from ...image.layout import Layout
from ..model import Noise
from ..plane import PlaneNoise
from ..spectrum import KNOTS, MIDDLE, BandSpectrum, bands_of
from ..variance import AffineVariance, root_mean_square

LEAST_SIDE = 12
# A band with fewer coefficients takes the power of the next finer one.
FEWEST_COEFFICIENTS = 12
# The noise is correlated if its middle and its finest powers differ by this factor, beyond chance.
UNEVEN = 1.5


def check_flat_size(shape: tuple[int, int]) -> None:
    if min(shape) < LEAST_SIDE:
        raise ValueError(
            f"The flat area must be at least {LEAST_SIDE} pixels wide and high (twice that in a "
            "mosaic)."
        )


def fit_flat_area(block: Array, layout: Layout) -> Noise:
    """From (distinct channel, row, column). A smooth slope in it does no harm."""
    if np.isnan(block).any():
        raise ValueError("The flat area holds missing pixels. Choose another.")
    planes = tuple(map(_plane_noise, layout.planes(block)))
    sigma = root_mean_square(np.array([plane.variance.std(0.0) for plane in planes]))
    if not sigma:
        raise ValueError("The flat area is constant, so it shows no noise. Choose another.")
    kind = "correlated" if any(plane.spectrum for plane in planes) else "white"
    return Noise(kind, sigma, planes, estimated=True, layout=layout)


def _plane_noise(plane: Array) -> PlaneNoise:
    from scipy.fft import dctn

    if not (unit := float(np.ptp(plane))):
        return PlaneNoise(AffineVariance())
    power, bands = dctn(plane / unit, norm="ortho") ** 2, bands_of(plane.shape)
    is_noise = np.add.outer(*map(np.arange, plane.shape)) > 3
    is_noise[0] = is_noise[:, 0] = False  # where a slope puts its power
    parts = [power[is_noise & (bands == band)] for band in range(len(KNOTS))]
    powers = np.full(len(KNOTS), power[is_noise].mean())
    for band in reversed(range(len(KNOTS))):
        if len(parts[band]) >= FEWEST_COEFFICIENTS:
            powers[: band + 1] = parts[band].mean()
    chance = 3 * (2 / max(len(parts[MIDDLE]), FEWEST_COEFFICIENTS)) ** 0.5
    if powers[MIDDLE] <= (UNEVEN + chance) * powers[-1]:
        return PlaneNoise(AffineVariance(read_sigma=unit * float(power[is_noise].mean()) ** 0.5))
    spectrum, variance = BandSpectrum.of(
        powers.clip(1e-6 * powers.max()), np.empty((0, len(KNOTS)))
    )
    return PlaneNoise(AffineVariance(read_sigma=unit * variance**0.5), spectrum=spectrum)
