"""--lam and --apply: a treatment that is given, and the report on it."""

from contextlib import suppress
from typing import Any, NamedTuple

from ..execution import Execution
from ..image import Image
from ..image.source import Source
from ..noise.model import Noise
from ..report.advice import (
    UNLIKE_SCALE,
    about_applied_frames,
    about_applied_repair,
    about_applied_repeats,
    about_applied_scale,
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


class Repeat(NamedTuple):
    run: Run
    options: Options
    applied: Report | None
    stored: Treatment
    treatment: Treatment  # as far as it suits this image
    source: Source

    @classmethod
    def of(cls, run: Run, options: Options) -> "Repeat":
        if applied := options.applied and report_for(options.applied, run.series):
            stored = from_record(applied["treatment"], own_denoiser(options))
        else:
            source, lam = Source(run.noisy), options.lam or ()
            if any(lam) or len(lam) > 1:
                source, _ = sampled(source, options.is_mosaic)
            stored = Treatment.of_lam(source, lam)
        if applied:
            _check_scale(applied, run.noisy)
        return cls(run, options, applied, stored, *stored.suited_to(run.noisy, *run.repeats))

    def report(self, result: Any, written: Image) -> Report:
        given = self.options.lam or ()
        lam = given[0] if len(given) == 1 else given
        facts: dict[str, Any] = {"lam": lam, "params": {"lam": lam}}
        if self.applied:
            facts = self._facts(self.applied) | self._measured(self.applied, result, written)
            facts["warnings"] += about_events(facts.get("events_kept"), facts["params"])
        return report_on_treatment(self.run, self.treatment, written, self.source.peak, facts)

    def _facts(self, applied: Report) -> dict[str, Any]:
        run, treatment, source = self.run, self.treatment, self.source
        params, varied = params_on(treatment, source), varied_in(applied)
        warnings = [*run.warnings, *about_applied_scale(applied, source.peak)]
        warnings += about_applied_repeats(params.get("repeats", 1), 1 + len(run.repeats))
        if not self._was_tuned(applied):
            warnings += about_applied_frames(self.stored, source.frames)
            warnings += about_applied_variances(self.stored, treatment)
            warnings += about_applied_repair(treatment, run.noisy.pixels.size)
        return {
            "channels": source.names(treatment.layout_on(source)),
            "denoiser": treatment.leading.denoiser.name,
            "varied": varied,
            "lam": single_strength(params, varied),
            "params": params,
            "warnings": warnings,
        }

    def _measured(self, applied: Report, result: Any, written: Image) -> dict[str, Any]:
        """Its error and events. An image whose noise cannot be measured is still treated."""
        with suppress(ValueError):
            seen = Observation.as_treated(
                self.source, self._known_noise(applied), self.treatment.traits
            )
            if seen.noise.sigma:
                subject = seen.subject(self.treatment, self.run.seed)
                safe = self.treatment.traits.thread_safe
                with Execution(self.options.jobs, thread_safe=safe) as execution:
                    cells, is_film = seen.sample.cells, self.source.axes.time
                    risks = assess(subject, cells, execution)
                    kept = events_kept(subject, cells, execution) if is_film else None
                samples = self.source.channels * seen.sample.pixels
                doubt = variance_doubt(seen.noise, seen.noise)
                bare = risks._replace(hidden=0.0, stderr=0.0)
                errors = errors_of(bare, risks, ANY, seen.noise, doubt, samples)
                peak = self.source.peak
                assessed = Assessed(*errors, risks.noisy_risk, seen.noise, peak, result)
                facts = error_facts(assessed, rounding_error(assessed, written))
                return facts | {"events_kept": kept}
        return {}

    def _known_noise(self, applied: Report) -> Noise | None:
        """The report's noise may not be another image's, unless the two measure about alike."""
        if self.run.added_noise and self.run.sigma:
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


def _check_scale(applied: Report, image: Image) -> None:
    """Strengths are in the file's units, so on another scale they would flatten it, or do nothing.
    An image that is only dimmer or brighter has noise of about the same size."""
    source, peak, sigma = Source(image), applied.get("peak"), applied.get("sigma")
    if not (peak and sigma) or 1 / UNLIKE_SCALE < source.peak / peak < UNLIKE_SCALE:
        return
    own = (
        measure_noise(source, take_sample(source), mapped=False).sigma or source.peak / peak * sigma
    )
    if (own / sigma > UNLIKE_SCALE) if source.peak > peak else (sigma / own > UNLIKE_SCALE):
        raise ValueError(
            f"its values are on another scale: up to {source.peak:.5g} with noise of {own:.5g}, "
            f"where the tuned image had {peak:.5g} and {sigma:.5g}. That treatment would "
            f"{'do nothing to' if own > sigma else 'flatten'} it, so tune this file by itself"
        )
