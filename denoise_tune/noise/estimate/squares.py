"""Small overlapping squares of an image, as spectra: what every noise measurement starts from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...execution import checkpoint
from ...image import Array

# Pixels are transformed this many at a time, counting each once for every square that it is in.
MOST_COEFFICIENTS = 2**20
# Squares of a higher kurtosis, where noise has 3, are left out if this share of the rest remains.
SPIKY, LEAST_CALM = 13, 0.1


@dataclass(frozen=True, eq=False)
class Squares:
    """The squares that have no missing pixel, are not constant, and have no lone outlier."""

    shape: tuple[int, int]
    power: Array  # (square, frequency), of the orthonormal cosine transform
    skewness: NDArray[np.float32]
    means: Array  # (square, channel), of the channels that the plane is mixed from
    weights: Array  # each channel's share of the plane's variance
    independence: float  # how much of a separate measurement each square is, given their overlap
    whole_share: float  # of all squares, those with no missing pixel
    constant_share: float  # and of those

    def __len__(self) -> int:
        return len(self.power)

    @property
    def brightness(self) -> Array:
        return self.means @ self.weights


def cut_squares(tiles: Sequence[Array], mixture: Array, side: int) -> Squares:
    """From the plane Σ mixture[c] · tile[c] of each tile."""
    checkpoint()
    shape = min(side, *(t.shape[1] for t in tiles)), min(side, *(t.shape[2] for t in tiles))
    size = shape[0] * shape[1]
    places = sum((t.shape[1] - shape[0] + 1) * (t.shape[2] - shape[1] + 1) for t in tiles)
    dimensions = max(1, sum(length > 1 for length in shape))
    spacing = int(np.ceil((places * size / MOST_COEFFICIENTS) ** (1 / dimensions)))
    # A multiple of 4 would keep to JPEG's own grid, inside which noise looks different.
    spacing += spacing % 4 == 0
    windows = [sliding_window_view(t, shape, (1, 2))[:, ::spacing, ::spacing] for t in tiles]
    parts = [window.reshape(len(mixture), -1, size) for window in windows]
    pixels = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
    means = np.einsum("cbk->bc", pixels) / size
    pixels = pixels - pixels[:, :, :1]  # exactly zero in a constant square
    plane = pixels[0] if len(mixture) == 1 else np.einsum("c,cbk->bk", mixture, pixels)
    plane -= np.einsum("bk->b", plane)[:, None] / size
    spread = np.sqrt(np.einsum("bk,bk->b", plane, plane))
    whole, varying = ~np.isnan(spread), spread > 0
    if not varying.all():
        plane, means, spread = plane[varying], means[varying], spread[varying]
    standard = np.divide(plane, spread[:, None], out=np.empty(plane.shape, np.float32))
    squares = standard * standard
    second, third, fourth = (
        np.einsum("bk,bk->b", *pair) / size
        for pair in ((standard, standard), (standard, squares), (squares, squares))
    )
    # A hot pixel would pass for one photon of huge gain, unless such photons are all there is.
    calm = fourth < SPIKY * second**2
    calm |= calm.sum() < LEAST_CALM * calm.size
    rows, columns = map(cosines, shape)
    spectra = rows @ ((plane if calm.all() else plane[calm]).reshape(-1, *shape) @ columns.T)
    return Squares(
        shape=shape,
        power=np.square(spectra, out=spectra).reshape(-1, size),
        skewness=(third / second**1.5)[calm],
        means=means[calm],
        weights=mixture**2,
        independence=min(1.0, 2 * spacing**dimensions / size),
        whole_share=float(whole.mean()),
        constant_share=1 - varying.sum() / max(1, whole.sum()),
    )


def flattest(texture: Array, share: float, fewest: int) -> NDArray[np.intp]:
    return np.argsort(texture, kind="stable")[: max(fewest, int(share * texture.size))]


def cosines(length: int) -> Array:
    frequency, position = np.indices((length, length))
    waves = np.cos(np.pi * frequency * (position + 0.5) / length)
    return np.asarray(waves / np.linalg.norm(waves, axis=1, keepdims=True))
