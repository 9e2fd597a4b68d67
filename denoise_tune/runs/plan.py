"""Which input goes where, checked as a whole before any work starts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..files import has_image_ending, is_store
from ..report.replay import read_report
from ..stages.average import Average
from .cluster import check_scheduler
from .denoiser import check_denoiser, own_denoiser
from .destination import REPORT, Destination, check_writable, names_in, real, stem_of
from .errors import WrongCall, blamed_on
from .inputs import Input
from .naming import folded, result_names
from .options import Options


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
    tasks = [
        Task(each.path, Destination(root / name.parent, name.name, options.output), options)
        for each, name in zip(inputs, result_names(inputs), strict=True)
    ]
    _protect_inputs(tasks, options)
    if options.scheduler is not None:
        check_scheduler(options.scheduler)
    check_writable(root)
    return tasks


def have_results(tasks: Sequence[Task]) -> list[bool]:
    images_in = cache(_images_by_stem)
    unended = (task.destination.image("") for task in tasks)
    return [bool(images_in(each.parent)[folded(each.name)]) for each in unended]


def _with_applied_report(options: Options) -> Options:
    if options.apply is None:
        return options
    path = options.apply / REPORT if options.apply.is_dir() else options.apply
    with blamed_on(path):
        report = read_report(path, own_denoiser(options))
    if options.denoiser not in (None, report.get("denoiser")):
        raise WrongCall(
            f"{options.apply} was made with {report.get('denoiser')}, not {options.denoiser}. "
            "Drop --denoiser, or tune again"
        )
    stages = report["treatment"].get("stages", ())
    if not (options.repeat or options.repeat_axis):
        axis = next((each["axis"] for each in stages if each["name"] == Average.name), None)
        options = replace(options, repeat_axis=axis or None)
    return replace(options, apply=path, applied=report, dtype=options.dtype or report.get("dtype"))


def _protect_inputs(tasks: Sequence[Task], options: Options) -> None:
    """Refuse a run that could replace or remove a file that it reads, by any path or link."""
    read = [*(task.path for task in tasks), options.truth, options.apply, *options.further_files]
    protected = {identity: path for path in read if path and (identity := _identity(path))}
    # A store is a folder: replacing one takes what it holds along, and writing in one changes it.
    for path in filter(None, read):
        stores = filter(is_store, real(path).parents)
        protected |= {identity: path for each in stores if (identity := _identity(each))}
    images_in = cache(_images_by_stem)
    for _, destination, _ in tasks:
        # The image's ending is not yet known, so every ending counts.
        unended = destination.image("")
        images = [unended] if options.output else images_in(unended.parent)[folded(unended.name)]
        places = [*map(destination.for_image, images), *([] if options.output else [destination])]
        evidence = [
            path
            for each in places
            # The job leaves the folder of the report that it applies as it is.
            if not options.apply or _identity(options.apply) != _identity(each.folder / REPORT)
            for path in each.earlier_evidence()
        ]
        stores = filter(is_store, real(destination.folder).parents)
        for target in (*images, *evidence, *stores):
            if (identity := _identity(target)) and identity in protected:
                raise WrongCall(
                    f"writing {target} would overwrite the input {protected[identity]}. "
                    "Choose another place with -o or --out-dir"
                )


def _images_by_stem(folder: Path) -> dict[str, list[Path]]:
    images = defaultdict(list)
    for name in filter(has_image_ending, names_in(folder)):
        images[folded(stem_of(Path(name)))].append(folder / name)
    return images


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = real(path).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
