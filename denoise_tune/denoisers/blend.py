"""A weighted sum of denoisers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from ..image import Array
from ..noise.fields import NoiseField
from ..noise.pilot import local_mean
from .protocol import Denoiser, Params, Step, Traits
from .stabilised import Stabilised
from .table import BLEND

WHERE_BUSY = ", where busy"
# A place is half busy where its detail has this share of the noise's spread.
HALF_BUSY = 0.5


@dataclass(frozen=True)
class Blend(Denoiser):
    """Its one parameter, "weights", maps each member's label to its weight."""

    members: dict[str, Step]
    lead: str | None = None  # the member whose estimate tells busy places from flat ones

    name = BLEND

    def __post_init__(self) -> None:
        parts = (member.denoiser.traits for member in self.members.values())
        object.__setattr__(self, "traits", Traits.of_all(parts))

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        for params in settings:
            flat, busy = self.flat_and_busy(params)
            total, more, lead = np.zeros(block.shape), np.zeros(block.shape if busy else ()), block
            for label, estimate in self._each(block, noise):
                total += flat[label] * estimate
                if busy:
                    more += (busy[label] - flat[label]) * estimate
                    lead = estimate if label == self.lead else lead
            if busy:
                total += self._busyness(lead) * more
            yield total

    def estimates(self, block: Array, noise: NoiseField | None) -> list[Array]:
        """Each member's, and then those of `local_labels`."""
        found = dict(self._each(block, noise))
        if self.lead is None:
            return list(found.values())
        lead, busy = found[self.lead], self._busyness(found[self.lead])
        local = [lead + busy * (x - lead) for name, x in found.items() if name != self.lead]
        return [*found.values(), *local]

    def _each(self, block: Array, noise: NoiseField | None) -> Iterator[tuple[str, Array]]:
        # Settings of one denoiser that reads the noise share their work, which is the most.
        for _, run in groupby(self.members.items(), _sharing):
            names, steps = zip(*run, strict=True)
            path = _unboosted(steps[0]).path(block, noise, [step.params for step in steps])
            for name, step, x in zip(names, steps, path, strict=True):
                yield name, step.denoiser.boosted(x) if isinstance(step.denoiser, Stabilised) else x

    def _busyness(self, lead: Array) -> Array:
        """From 0 to 1."""
        sigma = self.members[str(self.lead)].sigma
        detail = local_mean(np.square(((lead - local_mean(lead)) / sigma).clip(-1e3, 1e3)))
        return np.asarray(detail / (detail + HALF_BUSY**2))

    @property
    def local_labels(self) -> list[str]:
        """Of further members, each of which is the lead in flat places and another in busy ones.
        Their weights make the others' vary over the image."""
        return [f"{name}{WHERE_BUSY}" for name in self.members if self.lead not in (None, name)]

    def flat_and_busy(self, params: Params) -> tuple[dict[str, float], dict[str, float]]:
        """The weight that each member has in all, in flat places and, if they vary, busy ones."""
        flat = {label: params["weights"][label] for label in self.members}
        more = {label: params["weights"].get(f"{label}{WHERE_BUSY}", 0.0) for label in flat}
        if self.lead is None or not any(more.values()):
            return flat, {}
        busy = {label: flat[label] + more[label] for label in flat}
        return flat | {self.lead: flat[self.lead] + sum(more.values())}, busy

    def halo(self, params: Params, sigma: float) -> float:
        return max(member.halo for member in self.members.values())

    def format_version(self, params: Params) -> int:
        return max(each.denoiser.format_version(each.params) for each in self.members.values())

    def to_dict(self) -> dict[str, Any]:
        members = [{"label": label, **step.to_dict()} for label, step in self.members.items()]
        return {"name": self.name, "members": members, "lead": self.lead}


def _sharing(member: tuple[str, Step]) -> object:
    return _unboosted(member[1]) if member[1].denoiser.traits.reads_noise else member[0]


def _unboosted(step: Step) -> Denoiser:
    denoiser = step.denoiser
    return replace(denoiser, boost=1.0) if isinstance(denoiser, Stabilised) else denoiser
