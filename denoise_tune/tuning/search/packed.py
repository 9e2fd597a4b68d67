"""A group's blocks as one picture, so that a setting costs one run of the denoiser."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...image.packing import Packing
from ...noise.fields import NoiseField
from ...noise.rounding import nudge_for, rounded_at_random
from ...risk.losses import Squared
from ...risk.sampled import ChannelGroup, Reference, SampledBlock
from ...streams import stream


def packed(group: ChannelGroup, seed: int) -> ChannelGroup:
    """Its one block has two probes: the nudge, and the noise over the nudge's share of it."""
    if not (blocks := group.blocks):
        return group
    packing, first = Packing([block.y.shape for block in blocks]), blocks[0]

    def pack(arrays: Any) -> Any:
        return packing.packed(list(arrays))

    def metric(metrics: list[Squared]) -> Squared:
        units = [np.zeros(block.y.shape) for block in blocks]
        for unit, own, block in zip(units, metrics, blocks, strict=True):
            unit[... if own.where is None else own.where] = _shaped(own, unit) / block.weight**0.5
        picture = packing.packed(units, blank=0)
        return Squared(picture[picture > 0], picture > 0)

    omegas, nudges, share = [], [], nudge_for(first.step, group.sigma)
    for block in blocks:
        rng = stream(seed, "bootstrap", 0, *block.key)
        omegas.append(np.nan_to_num(block.field.probes(rng, 1)[0]))
        nudges.append(rounded_at_random(share * omegas[-1], first.step, rng))
    references = [block.reference for block in blocks if block.reference]
    y, omega = pack(block.observed for block in blocks), pack(omegas)
    whole = SampledBlock(
        observed=y,
        y=y,
        field=NoiseField(omega, y.shape),  # whose square is then the noise's energy
        probes=[pack(nudges), omega / share],
        metric=metric([block.metric for block in blocks]),
        count=round(group.count),
        weight=1.0,
        key=first.key,
        reference=None,
        next_frame=None if first.next_frame is None else pack(b.next_frame for b in blocks),
    )
    if references:
        truth, metrics = pack(each.truth for each in references), [r.metric for r in references]
        whole = replace(whole, reference=Reference(truth, metric(metrics), []))
    return replace(group, blocks=[whole])


def _shaped(metric: Squared, like: Any) -> Any:
    is_whole = metric.where is None and np.ndim(metric.unit)
    return np.reshape(metric.unit, like.shape) if is_whole else metric.unit
