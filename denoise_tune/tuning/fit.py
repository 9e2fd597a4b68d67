"""The method: observe the image, and fit each stage in turn."""

from collections.abc import Callable
from dataclasses import replace
from math import prod

from ..denoisers.table import BLEND
from ..execution import Execution
from ..image.intake import as_image
from ..image.source import Source
from ..stages.stage import Setup
from ..stages.table import after_denoising, before_denoising
from ..stages.treatment import Treatment
from . import advice
from .evidence import fit_denoiser
from .joining import alike_axis, best_joint
from .observation import Observation
from .preparing import Prepared, prepare
from .request import Request
from .residual import contradicts_model
from .result import Fit
from .steering import steered

# A denoiser that lets this share of the noise through can have done little harm.
MOSTLY_KEPT = 0.5
SEARCH_PIXELS = 2**22  # A search takes about as long as denoising so many.


def fit(
    request: Request, *, renders: bool = True, beside: Callable[[Fit], object] | None = None
) -> Fit:
    """`beside` is called with the tuning as it stands, just before that is rendered."""
    request = request.checked()
    joint = None if request.seeks_joint else request.joint
    image = as_image(request.image, request.channel_axis, request.axes, request.limits, joint=joint)
    prepared = prepare(image, request)
    source = Source(prepared.image, joint)
    watch = request.workers, request.executor, request.progress, request.cancel
    is_safe = request.method(source.axes)[0].traits.thread_safe
    with Execution(*watch, thread_safe=is_safe) as execution:
        size = source.frames * prod(source.shape)
        execution.begin_part(
            SEARCH_PIXELS / (SEARCH_PIXELS + size * renders) * 0.9, is_open_ended=True
        )
        found = _checked(source, prepared, request, execution)
        found = steered(found, request.strength)
        found = found.with_events_measured(execution)
        execution.begin_part(1.0, is_open_ended=False)
        if beside:
            beside(found)
        return found.rendered(execution) if renders else found


def _checked(source: Source, prepared: Prepared, request: Request, execution: Execution) -> Fit:
    """Under a wrong model the blend and joined frames can do great harm, and the default little."""
    found = _fit(source, prepared, request, execution)
    tuned = found.evidence.assessment
    removes_much = tuned.freedom < MOSTLY_KEPT * tuned.noisy_risk
    if not (removes_much and contradicts_model(found.subject, found.cells, execution)):
        return found
    warnings = [advice.CONTRADICTED]
    if request.best and found.denoiser == BLEND:
        plain = replace(request, denoiser=None, joint=None, best=False)
        found = _fit(source.joining(""), prepared, plain, execution)
        warnings.append(advice.FELL_BACK)
    evidence = replace(found.evidence, is_searched=False, is_contradicted=True)
    return replace(found, evidence=evidence, warnings=(*found.warnings, " ".join(warnings)))


def _fit(source: Source, prepared: Prepared, request: Request, execution: Execution) -> Fit:
    original = planes = Observation.of(source, request, prepared.draws)
    stages = [*prepared.stages]
    for kind in before_denoising():
        if stage := kind.fit(planes.fitting(request)):
            stages.append(stage.suited_to(planes.source, Setup()))
            planes = planes.of_other(stages[-1].seen(planes.source))
    measured = execution.meanwhile(planes.measured)

    joined = best_joint(planes, request, execution)
    traits = request.method(joined.axes)[0].traits
    seen = planes.joined(joined, traits)
    evidence = fit_denoiser(seen, request, execution)
    if evidence.curves:
        layout = "plain" if evidence.layout.kind == "grey" else evidence.layout.kind
        setup = Setup(layout, seen.source.axes, replace(seen.noise, draws=()), seen.noise.map)
        stages.append(evidence.by_curve[evidence.selected_by])
        stages += filter(None, (kind.fit(seen.fitting(request)) for kind in after_denoising()))
    else:
        seen = planes.joined(planes.source.joining(""), traits)
        setup = Setup(seen.source.layout.kind)
        stages.append(Treatment.of_lam(seen.source, [0.0]).denoise)

    treatment = Treatment(**vars(setup), stages=tuple(stages), missing=request.missing)
    shown = measured()
    warnings = [
        *prepared.warnings,
        *(
            advice.about_shared_noise(planes.noise, planes.alone())
            if request.repeats is not None
            else ()
        ),
        *advice.about_joined_frames(planes.noise, seen.source),
        *advice.about_noise(planes.noise, shown),
        *evidence.warnings,
        *advice.about_faults(original.faults.without(treatment.params(False).get("repair", ()))),
    ]
    return Fit.of(treatment, seen, evidence, shown, warnings, alike_axis(seen, request), request)
