"""One input, from its file to its report. Nothing here prints, or knows of other inputs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..execution import Execution, Progress
from ..files import (
    check_holds,
    check_workers_see,
    float32_like,
    is_own_folder,
    is_scientific,
    is_store,
    losses,
    metadata_of,
    output_suffix,
    read_image,
    series_of,
)
from ..image import Image
from ..image.source import Source
from ..lazy_arrays import is_lazy
from ..noise.estimate.given import calibrated_camera
from ..report.advice import about_truth_units
from ..report.record import Report, Run, report_on_tuning
from ..report.summary import layout
from ..treatment.whole import render_whole
from ..tuning.added_noise import add_noise
from ..tuning.request import Request
from ..tuning.tune import tuned
from . import writing
from .cluster import executor_for
from .denoiser import denoiser_of, grid_of
from .destination import REPORT, SERIES, Destination
from .errors import FileFailure, WrongCall, blamed_on
from .options import Options
from .origin import Origin, stamp, stamp_on
from .repeat import Repeat

# Floats that span less than this are taken for a picture on a scale of 0 to 1, with its noise.
UNIT_SCALE_SPAN = 4


def process(
    path: Path, destination: Destination, options: Options, progress: Progress | None = None
) -> Report | None:
    """Denoise the image at `path`, and write all that the options ask for. None if skipped.

    The arguments, the result and the errors can all be pickled, so any process can run this.
    """
    with blamed_on(path):
        originals = _read_each(path, options)
        likes = [float32_like(each) if options.dtype == "float32" else each for each in originals]
        output = destination.image(output_suffix(likes[0]))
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
            is_whole = is_own_folder(output) if output.is_dir() else output.stat().st_size > 0
            if is_whole and all(r and r.fingerprint == origin.fingerprint for r in records):
                return None
        warnings = [*options.unused, *_format_losses(output, likes)]
        if earlier and earlier.has_other_content_than(origin):
            other = "an earlier version of" if earlier.input == origin.input else "another image,"
            warnings.append(f"{output} is replaced. It was made of {other} {earlier.input}.")
        runs = [
            _prepare(path, origin, each, output, warnings * (not at), options)
            for at, each in enumerate(originals)
        ]
        lazy = any(is_lazy(each.pixels) for each in originals)
        destination.check(output, with_folder=options.tunes)
        with executor_for(options, lazy=lazy) as executor:
            if executor is not None:
                # A store's tuning folder holds stores too.
                has_evidence = is_store(path) and options.tunes
                writes_stores = has_evidence or output.suffix.lower() == ".zarr"
                inputs = [path, options.truth] if options.truth else [path]
                check_workers_see(executor, inputs, destination.parent if writes_stores else None)
            work = _tune_and_save if options.tunes else _apply
            return work(runs, likes, destination, options, executor, progress)


def first_run(path: Path, original: Image, options: Options) -> Run:
    """For a look at an image, of which nothing is written."""
    return _prepare(path, Origin(str(path), None), original, Path(), [], options)


def _read_each(path: Path, options: Options) -> list[Image]:
    wanted: list[Any] = [options.series]
    if options.series is None and len(listed := series_of(path)) > 1:
        wanted = [at for at, each in enumerate(listed) if each.is_science]
    return [
        read_image(path, series=each, axes=options.axes, max_samples=options.max_samples)
        for each in wanted
    ]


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
    container = metadata_of(original).container
    return Run(
        series=container.series[container.index].name
        if container and len(container.series) > 1
        else None,
        header_gain=container.gain if container else None,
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


def _format_losses(output: Path, likes: list[Image]) -> list[str]:
    try:
        check_holds(output, likes)
        return list(dict.fromkeys(sentence for like in likes for sentence in losses(output, like)))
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
        origin = metadata_of(noisy).container
        series = origin.index if origin and len(series_of(path)) == len(origin.series) else None
        truth = read_image(path, series=series, axes=options.axes, max_samples=options.max_samples)
    if truth.pixels.shape != noisy.pixels.shape:
        has, wanted = (layout(image.axes, image.pixels.shape) for image in (truth, noisy))
        raise FileFailure(
            f"{path}: the truth's size ({has}) is not the image's ({wanted}). "
            "Give a clean copy of the same width and height, channels and frames."
        )
    return truth


def _apply(
    runs: list[Run],
    likes: list[Image],
    destination: Destination,
    options: Options,
    executor: Any,
    progress: Progress | None,
) -> Report:
    repeats = [Repeat.of(run, options) for run in runs]
    results = []
    for repeat in repeats:
        safe = repeat.treatment.traits.thread_safe
        with Execution(options.jobs, executor, progress, thread_safe=safe) as execution:
            results.append(render_whole(repeat.treatment, repeat.source, execution))
    written = _save_results(runs[0], results, likes, has_report=False)
    # The report being applied, or a copy of it, still explains the image. Any other is stale.
    if destination.report_on(runs[0].output) not in (None, options.applied):
        destination.remove_folder()
    return _joined([repeat.report(each) for repeat, each in zip(repeats, written, strict=True)])


def _tune_and_save(
    runs: list[Run],
    likes: list[Image],
    destination: Destination,
    options: Options,
    executor: Any,
    progress: Progress | None,
) -> Report:
    requests = (request_for(run, options) for run in runs)
    tunings = [tuned(replace(each, executor=executor, progress=progress)) for each in requests]
    writing.make_folder(destination.folder)
    written = _save_results(runs[0], [tuning.image for tuning in tunings], likes, has_report=True)
    destination.clear_evidence()
    reports: list[Report] = []
    for run, tuning, image, like in zip(runs, tunings, written, likes, strict=True):
        origin = metadata_of(like).container
        folder = destination.folder / (f"{SERIES}{origin.index}" if reports and origin else "")
        files = writing.save_evidence(folder, tuning, like, options)
        reports.append(
            report_on_tuning(run, tuning, image, folder, files + [REPORT] * (not reports))
        )

    # The report comes last, so that a folder which has one is complete.
    writing.save_report(destination.folder / REPORT, report := _joined(reports))
    return report


def request_for(run: Run, options: Options) -> Request:
    camera = options.gain and calibrated_camera(options.gain, options.offset or 0.0)
    return Request(
        run.noisy,
        run.sigma,
        truth=run.truth,
        denoiser=denoiser_of(options),
        grid=grid_of(options),
        joint=options.joint,
        mosaic=None if options.mosaic is None else options.mosaic == "yes",
        noise=camera or options.noise,
        flat=options.flat,
        repair=options.repair,
        keep_flux=options.keep_flux,
        alphas=options.alphas,
        draws=options.draws,
        select=options.select,
        strength=options.strength,
        fast=options.fast,
        rng=options.seed,
        workers=options.jobs,
    )


def _save_results(
    run: Run, results: list[Any], likes: list[Image], *, has_report: bool
) -> list[Image]:
    written = writing.save_images(run.output, results, likes)
    stamp(run.output, Origin(str(run.input), run.fingerprint), has_report=has_report)
    return written


def _joined(reports: list[Report]) -> Report:
    first, *others = reports
    version = max(report["format_version"] for report in reports)
    # The first release would repeat the first image's treatment alone.
    return first | {"format_version": 2 if others else version, "other_series": others}
