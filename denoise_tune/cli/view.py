"""--view: what the page's buttons do. Each choice is checked as a call of the command."""

import itertools
import os
import shlex
import webbrowser
from argparse import ArgumentTypeError
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from ..denoisers.table import BLEND, FUSED_LASSO
from ..execution import Progress
from ..files import read_image, remove_unfinished
from ..image import Image
from ..lazy_arrays import MissingExtraError, extra
from ..report.summary import title
from ..tuning.request import Request
from . import terminal, values
from .arguments import parse
from .destination import REPORT, check_writable
from .errors import FileFailure, WrongCall, blamed_on
from .inputs import Input, find_inputs
from .job import first_run, process, request_for
from .options import Call, Options
from .plan import Task, plan
from .words import words_of

DROPPED = "dropped"
GIVEN = "given"  # the noise, as the command line had it


def show(call: Call) -> int:
    try:
        for module in ("starlette", "uvicorn"):
            extra(module, "view", "Pages")
    except MissingExtraError as error:
        raise WrongCall(f"--view: {error}") from error
    from ..viewer.server import Server

    command = Command(call)
    try:
        server = Server(command, call.options.port or 0)
    except OSError as error:
        raise WrongCall(f"--port {call.options.port}: {error.strerror}. Take another") from error
    terminal.result([server.address])
    terminal.note("The page is at that address, for this machine only. Ctrl-C ends it.")
    with suppress(KeyboardInterrupt):
        server.run(None if call.options.no_browser else webbrowser.open)
    for folder in command.written_in:
        remove_unfinished(folder, os.getpid())
    return 0


class Command:
    """The page's `Desk`."""

    errors: tuple[type[Exception], ...] = (FileFailure, WrongCall)

    def __init__(self, call: Call) -> None:
        self._options = call.options
        found = find_inputs(call.images, call.options.out_dir)
        if found.failures and not found.inputs:
            raise FileFailure("{}: {}".format(*found.failures[0]))
        plan(found.inputs, call.options)
        self._inputs = found.inputs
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

    def read(self, file: int) -> Image:
        path, options = self._inputs[file].path, self._options
        with blamed_on(path):
            image = read_image(
                path, series=options.series, axes=options.axes, max_samples=options.max_samples
            )
            return first_run(path, image, options).noisy if options.add_noise else image

    def request(self, file: int, image: Image, choices: Mapping[str, Any]) -> Request:
        path, options = self._inputs[file].path, self._chosen(choices)
        plan([self._inputs[file]], options)
        with blamed_on(path):
            if options.add_noise:
                image = read_image(
                    path, series=options.series, axes=options.axes, max_samples=options.max_samples
                )
            return request_for(first_run(path, image, options), options)

    def command_line(self, file: int, choices: Mapping[str, Any]) -> str:
        options, (path, within) = self._chosen(choices), self._inputs[file]
        words = words_of(replace(options, out_dir=options.out_dir / within))
        return shlex.join(
            ["denoise-tune", f"./{path}" if str(path).startswith("-") else str(path), *words]
        )

    def save(
        self, file: int, choices: Mapping[str, Any], to_all: bool, progress: Progress
    ) -> Iterator[tuple[str, str]]:
        options = self._chosen(choices)
        task = plan(self._inputs, options)[file]
        lone = task._replace(options=replace(task.options, several_inputs=False))
        report = yield from self._done(lone, progress)
        if not (to_all and report):
            return
        kept = replace(
            self._plain(),
            out_dir=options.out_dir,
            axes=options.axes,
            series=options.series,
            jobs=options.jobs,
            max_samples=options.max_samples,
        )
        own = options.denoiser if options.names_a_function else None
        applying = replace(kept, denoiser=own, apply=Path(report["tuning_folder"], REPORT))
        for number, other in enumerate(plan(self._inputs, applying)):
            if number != file:
                try:
                    yield from self._done(other, progress)
                except (FileFailure, WrongCall) as error:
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

    def _done(self, task: Task, progress: Progress) -> Generator[tuple[str, str], None, Any]:
        self.written_in |= {task.destination.parent, task.destination.folder}
        if (report := process(*task, progress)) is None:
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
                denoiser=None if choices["denoiser"] == FUSED_LASSO else choices["denoiser"],
                joint=choices["joint"] or None,
                repair=values.repairs(choices["repair"]) if choices["repair"] else None,
                keep_flux=choices["keep_flux"],
                flat=values.area(choices["flat"]) if choices["flat"] else None,
                strength=None
                if choices["strength"] == 1 or choices["denoiser"] == BLEND
                else choices["strength"],
            )
        except ArgumentTypeError as error:
            raise WrongCall(str(error)) from error
        return self._plain(words_of(options))

    @staticmethod
    def _plain(words: Sequence[str] = ()) -> Options:
        call = parse(["image", *words])
        assert isinstance(call, Call)
        return call.options
