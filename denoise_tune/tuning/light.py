"""Keeping the total of the light, which stabilising loses where most pixels count no photon."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..denoisers.blend import Blend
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


def with_light_kept(
    steps: dict[str, Step], group: ChannelGroup, execution: Execution
) -> dict[str, Step]:
    stabilised = {
        name: step for name, step in steps.items() if isinstance(step.denoiser, Stabilised)
    }
    if not (stabilised and group.photons and is_sparse(group)):
        return steps
    tasks = [
        partial(_totals, Blend(stabilised), each, group.photons.offset) for each in group.blocks
    ]
    before, *afters = np.sum(list(execution.map(tasks, len(tasks))), axis=0)
    kept = dict(steps)
    for (name, step), after in zip(stabilised.items(), afters, strict=True):
        if before > 0 and after > 0 and abs(after / before - 1) > NOTABLE_LOSS:
            assert isinstance(step.denoiser, Stabilised)
            kept[name] = replace(step, denoiser=replace(step.denoiser, boost=float(before / after)))
    return kept


def _totals(steps: Blend, block: SampledBlock, black: float) -> list[float]:
    counted = True if block.metric.where is None else block.metric.where
    images = block.observed, *steps.estimates(block.observed, block.field)
    return [block.weight * float(np.sum(each - black, where=counted)) for each in images]
