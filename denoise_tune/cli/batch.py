"""A whole run: every input in turn, and what is said about each and about all."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from ..denoisers.table import BLEND, FUSED_LASSO
from ..report.closing_table import Row, closing_table, failed_row, row_of, skipped_row, tally
from ..report.storage import as_json_line
from ..report.summary import summarise_file, title
from ..runs.errors import FileFailure, WrongCall
from ..runs.inputs import find_inputs
from ..runs.job import Skipped
from ..runs.options import Options
from ..runs.plan import Task, clear_after_killed_runs, plan
from ..runs.workers import Outcome, Workers
from ..solvers.tv import needs_compiling
from . import terminal
from .progress import Bar


def run(named: Sequence[Path], options: Options) -> bool:
    """Treat every image that `named` leads to, and say whether none failed."""
    found = find_inputs(named, options.out_dir)
    tasks = plan(found.inputs, options)
    clear_after_killed_runs(tasks)
    lone = len(tasks) + len(found.failures) == 1

    rows = []
    for folder, cause in found.failures:
        terminal.error(f"{folder}: {cause}")
        rows.append(failed_row(folder, cause))
    if tasks:
        if found.earlier_results and not options.quiet:
            terminal.note(f"Left out, as results of earlier runs: {found.earlier_results} file(s).")
        rows += _work(tasks, options, lone=lone)
    if not lone:
        _close(rows, options)
    return not any(row.state == "failed" for row in rows)


def _work(tasks: Sequence[Task], options: Options, *, lone: bool) -> list[Row]:
    only_copies = options.lam is not None and not any(options.lam)
    solves = options.denoiser in (None, FUSED_LASSO, BLEND) and not only_copies
    if solves and not options.quiet and needs_compiling():
        terminal.note(
            "Compiling the solvers, which takes 10 to 20 seconds. Later runs start sooner."
        )
    if len(tasks) > 1 and options.tunes and not options.fast:
        import_module("..report.risk_plot", __package__)  # once here, and not in each worker

    label = tasks[0].path.name if len(tasks) == 1 else f"{len(tasks)} images"
    bar, rows = Bar(label, len(tasks), quiet=options.quiet), []
    with Workers(tasks, options.jobs) as workers:
        outcomes = workers.outcomes(bar.update)
        for task in tasks:
            with bar.shown():
                outcome = next(outcomes)
            rows.append(_tell(task.path, outcome, options, lone=lone))
    return rows


def _tell(path: Path, outcome: Outcome, options: Options, *, lone: bool) -> Row:
    if isinstance(outcome, FileFailure | WrongCall):
        if lone:
            raise outcome
        cause = str(outcome).removeprefix(f"{path}: ")
        terminal.error(f"{path}: {cause}")
        return failed_row(path, cause)
    if isinstance(outcome, Skipped):
        if lone and not options.quiet:
            terminal.note(f"{path}: skipped, since its result is there.")
        return skipped_row(path)

    reports = [outcome, *outcome["other_series"]]
    for report in reports:
        for warning in report["warnings"]:
            terminal.note(f"warning: {title(report)}: {warning}")
    if options.json:
        terminal.result([as_json_line(outcome)])
    elif lone and not options.quiet:
        terminal.result(summarise_file(outcome))
    return row_of(outcome)


def _close(rows: Sequence[Row], options: Options) -> None:
    if options.quiet:
        if any(row.state == "failed" for row in rows):
            terminal.note(tally(rows))
    elif options.json:  # standard output holds nothing but JSON
        for line in closing_table(rows):
            terminal.note(line)
    else:
        terminal.result(closing_table(rows))
