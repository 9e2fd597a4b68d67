"""What the command does, from Python."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..files import ImageFile
from ..runs.errors import FileFailure, WrongCall
from ..runs.inputs import find_inputs
from ..runs.job import Skipped, process
from ..runs.keywords import options_of
from ..runs.plan import Task, clear_after_killed_runs, plan

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class FileResult:
    """What became of one input. `failure` is the cause in words, or None."""

    input: Path
    output: Path | None = None
    report: dict[str, Any] | None = field(default=None, repr=False)
    failure: str | None = None


def denoise_files(
    inputs: PathLike | Iterable[PathLike], *, out_dir: PathLike = "outputs", **options: Any
) -> list[FileResult]:
    """Denoise files and folders as the command does, to the same bytes. Nothing is printed.

    Parameters
    ----------
    inputs
        A file, a folder or a pattern such as "scans/*.tif", or several of them.
    out_dir
        The folder to write in.
    **options
        The command's flags, with underscores: `sigma=25`, `best=True`, `skip_existing=True`,
        `apply="report.json"` and so on. `grid`, `rng` and `workers`, a function or a list as
        `denoiser`, and a `Noise` as `noise`, are as for `tune`.

    Returns
    -------
    list
        One result for each input, with `.input`, `.output`, `.report` (a dict) and `.failure`. A
        file that fails stops no other. One that is skipped has the report that is there, if any.

    Raises
    ------
    ValueError, TypeError
        For a wrong option, before any work.
    """
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    try:
        chosen = options_of({"out_dir": out_dir, **options})
        found = find_inputs(list(map(Path, named)), chosen.out_dir)
        tasks = plan(found.inputs, chosen)
    except (WrongCall, FileFailure) as error:
        raise ValueError(str(error)) from error
    clear_after_killed_runs(tasks)
    failed = [FileResult(folder, failure=cause) for folder, cause in found.failures]
    return [*failed, *map(_result_of, tasks)]


def list_series(path: PathLike) -> list[str]:
    """The names of the images in a file, masks and the like included.

    `read_image(path, series=...)` takes one of them, or its index.
    """
    return [each.name for each in ImageFile(path).series]


def _result_of(task: Task) -> FileResult:
    try:
        outcome = process(*task)
    except (WrongCall, FileFailure) as error:
        return FileResult(task.path, failure=str(error).removeprefix(f"{task.path}: "))
    if isinstance(outcome, Skipped):
        return FileResult(task.path, *outcome)
    return FileResult(task.path, Path(outcome["output"]), outcome)
