"""What `tune` returns."""

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..execution import Execution, Progress
from ..image import Image
from ..image.intake import as_image_like
from ..image.source import Source
from ..noise.model import Noise
from ..treatment.treatment import Treatment
from ..treatment.whole import render_whole
from .errors import error_map
from .methods import methods_paragraph
from .planting import flux_kept
from .reuse import suited_to

STEERED = "steered"


@dataclass(frozen=True, eq=False)
class Curve:
    """One estimate of the risk, at each strength that was tried.

    Attributes
    ----------
    grid
        The strengths, in rising order. With several parameters, a dictionary for each
        combination; for a blend, the name of each member, and last "blend".
    risk
        Mean squared error per sample, in the image's units squared.
    stderr
        Monte Carlo error of `risk` for this one image: 0 where nothing is drawn, and NaN with a
        single independent draw or pair.
    df
        Degrees of freedom, as a count.
    best
        The value of `grid` at which `risk` is least.
    """

    grid: NDArray[Any]
    risk: NDArray[np.float64]
    stderr: NDArray[np.float64]
    df: NDArray[np.float64]
    best: Any


@dataclass(frozen=True, eq=False)
class Fit:
    """All that was found out about an image, before any of it is denoised. See `Tuning`."""

    lam: Any
    params: dict[str, Any]
    curves: dict[str, Curve] = field(repr=False)
    selected_by: str
    noise: Noise
    warnings: tuple[str, ...]

    # The rest is internal: reports read it.
    source: Image = field(repr=False)
    channels: tuple[str, ...] = field(repr=False)
    denoiser: str = field(repr=False)
    varied: tuple[str, ...] = field(repr=False)  # the parameters that the curves run over
    measured: Noise = field(repr=False)  # also where the noise was given
    sampled_share: float = field(repr=False)  # of the pixels that the curves were estimated on
    treatments: dict[str, Treatment] = field(repr=False)  # what each curve would choose
    peak: float = field(repr=False)  # the full scale that PSNR is measured against
    noisy_risk: float = field(repr=False)  # estimated mean squared error of the input
    risk: float = field(repr=False)  # and of `image`; it can come out negative
    depth_curves: tuple[dict[str, Curve], ...] = field(repr=False)  # for each group of channels
    alike_axis: str = field(repr=False)  # one that is not joined, though its neighbours are alike
    seen: Source = field(repr=False)  # the image as the treatment reads it, with any repairs
    seed: int = field(repr=False)
    strength: float = field(repr=False)  # the factor by which the user changed the chosen one

    @property
    def treatment(self) -> Treatment:
        return self.treatments[self.selected_by if self.strength == 1 else STEERED]


@dataclass(frozen=True, eq=False)
class Tuning(Fit):
    """A denoised image, with the evidence for its strength.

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
    warnings
        What you should know about this result, as sentences.
    """

    image: Any = field(repr=False)
    workers: int | None = field(default=None, repr=False)

    def image_for(self, name: str) -> Any:
        """The image that the curve `name` would choose."""
        if name not in self.treatments:
            raise ValueError(f"There is no curve {name!r}: choose from {', '.join(self.curves)}.")
        if name == self.selected_by and self.strength == 1:
            return self.image.copy()
        with self._execution() as execution:
            return render_whole(self.treatments[name], self.seen, execution)

    def error_map(self, *, cancel: threading.Event | None = None) -> Any:
        """The estimated root mean square error around each pixel, in the image's shape and units.

        It resolves about 30 pixels, and its mean square is the estimated risk. It is float32, with
        NaN at missing pixels, and takes two to four runs of the denoiser on the whole image.
        """
        with self._execution(None, cancel) as execution:
            return error_map(self.treatment, self.seen, self.noise, self.risk, self.seed, execution)

    @property
    def methods(self) -> str:
        """A paragraph for a paper's methods section, on what was done to this image."""
        return methods_paragraph(
            self.treatment,
            self.seen,
            self.noise,
            self.selected_by,
            self.sampled_share,
            self.seed,
            self.strength,
        )

    def _flux_kept(self) -> float | None:
        with self._execution() as execution:
            return flux_kept(self.treatment, self.seen, self.noise, execution)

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
        with self._execution(progress, cancel) as execution:
            suited = suited_to(self.treatment, as_image_like(image, self.source))
            return render_whole(*suited, execution)

    def _execution(self, *watch: Any) -> Execution:
        return Execution(self.workers, None, *watch, thread_safe=self.treatment.traits.thread_safe)
