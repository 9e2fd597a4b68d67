"""Risk estimates along each group's settings, worked out in parallel and remembered."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..denoisers.protocol import Denoiser, Params, StrengthGrid
from ..execution import Execution
from ..image import Array
from ..risk.estimators import Estimator
from ..risk.sampled import ChannelGroup, Point, pooled

# A task runs this many neighbouring settings, each starting from the one before. It is fixed,
# because the last digits of a solution depend on its start, and must not depend on the workers.
LONGEST_RUN = 6
FEWEST_TASKS = 4
# Of a sample of tiles, the curves that are just for show use about this many, or a third of
# that where the noise is in doubt.
SHOWN_TILES = 6
SHOWN_TOLERANCE = 0.2  # in σ, as a bound; the true distance is about a tenth of it


@dataclass(eq=False)
class RiskCache:
    """One denoiser on one group. Its settings are numbered by index, along a grid or a list."""

    group: ChannelGroup
    denoiser: Denoiser
    settings: StrengthGrid | Sequence[Params]
    chooser: Estimator
    fixed: Params = field(default_factory=dict)  # in every setting
    along: Callable[[float], Params] | None = None  # what a grid sets, if not just the strength
    # By estimator and index: (block, draw, the estimator's row)
    scores: dict[Estimator, dict[int, Array]] = field(default_factory=lambda: defaultdict(dict))

    def setting(self, index: int) -> Params:
        defaults = self.denoiser.defaults(self.group.sigma) | self.fixed
        if not isinstance(self.settings, StrengthGrid):
            return {**defaults, **self.settings[index]}
        value = self.settings.at(index)
        return (self.along(value) if self.along else {self.denoiser.strength: value}) | defaults

    def denoiser_for(self, estimator: Estimator) -> Denoiser:
        is_for_show = self.group.is_rough and estimator.draws and estimator != self.chooser
        return self.denoiser.within(SHOWN_TOLERANCE * self.group.sigma * bool(is_for_show))

    def blocks_for(self, estimator: Estimator) -> slice:
        if not (self.group.is_sampled and estimator.draws) or estimator == self.chooser:
            return slice(None)
        stride = max(1, len(self.group.blocks) // (SHOWN_TILES // (1 + 2 * self.group.is_rough)))
        return slice(stride // 2, None, stride)

    def point(self, estimator: Estimator, index: int) -> Point:
        scores, used = self.scores[estimator][index], self.blocks_for(estimator)
        if used == slice(None):
            return pooled(self.group, scores, drawn=estimator.draws > 0)
        # The few tiles measure only how this curve differs from the chooser's, which has them all.
        chosen = self.scores[self.chooser][index][used].mean(axis=1, keepdims=True)
        gap = pooled(self.group, scores - chosen * [1, 1, 0, 1], drawn=True, used=used)
        base = self.point(self.chooser, index)
        return Point(
            base.risk + gap.risk,
            np.hypot(base.stderr, gap.stderr),
            base.df + gap.df,
            base.freedom + gap.freedom,
        )

    def best(self, estimator: Estimator) -> int:
        """The index of least risk, and the first of equals."""
        return min(
            sorted(self.scores[estimator]), key=lambda index: self.point(estimator, index).risk
        )

    @property
    def best_setting(self) -> Params:
        return self.setting(self.best(self.chooser))

    @property
    def least_risk(self) -> float:
        return self.point(self.chooser, self.best(self.chooser)).risk


def measure(
    wanted: Mapping[RiskCache, Iterable[int]], estimators: Sequence[Estimator], execution: Execution
) -> None:
    """Bring each cache's curves up to the indices listed for it."""
    jobs = [
        (cache, estimator, run, draw, number, block)
        for cache, indices in wanted.items()
        for estimator in estimators
        for blocks in [cache.group.blocks[cache.blocks_for(estimator)]]
        for run in _runs(set(indices) - set(cache.scores[estimator]), estimator, len(blocks))
        for draw in range(estimator.draws or 1)
        for number, block in enumerate(blocks)
    ]
    # Strong settings are the slowest, and should not be left for last.
    jobs.sort(key=lambda job: -job[2][-1])
    tasks = (
        partial(
            estimator.score,
            block,
            cache.denoiser_for(estimator),
            [cache.setting(index) for index in run],
            draw,
        )
        for cache, estimator, run, draw, _, block in jobs
    )
    for (cache, estimator, run, draw, number, _), rows in zip(
        jobs, execution.map(tasks, len(jobs)), strict=True
    ):
        shape = len(cache.group.blocks[cache.blocks_for(estimator)]), estimator.draws or 1, 4
        for index, row in zip(run, rows, strict=True):
            cache.scores[estimator].setdefault(index, np.empty(shape))[number, draw] = row


def _runs(indices: set[int], estimator: Estimator, blocks: int) -> list[tuple[int, ...]]:
    """Share the indices out so that even a short list keeps several cores busy."""
    ordered = sorted(indices)
    solves = len(ordered) * (estimator.draws or 1) * blocks
    length = max(1, min(LONGEST_RUN, solves // FEWEST_TASKS))
    return [tuple(ordered[start : start + length]) for start in range(0, len(ordered), length)]
