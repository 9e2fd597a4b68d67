"""All that was found out about an image."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..checks import is_number
from ..execution import Execution
from ..image import Image
from ..image.exposures import as_floats, with_floats
from ..image.source import Source
from ..noise.model import Noise
from ..risk.curve import Curve
from ..stages.angles import wrapped
from ..stages.treatment import Treatment
from ..stages.whole import render_whole
from .advice import about_events
from .error.map import error_map
from .error.planting import events_kept, flux_kept
from .error.stated import Errors, error_of
from .scene.scene import Scene
from .search.evidence import Evidence


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What reports are made of. `Tuning` is its public form."""

    treatment: Treatment
    scene: Scene
    evidence: Evidence
    warnings: tuple[str, ...]
    events_kept: float | None = None  # the share of their height that planted events keep
    image: Any = None  # once it has been rendered

    @property
    def source(self) -> Image:
        """The image that was denoised: calibrated, and averaged with any repeats."""
        image = self.scene.source.named
        if not self.scene.exposures.are_angles:
            return image
        return with_floats(image, wrapped(as_floats(image)))

    @property
    def noise(self) -> Noise:
        return self.scene.noise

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
        return self.scene.source.names(self.evidence.layout)

    @property
    def peak(self) -> float:
        return self.scene.source.peak

    @cached_property
    def params(self) -> dict[str, Any]:
        return params_on(self.treatment, self.scene.source)

    @property
    def lam(self) -> Any:
        return single_strength(self.params, self.varied if self.curves else ["lam"])

    @cached_property
    def errors(self) -> Errors:
        with self.execution() as execution:
            return error_of(self.treatment, self.scene, execution)

    def error_map(self, cancel: threading.Event | None = None) -> Any:
        with self.execution(None, cancel) as execution:
            return error_map(self.treatment, self.scene, self.errors.risk, execution)

    def flux_kept(self) -> float | None:
        with self.execution() as execution:
            return flux_kept(self.treatment, self.scene, execution)

    def with_events_measured(self, execution: Execution) -> Self:
        if not (self.curves and self.treatment.axes.time):
            return self
        kept = events_kept(self.treatment, self.scene, execution)
        return replace(self, events_kept=kept, warnings=(*self.warnings, *about_events(kept)))

    def rendered(self, execution: Execution) -> Self:
        return replace(self, image=render_whole(self.treatment, self.scene.source, execution))

    def image_for(self, name: str) -> Any:
        """The image that the curve `name` would choose."""
        if name == self.selected_by and self.treatment.strength == 1:
            return self.image.copy()
        if name not in self.curves:
            raise ValueError(f"There is no curve {name!r}: choose from {', '.join(self.curves)}.")
        treatment = self.treatment.with_denoise(self.evidence.by_curve[name])
        with self.execution() as execution:
            return render_whole(treatment, self.scene.source, execution)

    def execution(self, *watch: Any) -> Execution:
        """`watch` is any of progress and cancel."""
        return Execution(
            self.scene.request.workers, None, *watch, thread_safe=self.treatment.traits.thread_safe
        )


def params_on(treatment: Treatment, source: Source) -> dict[str, Any]:
    """Each image decides for itself whether it has padding."""
    return treatment.params(source.by_group) | ({"keep_padding": True} if source.is_padded else {})


def single_strength(params: dict[str, Any], varied: Sequence[str]) -> Any:
    """The value of the one parameter that was varied, if that is a number in each channel."""
    value = params.get(varied[0]) if len(varied) == 1 else None
    is_array = isinstance(value, np.ndarray) and value.dtype != object
    return value if is_number(value) or is_array else None
