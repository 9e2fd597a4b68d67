"""Small overlapping squares of an image, as spectra: what every noise measurement starts from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...execution import checkpoint
from ...image import Array
from ...image.region import paving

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


def cut_squares(
    tiles: Sequence[Array],
    mixture: Array,
    side: int,
    scales: Sequence[Array | float],
    differences: Sequence[Array] | None,
) -> Squares:
    """From the plane Σ mixture[c] · tile[c] of each tile, with power relative to `scales`.

    If there are `differences` from a neighbouring frame, the spectra are theirs.
    """
    checkpoint()
    shape = min(side, *(t.shape[1] for t in tiles)), min(side, *(t.shape[2] for t in tiles))
    size = shape[0] * shape[1]
    places = sum((t.shape[1] - shape[0] + 1) * (t.shape[2] - shape[1] + 1) for t in tiles)
    dimensions = max(1, sum(length > 1 for length in shape))
    spacing = int(np.ceil((places * size / MOST_COEFFICIENTS) ** (1 / dimensions)))
    # A multiple of 4 would keep to JPEG's own grid, inside which noise looks different.
    spacing += spacing % 4 == 0

    def cut(images: Sequence[Array]) -> tuple[Array, Array]:
        windows = [sliding_window_view(t, shape, (1, 2))[:, ::spacing, ::spacing] for t in images]
        parts = [window.reshape(len(mixture), -1, size) for window in windows]
        pixels = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
        means = np.einsum("cbk->bc", pixels) / size
        pixels = pixels - pixels[:, :, :1]  # exactly zero in a constant square
        plane = pixels[0] if len(mixture) == 1 else np.einsum("c,cbk->bk", mixture, pixels)
        plane -= np.einsum("bk->b", plane)[:, None] / size
        return plane, means

    plane, means = cut(tiles)
    noise = cut(differences)[0] if differences else plane
    if any(np.ndim(scale) for scale in scales):
        each = zip(scales, tiles, strict=True)
        noise = (
            noise
            / np.hstack([at_centres(s, t.shape[1:], shape, spacing) for s, t in each])[:, None]
        )
    spread = np.sqrt(np.einsum("bk,bk->b", plane, plane)) + 0 * noise[:, 0]  # NaN in either
    whole, varying = ~np.isnan(spread), spread > 0
    if not varying.all():
        plane, noise, means, spread = (each[varying] for each in (plane, noise, means, spread))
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
    spectra = rows @ ((noise if calm.all() else noise[calm]).reshape(-1, *shape) @ columns.T)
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


def whole_spectra(tile: Array, side: int = 8) -> Array:
    """(channel, square, frequency), of the squares that pave a tile row by row."""
    squares = paving(tile, side).reshape(len(tile), -1, side * side).clip(-1e50, 1e50)
    # Less their first pixel, so that a constant square has exactly no power.
    spectra = (squares - squares[..., :1]) @ np.kron(cosines(side), cosines(side)).T
    spectra[..., 0] = side * squares.mean(axis=2)
    return np.asarray(spectra)


def flattest(texture: Array, share: float, fewest: int) -> NDArray[np.intp]:
    return np.argsort(texture, kind="stable")[: max(fewest, int(share * texture.size))]


def cosines(length: int) -> Array:
    frequency, position = np.indices((length, length))
    waves = np.cos(np.pi * frequency * (position + 0.5) / length)
    return np.asarray(waves / np.linalg.norm(waves, axis=1, keepdims=True))


def at_centres(
    scale: Array | float, shape: tuple[int, ...], square: tuple[int, int], spacing: int
) -> Array:
    """A map that covers a tile of this shape, at the centre of each square that is cut from it."""
    scale = np.atleast_2d(scale)
    rows, columns = (
        (np.arange(0, size - side + 1, spacing) + side // 2) * known // size
        for size, side, known in zip(shape, square, scale.shape, strict=True)
    )
    return np.asarray(scale[np.ix_(rows, columns)].ravel(), float)
