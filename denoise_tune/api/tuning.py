"""What `tune` returns."""

import math
import os
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..execution import Progress
from ..image import Image
from ..image.intake import as_image_like
from ..image.source import Source
from ..stages.whole import render_whole
from ..tuning.methods import methods_paragraph
from ..tuning.result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Tuning:
    """A denoised image, with the evidence for its strength. It shows itself in a notebook.

    Attributes
    ----------
    image
        The denoised image, in the input's shape and units. It is a Dask array for a lazy input.
    lam
        The chosen strength, or None where there is no single one.
    params
        Every parameter of the denoiser by name, and any further step: "repair", "stabilise",
        "keep_flux", "unclip" or "keep_padding".
    curves
        The risk curves: "sure", "cb-0.1" and so on, and "true" if a clean image was given.
    selected_by
        The name of the curve that chose.
    noise
        The noise model that was used.
    events_kept
        The share of their height that planted one-frame events keep; None unless time is joined.
    warnings
        What you should know about this result, as sentences.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self.image, self.lam, self.params = fit, fit.image, fit.lam, fit.params
        self.curves, self.selected_by, self.noise = fit.curves, fit.selected_by, fit.noise
        self.events_kept, self.warnings = fit.events_kept, fit.warnings

    @property
    def error(self) -> float:
        """The estimated root mean square error of `image`, in its units."""
        return math.sqrt(self._fit.errors.risk)

    @property
    def error_range(self) -> tuple[float, float]:
        """Low and high ends for `error`, which hold the true error nine times in ten."""
        return math.sqrt(self._fit.errors.low), math.sqrt(self._fit.errors.high)

    @property
    def error_before(self) -> float:
        """The estimated root mean square error of the input, in its units."""
        return math.sqrt(self._fit.errors.before)

    @property
    def methods(self) -> str:
        """A paragraph for a paper's methods section, on what was done to this image."""
        return methods_paragraph(self._fit)

    def error_map(self, *, cancel: threading.Event | None = None) -> Any:
        """The estimated root mean square error around each pixel, in the image's shape and units.

        It resolves about 30 pixels, and its mean square is the estimated risk. It has NaN at
        missing pixels, and takes two to four runs of the denoiser on the whole image. It is
        float32, unless the errors lie beyond that type's range.
        """
        return self._fit.error_map(cancel)

    def image_for(self, name: str) -> Any:
        """The image that the curve `name` would choose."""
        return self._fit.image_for(name)

    def apply(
        self,
        image: ArrayLike | Image,
        *,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
    ) -> Any:
        """Give another image the same treatment, with no tuning.

        An array is taken to have the tuned image's axes. On that image, this returns `.image`.
        `progress` and `cancel` are as for `tune`.
        """
        fit, treatment = self._fit, self._fit.treatment
        with fit.execution(progress, cancel) as execution:
            exposures = treatment.prepared(as_image_like(image, fit.source))
            return render_whole(*treatment.suited_to(exposures), execution)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a report, which `load_treatment` and the command's --apply take. Returns its path.

        A folder that exists gets a report.json or, if that is another image's or has been edited,
        a report_2.json and so on. Any arrays of the treatment go beside the report, under its name
        with the ending .arrays.npz.
        """
        from ..files import has_image_ending
        from ..report.record import report_on_fit
        from ..report.storage import save_report
        from ..runs.saved_reports import save_report_in

        if (target := Path(path)).is_dir():
            tuned = Source(self._fit.scene.source.original)
            return save_report_in(target, report_on_fit(self._fit), tuned)
        if has_image_ending(target):
            raise ValueError(
                f"{target}: save writes a report, so give it the ending .json. The image is "
                "written by write_image(path, tuning.image)."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        save_report(target, report_on_fit(self._fit))
        return target

    def __repr__(self) -> str:
        shown = ("lam", "params", "selected_by", "noise", "warnings")
        return f"Tuning({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _repr_html_(self) -> str:
        from ..report.notebook import as_html
        from ..report.record import report_on_fit
        from ..report.summary import summarise

        lines = [
            *summarise(report_on_fit(self._fit)),
            *(f"Warning: {each}" for each in self.warnings),
        ]
        return as_html(self._fit, "\n".join(lines))


def plot_risk(tuning: Tuning, ax: "Axes | None" = None) -> "Axes":
    """Draw the risk curves against the strength, and mark their minima.

    SURE is dashed, CB solid with a band of two Monte Carlo standard errors, and the true risk
    dotted. With several channels, each gets a colour and shows the curve that chose for it.
    Several parameters lie side by side, each with its curve through the best point. A blend
    shows each member's estimated PSNR and weight.

    Parameters
    ----------
    tuning
        What `tune` returned.
    ax
        The axes to draw on. By default, those of a new pyplot figure.
    """
    from ..report import risk_plot

    return risk_plot.plot_risk(tuning._fit, ax)
