"""A blend as it is asked for, before it has members and weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...image.joint import BlockAxes
from ...risk.sampled import ChannelGroup
from ..fused_lasso import FIRST_GUESS, FusedLasso
from ..patches import Patches
from ..protocol import Choice, Denoiser, Search, Step
from ..table import BLEND
from .fitting import fit_weights
from .members import chosen_members, standard_members
from .weighted import WeightedSum


@dataclass(frozen=True)
class Blend(Denoiser):
    """Of a user's denoisers or, with none, of the standard set."""

    parts: tuple[Denoiser, ...] = ()
    axes: BlockAxes = BlockAxes()  # noqa: RUF009 (frozen)

    name = BLEND
    grid_refusal = (
        "A blend takes no grid: it sets its built-in members' strengths, and calls a function as "
        "g(image). Give parameters with functools.partial."
    )

    def __post_init__(self) -> None:
        example = self._sum(ChannelGroup([], 1.0, 1.0), None)
        object.__setattr__(
            self, "traits", replace(example.traits, joins_channels=True, probes=True)
        )

    def seeing(self, axes: BlockAxes) -> "Blend":
        return replace(self, axes=axes)

    def stand_in(self) -> Denoiser:
        return self.parts[0] if self.parts else Patches()

    def fit(self, groups: Sequence[ChannelGroup], search: Search) -> list[Choice]:
        lassos = [None] * len(groups) if self.parts else self._tuned_lassos(groups, search)
        return fit_weights(groups, list(map(self._sum, groups, lassos)), search)

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        return WeightedSum.restored_step(record, sigma, restore)

    def _sum(self, group: ChannelGroup, lasso: Step | None) -> WeightedSum:
        if self.parts:
            return chosen_members([part.seeing(self.axes) for part in self.parts], group)
        return standard_members(self.axes, group, lasso)

    def _tuned_lassos(self, groups: Sequence[ChannelGroup], search: Search) -> Sequence[Step]:
        """What the default denoiser would do to each group. SURE needs single channels."""
        lasso = FusedLasso().seeing(self.axes)
        if self.axes.joins_channels:
            return [Step(lasso, {"lam": FIRST_GUESS * g.coarse_sigma}, g.sigma) for g in groups]
        return search.by_sure(lasso, groups)
