"""Fitting the denoiser to each group of channels in each zone, and what that shows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..denoisers.protocol import Choice, Denoiser
from ..execution import Execution
from ..image.intake import as_image_like
from ..image.layout import Layout
from ..image.source import Source
from ..risk.curve import Curve, stacked
from ..stages.denoise import Denoise
from . import advice
from .assess import Assessment, Cell
from .choose import Searcher, untouched
from .even_scale import from_even_scale, is_multiplied
from .grid import Grid
from .groups import make_groups
from .observation import Observation
from .plan import make_plan
from .request import Request

# A large 8-bit photograph is solved to within this many grey levels. Rounding it adds 0.29.
UNDER_ROUNDING = 0.25
MILD = 0.02  # of the full scale. Stronger noise rewards a full fit.
# Under noise that is only a forecast, a larger sample would be surer than the model is. These are
# its pixels, and the side of its squares; for a shortcut, in a small image and in a large one.
FOR_FORECAST, FOR_SHORTCUT = (10 * 128**2, 128), ((4 * 96**2, 96), (6 * 128**2, 128))


@dataclass(frozen=True, eq=False)
class Evidence:
    cells: tuple[Cell, ...]  # the sample that it rests on
    sampled_share: float  # of the pixels that lie in that
    denoiser: str
    varied: tuple[str, ...]  # the parameters that the curves run over
    layout: Layout
    selected_by: str
    curves: dict[str, Curve]
    depth_curves: tuple[dict[str, Curve], ...]  # for each group of channels
    by_curve: dict[str, Denoise]  # what each would do; none if there is no noise
    assessment: Assessment  # of the denoiser alone, at the chosen setting
    warnings: tuple[str, ...]
    is_searched: bool = (
        False  # whether that is the best setting of a denoiser that adapts to detail
    )
    is_contradicted: bool = False  # whether what was removed belies the noise model


def fit_denoiser(seen: Observation, request: Request, execution: Execution) -> Evidence:
    sample, noise = seen.sample, seen.noise
    denoiser, grid = request.method(seen.source.axes)
    if noise.is_forecast and not (noise.map or seen.source.axes.joint):
        is_mild = sample.layout.kind == "opponent" and noise.sigma < MILD * seen.source.peak
        shortcut = denoiser.for_camera() if is_mild else None
        few = shortcut and replace(seen, sample=sample.thinned(*FOR_SHORTCUT[sample.share < 1]))
        if shortcut and few and (found := _fitted(few, shortcut, None, request, execution)):
            return found
        seen = replace(seen, sample=sample.thinned(*FOR_FORECAST)) if sample.share < 1 else seen
    found = _fitted(seen, denoiser, grid, request, execution)
    assert found is not None
    return found


def _fitted(
    seen: Observation, denoiser: Denoiser, grid: Grid | None, request: Request, execution: Execution
) -> Evidence | None:
    source, sample, noise = seen.source, seen.sample, seen.noise
    layout, plan = _layout(seen, denoiser), make_plan(denoiser, sample, request, len(noise.draws))
    truth = None if request.truth is None else _truth_source(request.truth, source)
    zones = [
        make_groups(source, part, truth, zone, layout, plan.seed, probed=denoiser.traits.probes)
        for number, zone in enumerate(noise.by_zone())
        for part in [sample.in_zone(source, noise.map, number) if noise.map else sample]
    ]
    varied = tuple(
        grid.completed(denoiser, 1.0).values if grid else filter(None, [denoiser.strength])
    )
    if not (noisy := [group for zone in zones for group in zone if group.blocks]):
        nothing = Assessment(0.0, 0.0)
        return Evidence(
            sample.cells,
            sample.share,
            denoiser.name,
            varied,
            layout,
            "none",
            {},
            (),
            {},
            nothing,
            (advice.NO_NOISE,),
        )

    if not (choices := denoiser.fit(noisy, Searcher(plan, grid, execution))):
        return None
    found = dict(zip(noisy, choices, strict=True))
    if is_multiplied(noise):
        models = dict(zip(zones[0], noise.planes * len(zones[0]), strict=False))
        found = {g: from_even_scale(each, g, models[g], execution) for g, each in found.items()}
    blank = untouched(found[noisy[0]])
    chosen = [layout.for_each_channel(found.get(group, blank) for group in zone) for zone in zones]
    main, shares = (
        chosen[noise.map.main if noise.map else 0],
        [sum(g.count for g in z) for z in zones],
    )
    risk = _pooled(shares, [[choice.risk for choice in zone] for zone in chosen])
    noisy_risk = _pooled(shares, [[group.variance for group in zone] for zone in zones])
    freedom = _pooled(shares, [[choice.freedom for choice in zone] for zone in chosen])
    stderr = _pooled(shares, [[choice.stderr for choice in zone] for zone in chosen])
    warnings = [*advice.about_risk(risk, noisy_risk, noise)]
    if grid:
        for choice, channel in zip(main, source.names(layout) or ("",), strict=False):
            warnings += advice.about_grid(plan.chooser.name, choice, list(varied), channel)
        warnings += advice.about_gain(risk, noisy_risk)
    is_photograph = noise.is_forecast and sample.share < 1 and source.image.limits == (0, 255)
    tolerance = UNDER_ROUNDING * is_photograph
    return Evidence(
        cells=sample.cells,
        sampled_share=sample.share,
        denoiser=denoiser.name,
        varied=varied,
        layout=layout,
        selected_by=plan.chooser.name,
        curves={name: _curve(name, main, source.by_group) for name in blank.curves},
        depth_curves=tuple(choice.depth_curves for choice in main),
        by_curve={name: _stage(name, chosen, source).within(tolerance) for name in blank.curves},
        assessment=Assessment(risk, noisy_risk, freedom, stderr),
        warnings=tuple(warnings),
        is_searched=denoiser.traits.is_adaptive and not (grid or request.select),
    )


def _layout(seen: Observation, denoiser: Denoiser) -> Layout:
    """Channels that are seen together keep their colours, as does all that a user's function is
    given with `joint`."""
    axes, layout = seen.source.axes, seen.sample.layout
    if axes.joins_channels:
        return seen.source.layout
    if is_multiplied(seen.noise):
        return layout.unmixed
    return layout.unmixed if axes.joint and not denoiser.traits.any_planes else layout


def _curve(name: str, choices: list[Choice], by_group: bool) -> Curve:
    curves = [choice.curves[name] for choice in choices]
    return stacked(curves) if by_group else curves[0]


def _stage(curve: str, chosen: list[list[Choice]], source: Source) -> Denoise:
    steps = tuple(tuple(choice.steps[curve] for choice in zone) for zone in chosen)
    return Denoise(steps, bool(source.axes.depth))


def _pooled(counts: list[float], values: list[list[float]]) -> float:
    """The mean over each zone's groups, and over the zones."""
    shares = np.array(counts) / sum(counts)
    return float(sum(s * sum(v) / len(v) for s, v in zip(shares, values, strict=True) if s))


def _truth_source(truth: Any, source: Source) -> Source:
    shape, wanted = np.shape(getattr(truth, "pixels", truth)), source.original.pixels.shape
    if shape != wanted:
        raise ValueError(f"truth has shape {shape}, but the image has shape {wanted}.")
    clean = as_image_like(truth, source.original, "truth")
    return source.like(clean.values, clean.markers)
