"""How an image is split into the planes that are denoised, and put together again."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from . import mosaic
from .record import Array, Image

# Orthonormal, so white noise stays white and errors add up as they do in R, G and B.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
OPPONENT_NAMES = ("luminance", "red-blue", "green-magenta")
_SENTENCES = {
    "mosaic": "The four sites of the colour mosaic were treated as separate planes.",
    "opponent": "RGB was turned into one luminance and two chroma planes, and back afterwards.",
}


Item = TypeVar("Item")
LayoutKind = Literal["plain", "opponent", "grey", "mosaic"]


@dataclass(frozen=True)
class Layout:
    """Channels as they are, RGB as luminance and chroma, grey that was saved as RGB, or the four
    sites of a colour mosaic."""

    channels: int
    kind: LayoutKind = "plain"

    @property
    def plane_count(self) -> int:
        return self.channels // self._copies

    @property
    def _copies(self) -> int:
        return 3 if self.kind == "grey" else 1

    @property
    def unmixed(self) -> "Layout":
        """The same, but with colours left as they are."""
        return Layout(self.channels) if self.kind == "opponent" else self

    @property
    def in_words(self) -> list[str]:
        return [_SENTENCES[self.kind]] if self.kind in _SENTENCES else []

    def split(self, image: Image) -> Image:
        """The image whose channels a `Source` reads."""
        return mosaic.split(image) if self.kind == "mosaic" else image

    def merged(self, array: Any, like: Image) -> Any:
        """Undo `split`."""
        return mosaic.merged(array, like) if self.kind == "mosaic" else array

    def distinct(self, block: Array) -> Array:
        """Without the channels that only repeat another."""
        return block[:: self._copies]

    def for_each_channel(self, items: Iterable[Item]) -> list[Item]:
        """From one for each distinct channel."""
        return [item for item in items for _ in range(self._copies)]

    @cached_property
    def matrix(self) -> Array:
        """From the distinct channels to the planes. Its transpose leads back."""
        if self.kind == "opponent":
            return np.asarray(np.kron(np.eye(self.channels // 3), OPPONENT), np.float64)
        return np.eye(self.plane_count)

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
