"""`tune`: image → planes → noise model → curves → choice → image."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..denoisers import BLEND, Denoiser, find_denoiser
from ..image import Image
from ..noise import Noise
from ..noise.sensor import SensorNoise
from ..streams import Seed, entropy
from . import advice
from .blending import Recipe, fit_blends
from .choose import Choice, choose, stacked, untouched
from .grid import Grid
from .intake import as_image, as_image_like
from .noise_intake import given_noise, measure_noise, meet
from .patches import clippings_of, make_channels
from .plan import make_plan
from .planes import Planes
from .result import Tuning
from .runner import Progress, Runner
from .sample import Sample, peak_of, take_sample
from .treatment import Treatment, single_strength


def tune(
    image: ArrayLike | Image,
    sigma: float | None = None,
    *,
    denoiser: Any = "fused-lasso",
    grid: Any = None,
    alphas: Sequence[float] = (0.1, 0.3, 0.5),
    draws: int | Sequence[int] | None = None,
    antithetic: bool = True,
    select: str | None = None,
    noise: str | Noise | None = None,
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
    truth: ArrayLike | Image | None = None,
    fast: bool = False,
    rng: Seed = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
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
        "fused-lasso", "tv", "nl-means", "wavelet", "gaussian" or "median"; a function
        g(image, **params) of 2D float arrays; or "blend", or a list of names and functions, for
        their best weighted sum.
    grid
        The strengths to try, or {parameter: values}. None searches until the minimum is found.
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
        The model to estimate: "white", "poisson-gaussian", "correlated", or "auto" for the
        simplest that fits. Or a `Noise`, in place of `sigma`.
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

    Examples
    --------
    >>> clean = np.kron([[0, 100], [100, 50]], np.ones((32, 32)))
    >>> noisy = np.random.default_rng(1).normal(clean, 20)
    >>> tuning = tune(noisy, 20, fast=True)
    >>> round(np.std(noisy - clean)), round(np.std(tuning.image - clean))
    (20, 3)
    """
    source = as_image(image, channel_axis, axes, limits)
    planes, seed, given = Planes(source), entropy(rng), given_noise(sigma, noise)
    recipe = Recipe.of(denoiser, grid)
    method = recipe.outline if recipe else find_denoiser(denoiser)
    settings = None if recipe else Grid.of(grid, method)
    sample = take_sample(planes, trim=method.is_ours)
    truths = None if truth is None else sample.of_truth(_truth_planes(truth, planes))
    plan = make_plan(
        method,
        sample,
        alphas=alphas,
        draws=draws,
        antithetic=antithetic,
        select=select,
        fast=fast,
        seed=seed,
    )

    model = (
        meet(given, sample, source)
        if given
        else measure_noise(sample, source, str(noise or "auto"))
    )
    channels = make_channels(planes, sample, truths, model, seed)
    noisy = [channel for channel in channels if channel.patches]
    with Runner(workers, progress, executor, thread_safe=method.is_ours) as runner:
        checking = runner.meanwhile(partial(measure_noise, sample, source)) if given else None
        if noisy:
            if recipe:
                chosen = fit_blends(noisy, recipe, plan, runner)
            else:
                chosen = choose(noisy, method, settings, plan, runner)
            found = dict(zip(noisy, chosen, strict=True))
            choices = [
                found.get(c) or untouched(chosen[0]) for c in channels for _ in range(sample.copies)
            ]
            selected, treatments = plan.chooser.name, _treatments(choices, sample, model)
        else:
            chosen, choices, selected = [], [], "none"
            treatments = {selected: Treatment.of_lam(source, [0.0])}
        denoised = treatments[selected].run(planes, runner)
        measured = checking() if checking else cast(SensorNoise, model)

    curves = {
        name: stacked([c.curves[name] for c in choices]) if planes.has_channels else curve
        for name, curve in (choices[0].curves.items() if choices else ())
    }
    params, names = (
        treatments[selected].params(planes.has_channels, any(planes.paddings.values())),
        planes.names(sample.opponent),
    )
    risk = sum(choice.risk for choice in choices) / planes.channels
    warnings = [*advice.about_given(model, measured)] if given else [*measured.doubts]
    warnings += advice.about_risk(risk) if noisy else [advice.NO_NOISE]
    noisy_risk = sum(channel.variance for channel in channels) / len(channels)
    varied = _varied(method, settings)
    for choice, name in zip(choices, names or ("",), strict=False):
        if settings and choice in chosen:
            warnings += advice.about_grid(selected, choice.curves[selected], varied, name)
    if noisy and settings:
        warnings += advice.about_gain(risk, noisy_risk)
    return Tuning(
        image=denoised,
        lam=single_strength(params, varied) if noisy else params["lam"],
        params=params,
        curves=curves,
        selected_by=selected,
        noise=model,
        warnings=tuple(dict.fromkeys(warnings)),
        source=source,
        channels=names,
        denoiser=method.name,
        varied=tuple(varied),
        treatments=treatments,
        measured=measured,
        sampled_share=sample.share,
        peak=peak_of(source, sample),
        noisy_risk=noisy_risk,
        risk=risk,
        workers=workers,
    )


def _treatments(choices: list[Choice], sample: Sample, noise: Noise) -> dict[str, Treatment]:
    """What each curve would do."""
    clippings = clippings_of(noise, sample.basis)
    unclip = tuple(
        each.undo() if each else None for each in clippings for _ in range(sample.copies)
    )
    return {
        name: Treatment(tuple(choice.steps[name] for choice in choices), sample.opponent, unclip)
        for name in choices[0].curves
    }


def _varied(denoiser: Denoiser, grid: Grid | None) -> list[str]:
    if denoiser.name == BLEND:
        return []
    return list(grid.completed(denoiser, 1.0).values) if grid else [denoiser.strength]


def _truth_planes(truth: Any, planes: Planes) -> Planes:
    if np.shape(truth) != planes.values.shape:
        raise ValueError(
            f"truth has shape {np.shape(truth)}, but the image has shape {planes.values.shape}."
        )
    return Planes(replace(as_image_like(truth, planes.image, "truth"), axes=planes.image.axes))
