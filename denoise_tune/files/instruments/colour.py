"""A camera's mosaic in colour, piece by piece. It is for looking at, and never written."""

from dataclasses import dataclass

import numpy as np

from ...image import Array

GAMMA = 2.2


@dataclass(frozen=True, eq=False)
class Colouring:
    colours: tuple[int, ...]  # of the four sites, as 0 to 2 for R, G and B
    blacks: tuple[float, ...]
    white: float
    matrix: Array  # from the camera's colours to linear sRGB, with its white balance

    def of_sites(self, sites: Array) -> Array:
        """From (site, row, column) to (RGB, row, column), on a scale of 0 to 255."""
        light = sites - np.reshape(self.blacks, (4, 1, 1))
        own = [light[np.equal(self.colours, colour)].mean(axis=0) for colour in range(3)]
        linear = np.einsum("ab,bij->aij", self.matrix, own) / (self.white - max(self.blacks))
        return np.asarray(255 * linear.clip(0) ** (1 / GAMMA))

    def of_mosaic(self, plane: Array) -> Array:
        """At full size, for a piece that begins at an even row and column."""
        from scipy.ndimage import convolve

        weights, sites = np.outer([1, 2, 1], [1, 2, 1]) / 4, np.zeros((4, *plane.shape))
        for site, (down, across) in zip(sites, np.ndindex(2, 2), strict=True):
            site[down::2, across::2] = plane[down::2, across::2]
        return self.of_sites(convolve(sites, weights[None], mode="mirror"))
