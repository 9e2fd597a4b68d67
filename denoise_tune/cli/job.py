"""One input, from its file to its report. Nothing here prints, or knows of other inputs."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files import (
    check_workers_see,
    float32_like,
    is_scientific,
    losses,
    output_suffix,
    read_image,
)
from ..image import Image
from ..lazy_arrays import is_lazy
from ..noise import Noise
from ..report.advice import about_applied_scale, about_truth_units
from ..report.psnr import peak_of
from ..report.record import Report, Run, report_on_treatment, report_on_tuning
from ..report.summary import layout
from ..tuning import Treatment, add_noise, calibrated_camera, tune
from . import writing
from .cluster import executor_for
from .denoiser import denoiser_of, grid_of, own_denoiser
from .destination import REPORT, Destination
from .errors import FileFailure, WrongCall, blamed_on
from .options import Options

Progress = Callable[[int, int], None]

# Floats that span less than this are taken for a picture on a scale of 0 to 1, with its noise.
UNIT_SCALE_SPAN = 4


def process(
    path: Path, destination: Destination, options: Options, progress: Progress | None = None
) -> Report | None:
    """Denoise the image at `path`, and write all that the options ask for. None if skipped.

    The arguments, the result and the errors can all be pickled, so any process can run this.
    """
    # What a user's function prints must not end up among the results.
    printed_to = sys.stderr if options.names_a_function else sys.stdout
    with blamed_on(path), redirect_stdout(printed_to):
        original = read_image(path, max_samples=options.max_samples)
        like = float32_like(original) if options.dtype == "float32" else original
        output = destination.image(output_suffix(like))
        if options.skip_existing and _is_done(path, output, destination, options):
            return None
        run = _prepare(path, original, output, _format_losses(output, like), options)
        destination.check(output, with_folder=options.tunes)
        with executor_for(options, lazy=is_lazy(original.pixels)) as executor:
            # A store's tuning folder holds stores too.
            has_evidence = is_lazy(original.pixels) and options.tunes and not options.fast
            writes_stores = has_evidence or output.suffix.lower() == ".zarr"
            if executor is not None:
                check_workers_see(executor, [path], destination.parent if writes_stores else None)
            if options.tunes:
                return _tune_and_save(run, like, destination, options, executor, progress)
            return _apply(run, like, destination, options, executor)


def _is_done(path: Path, output: Path, destination: Destination, options: Options) -> bool:
    if not output.exists() or (options.tunes and destination.is_unfinished()):
        return False
    if report := destination.report_on(output):
        source = Path(report["input"])
        if source.exists() and not source.samefile(path):
            raise FileFailure(f"{path}: {output} is the result of {source}. Use another --out-dir.")
    return True


def _prepare(
    path: Path, original: Image, output: Path, warnings: list[str], options: Options
) -> Run:
    noisy, truth, sigma, share = original, None, None, None
    if is_lazy(original.pixels) and (options.add_noise or options.truth):
        raise WrongCall(
            "--truth and --add-noise need the whole image in memory, so not a Zarr store"
        )
    if options.tunes or options.add_noise:
        sigma, share = _sigma_in_units(original, options)
    if not options.tunes:
        flag = "--apply" if options.apply else "--lam"
        unused = {"noise": options.noise, "gain": options.gain, "offset": options.offset}
        given = {"sigma": None if options.add_noise else options.sigma, **unused}
        warnings += [
            f"{flag} tunes nothing, so --{name} was not used."
            for name, value in given.items()
            if value is not None
        ]
    if options.add_noise and sigma is not None:
        noisy, truth = add_noise(original, sigma, options.seed), original
    if options.truth is not None:
        truth = _read_truth(options.truth, original, options.max_samples)
        warnings += about_truth_units(truth, original)
    return Run(
        input=path,
        output=output,
        truth_path=options.truth,
        applied_path=options.apply,
        noisy=noisy,
        truth=truth,
        sigma=sigma,
        sigma_share=share,
        added_noise=options.add_noise,
        scientific=is_scientific(original),
        dtype=options.dtype or "same",
        seed=options.seed,
        warnings=tuple(warnings),
    )


def _format_losses(output: Path, original: Image) -> list[str]:
    try:
        return losses(output, original)
    except ValueError as error:
        raise WrongCall(str(error)) from error


def _sigma_in_units(image: Image, options: Options) -> tuple[float | None, float | None]:
    """σ in the file's units, and the share of full scale if it was given as one."""
    if options.sigma is None:
        return None, None
    share = options.sigma.share(integer_file=image.limits is not None)
    if share is None:
        return options.sigma.number, None
    if image.limits is not None:
        return share * peak_of(image), share
    if peak_of(image) < UNIT_SCALE_SPAN:
        return share, share
    raise WrongCall(
        f"--sigma {options.sigma.text}: this file has no full scale, since it holds floats that "
        "go well beyond 0 to 1. Give σ in its units, or leave it out to have it estimated"
    )


def _read_truth(path: Path, noisy: Image, max_samples: int) -> Image:
    with blamed_on(path):
        truth = read_image(path, max_samples=max_samples)
    if is_lazy(truth.pixels) and truth.pixels.shape == noisy.pixels.shape:
        truth = replace(truth, pixels=truth.pixels[...])
    if truth.pixels.shape != noisy.pixels.shape:
        has, wanted = (layout(image.axes, image.pixels.shape) for image in (truth, noisy))
        raise FileFailure(
            f"{path}: the truth's size ({has}) is not the image's ({wanted}). "
            "Give a clean copy of the same width and height, channels and frames."
        )
    return truth


def _apply(
    run: Run, like: Image, destination: Destination, options: Options, executor: Any
) -> Report:
    if options.applied is not None:
        treatment = Treatment.from_dict(options.applied["treatment"], own_denoiser(options))
        keys = ("channels", "denoiser", "varied", "lam", "params")
        facts = {key: options.applied[key] for key in keys if key in options.applied}
        facts["warnings"] = [*run.warnings, *about_applied_scale(options.applied, run.noisy)]
    else:
        lams = options.lam or ()
        treatment = Treatment.of_lam(run.noisy, lams)
        lam = lams[0] if len(lams) == 1 else lams
        facts = {"lam": lam, "params": {"lam": lam}}
    written = writing.save_image(
        run.output, treatment.apply(run.noisy, options.jobs, executor), like
    )
    # The report being applied, or a copy of it, still explains the image. Any other is stale.
    if destination.report_on(run.output) not in (None, options.applied):
        destination.remove_folder()
    return report_on_treatment(run, treatment, written, facts)


def _noise(options: Options) -> Noise | str | None:
    if options.gain is None:
        return options.noise
    return calibrated_camera(options.gain, options.offset or 0.0)


def _tune_and_save(
    run: Run,
    like: Image,
    destination: Destination,
    options: Options,
    executor: Any,
    progress: Progress | None,
) -> Report:
    tuning = tune(
        run.noisy,
        run.sigma,
        denoiser=denoiser_of(options),
        grid=grid_of(options),
        noise=_noise(options),
        alphas=options.alphas,
        draws=options.draws,
        select=options.select,
        truth=run.truth,
        fast=options.fast,
        rng=options.seed,
        workers=options.jobs,
        executor=executor,
        progress=progress,
    )
    writing.make_folder(destination.folder)
    written = writing.save_image(run.output, tuning.image, like)
    destination.clear_evidence()
    files = writing.save_evidence(destination.folder, tuning, like, options)

    # The report comes last, so that a folder which has one is complete.
    report = report_on_tuning(run, tuning, written, destination.folder, [*files, REPORT])
    writing.save_report(destination.folder / REPORT, report)
    return report
