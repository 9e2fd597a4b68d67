"""Which input goes where, checked as a whole before any work starts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..files import Receipt, has_image_ending, is_store, remove_unfinished
from ..report.replay import read_report
from ..stages.average import Average
from .cluster import check_scheduler
from .denoiser import check_denoiser, own_denoiser
from .destination import Destination, check_writable, names_in, real
from .errors import WrongCall, blamed_on
from .inputs import Input
from .naming import result_names
from .options import Options
from .origin import place_of
from .saved_reports import report_at


class Task(NamedTuple):
    """The arguments of `job.process`."""

    path: Path
    destination: Destination
    options: Options


def plan(inputs: Sequence[Input], options: Options) -> list[Task]:
    if options.output and len(inputs) > 1:
        raise WrongCall(f"-o names one file, but there are {len(inputs)} images. Use --out-dir")
    if options.repeat and len(inputs) > 1:
        raise WrongCall(
            f"--repeat gives exposures of one image, but there are {len(inputs)} images. Write "
            "--repeat before each further exposure"
        )
    if options.tunes:
        check_denoiser(options)
    options = _with_applied_report(replace(options, several_inputs=len(inputs) > 1))
    root = options.output.parent if options.output else options.out_dir
    named = [*(each.path for each in inputs), options.truth, options.apply, *options.further_files]
    named += [*options.judge, options.recipes]
    read = list(filter(None, named))
    spared = _results_among_read(read)
    tasks = [
        Task(each.path, Destination(root / name.parent, name.name, options.output, spared), options)
        for each, name in zip(inputs, result_names(inputs), strict=True)
    ]
    _protect_inputs(read, _parents_of(tasks), options.output)
    if options.scheduler is not None:
        check_scheduler(options.scheduler)
    check_writable(root)
    return tasks


def have_results(tasks: Sequence[Task]) -> list[bool]:
    files = (parent / name for parent in _parents_of(tasks) for name in names_in(parent))
    results = (file for file in files if has_image_ending(file) or file.is_dir())
    places = {Receipt.beside(result).origin.get("place") for result in results}
    return [place_of(task.path) in places for task in tasks]


def clear_after_killed_runs(tasks: Sequence[Task]) -> None:
    for folder in {*_parents_of(tasks), *(task.destination.folder for task in tasks)}:
        remove_unfinished(folder)


def _parents_of(tasks: Sequence[Task]) -> set[Path]:
    return {task.destination.parent for task in tasks}


def _with_applied_report(options: Options) -> Options:
    if options.apply is None:
        return options
    path = report_at(options.apply)
    with blamed_on(path):
        report = read_report(path, own_denoiser(options))
    if (named := options.command or options.denoiser) not in (None, report.get("denoiser")):
        raise WrongCall(
            f"{options.apply} was made with {report.get('denoiser')}, not {named}. "
            f"Drop --{'command' if options.command else 'denoiser'}, or tune again"
        )
    stages = report["treatment"].get("stages", ())
    if not (options.repeat or options.repeat_axis):
        axis = next((each["axis"] for each in stages if each["name"] == Average.name), None)
        options = replace(options, repeat_axis=axis or None)
    return replace(options, apply=path, applied=report)


def _results_among_read(read: Sequence[Path]) -> frozenset[Path]:
    """Earlier results and tuning folders that are, or hold, a file that the run reads."""
    paths = {each for path in map(real, read) for each in (path, *path.parents)}
    return frozenset(p for p in paths if Receipt.beside(p).digests or Receipt.inside(p).digests)


def _protect_inputs(read: Sequence[Path], folders: set[Path], output: Path | None) -> None:
    """Refuse a run that is told to write over a file that it reads, by any path or link."""
    # A store is a folder: replacing one takes what it holds along, and writing in one changes it.
    protected = {
        identity: path
        for path in read
        for each in (path, *filter(is_store, real(path).parents))
        if (identity := _identity(each))
    }
    around = (each for folder in map(real, folders) for each in (folder, *folder.parents))
    for target in (*filter(None, [output]), *filter(is_store, around)):
        if (identity := _identity(target)) and identity in protected:
            raise WrongCall(
                f"writing {target} would overwrite the input {protected[identity]}. "
                "Choose another place with -o or --out-dir"
            )


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = real(path).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
