"""Keeping the total of the light, which stabilising loses where most pixels count no photon."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..execution import Execution
from ..risk.sampled import ChannelGroup, SampledBlock
from .protocol import Step
from .sharing import run_each
from .stabilised import Stabilised


def is_sparse(group: ChannelGroup) -> bool:
    transform = group.uneven and group.uneven.transform
    return bool(transform and any(transform.loses_light(b.observed) for b in group.blocks))


def with_light_kept(steps: Sequence[Step], group: ChannelGroup, execution: Execution) -> list[Step]:
    kept = list(steps)
    scales = {at: s.denoiser for at, s in enumerate(steps) if isinstance(s.denoiser, Stabilised)}
    if not (scales and is_sparse(group)):
        return kept
    black = next(iter(scales.values())).transform.black
    tasks = [partial(_totals, [steps[at] for at in scales], each, black) for each in group.blocks]
    before, *afters = np.sum(list(execution.map(tasks, len(tasks))), axis=0)
    for (at, scale), after in zip(scales.items(), afters, strict=True):
        if before > 0 and after > 0:
            kept[at] = replace(steps[at], denoiser=replace(scale, boost=float(before / after)))
    return kept


def _totals(steps: list[Step], block: SampledBlock, black: float) -> list[float]:
    counted = True if block.metric.where is None else block.metric.where
    images = block.observed, *run_each(steps, block.observed, block.field)
    return [block.weight * float(np.sum(each - black, where=counted)) for each in images]
