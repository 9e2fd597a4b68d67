"""--lam and --apply: a treatment that is given, and the report on it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..execution import Execution
from ..image import Image
from ..image.source import Source
from ..report.advice import (
    about_applied_frames,
    about_applied_gain,
    about_applied_repair,
    about_applied_repeats,
    about_applied_variances,
)
from ..report.psnr import Assessed, rounding_error
from ..report.record import Run, error_facts, report_on_treatment
from ..report.replay import report_for, varied_in
from ..report.storage import Report
from ..stages.record import from_record
from ..stages.treatment import Treatment
from ..tuning.advice import about_events
from ..tuning.error.planting import events_kept
from ..tuning.error.stated import error_of
from ..tuning.request import Request
from ..tuning.result import params_on, single_strength
from ..tuning.scene.scene import Scene
from .denoiser import own_denoiser
from .options import Options
from .origin import Origin

# Within this factor, a σ that was given is surer than one that is measured.
ALIKE_NOISE, HIDDEN_NOISE = 1.15, 4
HARMFUL = 2  # times the squared error, which is 3 dB


class Repeat(NamedTuple):
    run: Run
    options: Options
    applied: Report | None
    stored: Treatment
    treatment: Treatment  # as far as it suits this image
    scene: Scene
    assessed: Assessed | None = None
    events_kept: float | None = None

    @classmethod
    def of(cls, run: Run, options: Options) -> "Repeat":
        request = Request(run.noisy, run.sigma, repeats=run.repeats or None, rng=run.seed)
        if applied := options.applied and report_for(options.applied, run.series):
            stored = from_record(applied["treatment"], own_denoiser(options))
        else:
            source, lam = Source(run.noisy), options.lam or ()
            if any(lam) or len(lam) > 1:
                source = Scene.of(replace(request, mosaic=options.is_mosaic)).source
            stored = Treatment.of_lam(source, lam)
        scene = Scene.of(replace(request, missing=stored.missing), stored.traits)
        repeat = cls(run, options, applied, stored, *scene.under(stored))
        return repeat._checked(applied) if applied else repeat

    @property
    def source(self) -> Source:
        return self.scene.source

    def report(self, result: Any, written: Image) -> Report:
        given = self.options.lam or ()
        lam = given[0] if len(given) == 1 else given
        facts: dict[str, Any] = {"lam": lam, "params": {"lam": lam}}
        if self.applied:
            facts = self._facts(self.applied)
        if self.assessed:
            assessed = self.assessed._replace(image=result)
            facts |= error_facts(assessed, rounding_error(assessed, written))
        return report_on_treatment(self.run, self.treatment, written, self.source.peak, facts)

    def _facts(self, applied: Report) -> dict[str, Any]:
        run, treatment, source = self.run, self.treatment, self.source
        params, varied = params_on(treatment, source), varied_in(applied)
        warnings = [*run.warnings, *about_events(self.events_kept)]
        warnings += about_applied_repeats(params.get("repeats", 1), 1 + len(run.repeats))
        if not self._was_tuned(applied):
            if self.assessed:
                warnings += about_applied_gain(self.assessed.noisy_risk, self.assessed.risk)
            warnings += about_applied_frames(self.stored, source.frames)
            warnings += about_applied_variances(self.stored, treatment)
            warnings += about_applied_repair(treatment, run.noisy.pixels.size)
        return {
            "channels": source.names(treatment.layout_on(source)),
            "denoiser": treatment.leading.denoiser.name,
            "varied": varied,
            "lam": single_strength(params, varied),
            "params": params,
            "events_kept": self.events_kept,
            "warnings": warnings,
        }

    def _checked(self, applied: Report) -> "Repeat":
        """With its error. Raises ValueError if it would harm an image that it was not tuned on."""
        treatment, is_other = self.treatment, not self._was_tuned(applied)
        try:
            scene = self._with_noise(is_other).joining(self.source.axes.joint)
        except ValueError:  # An image whose noise cannot be measured is still treated.
            return self
        with Execution(self.options.jobs, thread_safe=treatment.traits.thread_safe) as execution:
            if not scene.noise.sigma:
                cores = scene.sample.cores * is_other
                results = treatment.render_each(scene.source, cores, execution)
                pairs = zip(results, map(scene.source.read, cores), strict=True)
                if not all(np.allclose(*pair, atol=0, equal_nan=True) for pair in pairs):
                    raise _refusal("it shows no noise, so that treatment could only harm it")
                return self
            errors = error_of(treatment, scene, execution)
            kept = events_kept(treatment, scene, execution) if scene.source.axes.time else None
        if is_other and errors.risk >= HARMFUL * errors.before:
            raise _refusal(
                f"that treatment would raise its estimated error from {errors.before**0.5:.3g} to "
                f"{errors.risk**0.5:.3g}"
            )
        assessed = Assessed(*errors, scene.noise, scene.source.peak, None)
        return self._replace(assessed=assessed, events_kept=kept)

    def _with_noise(self, is_other: bool) -> Scene:
        """The report's noise may not be another image's, unless it was given, and the two measure
        about alike. A model that is used only on request is fitted again."""
        scene, stored = self.scene, self.treatment.noise
        if self.run.sigma or scene.exposures.draws or not (stored and stored.sigma):
            return scene
        own = scene.with_noise(stored.planes[0].model)
        if not is_other and "repeats" not in self.treatment.params(False):
            return scene.with_noise(stored)
        # Noise that is in doubt, or that varies, is measured where it is weakest.
        least = 1 / (HIDDEN_NOISE if own.noise.doubts or stored.covariance else ALIKE_NOISE)
        is_alike = not stored.estimated and least < own.noise.sigma / stored.sigma < ALIKE_NOISE
        return scene.with_noise(stored) if is_alike else own

    def _was_tuned(self, applied: Report) -> bool:
        tuned_on, this = (
            Origin.of_record(applied),
            Origin(str(self.run.input), self.run.fingerprint),
        )
        return bool(tuned_on and not tuned_on.has_other_content_than(this))


def _refusal(finding: str) -> ValueError:
    return ValueError(
        f"{finding}. Tune this file by itself or, if it has more noise than it shows, give --sigma"
    )
