"""One input, from its file to its report. Nothing here prints, or knows of other inputs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from ..execution import Execution, Progress
from ..files import (
    ImageFile,
    check_holds,
    check_workers_see,
    float32_like,
    is_scientific,
    is_store,
    losses,
    lost_in_float32,
    metadata_of,
    more_than_a_picture,
    output_suffix,
)
from ..image import Image
from ..image.source import Source, excerpts
from ..lazy_arrays import is_lazy
from ..noise.estimate.given import calibrated_camera
from ..report.advice import about_truth_units
from ..report.record import Report, Run, report_on_tuning
from ..report.summary import layout
from ..treatment.whole import render_whole
from ..tuning import Tuning
from ..tuning.added_noise import add_noise
from ..tuning.request import Request
from ..tuning.tune import tuned
from . import writing
from .cluster import executor_for
from .contents import Contents, Member
from .denoiser import denoiser_of, grid_of
from .destination import REPORT, SERIES, Destination
from .errors import FileFailure, WrongCall, blamed_on
from .options import Options
from .origin import Origin, stamp
from .output import Output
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
        origin = Origin.of_run(path, options)
        contents = Contents(path, origin, options)
        members = contents.members
        origin = origin._replace(series=[each.name for each in members if each.name] or None)
        likes = {each.name: _like(each.image, options) for each in members}
        suffix, warnings = output_suffix(likes[members[0].name]), list(contents.warnings)
        output = Output.at(destination, suffix)
        if options.series is not None and not options.output and output.series_lost_to(origin):
            taken = f"{output.path} holds the result for {', '.join(output.series_lost_to(origin))}"
            output = Output.at(destination.for_series(members[0].number or 0), suffix)
            warnings.append(f"{taken}, so this one goes to {output.path}.")
        if options.skip_existing and output.is_done(origin, options):
            return None
        warnings += [*options.unused, *_format_losses(output.path, list(likes.values()))]
        warnings += output.warnings(origin)
        truths = _truths(contents, options)
        runs = [
            _prepare(path, origin, each, truth, contents.axes, output.path, options)
            for each, truth in zip(members, truths, strict=True)
        ]
        output.destination.check(output.path, with_folder=options.tunes)
        lazy = any(is_lazy(each.image.pixels) for each in members)
        with executor_for(options, lazy=lazy) as executor:
            if executor is not None:
                # A store's tuning folder holds stores too.
                writes_stores = (
                    is_store(path) and options.tunes
                ) or output.path.suffix.lower() == ".zarr"
                inputs = [path, options.truth] if options.truth else [path]
                check_workers_see(executor, inputs, destination.parent if writes_stores else None)
            work = _tune_and_save if options.tunes else _apply
            reports = work(runs, likes, contents, output, options, executor, progress)
        warnings += [f"{name} was not treated: {why}" for name, why in contents.failures.items()]
        report = _joined(reports, contents, warnings)
        if options.tunes:  # last, so that a folder which has a report is complete
            writing.save_report(output.destination.folder / REPORT, report)
        return report


def first_run(path: Path, original: Image, options: Options) -> Run:
    """For a look at an image, of which nothing is written."""
    member, truth = Member(None, None, original), None
    if options.truth:
        with blamed_on(options.truth):
            truth = ImageFile(options.truth, options.max_samples).read(options.series, options.axes)
    return _prepare(path, Origin(str(path), None), member, truth, options.axes, Path(), options)


def _like(original: Image, options: Options) -> Image:
    if options.dtype != "float32":
        return original
    if harm := lost_in_float32(excerpts(original)[0].values):
        raise ValueError(f"{harm}. Leave out --dtype float32, to keep the input's type.")
    return float32_like(original)


def _prepare(
    path: Path,
    origin: Origin,
    member: Member,
    truth: Image | None,
    axes: str | None,
    output: Path,
    options: Options,
) -> Run:
    original, warnings = member.image, []
    noisy, sigma, share = original, None, None
    if options.tunes or options.add_noise:
        sigma, share = _sigma_in_units(original, options)
    if options.add_noise and sigma is not None:
        noisy, truth = add_noise(original, sigma, options.seed), original
    elif truth is not None:
        _check_truth(truth, original, options)
        warnings += about_truth_units(truth, original)
    container = metadata_of(original).container
    return Run(
        series=member.name,
        given_axes=axes,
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


def _truths(contents: Contents, options: Options) -> list[Image | None]:
    if options.truth is None:
        return [None] * len(contents.members)
    with blamed_on(options.truth):
        file, several = ImageFile(options.truth, options.max_samples), contents.members[0].name
        is_alike = several and len(file.series) == len(contents.file.series)
        return [
            file.read(each.number if is_alike else None, contents.axes) for each in contents.members
        ]


def _check_truth(truth: Image, noisy: Image, options: Options) -> None:
    if truth.pixels.shape != noisy.pixels.shape:
        has, wanted = (layout(image.axes, image.pixels.shape) for image in (truth, noisy))
        raise FileFailure(
            f"{options.truth}: the truth's size ({has}) is not the image's ({wanted}). "
            "Give a clean copy of the same width and height, channels and frames."
        )


def _apply(
    runs: list[Run],
    likes: dict[str | None, Image],
    contents: Contents,
    output: Output,
    options: Options,
    executor: Any,
    progress: Progress | None,
) -> list[Report]:
    def render(run: Run) -> tuple[Repeat, Any]:
        repeat = Repeat.of(run, options)
        safe = repeat.treatment.traits.thread_safe
        with Execution(options.jobs, executor, progress, thread_safe=safe) as execution:
            return repeat, render_whole(repeat.treatment, repeat.source, execution)

    def clear() -> None:
        # The report being applied, or a copy of it, still explains the image. Any other is stale.
        if output.destination.report_on(output.path) not in (None, options.applied):
            output.destination.remove_folder()

    repeats, results = zip(*contents.each(render, runs, attrgetter("series")), strict=True)
    written = _save([each.run for each in repeats], results, likes, clear, has_report=False)
    return [repeat.report(each) for repeat, each in zip(repeats, written, strict=True)]


def _tune_and_save(
    runs: list[Run],
    likes: dict[str | None, Image],
    contents: Contents,
    output: Output,
    options: Options,
    executor: Any,
    progress: Progress | None,
) -> list[Report]:
    def tune(run: Run) -> tuple[Run, Tuning]:
        return run, tuned(replace(request_for(run, options), executor=executor, progress=progress))

    done, tunings = zip(*contents.each(tune, runs, attrgetter("series")), strict=True)
    destination, results = output.destination, [tuning.image for tuning in tunings]
    writing.make_folder(destination.folder)
    written = _save(done, results, likes, destination.clear_evidence, has_report=True)
    reports: list[Report] = []
    for run, tuning, image in zip(done, tunings, written, strict=True):
        own = f"{SERIES}{contents.file.index_of(run.series)}" if reports else ""
        files = writing.save_evidence(
            destination.folder / own, tuning, likes[run.series], run.output, options
        )
        files += [] if reports else [REPORT]
        reports.append(report_on_tuning(run, tuning, image, destination.folder / own, files))
    return reports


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


def _save(
    runs: Sequence[Run],
    results: Sequence[Any],
    likes: dict[str | None, Image],
    clear_evidence: Callable[[], None],
    *,
    has_report: bool,
) -> list[Image]:
    first, own = runs[0], [likes[run.series] for run in runs]
    origin = Origin(
        str(first.input), first.fingerprint, [r.series for r in runs if r.series] or None
    )

    def before_replacing(finished: Path) -> None:
        """So that no new image ever stands beside an old report."""
        clear_evidence()
        is_plain = finished.is_file() and not more_than_a_picture(finished)
        stamp(finished, first.output, origin, needs_file=not (has_report and is_plain))

    return writing.save_images(first.output, results, own, before_replacing)


def _joined(reports: list[Report], contents: Contents, warnings: list[str]) -> Report:
    first, *others = reports
    version = max(report["format_version"] for report in reports)
    return first | {
        # The first release would repeat the first image's treatment alone.
        "format_version": 2 if others else version,
        "other_series": others,
        "untreated_series": contents.untreated(each["series"] for each in reports),
        "warnings": [*warnings, *first["warnings"]],
    }
