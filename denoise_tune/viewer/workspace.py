"""The page's files, and what its buttons do with them."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..execution import Progress
from ..files import output_suffix
from ..files.record import Container
from ..report.record import Run
from ..report.summary import title
from ..runs.contents import Contents
from ..runs.destination import stem_of
from ..runs.errors import FileFailure, WrongCall, blamed_on
from ..runs.inputs import find_inputs
from ..runs.job import Skipped, process
from ..runs.members import like_of, request_for, runs_of
from ..runs.options import Call, Options
from ..runs.origin import Origin
from ..runs.plan import Task, clear_after_killed_runs, have_results, plan
from ..runs.tuning_folder import REPORT
from ..runs.words import command_of
from ..tuning.request import Request
from ..tuning.result import Fit
from .choices import Choices
from .dropping import Drops
from .wording import for_page

REFUSALS = (FileFailure, WrongCall)
Message = tuple[str, str]  # its kind, and its text


class Opened(NamedTuple):
    """The image that is shown of a file."""

    contents: Contents
    series: str  # as it was chosen
    stamp: tuple[int, int]  # the file's size and time, when it was read

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.contents.file.series]


class Workspace:
    def __init__(self, call: Call) -> None:
        self._options, self.drops = call.options, Drops(call.options.out_dir)
        found = find_inputs(call.images, call.options.out_dir)
        if found.failures and not found.inputs:
            raise FileFailure("{}: {}".format(*found.failures[0]))
        clear_after_killed_runs(plan(found.inputs, call.options))
        self._inputs, self._named = found.inputs, len(found.inputs)
        self.first_choices = Choices.of(call.options)
        self.written_in: set[Path] = set()

    @property
    def files(self) -> list[str]:
        return [str(each.path) for each in self._inputs]

    def add(self, path: Path) -> int:
        """A dropped file or folder. Returns the number of its first image."""
        found, first = find_inputs([path], self._options.out_dir), len(self._inputs)
        if not found.inputs:
            raise FileFailure("{}: {}".format(*found.failures[0]))
        self._inputs += found.inputs
        return first

    def read(self, file: int, choices: Choices) -> Opened:
        path, options = self._inputs[file].path, self._options_for(file, choices)
        with blamed_on(path):
            stamp = Container.stamp_of(path)
            return Opened(
                Contents(path, Origin(str(path), None), options, 1), choices.series, stamp
            )

    def run_of(self, file: int, opened: Opened, choices: Choices) -> Run:
        path = self._inputs[file].path
        with blamed_on(path):
            origin, options = Origin(str(path), None), self._options_for(file, choices)
            return runs_of(opened.contents, origin, None, options)[0]

    def request(self, file: int, run: Run, choices: Choices) -> Request:
        """For the tuned strength, which the page then steers."""
        options = self._task(file, choices).options
        with blamed_on(self._inputs[file].path):
            return replace(request_for(run, options), strength=1.0, is_steered=True)

    def command_line(self, file: int, choices: Choices, opened: Opened | None) -> str:
        """One that writes the very file that Save does."""
        options, (path, within) = self._options_for(file, choices), self._inputs[file]
        destination = self._task(file, choices).destination
        if opened and not options.output and destination.name != stem_of(path):
            suffix = output_suffix(like_of(opened.contents.members[0].image, options))
            options = replace(options, output=destination.image(suffix), out_dir=Options.out_dir)
        elif not options.output:
            options = replace(options, out_dir=options.out_dir / within)
        return command_of(path, options)

    def others_with_results(self, file: int) -> list[int]:
        numbers = self._others(file)
        tasks = [self._task(number, self.first_choices) for number in numbers]
        return [number for number, has in zip(numbers, have_results(tasks), strict=True) if has]

    def save(
        self, file: int, choices: Choices, progress: Progress, shown: tuple[Opened, Fit] | None
    ) -> Generator[Message, None, Any]:
        """Returns the report. `shown` is the tuning that is on the page."""
        task = self._task(file, choices)
        task = task._replace(options=replace(task.options, several_inputs=False))
        with blamed_on(task.path):
            ready = shown[1] if shown and shown[0].stamp == Container.stamp_of(task.path) else None
        return (yield from self._done(task, progress, ready))

    def treat_alike(
        self,
        file: int,
        report: Any,
        kept: list[int],
        progress: Progress,
        done: Callable[[int], None],
    ) -> Iterator[Message]:
        """Gives every other file, but those that are `kept`, the treatment in a report."""
        options, counts = self._options, Counter[str](saved=1, kept=len(kept))
        names = "out_dir", "axes", "series", "jobs", "max_samples", "repeat_axis", "skip_existing"
        applying = replace(
            Options(**{name: getattr(options, name) for name in names}),
            denoiser=report["denoiser"] if ":" in report["denoiser"] else None,
            apply=Path(report["tuning_folder"], REPORT),
        )
        tasks = plan(self._inputs, applying)
        for number in (each for each in self._others(file) if each not in kept):
            try:
                yield from self._done(tasks[number], progress)
                counts["saved"] += 1
                done(number)
            except REFUSALS as error:
                counts["left out"] += 1
                yield "error", f"Left out {error}"
        tally = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        yield "tally", f"{counts.total()} files: {tally}."

    def _others(self, file: int) -> list[int]:
        # The result that -o names has no place among the others.
        first = self._named if self._options.output else 0
        return [number for number in range(first, len(self._inputs)) if number != file]

    def _options_for(self, file: int, choices: Choices) -> Options:
        options = choices.as_options(self._options)
        is_dropped = file >= self._named
        if is_dropped and self._named:  # What the command line named belongs to its own image.
            return replace(options, output=None, repeat=(), truth=None)
        return replace(options, output=None) if file else options

    def _task(self, file: int, choices: Choices) -> Task:
        options = self._options_for(file, choices)
        if options.output or options.repeat:
            return plan([self._inputs[file]], options)[0]
        return plan(self._inputs, options)[file]

    def _done(
        self, task: Task, progress: Progress, ready: Fit | None = None
    ) -> Generator[Message, None, Any]:
        self.written_in |= {task.destination.parent, task.destination.folder}
        if isinstance(report := process(*task, progress, ready), Skipped):
            yield "saved", f"{report.output} is there already, made with these settings."
            return report.report
        evidence = f", and its evidence in {report['tuning_folder']}" * bool(report["files"])
        yield "saved", f"Wrote {report['output']}{evidence}"
        if task.options.series is not None:
            yield "note", "Only this image of the file was denoised."
        for each in (report, *report["other_series"]):
            yield from (
                ("warning", f"{title(each)}: {for_page(text)}") for text in each["warnings"]
            )
        return report
