"""Tuning under noise that multiplies the level, on the logarithmic scale on which it is even.

In the image's own units, the brightest areas alone would choose the strength.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...denoisers.protocol import Choice, Step
from ...denoisers.stabilised import Stabilised
from ...execution import Execution
from ...image import Array
from ...noise.model import Noise
from ...noise.plane import PlaneNoise
from ...noise.special.speckle import Speckle
from ...risk.sampled import ChannelGroup, SampledBlock
from ..scene.sample import Sample


def is_multiplied(noise: Noise) -> bool:
    return isinstance(noise.planes[0], Speckle)


def on_even_scale(
    sample: Sample, truths: list[Array] | None, noise: Noise
) -> tuple[Sample, list[Array] | None, Noise]:
    """The noise has a σ of 1 there."""
    models = [each for each in noise.each(len(sample.blocks[0])) if isinstance(each, Speckle)]
    scales = [each.transform for each in models]
    blocks = [
        np.array([t.forward(y) for t, y in zip(scales, b, strict=True)]) for b in sample.blocks
    ]
    truths = truths and [
        np.array([t.expected(x) for t, x in zip(scales, b, strict=True)]) for b in truths
    ]
    even = replace(noise, sigma=1.0, planes=tuple(each.even for each in models))
    return replace(sample, blocks=blocks, layout=sample.layout.unmixed), truths, even


def from_even_scale(
    choice: Choice, group: ChannelGroup, model: PlaneNoise, execution: Execution
) -> Choice:
    """With steps that go to that scale and back, and keep the image's mean."""
    steps = {}
    for name, step in choice.steps.items():
        scale = Stabilised(step.denoiser, model, 1.0)
        tasks = [partial(_totals, scale, step, block) for block in group.blocks]
        before, after = np.sum(list(execution.map(tasks, len(tasks))), axis=0)
        steps[name] = replace(step, denoiser=replace(scale, boost=float(before / after)))
    return replace(choice, steps=steps)


def _totals(scale: Stabilised, step: Step, block: SampledBlock) -> list[float]:
    counted = True if block.metric.where is None else block.metric.where
    assert isinstance(scale.noise, Speckle)
    logarithm = scale.noise.transform
    noisy = logarithm.backward(block.observed) * np.exp(logarithm.shift)
    estimate = logarithm.backward(step.run(block.observed, block.field))
    return [block.weight * float(np.sum(each, where=counted)) for each in (noisy, estimate)]
