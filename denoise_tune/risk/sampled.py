"""The blocks that risks are measured on, and how their scores are pooled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..image import Array
from ..noise.clipping import BiasInverse
from ..noise.fields import NoiseField
from ..noise.plane import PlaneNoise
from .losses import Squared

# Rounding risks, in units of σ², makes a flat stretch of a curve exactly flat.
DECIMALS = 11


@dataclass(frozen=True, eq=False)
class Reference:
    """What the true risk is measured with."""

    truth: Array
    metric: Squared
    unclip: list[BiasInverse | None]  # for each channel, or none

    def error(self, estimate: Array) -> float:
        if self.unclip:
            pairs = zip(estimate, self.unclip, strict=True)
            estimate = np.array([undo(channel) if undo else channel for channel, undo in pairs])
        return self.metric.norm(estimate - self.truth)


@dataclass(frozen=True, eq=False)
class SampledBlock:
    observed: Array
    y: Array  # the same, dithered if it needs to be
    field: NoiseField  # the noise in `y`
    probes: list[Array]  # draws of that noise, if SURE needs them
    metric: Squared
    count: int  # of the samples that the metric counts
    weight: float  # how many like it the block stands for
    key: tuple[int, int]  # for random streams
    reference: Reference | None
    next_frame: Array | None = None  # of a still film
    step: float = 0.0  # a denoiser is given only multiples of this, as `y` holds


@dataclass(frozen=True, eq=False)
class ChannelGroup:
    """The blocks that share one setting."""

    blocks: list[SampledBlock]
    sigma: float  # the unit of the blocks' metrics
    coarse_sigma: float  # of the white noise that would be as strong at middle frequencies
    is_sampled: bool = False
    uneven: PlaneNoise | None = None  # its noise, if that has a stabilising transform
    is_in_doubt: bool = False  # whether its noise's spectrum is only roughly known
    depth_ratio: float = 1.0  # a first guess at the strength along depth, over that across
    is_nearly_white: bool = True
    spectrum_has_depth: bool = False
    is_guessed: bool = False  # whether its σ may be off by a tenth or more
    has_rare_photons: bool = False  # of which a Gaussian nudge tells little

    @property
    def count(self) -> float:
        return sum(block.weight * block.count for block in self.blocks)

    @property
    def is_rough(self) -> bool:
        """Whether its curves are so unsure that finer work on them would not show."""
        return self.is_sampled and self.is_in_doubt

    @property
    def variance(self) -> float:
        return self.sigma * self.sigma


class Point(NamedTuple):
    risk: float  # per pixel, in units of the group's σ²
    stderr: float
    df: float


def pooled(group: ChannelGroup, scores: Array, *, drawn: bool, used: slice = slice(None)) -> Point:
    """The estimate for the whole group, from scores of (block, draw, row)."""
    weights, counts = np.array([(p.weight, p.count) for p in group.blocks[used]]).T
    weights = weights / np.sum(weights * counts)
    risks, dfs, variances = (scores * weights[:, None, None]).transpose(2, 0, 1)
    risk = float(risks.mean(axis=1).sum())
    if group.is_sampled and len(weights) > 1:
        # The tiles are in the order of their activity, so neighbours show the sampling error.
        residuals = risks.mean(axis=1) - risk * weights * counts
        variance = np.mean(np.diff(residuals) ** 2) * len(residuals) / 2
    elif drawn:
        draws = risks.sum(axis=0)
        variance = draws.var(ddof=1) / draws.size if draws.size > 1 else np.nan
    else:
        variance = np.sum(variances[:, 0] * weights)
    df = float(dfs.mean(axis=1).sum() * group.count)
    return Point(round(risk, DECIMALS), float(np.sqrt(variance)), round(df, 6))
