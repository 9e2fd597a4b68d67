"""All that was found out about an image."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..checks import is_number
from ..execution import Execution
from ..image import Image
from ..image.source import Source
from ..noise.model import Noise
from ..risk.curve import Curve
from ..stages.table import PREPARATIONS
from ..stages.treatment import Treatment
from ..stages.whole import render_whole
from .advice import about_events
from .assess import Assessment, Cell, Subject, assess
from .error_range import (
    CONTRADICTED_DOUBT,
    UNSEEN,
    Errors,
    errors_of,
    rule_for,
    unseen,
    variance_doubt,
)
from .even_scale import in_image_units, is_multiplied
from .evidence import Evidence
from .observation import Observation
from .planting import events_kept, flux_kept
from .request import Request


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What reports are made of. `Tuning` is its public form."""

    subject: Subject
    evidence: Evidence
    measured: Noise  # also where the noise was given
    warnings: tuple[str, ...]
    alike_axis: str  # one that is not joined, though its neighbours are alike
    workers: int | None
    strength: float = 1.0  # the factor by which the user changed the chosen one
    events_kept: float | None = None  # the share of their height that planted events keep
    image: Any = field(default=None)  # once it has been rendered

    @classmethod
    def of(
        cls,
        treatment: Treatment,
        seen: Observation,
        evidence: Evidence,
        measured: Noise,
        warnings: Sequence[str],
        alike_axis: str,
        request: Request,
    ) -> Self:
        seen.source.find_all_padding()
        subject = seen.subject(treatment, request.seed)
        said = tuple(dict.fromkeys(warnings))
        return cls(
            subject,
            evidence,
            measured,
            said,
            alike_axis,
            request.workers,
        )

    @property
    def cells(self) -> tuple[Cell, ...]:
        return self.evidence.cells

    @property
    def sampled_share(self) -> float:
        return self.evidence.sampled_share

    @property
    def treatment(self) -> Treatment:
        return self.subject.treatment

    @property
    def seen(self) -> Source:
        """The image as the treatment reads it, with any repairs."""
        return self.subject.source

    @property
    def source(self) -> Image:
        return self.seen.named

    @property
    def noise(self) -> Noise:
        return self.subject.noise

    @property
    def curves(self) -> dict[str, Curve]:
        return self.evidence.curves

    @property
    def selected_by(self) -> str:
        return self.evidence.selected_by

    @property
    def denoiser(self) -> str:
        return self.evidence.denoiser

    @property
    def varied(self) -> tuple[str, ...]:
        return self.evidence.varied

    @property
    def channels(self) -> tuple[str, ...]:
        return self.seen.names(self.evidence.layout)

    @property
    def peak(self) -> float:
        return self.seen.peak

    @cached_property
    def params(self) -> dict[str, Any]:
        return params_on(self.treatment, self.seen)

    @property
    def lam(self) -> Any:
        return single_strength(self.params, self.varied if self.curves else ["lam"])

    @cached_property
    def assessment(self) -> Assessment:
        """The search has measured it already if the denoiser, as tuned, is all there is."""
        if not self.curves or self._is_as_tuned(self.treatment):
            return self.evidence.assessment
        with self.execution() as execution:
            return assess(self.subject, self.cells, execution)

    @cached_property
    def errors(self) -> Errors:
        tuned, noise = self.evidence.assessment, self.noise
        if not self.curves:
            return Errors(0.0, 0.0, 0.0)
        rule = rule_for(noise, is_searched=self.evidence.is_searched)
        samples = self.seen.channels * sum(cell.core.size for cell in self.cells)
        doubt = (
            variance_doubt(noise, self.measured)
            + CONTRADICTED_DOUBT * self.evidence.is_contradicted
        )

        def errors_for(final: Assessment) -> Errors:
            return errors_of(tuned, final, rule, noise, doubt, samples)

        if is_multiplied(noise):
            return in_image_units(errors_for(tuned), noise, self.strength)
        final = self.assessment
        if self._is_as_tuned(self.subject.biased) and min(tuned.freedom, final.freedom) > 0:
            # Undoing a bias magnifies the error as it does the noise that is let through, which is
            # measured far more surely than a difference of two risks.
            return Errors(*(each * (final.freedom / tuned.freedom) for each in errors_for(tuned)))
        return errors_for(final)

    def _is_as_tuned(self, treatment: Treatment) -> bool:
        """Whether it is the tuned denoiser and no more, on pixels like those of the search."""
        added = [stage for stage in treatment.stages if type(stage) not in PREPARATIONS]
        is_even = not (self.noise.map and self.noise.map.grid)
        return len(added) == self.strength == 1 and not self.subject.faults.kinds and is_even

    @property
    def risk(self) -> float:
        """The unbiased estimate, which can be negative."""
        return self.assessment.risk

    @property
    def noisy_risk(self) -> float:
        if is_multiplied(self.noise):
            return self.noise.sigma**2
        return self.assessment.noisy_risk * (1 + UNSEEN * unseen(self.noise))

    def flux_kept(self) -> float | None:
        with self.execution() as execution:
            return flux_kept(self.subject, execution)

    def with_events_measured(self, execution: Execution) -> Self:
        if not (self.curves and self.treatment.axes.time):
            return self
        kept = events_kept(self.subject, self.cells, execution)
        return replace(
            self, events_kept=kept, warnings=(*self.warnings, *about_events(kept, self.params))
        )

    def rendered(self, execution: Execution) -> Self:
        return replace(self, image=render_whole(self.treatment, self.seen, execution))

    def image_for(self, name: str) -> Any:
        """The image that the curve `name` would choose."""
        if name == self.selected_by and self.strength == 1:
            return self.image.copy()
        if name not in self.curves:
            raise ValueError(f"There is no curve {name!r}: choose from {', '.join(self.curves)}.")
        treatment = self.treatment.with_denoise(self.evidence.by_curve[name])
        with self.execution() as execution:
            return render_whole(treatment, self.seen, execution)

    def execution(self, *watch: Any) -> Execution:
        """`watch` is any of progress and cancel."""
        return Execution(self.workers, None, *watch, thread_safe=self.treatment.traits.thread_safe)


def params_on(treatment: Treatment, source: Source) -> dict[str, Any]:
    """Each image decides for itself whether it has padding."""
    return treatment.params(source.by_group) | ({"keep_padding": True} if source.is_padded else {})


def single_strength(params: dict[str, Any], varied: Sequence[str]) -> Any:
    """The value of the one parameter that was varied, if that is a number in each channel."""
    value = params.get(varied[0]) if len(varied) == 1 else None
    is_array = isinstance(value, np.ndarray) and value.dtype != object
    return value if is_number(value) or is_array else None
