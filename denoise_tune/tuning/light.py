"""Keeping the total of the light, which stabilising loses where most pixels count no photon."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..denoisers.protocol import Step
from ..denoisers.stabilised import Stabilised
from ..execution import Execution
from .groups import ChannelGroup, SampledBlock

# A smaller loss is left, so that most reports stay ones that every release repeats.
NOTABLE_LOSS = 0.005
# With this many photons a pixel, the loss is under that.
DENSE = 5


def is_sparse(group: ChannelGroup) -> bool:
    if (photons := group.photons) is None:
        return False
    return any(np.nanmean(b.observed) < photons.offset + DENSE * photons.gain for b in group.blocks)


def with_light_kept(step: Step, group: ChannelGroup, execution: Execution) -> Step:
    if not (isinstance(step.denoiser, Stabilised) and is_sparse(group)):
        return step
    black = step.denoiser.variance.offset
    tasks = [partial(_totals, step, block, black) for block in group.blocks]
    before, after = np.sum(list(execution.map(tasks, len(tasks))), axis=0)
    if not (before > 0 and after > 0 and abs(after / before - 1) > NOTABLE_LOSS):
        return step
    return replace(step, denoiser=replace(step.denoiser, boost=float(before / after)))


def _totals(step: Step, block: SampledBlock, black: float) -> list[float]:
    counted = True if block.metric.where is None else block.metric.where
    pair = block.observed, step.run(block.observed, block.field)
    return [block.weight * float(np.sum(each - black, where=counted)) for each in pair]
