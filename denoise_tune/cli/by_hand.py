"""--probe and --judge, and what is said of them."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..report.ranking import ranking_lines
from ..runs.by_hand import judge_files, write_probe
from ..runs.errors import FileFailure, WrongCall
from ..runs.inputs import find_inputs
from ..runs.options import Options
from ..runs.plan import plan
from ..runs.tuning_folder import RANKING_FILES
from . import terminal


def run(named: Sequence[Path], options: Options) -> None:
    found = find_inputs(named, options.out_dir)
    for folder, cause in found.failures:
        raise FileFailure(f"{folder}: {cause}")
    if len(found.inputs) != 1:
        raise WrongCall("--probe and --judge are for one image. Name it before them")
    (task,) = plan(found.inputs, replace(options, output=options.probe))
    if options.probe:
        lines = [
            f"Wrote {write_probe(*task)}. Put it through your program at any settings, and save "
            "each result without loss.",
            "Then repeat this command with --judge and those files, in place of --probe.",
        ]
    else:
        record, folder = judge_files(*task)
        wrote = f"Wrote {folder}{os.sep}: {', '.join(RANKING_FILES)}"
        lines = [json.dumps(record)] if options.json else [*ranking_lines(record), wrote]
    if options.json or not options.quiet:
        terminal.result(lines)
