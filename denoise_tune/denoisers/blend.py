"""A weighted sum of denoisers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..image import Array
from ..noise.fields import NoiseField
from .protocol import Denoiser, Params, Step, Traits
from .table import BLEND


@dataclass(frozen=True)
class Blend(Denoiser):
    """Its one parameter, "weights", maps each member's label to its weight."""

    members: dict[str, Step]

    name = BLEND

    def __post_init__(self) -> None:
        parts = (member.denoiser.traits for member in self.members.values())
        object.__setattr__(self, "traits", Traits.of_all(parts))

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        for params in settings:
            total = np.zeros(block.shape)
            for label, member in self.members.items():
                total += params["weights"][label] * member.run(block, noise)
            yield total

    def halo(self, params: Params, sigma: float) -> float:
        return max(member.halo for member in self.members.values())

    def format_version(self, params: Params) -> int:
        return max(each.denoiser.format_version(each.params) for each in self.members.values())

    def to_dict(self) -> dict[str, Any]:
        members = [{"label": label, **step.to_dict()} for label, step in self.members.items()]
        return {"name": self.name, "members": members}
