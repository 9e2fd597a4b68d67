"""The ways of drawing a risk curve. Each scores a run of settings on one block."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..image import Array
from ..noise.fields import CoupledPair, NoiseField
from ..noise.rounding import rounded_at_random
from ..solvers.tv import label_groups
from ..streams import stream
from .bootstrap import score_pair
from .losses import dot
from .sampled import SampledBlock
from .stein import stein_terms

Params = dict[str, Any]


class Denoiser(Protocol):
    """What these need of one."""

    depth_strength: str

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]: ...

    def gain(self, block: Array, estimate: Array) -> Array | float: ...


class Estimator(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def draws(self) -> int:
        """Independent repeats, or 0 if the denoiser runs just once."""

    def score(
        self, block: SampledBlock, denoiser: Denoiser, settings: Sequence[Params], draw: int
    ) -> Array:
        """A row for each setting: total risk, degrees of freedom, and any known variance of
        that risk."""


@dataclass(frozen=True)
class Sure:
    name = "sure"
    draws = 0

    def score(
        self, block: SampledBlock, denoiser: Denoiser, settings: Sequence[Params], draw: int
    ) -> Array:
        rows = []
        for params, x in zip(settings, denoiser.path(block.y, block.field, settings), strict=True):
            labels = label_groups(x[0], bool(params.get(denoiser.depth_strength)))[0][None]
            gain = denoiser.gain(block.y, x)
            terms = stein_terms(block.y - x, labels, gain, block.field, block.metric, block.probes)
            rows.append((terms.risk.sum(), terms.df, terms.variance))
        return np.array(rows)


class Paired:
    """It denoises one copy of the data, and scores the result against another."""

    def pairs(self, block: SampledBlock, draw: int) -> list[CoupledPair]:
        raise NotImplementedError

    def score(
        self, block: SampledBlock, denoiser: Denoiser, settings: Sequence[Params], draw: int
    ) -> Array:
        scores = [
            [
                (*score_pair(pair, estimate, block.metric, block.count), 0.0)
                for estimate in denoiser.path(pair.train, block.field, settings)
            ]
            for pair in self.pairs(block, draw)
        ]
        return np.asarray(np.mean(scores, axis=0))


@dataclass(frozen=True)
class Bootstrap(Paired):
    alpha: float
    draws: int
    antithetic: bool
    seed: int

    @property
    def name(self) -> str:
        return f"cb-{self.alpha:g}"

    def pairs(self, block: SampledBlock, draw: int) -> list[CoupledPair]:
        # Every setting sees the same draws, so their noise cancels where risks are compared.
        rng = stream(self.seed, "bootstrap", draw, *block.key)
        pairs = block.field.couple(block.y, self.alpha, rng, block.metric, self.antithetic)
        if not block.step:
            return pairs
        # The two copies stay uncorrelated, since the rounding has a mean of zero.
        nudges = (rounded_at_random(pair.train - block.y, block.step, rng) for pair in pairs)
        return [pair._replace(train=block.y + n) for pair, n in zip(pairs, nudges, strict=True)]


@dataclass(frozen=True)
class NextFrame(Paired):
    """A still film's next frame is the test copy, and half their squared difference its noise."""

    name = "next-frame"
    draws = 0

    def pairs(self, block: SampledBlock, draw: int) -> list[CoupledPair]:
        assert block.next_frame is not None
        noise = block.metric.terms(block.observed - block.next_frame) / 2
        return [CoupledPair(block.observed, block.next_frame, float(noise.sum()), noise)]


@dataclass(frozen=True)
class Twin:
    """The coupled bootstrap as α goes to 0, from one run on a packed block beside its nudged twin:
    (g(y) − y)² + 2ω·(g(y + √α·ω) − g(y))/√α − ω²."""

    name = "cb-twin"
    draws = 1

    def score(
        self, block: SampledBlock, denoiser: Denoiser, settings: Sequence[Params], draw: int
    ) -> Array:
        (nudge, omega), metric, rows = block.probes, block.metric, []
        energy, weights = block.field.energy(metric).sum(), metric.scaled(omega)
        for both in denoiser.path(np.concatenate([block.y, block.y + nudge], -1), None, settings):
            x, nudged = np.split(both, 2, axis=-1)
            freedom = dot(weights, metric.scaled(nudged - x))
            risk = metric.norm(x - block.y) + 2 * freedom - energy
            rows.append((risk, freedom * block.count / (energy or 1), 0.0))
        return np.array(rows)


@dataclass(frozen=True)
class Truth:
    name = "true"
    draws = 0

    def score(
        self, block: SampledBlock, denoiser: Denoiser, settings: Sequence[Params], draw: int
    ) -> Array:
        assert block.reference is not None
        estimates = denoiser.path(block.observed, block.field, settings)
        return np.array([(block.reference.error(x), np.nan, 0.0) for x in estimates])
