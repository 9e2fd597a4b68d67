"""A weighted sum of denoisers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...checks import finite, whole
from ...image import Array
from ...noise.fields import NoiseField
from ...noise.pilot import local_mean
from ..protocol import Denoiser, Params, Step, Traits
from ..sharing import run_each
from ..table import BLEND

# A place is half busy where its detail has this share of the noise's spread.
HALF_BUSY = 0.5


@dataclass(frozen=True)
class WeightedSum(Denoiser):
    """Σ weightᵢ·xᵢ + Σ busyᵢ·(lead + busyness·(xᵢ − lead)), over its members' estimates xᵢ.

    Its parameters are "weights" and "busy", each with a number for every member.
    """

    members: tuple[Step, ...]
    labels: tuple[str, ...]  # which are only shown
    lead: int | None = None  # the member whose estimate tells busy places from flat ones
    is_convex: bool = False  # whether a fit must keep every weight at 0 or above

    name = BLEND

    def __post_init__(self) -> None:
        parts = (member.denoiser.traits for member in self.members)
        object.__setattr__(self, "traits", Traits.of_all(parts))

    @classmethod
    def restored_step(cls, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        listed, lead = (record["denoiser"][key] for key in ("members", "lead"))
        members, labels = tuple(map(restore, listed)), tuple(str(each["label"]) for each in listed)
        if lead is not None and not members[whole(lead, "lead", 0)].sigma:
            raise TypeError("a blend with a lead needs its σ")
        params = {
            key: [finite(weight, "weight") for weight in record["params"][key]]
            for key in ("weights", "busy")
        }
        if {len(each) for each in params.values()} != {len(members)}:
            raise TypeError("a blend needs a weight for each member")
        return Step(cls(members, labels, lead), params, sigma)

    def with_second(self, label: str, member: Step) -> "WeightedSum":
        """With one more member, which comes just after the first."""
        members, labels = (self.members[0], member, *self.members[1:]), list(self.labels)
        labels.insert(1, label)
        return WeightedSum(members, tuple(labels), self.lead and self.lead + 1, self.is_convex)

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        for params in settings:
            (flat, busy), used = self.flat_and_busy(params), self._used(params)
            total, more, lead = np.zeros(block.shape), np.zeros(block.shape if busy else ()), block
            estimates = run_each([self.members[at] for at in used], block, noise)
            for at, estimate in zip(used, estimates, strict=True):
                total += flat[at] * estimate
                if busy:
                    more += (busy[at] - flat[at]) * estimate
                    lead = estimate if at == self.lead else lead
            if busy:
                total += self._busyness(lead) * more
            yield total

    def estimates(self, block: Array, noise: NoiseField | None) -> list[Array]:
        """What `params_of` weights: each member's, and then those that fade into the lead's."""
        found = list(run_each(self.members, block, noise))
        if self.lead is None:
            return found
        lead, busy = found[self.lead], self._busyness(found[self.lead])
        return [*found, *(lead + busy * (x - lead) for x in found if x is not lead)]

    def params_of(self, weights: Array) -> Params:
        """From a weight for each of `estimates`."""
        plain, busy = np.split(weights, [len(self.members)])
        busy = np.zeros(len(plain)) if self.lead is None else np.insert(busy, self.lead, 0)
        return {"weights": plain.tolist(), "busy": busy.tolist()}

    def flat_and_busy(self, params: Params) -> tuple[list[float], list[float]]:
        """The weight that each member has in all, in flat places and, if they vary, busy ones."""
        flat, more = list(params["weights"]), params["busy"]
        if self.lead is None or not any(more):
            return flat, []
        busy = [weight + extra for weight, extra in zip(flat, more, strict=True)]
        flat[self.lead] += sum(more)
        return flat, busy

    def shown(self, params: Params) -> Params:
        busy = zip(self.labels, params["busy"], strict=True)
        weights = dict(zip(self.labels, params["weights"], strict=True))
        return {"weights": weights | {f"{label}, where busy": w for label, w in busy if w}}

    def scaled(self, step: Step, parameter: str, factor: float) -> Step:
        """Each member's own strength. The weights stay."""
        members = (m.denoiser.scaled(m, m.denoiser.strength, factor) for m in self.members)
        return replace(step, denoiser=replace(self, members=tuple(members)))

    def parts_of(self, step: Step) -> list[Step]:
        return [self.members[at] for at in self._used(step.params)]

    def halo(self, params: Params, sigma: float) -> float:
        return max(member.halo for member in self.members)

    def looks_along_depth(self, params: Params) -> bool:
        used = (self.members[at] for at in self._used(params))
        return (
            any(each.halo and each.denoiser.looks_along_depth(each.params) for each in used)
            or not self.traits.sees_series
        )

    def to_dict(self) -> dict[str, Any]:
        pairs = zip(self.labels, self.members, strict=True)
        members = [{"label": label, **step.to_dict()} for label, step in pairs]
        return {"name": self.name, "members": members, "lead": self.lead}

    def _used(self, params: Params) -> list[int]:
        flat, busy = self.flat_and_busy(params)
        return [at for at, w in enumerate(flat) if w or (busy and (busy[at] or at == self.lead))]

    def _busyness(self, lead: Array) -> Array:
        """From 0 to 1."""
        sigma = self.members[self.lead or 0].sigma
        detail = local_mean(np.square(((lead - local_mean(lead)) / sigma).clip(-1e3, 1e3)))
        return np.asarray(detail / (detail + HALF_BUSY**2))
