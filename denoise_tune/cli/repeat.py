"""--lam and --apply: a treatment that is given, and the report on it."""

from typing import Any, NamedTuple

from ..image import Image
from ..image.source import Source
from ..repair.survey import changes_in
from ..report.advice import about_applied_frames, about_applied_repair, about_applied_scale
from ..report.record import Report, Run, report_on_treatment
from ..report.replay import varied_in
from ..treatment.record import from_record, leading_step, params_of, single_strength
from ..treatment.treatment import Treatment
from ..tuning.noise import sampled
from ..tuning.reuse import suited_to
from .denoiser import own_denoiser
from .options import Options
from .origin import Origin


class Repeat(NamedTuple):
    run: Run
    applied: Report | None
    lam: tuple[float, ...]
    stored: Treatment
    treatment: Treatment  # as far as it suits this image
    source: Source

    @classmethod
    def of(cls, run: Run, options: Options) -> "Repeat":
        """An image takes the treatment of the report's series of its name, or else the first."""
        if (applied := options.applied) is None:
            source, lam = Source(run.noisy), options.lam or ()
            if any(lam) or len(lam) > 1:
                source, _ = sampled(source, {"yes": True, "no": False}.get(options.mosaic or ""))
            stored = Treatment.of_lam(source, lam)
        else:
            listed = [applied, *applied.get("other_series", [])]
            applied = next((each for each in listed if each.get("series") == run.series), applied)
            stored = from_record(applied["treatment"], own_denoiser(options))
        return cls(run, applied, options.lam or (), stored, *suited_to(stored, run.noisy))

    def report(self, written: Image) -> Report:
        lam = self.lam[0] if len(self.lam) == 1 else self.lam
        facts = self._facts(self.applied) if self.applied else {"lam": lam, "params": {"lam": lam}}
        return report_on_treatment(self.run, self.treatment, written, self.source.peak, facts)

    def _facts(self, applied: Report) -> dict[str, Any]:
        run, treatment, source = self.run, self.treatment, self.source
        params, varied = params_of(treatment, source.by_group, source.is_padded), varied_in(applied)
        warnings = [*run.warnings, *about_applied_scale(applied, source.peak)]
        tuned_on = Origin.of_record(applied)
        if not tuned_on or tuned_on.has_other_content_than(Origin(str(run.input), run.fingerprint)):
            warnings += about_applied_frames(self.stored, source.frames)
            warnings += about_applied_repair(
                changes_in(source)["hot_pixels"], run.noisy.pixels.size
            )
        return {
            "channels": source.names(treatment.opponent),
            "denoiser": leading_step(treatment).denoiser.name,
            "varied": varied,
            "lam": single_strength(params, varied),
            "params": params,
            "repaired": changes_in(source) if treatment.repairs else None,
            "warnings": warnings,
        }
