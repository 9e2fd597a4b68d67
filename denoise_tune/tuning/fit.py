"""From a sample and its noise to a treatment, with the evidence for it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..execution import Execution
from ..image import Array
from ..image.colour import Basis
from ..image.source import Source
from ..noise.model import Noise
from ..treatment.record import params_of, single_strength
from ..treatment.treatment import Treatment
from . import advice
from .blending import fit_blends
from .choose import Choice, choose, stacked, untouched
from .groups import ChannelGroup, make_groups
from .method import Method
from .plan import Plan
from .result import Fit
from .sample import Sample


def fit_treatment(
    source: Source,
    sample: Sample,
    truth: Source | None,
    noise: Noise,
    measured: Callable[[], Noise],
    method: Method,
    plan: Plan,
    execution: Execution,
) -> Fit:
    """`measured` gives the noise that the image shows, which a given `noise` is checked against."""
    basis, traits = _basis(source, sample, method), method.denoiser.traits
    warnings = [*advice.about_joined_frames(noise)] if source.axes.depth else []
    seen_whole = noise
    if noise.map and len(noise.map.frames) not in (0, source.frames):  # or from another film
        noise = noise.for_all_frames()
    zones, probed = noise.zones or (noise,), traits.has_groups or method.recipe is not None
    groups = [
        make_groups(source, part, truth, zone, basis, plan.seed, probed=probed)
        for number, zone in enumerate(zones)
        for part in [sample.in_zone(source, noise.map, number) if noise.map else sample]
    ]
    chosen = _choose(groups, basis, method, plan, execution)
    choices = chosen[noise.map.main if noise.map else 0]
    if choices:
        selected = plan.chooser.name
        treatments = {
            name: _treatment(name, chosen, source, basis, noise) for name in choices[0].curves
        }
    else:
        source = source.joining("")
        selected, treatments = "none", {"none": Treatment.of_lam(source, [0.0])}

    curves = {
        name: stacked([choice.curves[name] for choice in choices]) if source.by_group else curve
        for name, curve in (choices[0].curves.items() if choices else ())
    }
    source.find_all_padding()
    params = params_of(treatments[selected], source.by_group, source.is_padded)
    names = source.names(basis.kind == "opponent")
    counts = [sum(group.count for group in zone) for zone in groups]
    shares = np.array(counts) / (sum(counts) or 1)
    risk = _pooled(shares, [[choice.risk for choice in zone] for zone in chosen])
    noisy_risk = _pooled(shares, [[group.variance for group in zone] for zone in groups])
    warnings += advice.about_noise(seen_whole, seen := measured())
    warnings += advice.about_risk(risk, noisy_risk, noise) if choices else [advice.NO_NOISE]
    if choices and method.grid:
        for choice, name in zip(choices, names or ("",), strict=False):
            warnings += advice.about_grid(selected, choice, method.varied, name)
        warnings += advice.about_gain(risk, noisy_risk)
    return Fit(
        lam=single_strength(params, method.varied if choices else ["lam"]),
        params=params,
        curves=curves,
        selected_by=selected,
        noise=noise,
        warnings=tuple(dict.fromkeys(warnings)),
        source=replace(source.original, axes=source.letters[source.is_mosaic :]),
        channels=names,
        denoiser=method.denoiser.name,
        varied=tuple(method.varied),
        treatments=treatments,
        measured=seen,
        sampled_share=sample.share,
        peak=source.peak,
        noisy_risk=noisy_risk,
        risk=risk,
        depth_curves=tuple(choice.depth_curves for choice in choices),
        alike_axis="",
        seen=source,
        seed=plan.seed,
        strength=1.0,
    )


def _basis(source: Source, sample: Sample, method: Method) -> Basis:
    """Channels that are seen together keep their colours, as does all that a user's function is
    given with `joint`."""
    axes, any_input = source.axes, method.denoiser.traits.any_input
    plain = axes.joins_channels or (axes.joint and not any_input and sample.basis.copies == 1)
    return Basis(source.channels) if plain else sample.basis


def _choose(
    zones: list[list[ChannelGroup]], basis: Basis, method: Method, plan: Plan, execution: Execution
) -> list[list[Choice]]:
    """For each zone, one for each group; or none if no group has noise."""
    if not (noisy := [group for zone in zones for group in zone if group.blocks]):
        return [[] for _ in zones]
    if method.recipe:
        chosen = fit_blends(noisy, method.recipe, plan, execution)
    else:
        chosen = choose(noisy, method.denoiser, method.grid, plan, execution)
    found, blank = dict(zip(noisy, chosen, strict=True)), untouched(chosen[0])
    return [[found.get(g, blank) for g in zone for _ in range(basis.copies)] for zone in zones]


def _treatment(
    curve: str, chosen: list[list[Choice]], source: Source, basis: Basis, noise: Noise
) -> Treatment:
    """What one curve would do."""
    zones = []
    for choices, own in zip(chosen, noise.zones or (noise,), strict=True):
        undo = (each.undo() if each else None for each in own.clippings())
        unclip = tuple(each for each in undo for _ in range(own.basis.copies))
        steps = tuple(choice.steps[curve] for choice in choices)
        opponent = basis.kind == "opponent"
        zones.append(Treatment(steps, opponent, unclip, source.axes, own, source.is_mosaic))
    return (
        replace(zones[noise.map.main], map=noise.map, zones=tuple(zones)) if noise.map else zones[0]
    )


def _pooled(shares: Array, values: list[list[float]]) -> float:
    """The mean over each zone's groups, and over the zones."""
    return float(sum(s * sum(v) / len(v) for s, v in zip(shares, values, strict=True) if s))
