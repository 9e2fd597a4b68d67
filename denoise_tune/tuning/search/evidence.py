"""Fitting the denoiser to each group of channels in each zone, and what that shows."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...advice import Advice
from ...denoisers.function import SettingFailed
from ...denoisers.protocol import Choice, Denoiser
from ...execution import Execution
from ...image.intake import as_image_like
from ...image.layout import Layout
from ...image.source import Source
from ...risk.curve import Curve, stacked
from ...stages.angles import beside
from ...stages.denoise import Denoise
from ...stages.treatment import Treatment
from .. import advice
from ..scene.scene import Scene
from ..space import Space
from .choose import Searcher, untouched
from .even_scale import from_even_scale, is_multiplied
from .groups import make_groups
from .plan import make_plan

# A large 8-bit photograph is solved to within this many grey levels. Rounding it adds 0.29.
UNDER_ROUNDING = 0.25


@dataclass(frozen=True, eq=False)
class Evidence:
    denoiser: str
    varied: tuple[str, ...]  # the parameters that the curves run over
    layout: Layout
    by_curve: dict[str, Denoise]  # what each would do
    selected_by: str = "none"
    curves: dict[str, Curve] = field(default_factory=dict)  # none if there is no noise
    depth_curves: tuple[dict[str, Curve], ...] = ()  # for each group of channels
    sampled_share: float = 1.0  # of the pixels that it rests on
    warnings: tuple[str, ...] = ()
    is_searched: bool = False  # whether it is the best setting of a denoiser that adapts to detail
    risk: float = 0.0  # as the search has it
    is_scattered: bool = False  # whether its settings were searched for in ranges

    @property
    def has_freedom(self) -> bool:
        """Whether the result was seen to follow a twin's nudge at any setting."""
        return "cb-twin" in self.curves and bool(np.any(self.curves["cb-twin"].df))

    @property
    def denoise(self) -> Denoise:
        return self.by_curve[self.selected_by]


def fit_denoiser(scene: Scene, execution: Execution) -> Evidence:
    denoiser, space = scene.request.method(scene.source.axes)
    layouts = _finalists(scene, denoiser, space, execution)
    each = (_fitted(scene, denoiser, space, execution, layout) for layout in layouts)
    return min(each, key=lambda evidence: evidence.risk)


def _finalists(
    scene: Scene, denoiser: Denoiser, space: Space | None, execution: Execution
) -> list[Layout]:
    """A user's function may not bear the signed chroma planes, so R, G and B race them."""
    layout = _layout(scene, denoiser)
    if not (space and layout.kind == "opponent") or denoiser.traits.any_planes:
        return [layout]
    middle = space.setting(space.place_at([0.5] * len(space.values)))
    trial = Space({name: [value] for name, value in middle.items()})
    brief = scene.knowing(request=replace(scene.request, fast=True, draws=2, truth=None))

    def risk(each: Layout) -> float:
        try:
            found = _fitted(brief, denoiser, trial, execution, each)
        except SettingFailed:
            return np.inf
        return max(found.risk, 0.05 * scene.noise.sigma**2)

    mixed, plain = risk(layout), risk(layout.unmixed)
    return [layout] * (mixed <= 2 * plain) + [layout.unmixed] * (plain < 0.9 * mixed)


def _fitted(
    scene: Scene,
    denoiser: Denoiser,
    space: Space | None,
    execution: Execution,
    layout: Layout,
) -> Evidence:
    source, noise, request, sample = scene.source, scene.noise, scene.request, scene.sample
    is_still = scene.next_frames is not None
    plan = make_plan(denoiser, sample, request, len(noise.draws), is_still=is_still)
    truth = None if request.truth is None else _truth_source(request.truth, scene)
    zones = [
        make_groups(scene, part, zone, layout, denoiser.traits, truth)
        for number, zone in enumerate(noise.by_zone())
        for part in [sample.in_zone(source, noise.map, number) if noise.map else sample]
    ]
    varied = space.completed(denoiser, 1.0).values if space else filter(None, [denoiser.strength])
    about = denoiser.name, tuple(varied)
    if not (noisy := [group for zone in zones for group in zone if group.blocks]):
        nothing = {"none": Treatment.of_lam(source, [0.0]).denoise}
        return Evidence(*about, source.layout, nothing, warnings=(Advice.of("no-noise"),))

    choices = denoiser.fit(noisy, Searcher(plan, space, execution))
    found = dict(zip(noisy, choices, strict=True))
    if is_multiplied(noise) and not denoiser.traits.is_native:
        models = dict(zip(zones[0], noise.planes * len(zones[0]), strict=False))
        found = {g: from_even_scale(each, g, models[g], execution) for g, each in found.items()}
    blank = untouched(found[noisy[0]])
    chosen = [layout.for_each_channel(found.get(group, blank) for group in zone) for zone in zones]
    main = chosen[noise.map.main if noise.map else 0]
    risks = np.array([(found[group].risk, group.variance) for group in noisy])
    risk, noisy_risk = np.average(risks, axis=0, weights=[group.count for group in noisy])
    warnings: list[str] = []
    for choice, channel in zip(main, source.names(layout) or ("",), strict=False):
        if space:
            names = list(about[1])
            warnings += advice.about_grid(plan.chooser.name, choice, names, channel, space.ranges)
    warnings += advice.about_risk(risk, noisy_risk, noise, has_grid=bool(space))
    if failures := list(dict.fromkeys(text for each in choices for text in each.failures)):
        warnings.append(Advice.of("settings-failed", count=len(failures), cause=failures[0]))
    is_photograph = noise.is_forecast and sample.share < 1 and source.image.limits == (0, 255)
    tolerance = UNDER_ROUNDING * is_photograph
    return Evidence(
        *about,
        layout,
        by_curve={name: _stage(name, chosen, source).within(tolerance) for name in blank.curves},
        selected_by=plan.chooser.name,
        curves={name: _curve(name, main, source.by_group) for name in blank.curves},
        depth_curves=tuple(choice.depth_curves for choice in main),
        sampled_share=sample.share,
        warnings=tuple(warnings),
        is_searched=denoiser.traits.is_adaptive and not (space or request.select),
        risk=float(risk),
        is_scattered=bool(space and space.ranges),
    )


def _layout(scene: Scene, denoiser: Denoiser) -> Layout:
    """Channels that are seen together keep their colours, as does all that a user's function is
    given with `joint`."""
    axes, layout = scene.source.axes, scene.planes.layout
    if axes.joins_channels:
        return scene.source.layout
    if is_multiplied(scene.noise):
        return layout.unmixed
    return layout.unmixed if axes.joint and not denoiser.traits.any_planes else layout


def _curve(name: str, choices: list[Choice], by_group: bool) -> Curve:
    curves = [choice.curves[name] for choice in choices]
    return stacked(curves) if by_group else curves[0]


def _stage(curve: str, chosen: list[list[Choice]], source: Source) -> Denoise:
    steps = tuple(tuple(choice.steps[curve] for choice in zone) for zone in chosen)
    return Denoise(steps, bool(source.axes.depth))


def _truth_source(truth: Any, scene: Scene) -> Source:
    source = scene.source
    shape, wanted = np.shape(getattr(truth, "pixels", truth)), source.original.pixels.shape
    if shape != wanted:
        raise ValueError(f"truth has shape {shape}, but the image has shape {wanted}.")
    clean = as_image_like(truth, source.original, "truth")
    clean = beside(clean, source.original) if scene.exposures.are_angles else clean
    return source.like(clean.values, clean.markers)
