"""The method: fit each stage in turn to the scene that the stages before it leave."""

from collections.abc import Callable
from dataclasses import replace
from math import prod

from ..execution import Execution
from ..stages import table
from ..stages.denoise import Denoise
from ..stages.stage import Stage
from ..stages.treatment import Treatment
from . import advice
from .race import race
from .request import Request
from .result import Fit
from .scene.scene import Scene
from .steering import steered

SEARCH_PIXELS = 2**22  # A search takes about as long as denoising so many.


def fit(
    request: Request, *, renders: bool = True, beside: Callable[[Fit], object] | None = None
) -> Fit:
    """`beside` is called with the tuning as it stands, just before that is rendered."""
    scene = Scene.of(request := request.checked())
    watch = request.workers, request.executor, request.progress, request.cancel
    with Execution(*watch, thread_safe=scene.traits.thread_safe) as execution:
        size = prod(scene.exposures.images[0].pixels.shape) * renders
        execution.begin_part(0.9 * SEARCH_PIXELS / (SEARCH_PIXELS + size), is_open_ended=True)
        found = steered(_Tuner(scene, execution).fit(), request.strength)
        found = found.with_events_measured(execution)
        execution.begin_part(1.0, is_open_ended=False)
        if beside:
            beside(found)
        return found.rendered(execution) if renders else found


class _Tuner:
    """What each stage is fitted with: the scene as it stands, and the race for a denoiser."""

    def __init__(self, scene: Scene, execution: Execution) -> None:
        self.scene, self._execution = scene, execution
        self._warnings: list[str] = []

    def fit(self) -> Fit:
        stages: list[Stage] = []
        for kind in table.STAGES:
            if stage := kind.fit(self):
                stages.append(stage)
                self.scene = self.scene.after(stage)
        scene, evidence = self.scene, self._evidence
        treatment = Treatment(
            "plain" if evidence.layout.kind == "grey" else evidence.layout.kind,
            scene.source.axes,
            replace(scene.noise, draws=()) if evidence.curves else None,
            scene.noise.map if evidence.curves else None,
            tuple(stages),
            missing=scene.request.missing,
            is_searched=evidence.is_searched,
        )
        warnings = (*scene.exposures.warnings, *self._warnings, *advice.about_faults(scene.faults))
        return Fit(treatment, scene.settled(), evidence, tuple(dict.fromkeys(warnings)))

    def best_denoiser(self) -> Denoise:
        planes = self.scene
        planes.noise  # noqa: B018 (measured once, before two threads want it)
        measured = self._execution.meanwhile(lambda: planes.measured)
        scene, self._evidence = race(planes, self._execution)
        self.scene = scene.knowing(measured=measured())
        if planes.exposures.are_repeats:
            self._warnings += advice.about_shared_noise(planes.noise, planes.noise_alone())
        self._warnings += [*advice.about_noise(planes.noise, measured()), *self._evidence.warnings]
        return self._evidence.denoise
