"""The planes that an image's channels are turned into."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .record import Array

# Orthonormal, so white noise stays white and errors add up as they do in R, G and B.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
OPPONENT_NAMES = ("luminance", "red-blue", "green-magenta")


@dataclass(frozen=True)
class Basis:
    """Channels as they are, RGB as luminance and chroma, or grey that was saved as RGB."""

    channels: int
    kind: Literal["plain", "opponent", "grey"] = "plain"

    @property
    def copies(self) -> int:
        """How many of the image's channels each distinct one stands for."""
        return 3 if self.kind == "grey" else 1

    @cached_property
    def matrix(self) -> Array:
        """From the distinct channels to the planes. Its transpose leads back."""
        if self.kind == "opponent":
            return np.asarray(np.kron(np.eye(self.channels // 3), OPPONENT), np.float64)
        return np.eye(self.channels // self.copies)

    def planes(self, block: Array) -> Array:
        return mix(self.matrix, block) if self.kind == "opponent" else block

    def restored(self, planes: Array) -> Array:
        return mix(self.matrix.T, planes) if self.kind == "opponent" else planes


def mix(matrix: Array, block: Array) -> Array:
    """`matrix @ block`, in an order of sums that is fixed, and with no NaN spread by a zero."""
    planes, term = np.empty((len(matrix), *block.shape[1:])), np.empty(block.shape[1:])
    for plane, row in zip(planes, matrix, strict=True):
        first, *others = np.flatnonzero(row)
        np.multiply(block[first], row[first], out=plane)
        for channel in others:
            plane += np.multiply(block[channel], row[channel], out=term)
    return planes
