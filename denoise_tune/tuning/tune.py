"""`tune`: image → sample → noise → repair → fit → render."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..execution import Execution, Progress
from ..image import Image
from ..image.intake import as_image, as_image_like
from ..image.joint import AUTO
from ..image.source import Source
from ..noise.estimate.given import complete_noise
from ..noise.model import Noise
from ..repair.kinds import asked_for
from ..streams import Seed, entropy
from ..treatment.whole import render_whole
from .finishing import plan_repairs, with_flux_kept, with_magnitude_errors, with_repairs
from .fit import fit_treatment
from .joining import alike_axis, best_joint
from .method import Method
from .noise import given_noise, measure_noise, noise_in_area, sampled
from .plan import make_plan
from .request import Request
from .result import Fit, Tuning
from .sample import Sample, take_sample
from .steering import steered


def tune(
    image: ArrayLike | Image,
    sigma: float | None = None,
    *,
    denoiser: Any = "fused-lasso",
    grid: Any = None,
    joint: str | None = None,
    alphas: Sequence[float] = (0.1, 0.3, 0.5),
    draws: int | Sequence[int] | None = None,
    antithetic: bool = True,
    select: str | None = None,
    noise: str | Noise | None = None,
    mosaic: bool | None = None,
    repair: str | Sequence[str] | None = None,
    keep_flux: bool = False,
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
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
        "fused-lasso", "patches", "tv", "nl-means", "wavelet", "gaussian" or "median"; a function
        g(image, **params) of 2D float arrays; or "blend", or a list of names and functions, for
        their best weighted sum.
    grid
        The strengths to try, or {parameter: values}. None searches until the minimum is found.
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
    noise
        The model to estimate: "white", "poisson-gaussian", "correlated", "rician", or "auto" for
        the simplest that fits. Or a `Noise`, in place of `sigma`.
    mosaic
        Whether the image is an undemosaiced colour mosaic. None finds out.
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
        Called with (done, total). The total grows as the search goes on.
    cancel
        Once this event is set, `concurrent.futures.CancelledError` is raised.

    Examples
    --------
    >>> clean = np.kron([[0, 100], [100, 50]], np.ones((32, 32)))
    >>> noisy = np.random.default_rng(1).normal(clean, 20)
    >>> tuning = tune(noisy, 20, fast=True)
    >>> round(np.std(noisy - clean)), round(np.std(tuning.image - clean))
    (20, 3)
    """
    return tuned(Request(**locals()))


def tuned(request: Request) -> Tuning:
    """`tune`, with what only the command, the page and the plugin ask for."""
    seeks = isinstance(request.joint, str) and request.joint.lower() == AUTO
    joint = None if seeks else request.joint
    image = as_image(request.image, request.channel_axis, request.axes, request.limits, joint=joint)
    source = Source(image, joint)
    method = Method.of(request.denoiser, request.grid, source.axes, seeks)
    watch = request.workers, request.executor, request.progress, request.cancel
    with Execution(*watch, thread_safe=method.denoiser.traits.thread_safe) as execution:
        fit = _fit(request, source, method, seeks, execution)
        fit = fit if request.strength is None else steered(fit, request.strength)
        denoised = render_whole(fit.treatment, fit.seen, execution) if request.renders else None
    return Tuning(**vars(fit), image=denoised, workers=request.workers)


def _fit(
    request: Request, source: Source, method: Method, seeks_joint: bool, execution: Execution
) -> Fit:
    given, asked = given_noise(request.sigma, request.noise), asked_for(request.repair)
    any_input, seed = method.denoiser.traits.any_input, entropy(request.rng)
    if not isinstance(request.keep_flux, bool | np.bool_):
        raise TypeError(f"keep_flux must be True or False, not {request.keep_flux!r}.")

    # A user's function may be made for mosaics, and gets their planes only if that is asked.
    mosaic = request.mosaic if any_input or request.mosaic is not None else False
    source, sample = sampled(source, mosaic, trim=any_input)
    given = noise_in_area(source, sample, request.flat) if request.flat else given
    noise = _noise_of(source, sample, given or str(request.noise or "auto"))
    repairs, faults = plan_repairs(source, noise, asked)
    if repairs:
        source = repairs.on(source)
        sample = take_sample(source.by_plane(), trim=any_input)
        noise = _noise_of(source, sample, given or str(request.noise or "auto"))
    measure = partial(measure_noise, source, sample)
    measured = execution.meanwhile(measure) if given else lambda: noise

    if seeks_joint:
        source = best_joint(source, sample, noise, method, seed, execution)
        method = Method.of(request.denoiser, request.grid, source.axes)
    if source.axes.depth:
        sample = take_sample(source, trim=any_input, basis=sample.basis)
    truth = None if request.truth is None else _truth_source(request.truth, source)
    curves = request.alphas, request.draws, request.antithetic, request.select, request.fast
    plan = replace(
        make_plan(method.denoiser, sample, *curves, seed), is_wide=request.strength is not None
    )
    fit = fit_treatment(source, sample, truth, noise, measured, method, plan, execution)

    if noise.kind == "rician" and fit.curves:
        fit = with_magnitude_errors(fit, execution)
    fit = with_repairs(fit, repairs, faults)
    fit = with_flux_kept(fit, sample, execution) if request.keep_flux else fit
    return replace(fit, alike_axis=alike_axis(source) if any_input and not seeks_joint else "")


def _noise_of(source: Source, sample: Sample, wanted: Noise | str) -> Noise:
    if isinstance(wanted, str):
        return measure_noise(source, sample, wanted)
    return complete_noise(wanted, sample.tiles(source.image.limits))


def _truth_source(truth: Any, source: Source) -> Source:
    shape, wanted = np.shape(getattr(truth, "pixels", truth)), source.original.pixels.shape
    if shape != wanted:
        raise ValueError(f"truth has shape {shape}, but the image has shape {wanted}.")
    return source.like(as_image_like(truth, source.original, "truth").values)
