"""One input, from its file to its report. Nothing here prints, or knows of other inputs."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..execution import Execution, Progress
from ..files import (
    check_holds,
    check_workers_see,
    is_store,
    losses,
    more_than_a_picture,
    output_suffix,
)
from ..image import Image
from ..lazy_arrays import is_lazy
from ..report.record import Run, report_on_tuning
from ..report.storage import Report, save_report
from ..stages.whole import render_whole
from ..tuning.error_map import error_map
from ..tuning.fit import fit
from ..tuning.result import Fit
from ..tuning.steering import steered
from . import writing
from .cluster import executor_for
from .contents import Contents
from .destination import REPORT, SERIES, Destination
from .errors import WrongCall, blamed_on
from .members import like_of, request_for, runs_of
from .options import Options
from .origin import Origin, stamp
from .output import Output
from .repeat import Repeat


class Skipped(NamedTuple):
    """A result that is there already."""

    output: Path
    report: Report | None


def process(
    path: Path,
    destination: Destination,
    options: Options,
    progress: Progress | None = None,
    ready: Fit | None = None,
) -> Report | Skipped:
    """Denoise the image at `path`, and write all that the options ask for.

    `ready` is a tuning of its first image under these options, but for their strength. The
    arguments, the result and the errors can all be pickled, so any process can run this.
    """
    with blamed_on(path):
        origin = Origin.of_run(path, options)
        contents = Contents(path, origin, options)
        origin = origin._replace(series=[m.name for m in contents.members if m.name] or None)
        likes = {each.name: like_of(each.image, options) for each in contents.members}
        output, warnings = _output_for(contents, likes, destination, origin, options)
        if options.skip_existing and output.is_done(origin, options):
            return Skipped(output.path, output.destination.report_on(output.path))
        warnings += [*options.unused, *_format_losses(output.path, list(likes.values()))]
        warnings += output.warnings(origin)
        runs = runs_of(contents, origin, output.path, options)
        output.destination.check(output.path, with_folder=options.tunes)
        lazy = any(is_lazy(each.image.pixels) for each in contents.members)
        with executor_for(options, lazy=lazy) as executor:
            if executor is not None:
                _check_cluster(executor, path, output, options)
            job = _Job(contents, likes, origin, output, options, executor, progress, warnings)
            return job.tune(runs, ready) if options.tunes else job.apply(runs)


@dataclass(frozen=True)
class _Job:
    contents: Contents
    likes: dict[str | None, Image]  # by the name of each image
    origin: Origin
    output: Output
    options: Options
    executor: Any
    progress: Progress | None
    warnings: list[str]

    def apply(self, runs: list[Run]) -> Report:
        def render(run: Run) -> tuple[Repeat, Any]:
            repeat = Repeat.of(run, self.options)
            with self._execution(repeat.treatment.traits.thread_safe) as execution:
                return repeat, render_whole(repeat.treatment, repeat.source, execution)

        def clear() -> None:
            # A report of the same treatment still explains the image. Any other is stale.
            stored = self.output.destination.report_on(self.output.path)
            if stored and stored.get("treatment") != (self.options.applied or {}).get("stored"):
                self.output.destination.remove_folder()

        done = self.contents.each(render, runs, attrgetter("series"))
        written = self._save([each.run for each, _ in done], [image for _, image in done], clear)
        pairs = zip(done, written, strict=True)
        return self._joined([repeat.report(image, stored) for (repeat, image), stored in pairs])

    def tune(self, runs: list[Run], ready: Fit | None) -> Report:
        def tuned(run: Run) -> tuple[Run, Fit]:
            if ready and run is runs[0]:
                with self._execution(ready.treatment.traits.thread_safe) as execution:
                    return run, steered(ready, self.options.strength or 1).rendered(execution)
            request = request_for(run, self.options)
            request = replace(request, executor=self.executor, progress=self.progress)
            return run, fit(request, beside=partial(draw_early, run.series))

        def draw_early(name: str | None, tuning: Fit) -> None:
            if writing.wants_plots(tuning, self.options):
                early[name] = drawing.submit(writing.plots_of_evidence, tuning)

        def draw(name: str | None, tuning: Fit, errors: Any) -> dict[str, bytes]:
            if not writing.wants_plots(tuning, self.options):
                return {}
            plots = early[name].result() if name in early else writing.plots_of_evidence(tuning)
            return plots | writing.plot_of_result(tuning, errors)

        # Plots that need no result are drawn while it is made, and the others while it is written.
        early: dict[str | None, Future[dict[str, bytes]]] = {}
        destination, reports = self.output.destination, list[Report]()
        with ThreadPoolExecutor(1) as drawing:
            done, fits = zip(*self.contents.each(tuned, runs, attrgetter("series")), strict=True)
            maps = [error_map(each) if self.options.error_map else None for each in fits]
            drawn = drawing.map(draw, (run.series for run in done), fits, maps)
            writing.make_folder(destination.folder)
            written = self._save(done, [each.image for each in fits], destination.clear_evidence)
        for run, each, image, errors, plots in zip(done, fits, written, maps, drawn, strict=True):
            own = f"{SERIES}{self.contents.file.index_of(run.series)}" if reports else ""
            folder, like = destination.folder / own, self.likes[run.series]
            files = writing.save_evidence(
                folder, each, like, self.output.path, self.options, errors, plots
            )
            files += [] if reports else [REPORT]
            reports.append(report_on_tuning(run, each, image, folder, files))
        # Last, so that a folder which has a report is complete.
        with blamed_on(destination.folder / REPORT):
            return save_report(destination.folder / REPORT, self._joined(reports))

    def _execution(self, thread_safe: bool) -> Execution:
        return Execution(self.options.jobs, self.executor, self.progress, thread_safe=thread_safe)

    def _save(
        self, runs: Sequence[Run], results: Sequence[Any], clear_evidence: Callable[[], None]
    ) -> list[Image]:
        origin = self.origin._replace(series=[run.series for run in runs if run.series] or None)

        def before_replacing(finished: Path) -> None:
            """So that no new image ever stands beside an old report."""
            clear_evidence()
            is_plain = finished.is_file() and not more_than_a_picture(finished)
            needs_file = not (self.options.tunes and is_plain)
            stamp(finished, self.output.path, origin, needs_file=needs_file)

        likes = [self.likes[run.series] for run in runs]
        return writing.save_images(self.output.path, results, likes, before_replacing)

    def _joined(self, reports: list[Report]) -> Report:
        (first, *others), contents = reports, self.contents
        failures = (f"{name} was not treated: {why}" for name, why in contents.failures.items())
        # The first release would repeat the first image's treatment alone.
        versions = [report["format_version"] for report in reports] + [2] * bool(others)
        return first | {
            "format_version": max(versions),
            "other_series": others,
            "untreated_series": contents.untreated(each["series"] for each in reports),
            "warnings": [*self.warnings, *failures, *first["warnings"]],
        }


def _output_for(
    contents: Contents,
    likes: dict[str | None, Image],
    destination: Destination,
    origin: Origin,
    options: Options,
) -> tuple[Output, list[str]]:
    """The result for one series does not take the place of another's."""
    first = contents.members[0]
    output = Output.at(destination, suffix := output_suffix(likes[first.name]))
    if options.series is None or options.output or not (lost := output.series_lost_to(origin)):
        return output, [*contents.warnings]
    own = Output.at(destination.for_series(first.number or 0), suffix)
    moved = f"{output.path} holds the result for {', '.join(lost)}, so this one goes to {own.path}."
    return own, [*contents.warnings, moved]


def _format_losses(output: Path, likes: list[Image]) -> list[str]:
    try:
        check_holds(output, likes)
        return list(dict.fromkeys(sentence for like in likes for sentence in losses(output, like)))
    except ValueError as error:
        raise WrongCall(str(error)) from error


def _check_cluster(executor: Any, path: Path, output: Output, options: Options) -> None:
    # A store's tuning folder holds stores too.
    writes_stores = (is_store(path) and options.tunes) or output.path.suffix.lower() == ".zarr"
    inputs = [path, *filter(None, [options.truth]), *options.further_files]
    check_workers_see(executor, inputs, output.destination.parent if writes_stores else None)
