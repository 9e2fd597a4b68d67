"""A treatment that was saved, ready to be given to other images."""

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..denoisers.function import UserFunction
from ..execution import Execution, Progress
from ..image import Image
from ..image.intake import as_image_like
from ..report.replay import own_names_in, read_report, report_for
from ..runs.saved_reports import report_at
from ..stages.record import from_record
from ..stages.treatment import Treatment
from ..stages.whole import render_whole


@dataclass(frozen=True, eq=False)
class StoredTreatment:
    """What `load_treatment` returns."""

    denoiser: str
    params: dict[str, Any]
    _treatment: Treatment = field(repr=False)
    _axes: str = field(repr=False)
    _given_axes: str | None = field(repr=False)

    def apply(
        self,
        image: ArrayLike | Image,
        *,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
    ) -> Any:
        """As `Tuning.apply`. An array is taken to have the axes of the image that was tuned."""
        if isinstance(image, Image) and len(self._given_axes or "") == len(image.axes):
            image = replace(image, axes=self._axes)
        exposures = self._treatment.prepared(as_image_like(image, Image(np.empty(0), self._axes)))
        suited = self._treatment.suited_to(exposures)
        safe = self._treatment.traits.thread_safe
        with Execution(None, None, progress, cancel, thread_safe=safe) as execution:
            return render_whole(*suited, execution)


def load_treatment(
    path: str | os.PathLike[str],
    *,
    denoiser: Callable[..., Any] | None = None,
    series: str | None = None,
) -> StoredTreatment:
    """Read a report of any release, so that its `.apply(image)` repeats the treatment.

    Parameters
    ----------
    path
        What `Tuning.save` or the command wrote, or the tuning folder that holds it.
    denoiser
        Your own function or `Program`, if the report was made with one. A report runs no code.
    series
        The name of the image whose treatment is wanted, in a report on several. None is the first.
    """
    file = report_at(Path(path))
    try:
        name = next(iter(own_names_in(file)), "") if denoiser else ""
        own = UserFunction(denoiser, getattr(denoiser, "template", name)) if denoiser else None
        report = report_for(read_report(file, own), series)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error
    if series is not None and report.get("series") != series:
        raise ValueError(f"{file}: it has no treatment for a series {series!r}.")
    treatment = from_record(report["treatment"], own)
    name, params = treatment.leading.denoiser.name, treatment.params(bool(report.get("channels")))
    return StoredTreatment(name, params, treatment, str(report["axes"]), report.get("given_axes"))
