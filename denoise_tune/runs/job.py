"""One input, from its file to its report. Nothing here prints, or knows of other inputs."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..execution import Execution, Progress
from ..files import (
    Readers,
    check_holds,
    check_workers_see,
    float32_like,
    is_store,
    losses,
    output_suffix,
    scratch_folder,
)
from ..image import Image
from ..lazy_arrays import is_lazy
from ..referee.compare import standings_so_far
from ..referee.ranking import Standings
from ..report.psnr import Assessed
from ..report.ranking import ranking_record
from ..report.record import Run, report_on_tuning
from ..report.storage import Report, save_report
from ..stages.whole import render_whole
from ..tuning.fit import fit
from ..tuning.request import Request
from ..tuning.result import Fit
from ..tuning.steering import steered
from . import writing
from .cluster import executor_for
from .contents import Contents
from .denoiser import current_folder_first
from .destination import SERIES, Destination, check_writable
from .errors import WrongCall, blamed_on
from .members import dtype_of, like_of, request_for, runs_of
from .options import Options
from .origin import Origin
from .output import Output
from .repeat import Repeat
from .sample_type import harm_of_integers, may_need_floats
from .tuning_folder import REPORT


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
        options = replace(options, dtype=dtype_of(origin, options))
        contents = Contents(path, origin, options)
        origin = origin._replace(series=[m.name for m in contents.members if m.name] or None)
        likes = {each.name: like_of(each.image, options) for each in contents.members}
        first, like = contents.members[0], likes[contents.members[0].name]
        if options.series is not None:
            destination = replace(destination, series=first.number)
        output = Output(destination, output_suffix(like), origin, options)
        if options.skip_existing and (done := _finished(output, like)):
            return Skipped(done.path, done.report())
        _format_losses(output.path, list(likes.values()))
        output.check()
        check_writable(destination.parent)
        runs = runs_of(contents, origin, output.path, options)
        images = [i for r in runs for i in (r.noisy, r.truth, r.dark, r.flat_field, *r.repeats)]
        lazy = any(is_lazy(image.pixels) for image in images if image)
        with executor_for(options, lazy=lazy) as executor:
            if executor is not None:
                _check_cluster(executor, path, output, options)
            readers = Readers().also_of(path, *options.repeat)
            job = _Job(contents, likes, output, options, readers, executor, progress)
            return job.tune(runs, ready) if options.tunes else job.apply(runs)


class _Place(NamedTuple):
    """Where and how the results are written, which only they can settle."""

    output: Output
    origin: Origin
    runs: list[Run]
    likes: list[Image]
    warnings: list[str]


@dataclass(frozen=True)
class _Job:
    contents: Contents
    likes: dict[str | None, Image]  # by the name of each image
    wanted: Output  # the first choice
    options: Options
    readers: Readers
    executor: Any
    progress: Progress | None
    rankings: dict[str | None, Standings] = field(default_factory=dict)

    def apply(self, runs: list[Run]) -> Report:
        def render(run: Run) -> tuple[Repeat, Any]:
            repeat = Repeat.of(run, self.options)
            with self._execution(repeat.treatment.traits.thread_safe) as execution:
                return repeat, render_whole(repeat.treatment, repeat.source, execution)

        done = self.contents.each(render, runs, attrgetter("series"))
        harms = (
            harm_of_integers(image, self.likes[r.run.series], r.treatment, r.source, r.assessed)
            for r, image in done
        )
        with self._place([repeat.run for repeat, _ in done], harms) as place:
            written = self._save(place, [image for _, image in done])
        reports = [
            repeat._replace(run=run).report(image, stored)
            for (repeat, image), run, stored in zip(done, place.runs, written, strict=True)
        ]
        return self._joined(reports, place)

    def tune(self, runs: list[Run], ready: Fit | None) -> Report:
        def tuned(run: Run) -> tuple[Run, Fit]:
            if ready and run is runs[0]:
                with self._execution(ready.treatment.traits.thread_safe) as execution:
                    return run, steered(ready, self.options.strength or 1).rendered(execution)
            request = request_for(run, self.options)
            request = replace(request, executor=self.executor, progress=self.progress)
            if self.options.compare:
                return run, self._winner(request, run.series)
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
        with ThreadPoolExecutor(1) as drawing:
            if not self.options.fast:  # Matplotlib loads while the solvers hold the cores.
                drawing.submit(import_module, "..report.risk_plot", __package__)
            done, fits = zip(*self.contents.each(tuned, runs, attrgetter("series")), strict=True)
            maps = [each.error_map() if self.options.error_map else None for each in fits]
            drawn = drawing.map(draw, (run.series for run in done), fits, maps)
            harms = (
                harm_of_integers(
                    f.image, self.likes[run.series], f.treatment, f.scene.source, Assessed.of(f)
                )
                for run, f in zip(done, fits, strict=True)
            )
            with self._place(done, harms) as place:
                written = self._save(place, [each.image for each in fits])
                return self._save_evidence(place, zip(fits, written, maps, drawn, strict=True))

    def _winner(self, request: Request, series: str | None) -> Fit:
        recipes = list(filter(None, [self.options.recipes]))
        with current_folder_first():
            (standings,) = deque(standings_so_far(request, None, recipes), 1)
        self.rankings[series], best = standings, next(p.fit for p in standings.places if p.fit)
        with best.execution() as execution:
            return best.rendered(execution)

    def _save_evidence(
        self, place: _Place, findings: Iterable[tuple[Fit, Image, Any, dict[str, bytes]]]
    ) -> Report:
        output, reports = place.output, list[Report]()
        with (
            output.claimed_folder() as folder,
            blamed_on(folder.path),
            scratch_folder(folder.path, self.readers) as staged,
        ):
            for run, like, finding in zip(place.runs, place.likes, findings, strict=True):
                tuning, image, errors, plots = finding
                own = f"{SERIES}{self.contents.file.index_of(run.series)}" if reports else ""
                files = writing.save_evidence(
                    staged / own, tuning, like, output.path, self.options, errors, plots
                )
                standings = self.rankings.get(run.series)
                files += writing.save_ranking(staged / own, standings) if standings else []
                files += [] if reports else [REPORT]
                reports.append(report_on_tuning(run, tuning, image, folder.path / own, files))
                reports[-1]["ranking"] = standings and ranking_record(standings)
            report = save_report(staged / REPORT, self._joined(reports, place))
            folder.fill(staged, place.origin, self.readers)
        return report

    def _execution(self, thread_safe: bool) -> Execution:
        return Execution(self.options.jobs, self.executor, self.progress, thread_safe=thread_safe)

    @contextmanager
    def _place(self, runs: Sequence[Run], harms: Iterator[str | None]) -> Iterator[_Place]:
        """`harms` tells for each run what the input's type would do to its result."""
        wanted, likes = self.wanted, [self.likes[run.series] for run in runs]
        warnings = [*self.contents.warnings, *self.options.unused]
        if harm := None if self.options.dtype else next(filter(None, harms), None):
            likes = list(map(float32_like, likes))
            runs = [replace(run, dtype="float32") for run in runs]
            wanted = replace(wanted, suffix=output_suffix(likes[0]))
            warnings.append(f"The result holds floats, since whole numbers would {harm}.")
        try:
            warnings += _format_losses(wanted.path, likes)
        except WrongCall as error:
            raise WrongCall(
                f"whole numbers would {harm}, and {error}, or give --dtype same to accept that"
            ) from error
        origin = wanted.origin._replace(series=[run.series for run in runs if run.series] or None)
        wanted.path.parent.mkdir(parents=True, exist_ok=True)
        with wanted.claimed() as output:
            if output.path != wanted.path:
                warnings.append(f"{wanted.path} is left as it is, and this goes to {output.path}.")
            runs = [replace(run, output=output.path) for run in runs]
            yield _Place(output, origin, runs, likes, warnings)

    def _save(self, place: _Place, results: Sequence[Any]) -> list[Image]:
        make_way = partial(place.output.make_way, origin=place.origin, readers=self.readers)
        return writing.save_images(place.output.path, results, place.likes, make_way, self.readers)

    def _joined(self, reports: list[Report], place: _Place) -> Report:
        (first, *others), contents = reports, self.contents
        failures = (f"{name} was not treated: {why}" for name, why in contents.failures.items())
        return first | {
            "other_series": others,
            "untreated_series": contents.untreated(each["series"] for each in reports),
            "warnings": [*place.warnings, *failures, *first["warnings"]],
        }


def _finished(output: Output, like: Image) -> Output | None:
    """A result that needed floats may have another ending."""
    if (done := output.finished()) or output.options.dtype or not may_need_floats(like):
        return done
    return replace(output, suffix=output_suffix(float32_like(like))).finished()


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
