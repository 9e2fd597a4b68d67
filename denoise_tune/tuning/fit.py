"""The method: fit each stage in turn to the scene that the stages before it leave."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import prod
from typing import Self

import numpy as np

from ..advice import REMEDIES
from ..denoisers.function import SettingFailed, UserFunction, filled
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
HARMFUL = 1.12  # times the input's squared error, which is 0.5 dB


def fit(
    request: Request, *, renders: bool = True, beside: Callable[[Fit], object] | None = None
) -> Fit:
    """`beside` is called with the tuning as it stands, just before that is rendered."""
    scene = Scene.of(request.checked())
    with Execution(1, cancel=request.cancel):
        tuner = Tuner.prepared(scene)
    return fitted(tuner, renders=renders, beside=beside)


def fitted(
    tuner: "Tuner",
    *,
    renders: bool = True,
    beside: Callable[[Fit], object] | None = None,
    is_ranked: bool = False,
) -> Fit:
    """One that `is_ranked` may be worse than the input, since its place will say so."""
    scene, request = tuner.scene, tuner.scene.request
    watch = request.workers, request.executor, request.progress, request.cancel
    with Execution(*watch, thread_safe=scene.traits.thread_safe) as execution:
        size = prod(scene.exposures.images[0].pixels.shape) * renders
        execution.begin_part(0.9 * SEARCH_PIXELS / (SEARCH_PIXELS + size), is_open_ended=True)
        found = tuner.fit(execution)
        found = steered(found if is_ranked else _unless_harmful(found, execution), request.strength)
        found = found.with_events_measured(execution)
        execution.begin_part(1.0, is_open_ended=False)
        if beside:
            beside(found)
        return found.rendered(execution) if renders else found


def _unless_harmful(found: Fit, execution: Execution) -> Fit:
    """A search along a built-in denoiser's strengths ends no worse than the input. A grid may."""
    step, scene = found.treatment.leading, found.scene
    is_own = isinstance(step.denoiser, UserFunction)
    if is_own and not found.evidence.has_freedom:
        block = filled(own := scene.source.read(scene.sample.middle.window), np.isnan(own))
        block = block[scene.source.groups[0]]
        runs = [partial(step.run, each, None) for each in (block, block + 8 * found.noise.sigma)]
        with suppress(SettingFailed):
            first, second = execution.map(runs, 2)
            if np.array_equal(first, second):
                raise ValueError(
                    f"{found.denoiser} ignores its input: its result is always the same."
                )
    is_idle = any(getattr(each, "code", "") == "no-gain" for each in found.warnings)
    # One setting is an instruction, as --lam is, but a stranger's code must not spoil a file.
    is_told = is_idle and found.curves[found.selected_by].grid.shape[-1] == 1
    is_told = is_told and not (is_own and scene.request.writes)
    if is_idle and not is_told and (errors := found.errors).low > HARMFUL * errors.before:
        raise ValueError(
            f"The best setting of {found.denoiser} would raise the estimated error from "
            f"{errors.before**0.5:.3g} to {errors.risk**0.5:.3g}. Try weaker ones. "
            f"{REMEDIES['no-gain']}"
        )
    return found


class Tuner:
    """What each stage is fitted with: the scene as it stands, and the race for a denoiser."""

    def __init__(self, scene: Scene, stages: Sequence[Stage] = ()) -> None:
        """`stages` have been fitted to the scene already."""
        self.scene, self.stages = scene, list(stages)
        self._warnings: list[str] = []

    @classmethod
    def prepared(cls, scene: Scene) -> Self:
        """With the stages that come before the denoiser."""
        tuner = cls(scene)
        tuner._add(table.STAGES[: table.STAGES.index(Denoise)])
        return tuner

    def _add(self, kinds: Sequence[type[Stage]]) -> None:
        for kind in kinds:
            if stage := kind.fit(self):
                self.stages.append(stage)
                self.scene = self.scene.after(stage)

    def fit(self, execution: Execution) -> Fit:
        """The denoiser, and the stages after it."""
        self._execution = execution
        self._add(table.STAGES[table.STAGES.index(Denoise) :])
        scene, evidence = self.scene, self._evidence
        treatment = Treatment(
            "plain" if evidence.layout.kind == "grey" else evidence.layout.kind,
            scene.source.axes,
            replace(scene.noise, draws=()) if evidence.curves else None,
            scene.noise.map if evidence.curves else None,
            tuple(self.stages),
            missing=scene.request.missing,
            is_searched=evidence.is_searched,
        )
        warnings = (*scene.exposures.warnings, *self._warnings, *advice.about_faults(scene.faults))
        return Fit(treatment, scene.settled(), evidence, tuple(dict.fromkeys(warnings)))

    def best_denoiser(self) -> Denoise:
        planes = self.scene
        if planes.traits.is_native and planes.noise.map:  # It has one setting for all.
            planes = planes.knowing(noise=planes.noise_alone())
        planes.noise  # noqa: B018 (measured once, before two threads want it)
        measured = self._execution.meanwhile(lambda: planes.measured)
        scene, self._evidence = race(planes, self._execution)
        self.scene = scene.knowing(measured=measured())
        if planes.exposures.are_repeats:
            self._warnings += advice.about_shared_noise(planes.noise, planes.noise_alone())
        self._warnings += [*advice.about_noise(planes.noise, measured()), *self._evidence.warnings]
        return self._evidence.denoise
