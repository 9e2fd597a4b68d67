"""A blend as it is asked for, before it has members and weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

from ...image.joint import BlockAxes
from ...risk.sampled import ChannelGroup
from ..components import Components
from ..fused_lasso import FusedLasso
from ..patches import Patches
from ..protocol import Choice, Denoiser, Search, Step
from ..table import BLEND
from .camera import CameraBlend
from .fitting import fit_weights
from .members import chosen_members, component_members, guessed_lasso, only, standard_members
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
        sums = [self._sum(group) for group in groups]
        if sums[0].lead is not None:
            if prod(groups[0].blocks[0].y.shape[:-2]) >= SHORTEST_SERIES:
                sums = [self._raced(group, search) for group in groups]
            else:
                sums = self._with_lassos(groups, sums, search)
        return fit_weights(groups, sums, search)

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        return WeightedSum.restored_step(record, sigma, restore)

    def _sum(self, group: ChannelGroup) -> WeightedSum:
        if self.parts:
            return chosen_members([part.seeing(self.axes) for part in self.parts], group)
        if len(self.axes.depth) > 1:  # Patches join one axis.
            return only(component_members(self.axes, group), group)
        return standard_members(self.axes, group)

    def _raced(self, group: ChannelGroup, search: Search) -> WeightedSum:
        """Patches suit most series. Components suit those of few courses, and the fused lasso those
        of a few flat levels. One that is far behind would only cost time."""
        usual, components = standard_members(self.axes, group), component_members(self.axes, group)
        entrants = usual.members[usual.lead or 0], components[0][1], guessed_lasso(self.axes, group)
        by_patches, by_components, by_lasso = (
            max(search.rough_risk(step, group), LEAST_RISK) for step in entrants
        )
        # Patches blur the onset of an event, which the risk barely sees.
        if by_components * (1 if self.axes.time else FAR_BEHIND) < by_patches:
            return only(components, group)
        near = components if by_components < by_patches else components[:1]
        found = standard_members(self.axes, group, near * (by_components < FAR_BEHIND * by_patches))
        is_near = by_lasso < FAR_BEHIND * by_patches
        return self._with_lassos([group], [found], search)[0] if is_near else found

    def _with_lassos(
        self, groups: Sequence[ChannelGroup], sums: Sequence[WeightedSum], search: Search
    ) -> list[WeightedSum]:
        """With what the default denoiser would do to each group. SURE needs single channels."""
        if self.axes.joins_channels:
            lassos = [guessed_lasso(self.axes, group) for group in groups]
        else:
            lassos = search.by_sure(FusedLasso().seeing(self.axes), groups)
        each = zip(sums, lassos, strict=True)
        return [blend.with_second("fused-lasso (tuned)", lasso) for blend, lasso in each]
