"""From a sample and its noise to a treatment, with the evidence for it."""

from collections.abc import Callable
from dataclasses import replace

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
    truths: list[Array] | None,
    noise: Noise,
    measured: Callable[[], Noise],
    method: Method,
    plan: Plan,
    execution: Execution,
) -> Fit:
    """`measured` gives the noise that the image shows, which a given `noise` is checked against."""
    basis, traits = _basis(source, sample, method), method.denoiser.traits
    groups = make_groups(source, sample, truths, noise, basis, plan.seed, probed=traits.has_groups)
    choices = [c for c in _choose(groups, method, plan, execution) for _ in range(basis.copies)]
    if choices:
        selected, treatments = plan.chooser.name, _treatments(choices, source, basis, noise)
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
    risk = sum(choice.risk for choice in choices) / len(source.groups)
    noisy_risk = sum(group.variance for group in groups) / len(groups)
    warnings = [*advice.about_noise(noise, seen := measured())]
    warnings += advice.about_risk(risk) if choices else [advice.NO_NOISE]
    if choices and method.grid:
        for choice, name in zip(choices, names or ("",), strict=True):
            warnings += advice.about_grid(selected, choice, method.varied, name)
        warnings += advice.about_gain(risk, noisy_risk)
    return Fit(
        lam=single_strength(params, method.varied if choices else ["lam"]),
        params=params,
        curves=curves,
        selected_by=selected,
        noise=noise,
        warnings=tuple(dict.fromkeys(warnings)),
        source=replace(source.image, axes=source.letters),
        channels=names,
        denoiser=method.denoiser.name,
        varied=tuple(method.varied),
        treatments=treatments,
        measured=seen,
        sampled_share=sample.share,
        peak=source.peak,
        noisy_risk=noisy_risk,
        risk=risk,
    )


def _basis(source: Source, sample: Sample, method: Method) -> Basis:
    """Channels that are seen together keep their colours, as does all that a user's function is
    given with `joint`."""
    axes, any_input = source.axes, method.denoiser.traits.any_input
    plain = axes.joins_channels or (axes.joint and not any_input and sample.basis.copies == 1)
    return Basis(source.channels) if plain else sample.basis


def _choose(
    groups: list[ChannelGroup], method: Method, plan: Plan, execution: Execution
) -> list[Choice]:
    """One for each group, or none if no group has noise."""
    if not (noisy := [group for group in groups if group.blocks]):
        return []
    if method.recipe:
        chosen = fit_blends(noisy, method.recipe, plan, execution)
    else:
        chosen = choose(noisy, method.denoiser, method.grid, plan, execution)
    found = dict(zip(noisy, chosen, strict=True))
    return [found.get(group) or untouched(chosen[0]) for group in groups]


def _treatments(
    choices: list[Choice], source: Source, basis: Basis, noise: Noise
) -> dict[str, Treatment]:
    """What each curve would do."""
    undo = (each.undo() if each else None for each in noise.clippings())
    unclip = tuple(each for each in undo for _ in range(noise.basis.copies))
    steps = {name: tuple(choice.steps[name] for choice in choices) for name in choices[0].curves}
    opponent = basis.kind == "opponent"
    return {name: Treatment(steps[name], opponent, unclip, source.axes, noise) for name in steps}
