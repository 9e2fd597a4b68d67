"""The result of a program, which is too costly to run for each tile, and so is made once."""

import threading
from dataclasses import fields
from typing import Self

import numpy as np

from ..execution import Execution
from ..image import Array
from ..image.region import Region, Slices
from ..image.source import Source
from ..tuning.result import Fit


class Rendered(Fit):
    """Save writes these very pixels, even if a second run would give others."""

    @classmethod
    def of(cls, fit: Fit, execution: Execution) -> Self:
        parts = {each.name: getattr(fit, each.name) for each in fields(fit)}
        parts["image"] = np.asarray(fit.rendered(execution).image)
        return cls(**parts)

    def rendered(self, execution: Execution) -> Self:
        return self


class WholeLook:
    """As `Look`, but cut from the whole."""

    def __init__(self, fit: Rendered, source: Source) -> None:
        self._fit, self._source, self._lock = fit, source, threading.Lock()
        self._denoised = source.like(fit.image, ())
        self._errors: Source | None = None

    def denoised(self, frame: int, spans: Slices, _: Execution) -> Array:
        return self._denoised.read_with_padding(Region(frame, spans))

    def errors(self, frame: int, spans: Slices, _: Execution) -> Array:
        with self._lock:
            if self._errors is None:
                self._errors = self._source.like(np.asarray(self._fit.error_map()), ())
        return self._errors.read_with_padding(Region(frame, spans))
