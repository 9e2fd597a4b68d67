"""A blend as it is asked for, before it has members and weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

from ...image.joint import BlockAxes
from ...risk.sampled import ChannelGroup
from ..components import Components
from ..fused_lasso import FIRST_GUESS, FusedLasso
from ..patches import Patches
from ..protocol import Choice, Denoiser, Search, Step
from ..table import BLEND
from .camera import CameraBlend
from .fitting import fit_weights
from .members import chosen_members, component_members, only, standard_members
from .weighted import WeightedSum

SHORTEST_SERIES = 4
# A member with this many times the lead's risk adds little. Under the least, in σ², an error in σ
# hides which is better.
FAR_BEHIND, LEAST_RISK = 1.6, 0.004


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
        example = self._sum(ChannelGroup([], 1.0, 1.0))
        object.__setattr__(
            self,
            "traits",
            replace(
                example.traits,
                joins_channels=True,
                probes=True,
                has_few_settings=True,
                is_adaptive=not self.parts,
                sees_series=example.traits.sees_series or not self.parts,
            ),
        )

    def seeing(self, axes: BlockAxes) -> "Blend":
        return replace(self, axes=axes)

    def for_camera(self) -> Denoiser | None:
        return None if self.parts or self.axes.joint else CameraBlend()

    def stand_ins(self) -> list[Denoiser]:
        return [self.parts[0]] if self.parts else [Patches(), Components()]

    def fit(self, groups: Sequence[ChannelGroup], search: Search) -> list[Choice]:
        sums = [self._sum(g) if self.parts else self._standard(g, search) for g in groups]
        wanting = [at for at, each in enumerate(sums) if each.lead is not None]
        lassos = self._tuned_lassos([groups[at] for at in wanting], search) if wanting else []
        for at, lasso in zip(wanting, lassos, strict=True):
            sums[at] = sums[at].with_second("fused-lasso (tuned)", lasso)
        return fit_weights(groups, sums, search)

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        return WeightedSum.restored_step(record, sigma, restore)

    def _sum(self, group: ChannelGroup) -> WeightedSum:
        if self.parts:
            return chosen_members([part.seeing(self.axes) for part in self.parts], group)
        if len(self.axes.depth) > 1:  # Patches join one axis.
            return only(component_members(self.axes, group), group)
        return standard_members(self.axes, group)

    def _standard(self, group: ChannelGroup, search: Search) -> WeightedSum:
        """Components and patches suit unlike data. One that is far behind would only cost time."""
        usual = self._sum(group)
        if usual.lead is None or prod(group.blocks[0].y.shape[:-2]) < SHORTEST_SERIES:
            return usual
        components = component_members(self.axes, group)
        by_components, by_patches = (
            max(search.rough_risk(step, group), LEAST_RISK)
            for step in (components[0][1], usual.members[usual.lead])
        )
        if by_components * FAR_BEHIND < by_patches:
            return only(components, group)
        is_near = by_components < by_patches * FAR_BEHIND
        return standard_members(self.axes, group, components) if is_near else usual

    def _tuned_lassos(self, groups: Sequence[ChannelGroup], search: Search) -> Sequence[Step]:
        """What the default denoiser would do to each group. SURE needs single channels."""
        lasso = FusedLasso().seeing(self.axes)
        if self.axes.joins_channels:
            return [Step(lasso, {"lam": FIRST_GUESS * g.coarse_sigma}, g.sigma) for g in groups]
        return search.by_sure(lasso, groups)
