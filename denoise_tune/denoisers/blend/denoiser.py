"""A blend as it is asked for, before it has members and weights."""

import math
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
from .cost import DENSE_COST, HALF_SIZE_COST, SPARSE_COST, price
from .fitting import fit_weights
from .members import (
    blurs,
    chosen_members,
    component_members,
    guessed_lasso,
    light_members,
    only,
    standard_members,
)
from .weighted import WeightedSum

SHORTEST_SERIES = 4
NEGLIGIBLE = 0.002  # a price, in σ², that is not worth a race
LEAST_STEP = 2.0  # in cost. Chance on so small a sample could pay for a lesser one.
RACED_IN_PLANE, RACED_IN_SERIES = 2**15, 2**17  # samples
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

    def stand_ins(self) -> list[Denoiser]:
        return [self.parts[0]] if self.parts else [Patches(), Components()]

    def fit(self, groups: Sequence[ChannelGroup], search: Search) -> list[Choice]:
        sums = [self._sum(group) for group in groups]
        if sums[0].lead is not None:
            if prod(groups[0].blocks[0].y.shape[:-2]) >= SHORTEST_SERIES:
                sums = [self._raced(group, search) for group in groups]
            else:
                light = [
                    None if self.axes.joint else self._light(g, groups, search) for g in groups
                ]
                rest = [at for at, each in enumerate(light) if each is None]
                full = iter(
                    self._with_lassos(
                        [groups[at] for at in rest], [sums[at] for at in rest], search
                    )
                    if rest
                    else []
                )
                sums = [each or next(full) for each in light]
        return fit_weights(groups, sums, search, is_priced=not self.axes.joint)

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        return WeightedSum.restored_step(record, sigma, restore)

    def _sum(self, group: ChannelGroup) -> WeightedSum:
        if self.parts:
            return chosen_members([part.seeing(self.axes) for part in self.parts], group)
        if len(self.axes.depth) > 1:  # Patches join one axis.
            return only(component_members(self.axes, group), group)
        return standard_members(self.axes, group)

    def _light(
        self, group: ChannelGroup, groups: Sequence[ChannelGroup], search: Search
    ) -> WeightedSum | None:
        """Cheaper members for a plane, unless the usual ones are worth what they cost. The leads
        race from the cheapest up. One that could not pay even by leaving no error never runs."""
        if group.has_rare_photons and search.chooser.draws:
            # Patches keep a lone photon as it is, yet seem to a nudge to let nothing through.
            return self._with_lassos([group], [only(blurs(group), group)], search)[0]
        if price(group, groups, 1.0) < NEGLIGIBLE:
            return None
        usual = self._sum(group)
        entrants = [(light_members(group, at_half_size=False), SPARSE_COST), (usual, DENSE_COST)]
        if group.blocks[0].field.guide and not group.is_nearly_white:
            entrants.insert(0, (light_members(group, at_half_size=True), HALF_SIZE_COST))
        best, paid, risk = usual, 0.0, math.inf
        for members, cost in entrants:
            due = price(group, groups, min(risk, 1)) * max(cost - paid, LEAST_STEP)
            if risk > due:
                # At half size the finest noise stays, unless it is blurred.
                leads = [members.lead or -1, *[-2] * (cost == HALF_SIZE_COST)]
                own = min(
                    search.rough_risk(members.members[at], group, RACED_IN_PLANE) for at in leads
                )
                best, paid, risk = (members, cost, own) if own < risk - due else (best, paid, risk)
        return None if best is usual else best

    def _raced(self, group: ChannelGroup, search: Search) -> WeightedSum:
        """Patches suit most series. Components suit those of few courses, and the fused lasso those
        of a few flat levels. One that is far behind would only cost time."""
        usual, components = standard_members(self.axes, group), component_members(self.axes, group)
        entrants = usual.members[usual.lead or 0], components[0][1], guessed_lasso(self.axes, group)
        by_patches, by_components, by_lasso = (
            max(search.rough_risk(step, group, RACED_IN_SERIES), LEAST_RISK) for step in entrants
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
