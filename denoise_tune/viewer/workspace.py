"""The page's files, and what its buttons do with them."""

import itertools
import os
import shlex
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from ..denoisers.table import BLEND, FUSED_LASSO
from ..execution import Progress
from ..files.record import Container
from ..report.record import Run
from ..report.summary import title
from ..runs import values
from ..runs.consistency import checked
from ..runs.contents import Contents
from ..runs.destination import REPORT, check_writable
from ..runs.errors import FileFailure, WrongCall, blamed_on
from ..runs.inputs import Input, find_inputs
from ..runs.job import Skipped, process
from ..runs.members import request_for, runs_of
from ..runs.options import Call, Options
from ..runs.origin import Origin
from ..runs.plan import Task, plan
from ..runs.words import words_of
from ..tuning.request import Request
from ..tuning.result import Fit

REFUSALS = (FileFailure, WrongCall)
DROPPED = "dropped"
GIVEN = "given"  # the noise, as the command line had it


class Workspace:
    def __init__(self, call: Call) -> None:
        self._options = call.options
        found = find_inputs(call.images, call.options.out_dir)
        if found.failures and not found.inputs:
            raise FileFailure("{}: {}".format(*found.failures[0]))
        plan(found.inputs, call.options)
        self._inputs = found.inputs
        self._read_at: dict[Path, tuple[int, int]] = {}  # each file's size and time
        self.written_in: set[Path] = set()

    @property
    def files(self) -> list[str]:
        return [str(each.path) for each in self._inputs]

    @property
    def first_choices(self) -> dict[str, Any]:
        options = self._options
        return {
            "denoiser": options.denoiser or FUSED_LASSO,
            "noise": GIVEN if options.sigma or options.gain else options.noise or "auto",
            "joint": options.joint or "",
            "repair": ",".join(options.repair or ()),
            "keep_flux": options.keep_flux,
            "flat": ",".join(map(str, options.flat or ())),
            "strength": options.strength or 1.0,
        }

    def read(self, file: int) -> Run:
        """Its first image."""
        path, options = self._inputs[file].path, self._options
        with blamed_on(path):
            self._read_at[path], origin = Container.stamp_of(path), Origin(str(path), None)
            contents = Contents(path, origin, options, most=1)
            return runs_of(contents, origin, None, options)[0]

    def request(self, file: int, run: Run, choices: Mapping[str, Any]) -> Request:
        """For the tuned strength, which the page then steers."""
        options = self._chosen(choices)
        plan([self._inputs[file]], options)
        with blamed_on(self._inputs[file].path):
            given = run if options.sigma else replace(run, sigma=None)
            return replace(request_for(given, options), strength=1.0, is_steered=True)

    def command_line(self, file: int, choices: Mapping[str, Any]) -> str:
        options, (path, within) = self._chosen(choices), self._inputs[file]
        words = words_of(replace(options, out_dir=options.out_dir / within))
        return shlex.join(
            ["denoise-tune", f"./{path}" if str(path).startswith("-") else str(path), *words]
        )

    def save(
        self,
        file: int,
        choices: Mapping[str, Any],
        to_all: bool,
        progress: Progress,
        shown: Fit | None,
    ) -> Iterator[tuple[str, str]]:
        """Yields messages, each with its kind. `shown` is the tuning that is on the page."""
        options = self._chosen(choices)
        task = plan(self._inputs, options)[file]
        lone = task._replace(options=replace(task.options, several_inputs=False))
        with blamed_on(task.path):
            is_current = self._read_at.get(task.path) == Container.stamp_of(task.path)
        report = yield from self._done(lone, progress, shown if is_current else None)
        if not (to_all and report):
            return
        names = "out_dir", "axes", "series", "jobs", "max_samples", "repeat_axis"
        kept = Options(**{name: getattr(options, name) for name in names})
        own = options.denoiser if options.names_a_function else None
        applying = replace(kept, denoiser=own, apply=Path(report["tuning_folder"], REPORT))
        for number, other in enumerate(plan(self._inputs, applying)):
            if number != file:
                try:
                    yield from self._done(other, progress)
                except REFUSALS as error:
                    yield "error", str(error)

    def receive(self, name: str) -> tuple[IO[bytes], Callable[[bool], int | None]]:
        """A new file for one that is dropped, and what to call once it is whole, or is not."""
        folder = self._options.out_dir / DROPPED
        name = (
            "".join(
                c
                for c in name.replace("\\", "/").rpartition("/")[2]
                if c.isprintable() and c != ":"
            ).lstrip(". ")[-120:]
            or "image"
        )
        check_writable(folder)
        with blamed_on(folder):
            folder.mkdir(parents=True, exist_ok=True)
            names = (f"{number}-{name}" if number > 1 else name for number in itertools.count(1))
            path = next(folder / each for each in names if not os.path.lexists(folder / each))
            file = path.open("xb")

        def finish(is_whole: bool) -> int | None:
            file.close()
            if not is_whole:
                path.unlink()
                return None
            if self._options.output:  # which names one result
                self._inputs.clear()
            self._inputs.append(Input(path))
            return len(self._inputs) - 1

        return file, finish

    def _done(
        self, task: Task, progress: Progress, ready: Fit | None = None
    ) -> Generator[tuple[str, str], None, Any]:
        self.written_in |= {task.destination.parent, task.destination.folder}
        if isinstance(report := process(*task, progress, ready), Skipped):
            yield "note", f"{task.path}: skipped, since its result is there."
            return None
        evidence = f", and its evidence in {report['tuning_folder']}" * bool(report["files"])
        yield "saved", f"Wrote {report['output']}{evidence}"
        for each in (report, *report["other_series"]):
            yield from (("warning", f"{title(each)}: {text}") for text in each["warnings"])
        return report

    def _chosen(self, choices: Mapping[str, Any]) -> Options:
        first, options = self.first_choices, self._options
        # Only the command line may name code to import.
        if ":" in choices["denoiser"] and choices["denoiser"] != first["denoiser"]:
            raise WrongCall("--denoiser: a function of your own is named on the command line")
        if any(choices[name] != first[name] for name in ("denoiser", "joint", "repair")):
            options = replace(options, best=False)
        if choices["denoiser"] != first["denoiser"]:
            options = replace(options, param=(), lambdas=None, select=None)
        if choices["noise"] != GIVEN or choices["flat"]:
            noise = None if choices["noise"] == "auto" or choices["flat"] else choices["noise"]
            options = replace(
                options,
                noise=noise,
                sigma=options.sigma if options.add_noise else None,
                gain=None,
                offset=None,
            )
        try:
            options = replace(
                options,
                denoiser=None
                if choices["denoiser"] == FUSED_LASSO and not options.best
                else choices["denoiser"],
                joint=choices["joint"] or None,
                repair=values.repairs(choices["repair"]) if choices["repair"] else None,
                keep_flux=choices["keep_flux"],
                flat=values.area(choices["flat"]) if choices["flat"] else None,
                strength=None
                if choices["strength"] == 1 or choices["denoiser"] == BLEND
                else choices["strength"],
            )
        except values.BadValue as error:
            raise WrongCall(str(error)) from error
        return checked(options)
