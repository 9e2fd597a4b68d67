"""`tune`."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..execution import Progress
from ..image import Image
from ..noise.model import Noise
from ..streams import Seed
from ..tuning.fit import fit
from ..tuning.request import Request
from ..tuning.space import BUDGET
from .tuning import Tuning


def tune(
    image: ArrayLike | Image,
    sigma: float | None = None,
    *,
    denoiser: Any = None,
    best: bool = False,
    grid: Any = None,
    budget: int = BUDGET,
    native: bool = False,
    joint: str | None = None,
    alphas: Sequence[float] = (0.1, 0.3, 0.5),
    draws: int | Sequence[int] | None = None,
    antithetic: bool = True,
    select: str | None = None,
    strength: float = 1.0,
    noise: str | Noise | None = None,
    flat: Sequence[int] | None = None,
    mosaic: bool | None = None,
    repeats: ArrayLike | Image | Sequence[ArrayLike | Image] | str | None = None,
    dark: ArrayLike | Image | None = None,
    flat_field: ArrayLike | Image | None = None,
    repair: str | Sequence[str] | None = None,
    keep_flux: bool = False,
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
    missing: float | None = None,
    truth: ArrayLike | Image | None = None,
    fast: bool = False,
    rng: Seed = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Tuning:
    """Denoise an image at the strength that its estimated risk prefers.

    Parameters
    ----------
    image
        An array, or what `read_image` returns. It is never changed or rescaled. A Dask or Zarr
        array gives a lazy result.
    sigma
        The standard deviation of white noise, in the image's units. None estimates the noise.
    denoiser
        "fused-lasso", "patches", "components", "tv", "nl-means", "wavelet", "gaussian" or "median";
        a function g(image, **params) of 2D float arrays; a `Program`; or "blend", or a list of
        names and functions, for their best weighted sum. None is the fused lasso, or with `best`
        the blend.
    best
        The best picture, which takes longer: the blend, with joint="auto". Either one that you give
        overrides it.
    grid
        The strengths to try, or {parameter: values}. None searches until the minimum is found.
        Lists are tried in every combination. With a `Range` among them, the settings are searched.
    budget
        The most settings that such a search tries.
    native
        A function gets the picture as its file holds it: in its type, with all colours at once.
    joint
        The axes that the denoiser sees at once beside Y and X, such as "Z", "T", "S" for RGB, or
        "ZC". A function then gets just those axes, in the image's order, units and colours.
        "auto" joins the axis along which the estimated risk falls most, if any.
    alphas
        One coupled-bootstrap curve is drawn for each, at the noise variance (1 + α)σ².
    draws
        Runs of the denoiser for each point of such a curve: one number, or one for each α.
        None picks 4 to 10, by the image's size.
    antithetic
        Draw in pairs, ω and −ω, which cancels most of the Monte Carlo error.
    select
        The curve that chooses, such as "cb-0.1". None takes the most accurate.
    strength
        A factor on the tuned strength.
    noise
        The model to estimate: "white", "poisson-gaussian", "correlated", "rician", "speckle", or
        "auto" for the simplest of the first three that fits. Or a `Noise`, in place of `sigma`.
    flat
        (x, y, width, height) of an area with no detail, in which the noise is then measured. A
        fifth number is its frame.
    mosaic
        Whether the image is an undemosaiced colour mosaic. None finds out.
    repeats
        Further exposures of the same scene, or the letter of the axis along which they lie. Their
        mean is denoised, and their differences show its noise, so no model of it is needed.
    dark, flat_field
        Frames taken in the dark, and in even light: one, or a stack. They give each pixel's
        offset, gain and read noise, and the bad pixels.
    repair
        "hot-pixels", "stripes", a list of them, or "auto" for those that are found. They are
        repaired before denoising. Any that are found and not repaired get a warning.
    keep_flux
        Keep the summed intensity of small objects, which denoising would lower.
    channel_axis, axes
        Where the channels are, or a letter for each axis: Y and X, S for the samples of an RGB
        pixel, C for separate channels, and any other for frames.
    limits
        The lowest and highest value that the file can hold, where noise clips.
    missing
        A value that marks missing pixels, as NaN does. They are left as they are.
    truth
        A clean image. It adds the curve "true", and never affects the choice.
    fast
        Find the minimum only, and skip the curves that are just for show.
    rng
        A seed or a `numpy.random.Generator`.
    workers
        How many threads to use; None uses every core, or one for a function of your own. The
        result does not depend on it.
    executor
        A `concurrent.futures.Executor` or a Dask client, to run the work on instead.
    progress
        Called with (done, total), whose ratio rises to 1.
    cancel
        Once this event is set, `concurrent.futures.CancelledError` is raised.

    Examples
    --------
    >>> import numpy as np
    >>> clean = np.kron([[0, 100], [100, 50]], np.ones((32, 32)))
    >>> noisy = np.random.default_rng(1).normal(clean, 20)
    >>> tuning = tune(noisy, 20, fast=True)
    >>> round(np.std(noisy - clean)), round(np.std(tuning.image - clean))
    (20, 3)
    """
    return Tuning(fit(in_one_unit(Request(**locals()))))


def in_one_unit(request: Request) -> Request:
    """Each file may have a rescale of its own."""
    if not isinstance(image := request.image, Image):
        return request
    from ..files.units import in_units_of  # Loaded here, since arrays need no file formats.

    return replace(
        request,
        repeats=in_units_of(image, request.repeats, request.missing),
        truth=in_units_of(image, request.truth, request.missing),
        dark=in_units_of(image, request.dark),
        flat_field=in_units_of(image, request.flat_field),
    )
