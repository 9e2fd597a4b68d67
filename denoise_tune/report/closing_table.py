"""The table that ends a run of several inputs."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from rich.cells import cell_len

from ..denoisers.table import FUSED_LASSO
from .storage import Report
from .summary import DIMS_OBJECTS, chosen_setting, dims_objects, error_text, is_dim
from .wording import decibels, value_text

HEADINGS = ("Input", "σ", "λ", "Setting", "Est. error", "Est. PSNR", "Result")


class Row(NamedTuple):
    state: Literal["done", "skipped", "failed"]
    cells: tuple[str, ...]
    dims_objects: bool = False


def row_of(report: Report) -> Row:
    sigma = "" if report["sigma"] is None else value_text(report["sigma"])
    lam = setting = ""  # a column that stays empty is left out
    if report["denoiser"] == FUSED_LASSO:
        lam = "" if report["lam"] is None else value_text(report["lam"])
    elif report["selected_by"] == "none":
        setting = "unchanged"
    else:
        setting = chosen_setting(report) or str(report["denoiser"])
    if report["joint"]:
        depth = (report["params"] or {}).get("lam_depth")
        along = "" if depth is None else f" at λ = {value_text(depth)}"
        setting = "; ".join(filter(None, [setting, f"joins {report['joint']}{along}"]))
    has_psnr = report["estimated_psnr"] is not None
    psnr = decibels(report["estimated_psnr"], 1) if has_psnr and not is_dim(report) else ""
    error = error_text(report) if has_psnr else ""
    more, left = len(report["other_series"]), len(report["untreated_series"])
    notes = [f"first of {more + 1} images"] * bool(more) + [f"{left} not treated"] * bool(left)
    cells = (
        report["input"] + f" ({'; '.join(notes)})" * bool(notes),
        sigma,
        lam,
        setting,
        error,
        psnr,
        report["output"],
    )
    return Row("done", cells, dims_objects(report))


def skipped_row(path: Path) -> Row:
    return Row("skipped", (str(path), "", "", "", "", "", "skipped: its result is there"))


def failed_row(path: Path, cause: str) -> Row:
    return Row("failed", (str(path), "", "", "", "", "", f"failed: {cause}"))


def closing_table(rows: Sequence[Row]) -> list[str]:
    """Plain lines that are never cut or wrapped, so that names can be searched for and copied."""
    columns = []
    for column in zip(HEADINGS, *(row.cells for row in rows), strict=True):
        if any(column[1:]):
            width = max(map(cell_len, column))
            columns.append([cell + " " * (width - cell_len(cell)) for cell in column])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    advice = [DIMS_OBJECTS] if any(row.dims_objects for row in rows) else []
    return [*lines, "", *advice, tally(rows)]


def tally(rows: Sequence[Row]) -> str:
    counts = Counter[str](row.state for row in rows)
    states = [state for state in ("done", "skipped", "failed") if counts[state]]
    return f"{len(rows)} inputs: {', '.join(f'{counts[state]} {state}' for state in states)}."
