"""How the noise's spread varies from frame to frame, or across the frame."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..image import Array
from ..image.region import Region, Shape


@dataclass(frozen=True)
class NoiseMap:
    """Spreads are relative. Each level has a zone, with a noise and a setting of its own."""

    levels: tuple[float, ...]  # rising
    main: int  # the zone that holds the most pixels
    frames: tuple[int, ...] = ()  # the zone of each frame; or else
    grid: tuple[tuple[float, ...], ...] = ()  # spreads at even steps, from corner to corner
    # The ratio between the noisiest zone of frames and the calmest, at low frequencies.
    coarse_span: float = field(default=math.inf, compare=False)

    @property
    def varies(self) -> bool:
        return len(set(self.frames)) != 1

    @property
    def in_words(self) -> str:
        return "from frame to frame" if self.frames else "across the frame"

    def spread_out(self, values: Array) -> Array:
        """From rows with a value for each zone, to one for each frame or each knot of the grid."""
        if self.frames:
            return values[:, self.frames]
        return np.array([np.interp(np.log(self.grid), np.log(self.levels), row) for row in values])

    def at(self, region: Region, shape: Shape) -> Array | float:
        """The spread in a frame, or at each row and column of a region."""
        if self.frames:
            return self.levels[self.frames[region.frame]]
        logs = np.log(self.grid)
        down, across = (
            hats(np.arange(span.start, span.stop) / max(1, size - 1), knots)
            for span, size, knots in zip(region.spans[-2:], shape[-2:], logs.shape, strict=True)
        )
        return np.asarray(
            np.exp(np.einsum("ia,aj->ij", down, np.einsum("ab,jb->aj", logs, across)))
        )

    def shares(self, region: Region, shape: Shape) -> list[Array]:
        """How much each zone counts in a region. Between two levels, both do."""
        spread, levels = np.log(self.at(region, shape)), np.log(self.levels)
        return [np.asarray(np.interp(spread, levels, own)) for own in np.eye(len(levels))]


def hats(places: Array, knots: int) -> Array:
    """Weights (place, knot) that interpolate between knots at even steps from 0 to 1."""
    return np.asarray(1 - np.abs(places[:, None] * (knots - 1) - np.arange(knots))).clip(0)
