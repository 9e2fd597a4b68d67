"""--lam and --apply: a treatment that is given, and the report on it."""

from typing import Any, NamedTuple

import numpy as np

from ..execution import Execution
from ..image import Image
from ..image.source import Source
from ..noise.model import Noise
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
from ..tuning.assess import assess
from ..tuning.error_range import ANY, errors_of, variance_doubt
from ..tuning.noise import measure_noise, sampled
from ..tuning.observation import Observation
from ..tuning.planting import events_kept
from ..tuning.result import params_on, single_strength
from ..tuning.sample import take_sample
from .denoiser import own_denoiser
from .options import Options
from .origin import Origin

# Within this factor, a σ that was given is surer than one that is measured.
ALIKE_NOISE = 1.15
HARMFUL = 2  # times the squared error, which is 3 dB


class Repeat(NamedTuple):
    run: Run
    options: Options
    applied: Report | None
    stored: Treatment
    treatment: Treatment  # as far as it suits this image
    source: Source
    assessed: Assessed | None = None
    events_kept: float | None = None

    @classmethod
    def of(cls, run: Run, options: Options) -> "Repeat":
        if applied := options.applied and report_for(options.applied, run.series):
            stored = from_record(applied["treatment"], own_denoiser(options))
        else:
            source, lam = Source(run.noisy), options.lam or ()
            if any(lam) or len(lam) > 1:
                source, _ = sampled(source, options.is_mosaic)
            stored = Treatment.of_lam(source, lam)
        repeat = cls(run, options, applied, stored, *stored.suited_to(run.noisy, *run.repeats))
        return repeat._checked(applied) if applied else repeat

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
        warnings = [*run.warnings, *about_events(self.events_kept, params)]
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
        traits, is_other = self.treatment.traits, not self._was_tuned(applied)
        try:
            seen = Observation.as_treated(self.source, self._known_noise(applied), traits)
        except ValueError:  # An image whose noise cannot be measured is still treated.
            return self
        subject, cells = seen.subject(self.treatment, self.run.seed), seen.sample.cells
        with Execution(self.options.jobs, thread_safe=traits.thread_safe) as execution:
            if not seen.noise.sigma:
                cores = [cell.core for cell in cells] * is_other
                results = self.treatment.render_each(self.source, cores, execution)
                pairs = zip(results, map(self.source.read, cores), strict=True)
                if not all(np.allclose(*pair, atol=0, equal_nan=True) for pair in pairs):
                    raise _refusal("it shows no noise, so that treatment could only harm it")
                return self
            risks = assess(subject, cells, execution)
            kept = events_kept(subject, cells, execution) if self.source.axes.time else None
        samples = self.source.channels * seen.sample.pixels
        doubt, bare = variance_doubt(seen.noise, seen.noise), risks._replace(hidden=0.0, stderr=0.0)
        errors = errors_of(bare, risks, ANY, seen.noise, doubt, samples)
        if is_other and errors.risk >= HARMFUL * risks.noisy_risk:
            raise _refusal(
                f"that treatment would raise its estimated error from {risks.noisy_risk**0.5:.3g} "
                f"to {errors.risk**0.5:.3g}"
            )
        assessed = Assessed(*errors, risks.noisy_risk, seen.noise, self.source.peak, None)
        return self._replace(assessed=assessed, events_kept=kept)

    def _known_noise(self, applied: Report) -> Noise | None:
        """The report's noise may not be another image's, unless the two measure about alike."""
        if self.run.sigma:
            return Noise.white(self.run.sigma)
        noise = self.treatment.noise
        if not (noise and noise.sigma):
            return None
        if self._was_tuned(applied):
            is_alike = self.treatment.params(False).get("repeats", 1) == 1 + len(self.run.repeats)
            return noise if is_alike else None
        planes = self.source.by_plane()
        measured = 0 if noise.estimated else measure_noise(planes, take_sample(planes)).sigma
        return noise if 1 / ALIKE_NOISE < measured / noise.sigma < ALIKE_NOISE else None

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
