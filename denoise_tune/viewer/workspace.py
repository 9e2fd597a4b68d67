"""The page's files, which all tabs share, and the runs that choices come to."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..files import output_suffix
from ..files.record import Container
from ..image import Image
from ..ranges import Range
from ..runs.contents import Contents
from ..runs.destination import stem_of
from ..runs.errors import FileFailure, WrongCall, blamed_on
from ..runs.inputs import find_inputs
from ..runs.members import like_of, request_for, runs_of
from ..runs.options import Call, Options
from ..runs.origin import Origin
from ..runs.plan import Task, clear_after_killed_runs, have_results, plan
from ..runs.words import command_of
from ..tuning.request import Request
from ..tuning.space import BUDGET
from .choices import Choices
from .describe import about_image
from .dropping import Drops
from .recipes import Recipes

Stamp = frozenset[tuple[int, int]]


def stamp_of(path: Path, *, is_deep: bool = True) -> Stamp:
    """It changes when the file does, or any file of a store or series. Empty if there is none."""
    try:
        return frozenset(map(Container.stamp_of, [path, *(path.rglob("*") if is_deep else ())]))
    except OSError:
        return frozenset()


class Opened(NamedTuple):
    """One image of a file, as it was when it was read."""

    file: int
    series: str  # its number, if the file has several
    stamp: Stamp
    contents: Contents
    noisy: Image
    facts: dict[str, Any]

    @property
    def identity(self) -> tuple[int, str, Stamp]:
        """The same each time that it is read, until the file changes."""
        return self.file, self.series, self.stamp

    def is_current(self) -> bool:
        return self.stamp == stamp_of(Path(self.contents.file.path))


def _check_strength(options: Options) -> None:
    has_range = any(isinstance(each, Range) for _, each in options.param)
    is_whole = options.command or options.native or (options.names_a_function and has_range)
    if options.strength and is_whole:
        raise WrongCall("the page runs this denoiser once, as it is tuned, so drop --strength")


class Workspace:
    def __init__(self, call: Call) -> None:
        self._options, self.drops = call.options, Drops(call.options.out_dir)
        _check_strength(call.options)
        self.recipes, self.compares_at_once = Recipes(call.options.recipes), call.options.compare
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

    def check(self, file: int) -> int:
        if not (type(file) is int and 0 <= file < len(self._inputs)):
            raise ValueError(f"There is no file number {file!r}.")
        return file

    def contents(self, file: int, choices: Choices) -> Contents:
        with blamed_on(path := self._inputs[self.check(file)].path):
            return Contents(path, Origin(str(path), None), self._options_for(file, choices), 1)

    def read(self, file: int, choices: Choices) -> Opened:
        path, options = self._inputs[file].path, self._options_for(file, choices)
        stamp, contents = stamp_of(path), self.contents(file, choices)
        with blamed_on(path):
            noisy = runs_of(contents, Origin(str(path), None), None, options)[0].noisy
        # One of several is always named, or Save would treat them all.
        names = [each.name for each in contents.file.series]
        series = str(contents.members[0].number or 0) if len(names) > 1 else ""
        facts = about_image(noisy) | {"series": names, "chosen": series}
        return Opened(file, series, stamp, contents, noisy, facts)

    def request(self, opened: Opened, choices: Choices) -> Request:
        """For the tuned strength, which the page then steers, unless a row has set it."""
        path, _, options = self.task(opened.file, choices)
        with blamed_on(path):
            run = runs_of(opened.contents, Origin(str(path), None), None, options)[0]
            is_steered = choices.denoiser not in self.recipes.flags
            return replace(request_for(run, options), strength=1.0, is_steered=is_steered)

    def ranking_request(self, opened: Opened, choices: Choices) -> Request:
        """As --compare, --probe and --judge make it."""
        request, budget = self.request(opened, choices), self._options.budget or BUDGET
        return replace(request, is_steered=False, budget=budget, grid=None, select=None)

    def command_line(self, opened: Opened, choices: Choices) -> str:
        """One that writes the very file that Save does."""
        file = opened.file
        options, (path, within) = self._options_for(file, choices), self._inputs[file]
        destination = self.task(file, choices).destination
        if not options.output and destination.name != stem_of(path):
            suffix = output_suffix(like_of(opened.contents.members[0].image, options))
            options = replace(options, output=destination.image(suffix), out_dir=Options.out_dir)
        elif not options.output:
            options = replace(options, out_dir=options.out_dir / within)
        return command_of(path, options)

    def others_than(self, file: int, among: list[int]) -> list[int]:
        # The result that -o names has no place among the others.
        first = self._named if self._options.output else 0
        return [number for number in among if number >= first and number != file]

    def with_results(self, files: list[int]) -> list[int]:
        tasks = [self.task(number, self.first_choices) for number in files]
        return [number for number, has in zip(files, have_results(tasks), strict=True) if has]

    def task(self, file: int, choices: Choices) -> Task:
        options = self._options_for(file, choices)
        if options.output or options.repeat:
            return plan([self._inputs[file]], options)[0]
        return plan(self._inputs, options)[file]

    def tasks_applying(self, report: Path, tuned: Options) -> list[Task]:
        """One for each file. A report runs no code, so that is named again as it was `tuned`."""
        names = "out_dir", "axes", "series", "jobs", "max_samples", "repeat_axis", "skip_existing"
        options = Options(**{name: getattr(self._options, name) for name in names})
        own = tuned.denoiser if tuned.names_a_function else None
        options = replace(options, command=tuned.command, timeout=tuned.timeout)
        return plan(self._inputs, replace(options, denoiser=own, apply=report))

    def _options_for(self, file: int, choices: Choices) -> Options:
        options = choices.as_options(self._options, self.recipes.flags.get(choices.denoiser))
        is_dropped = file >= self._named
        if is_dropped and self._named:  # What the command line named belongs to its own image.
            return replace(options, output=None, repeat=(), truth=None)
        return replace(options, output=None) if file else options
