"""--probe and --judge: a picture for a program that has no command line, and what came back."""

from functools import partial
from pathlib import Path
from typing import Any

from ..files import Readers, read_image, scratch_folder
from ..referee.judge import judged
from ..referee.pictures import check_lossless
from ..referee.probe import Probe
from ..report.ranking import ranking_record
from ..tuning.request import Request
from . import writing
from .contents import Contents
from .destination import Destination
from .errors import blamed_on
from .members import request_for, runs_of
from .options import Options
from .origin import Origin
from .output import Output

JUDGED = "_judged"


def write_probe(path: Path, destination: Destination, options: Options) -> Path:
    with blamed_on(path):
        origin, request = _request(path, options)
        (output := Output(destination, "", origin, options)).check()
        picture, readers = Probe.of(request).picture, Readers().also_of(path, *options.repeat)
        check_lossless(output.path, picture)
        output.path.parent.mkdir(parents=True, exist_ok=True)
        with output.claimed():
            make_way = partial(output.make_way, origin=origin, readers=readers)
            writing.save_images(output.path, [picture.pixels], [picture], make_way, readers)
    return output.path


def judge_files(
    path: Path, destination: Destination, options: Options
) -> tuple[dict[str, Any], Path]:
    """The ranking's record, and the folder that holds it."""
    results = {}
    for result in options.judge:
        with blamed_on(result):
            name = f"./{result}" if str(result) == "input" else str(result)
            results[name] = read_image(result, max_samples=options.max_samples)
    with blamed_on(path):
        origin, request = _request(path, options)
        standings, readers = judged(request, results), Readers().also_of(path, *options.judge)
    named = Destination(destination.parent, destination.name + JUDGED, spared=destination.spared)
    with blamed_on(destination.parent):
        destination.parent.mkdir(parents=True, exist_ok=True)
        with (
            Output(named, "", origin, options).claimed_folder() as folder,
            scratch_folder(folder.path, readers) as staged,
        ):
            writing.save_ranking(staged, standings)
            folder.fill(staged, origin, readers)
    return ranking_record(standings), folder.path


def _request(path: Path, options: Options) -> tuple[Origin, Request]:
    """For the file's first image, unless --series names another."""
    origin = Origin.of_run(path, options)
    first, *_ = runs_of(Contents(path, origin, options), origin, None, options)
    return origin, request_for(first, options)
