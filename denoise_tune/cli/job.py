"""One input, from its file to its report. Nothing here prints, or knows of other inputs."""

from pathlib import Path
from typing import Any

from ..execution import Execution, Progress
from ..files import (
    check_workers_see,
    float32_like,
    is_own_store,
    is_scientific,
    losses,
    output_suffix,
    read_image,
)
from ..image import Image
from ..image.source import Source
from ..lazy_arrays import is_lazy
from ..noise.estimate.given import calibrated_camera
from ..noise.model import Noise
from ..repair.survey import changes_in
from ..report.advice import about_applied_frames, about_applied_scale, about_truth_units
from ..report.record import Report, Run, report_on_treatment, report_on_tuning
from ..report.replay import varied_in
from ..report.summary import layout
from ..treatment.record import from_record, leading_step, params_of, single_strength
from ..treatment.treatment import Treatment
from ..treatment.whole import render_whole
from ..tuning import tune
from ..tuning.added_noise import add_noise
from ..tuning.reuse import suited_to
from . import writing
from .cluster import executor_for
from .denoiser import denoiser_of, grid_of, own_denoiser
from .destination import REPORT, Destination
from .errors import FileFailure, WrongCall, blamed_on
from .options import Options
from .origin import Origin, stamp, stamp_on

# Floats that span less than this are taken for a picture on a scale of 0 to 1, with its noise.
UNIT_SCALE_SPAN = 4


def process(
    path: Path, destination: Destination, options: Options, progress: Progress | None = None
) -> Report | None:
    """Denoise the image at `path`, and write all that the options ask for. None if skipped.

    The arguments, the result and the errors can all be pickled, so any process can run this.
    """
    with blamed_on(path):
        original = read_image(path, axes=options.axes, max_samples=options.max_samples)
        like = float32_like(original) if options.dtype == "float32" else original
        output = destination.image(output_suffix(like))
        destination, origin = destination.for_image(output), Origin.of_run(path, options)
        reported = Origin.of_record(destination.report_on(output))
        earlier = (stamp_on(output) or reported) if output.exists() else None
        if options.skip_existing and earlier:
            if earlier.is_another_file_than(path):
                raise FileFailure(
                    f"{path}: {output} is the result of {earlier.input}. "
                    "Write elsewhere, with -o or --out-dir."
                )
            # A tuning is finished only once its report is written.
            records = [earlier, reported] if options.tunes else [earlier]
            is_whole = is_own_store(output) if output.is_dir() else output.stat().st_size > 0
            if is_whole and all(r and r.fingerprint == origin.fingerprint for r in records):
                return None
        warnings = [*options.unused, *_format_losses(output, like)]
        if earlier and earlier.has_other_content_than(origin):
            other = "an earlier version of" if earlier.input == origin.input else "another image,"
            warnings.append(f"{output} is replaced. It was made of {other} {earlier.input}.")
        run = _prepare(path, origin, original, output, warnings, options)
        destination.check(output, with_folder=options.tunes)
        with executor_for(options, lazy=is_lazy(original.pixels)) as executor:
            if executor is not None:
                # A store's tuning folder holds stores too.
                has_evidence = is_lazy(original.pixels) and options.tunes
                writes_stores = has_evidence or output.suffix.lower() == ".zarr"
                inputs = [path, options.truth] if options.truth else [path]
                check_workers_see(executor, inputs, destination.parent if writes_stores else None)
            work = _tune_and_save if options.tunes else _apply
            return work(run, like, destination, options, executor, progress)


def _prepare(
    path: Path, origin: Origin, original: Image, output: Path, warnings: list[str], options: Options
) -> Run:
    noisy, truth, sigma, share = original, None, None, None
    if options.tunes or options.add_noise:
        sigma, share = _sigma_in_units(original, options)
    if options.add_noise and sigma is not None:
        noisy, truth = add_noise(original, sigma, options.seed), original
    if options.truth is not None:
        truth = _read_truth(options.truth, original, options)
        warnings += about_truth_units(truth, original)
    return Run(
        input=path,
        output=output,
        fingerprint=origin.fingerprint,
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
        return share * Source(image).peak, share
    if Source(image).peak < UNIT_SCALE_SPAN:
        return share, share
    raise WrongCall(
        f"--sigma {options.sigma.text}: this file has no full scale, since it holds floats that "
        "go well beyond 0 to 1. Give σ in its units, or leave it out to have it estimated"
    )


def _read_truth(path: Path, noisy: Image, options: Options) -> Image:
    with blamed_on(path):
        truth = read_image(path, axes=options.axes, max_samples=options.max_samples)
    if truth.pixels.shape != noisy.pixels.shape:
        has, wanted = (layout(image.axes, image.pixels.shape) for image in (truth, noisy))
        raise FileFailure(
            f"{path}: the truth's size ({has}) is not the image's ({wanted}). "
            "Give a clean copy of the same width and height, channels and frames."
        )
    return truth


def _apply(
    run: Run,
    like: Image,
    destination: Destination,
    options: Options,
    executor: Any,
    progress: Progress | None,
) -> Report:
    if options.applied is None:
        treatment = Treatment.of_lam(
            Source(run.noisy, mosaic=options.mosaic == "yes"), options.lam or ()
        )
    else:
        treatment = from_record(options.applied["treatment"], own_denoiser(options))
    stored, (treatment, source) = treatment, suited_to(treatment, run.noisy)
    safe = treatment.traits.thread_safe
    with Execution(options.jobs, executor, progress, thread_safe=safe) as execution:
        denoised = render_whole(treatment, source, execution)
    written = _save_result(run, denoised, like, has_report=False)
    # The report being applied, or a copy of it, still explains the image. Any other is stale.
    if destination.report_on(run.output) not in (None, options.applied):
        destination.remove_folder()

    facts: dict[str, Any]
    if options.applied is None:
        lam = options.lam[0] if options.lam and len(options.lam) == 1 else options.lam
        facts = {"lam": lam, "params": {"lam": lam}}
    else:
        params, varied = (
            params_of(treatment, source.by_group, source.is_padded),
            varied_in(options.applied),
        )
        warnings = [*run.warnings, *about_applied_scale(options.applied, source.peak)]
        tuned_on = Origin.of_record(options.applied)
        if not tuned_on or tuned_on.has_other_content_than(Origin(str(run.input), run.fingerprint)):
            warnings += about_applied_frames(stored, source.frames)
        facts = {
            "channels": source.names(treatment.opponent),
            "denoiser": leading_step(treatment).denoiser.name,
            "varied": varied,
            "lam": single_strength(params, varied),
            "params": params,
            "repaired": changes_in(source) if treatment.repairs else None,
            "warnings": warnings,
        }
    return report_on_treatment(run, treatment, written, source.peak, facts)


def _save_result(run: Run, pixels: Any, like: Image, *, has_report: bool) -> Image:
    written = writing.save_image(run.output, pixels, like)
    stamp(run.output, Origin(str(run.input), run.fingerprint), has_report=has_report)
    return written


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
        joint=options.joint,
        mosaic=None if options.mosaic is None else options.mosaic == "yes",
        noise=_noise(options),
        repair=options.repair,
        keep_flux=options.keep_flux,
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
    written = _save_result(run, tuning.image, like, has_report=True)
    destination.clear_evidence()
    files = writing.save_evidence(destination.folder, tuning, like, options)

    # The report comes last, so that a folder which has one is complete.
    report = report_on_tuning(run, tuning, written, destination.folder, [*files, REPORT])
    writing.save_report(destination.folder / REPORT, report)
    return report
