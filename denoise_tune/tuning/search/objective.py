"""The risk of a setting: worked out in parallel, with the same draws for all, and remembered."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...denoisers.function import SettingFailed
from ...denoisers.protocol import Denoiser, Params
from ...execution import Execution
from ...image import Array
from ...risk.estimators import Estimator
from ...risk.sampled import ChannelGroup, Point, pooled
from ..space import Line, Space

# A task runs this many neighbouring settings, each starting from the one before. It is fixed,
# because the last digits of a solution depend on its start, and must not depend on the workers.
LONGEST_RUN = 6
FEWEST_TASKS = 4
# The curves that are just for show would take most of a large photograph's time. They use about
# this many of its tiles, or a third of that where the noise is in doubt, and a rough solve.
SHOWN_TILES = 6
SHOWN_TOLERANCE = 0.2  # in σ, as a bound; the true distance is about a tenth of it
ROUGHLY_SHOWN = 2**18  # samples, from which on any image's shown curves get that solve

Place = Any  # in a space, which knows the setting there


@dataclass(eq=False)
class Objective:
    """One denoiser on one group, over a space of settings. A setting that fails loses."""

    group: ChannelGroup
    denoiser: Denoiser
    space: Line | Space
    chooser: Estimator
    fixed: Params = field(default_factory=dict)  # in every setting
    # By estimator and place: (block, draw, the estimator's row)
    scores: dict[Estimator, dict[Place, Array]] = field(default_factory=lambda: defaultdict(dict))
    failures: dict[Place, SettingFailed] = field(default_factory=dict)

    def setting(self, place: Place) -> Params:
        own = self.space.setting(place)
        return own | self.denoiser.defaults(self.group.sigma) | self.fixed | own

    def tried(self, estimator: Estimator) -> list[Place]:
        """In order. Raises the first failure if all have failed."""
        if not (places := sorted(self.scores[estimator].keys() - self.failures.keys())):
            raise next(iter(self.failures.values()))
        return places

    def risk(self, place: Place) -> float:
        return np.inf if place in self.failures else self.point(self.chooser, place).risk

    def point(self, estimator: Estimator, place: Place) -> Point:
        scores, used = self.scores[estimator][place], self.blocks_for(estimator)
        if used == slice(None):
            return pooled(self.group, scores, drawn=estimator.draws > 0)
        # The few tiles measure only how this curve differs from the chooser's, which has them all.
        chosen = self.scores[self.chooser][place][used].mean(axis=1, keepdims=True)
        gap = pooled(self.group, scores - chosen * [1, 1, 0], drawn=True, used=used)
        base = self.point(self.chooser, place)
        return Point(base.risk + gap.risk, np.hypot(base.stderr, gap.stderr), base.df + gap.df)

    def best(self, estimator: Estimator) -> Place:
        """The place of least risk, and the first of equals."""
        return min(self.tried(estimator), key=lambda place: self.point(estimator, place).risk)

    @property
    def best_setting(self) -> Params:
        return self.setting(self.best(self.chooser))

    @property
    def least_risk(self) -> float:
        return self.risk(self.best(self.chooser))

    def denoiser_for(self, estimator: Estimator) -> Denoiser:
        is_large = self.group.is_rough or self.group.count >= ROUGHLY_SHOWN
        is_for_show = is_large and estimator.draws and estimator != self.chooser
        return self.denoiser.within(SHOWN_TOLERANCE * self.group.sigma * bool(is_for_show))

    def blocks_for(self, estimator: Estimator) -> slice:
        if not (self.group.is_sampled and estimator.draws) or estimator == self.chooser:
            return slice(None)
        stride = max(1, len(self.group.blocks) // (SHOWN_TILES // (1 + 2 * self.group.is_rough)))
        return slice(stride // 2, None, stride)


def measure(
    wanted: Mapping[Objective, Iterable[Place]], estimators: Sequence[Estimator], run: Execution
) -> None:
    """Bring each objective's curves up to the places listed for it."""
    jobs = [
        (each, estimator, stretch, draw, number, block)
        for each, places in wanted.items()
        for estimator in estimators
        for blocks in [each.group.blocks[each.blocks_for(estimator)]]
        for new in [set(places) - each.scores[estimator].keys() - each.failures.keys()]
        for stretch in _stretches(new, estimator, len(blocks))
        for draw in range(estimator.draws or 1)
        for number, block in enumerate(blocks)
    ]
    tasks = (
        partial(
            _rows,
            partial(estimator.score, block, each.denoiser_for(estimator), draw=draw),
            list(map(each.setting, stretch)),
        )
        for each, estimator, stretch, draw, _, block in jobs
    )
    results = run.map(tasks, len(jobs))
    for (each, estimator, stretch, draw, number, _), rows in zip(jobs, results, strict=True):
        shape = len(each.group.blocks[each.blocks_for(estimator)]), estimator.draws or 1, 3
        for place, row in zip(stretch, rows, strict=True):
            if isinstance(row, SettingFailed):
                each.failures.setdefault(place, row)
            else:
                each.scores[estimator].setdefault(place, np.empty(shape))[number, draw] = row


def _rows(score: Callable[[list[Params]], Array], settings: list[Params]) -> list[Any]:
    try:
        return list(score(settings))
    except SettingFailed as failure:
        if len(settings) == 1:
            return [failure]
    return [row for setting in settings for row in _rows(score, [setting])]


def _stretches(places: set[Place], estimator: Estimator, blocks: int) -> list[tuple[Place, ...]]:
    """Shared out so that even a short list keeps several cores busy. Strong settings are the
    slowest, and come first."""
    ordered = sorted(places)
    length = max(
        1, min(LONGEST_RUN, len(ordered) * (estimator.draws or 1) * blocks // FEWEST_TASKS)
    )
    return [tuple(ordered[start : start + length]) for start in range(0, len(ordered), length)][
        ::-1
    ]
