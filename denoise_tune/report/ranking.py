"""A ranking as a record, a table, and a sheet of pictures."""

import csv
import io
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..advice import figure
from ..referee.ranking import INPUT, Standings
from .record import as_json_types
from .table import csv_cell
from .wording import aligned, setting_text

SHEET_COLUMNS, LONGEST_SETTING = 4, 44


def ranking_record(standings: Standings) -> dict[str, Any]:
    keys = "name", "error", "behind", "params", "seconds"
    rows = [{key: getattr(place, key) for key in keys} for place in standings.places]
    return dict(
        as_json_types({"rows": rows, "notes": standings.notes, "failures": standings.failures})
    )


def ranking_lines(record: dict[str, Any]) -> Iterator[str]:
    rows = record["rows"]
    is_tuned = any(row["seconds"] is not None for row in rows)
    table = [["", "error", "dB behind the best", *["seconds", "setting"] * is_tuned]]
    for row in rows:
        cells = [row["name"], figure(row["error"]), behind_text(row, rows[0])]
        seconds = "" if row["seconds"] is None else f"{row['seconds']:.1f}"
        table.append(cells + [seconds, setting_text(row["params"] or {})] * is_tuned)
    yield from aligned(table)
    for note in record["notes"]:
        yield from textwrap.wrap(note, 80)
    yield from (f"{name} failed: {cause}" for name, cause in record["failures"].items())


def behind_text(row: dict[str, Any], best: dict[str, Any]) -> str:
    low, high = (math.inf if end is None else end for end in row["behind"])
    return "best" if row is best else f"{low:z.2f} to {high:z.2f}{', a tie' * (low <= 0)}"


def ranking_csv(record: dict[str, Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "error", "behind_low", "behind_high", "seconds", "setting"])
    for row in record["rows"]:
        cells = [row["name"], row["error"], *row["behind"], row["seconds"]]
        cells.append(setting_text(row["params"] or {}))
        writer.writerow("" if cell is None else csv_cell(cell) for cell in cells)
    return text.getvalue()


def ranking_figure(standings: Standings) -> Any:
    """The same detail from each, best first."""
    from matplotlib.figure import Figure

    from .preview import display_range

    def shades(detail: Any) -> Any:
        return np.moveaxis(detail if len(detail) == 3 else detail[:1].repeat(3, 0), 0, -1)

    places, rows = standings.places, ranking_record(standings)["rows"]
    low, high = display_range(shades(next(p.detail for p in places if p.name == INPUT)), None)
    columns = min(SHEET_COLUMNS, len(places))
    lines = math.ceil(len(places) / columns)
    sheet = Figure(figsize=(2.9 * columns, 3.3 * lines), dpi=150, layout="constrained")
    for at, (place, row) in enumerate(zip(places, rows, strict=True), 1):
        ax = sheet.add_subplot(lines, columns, at)
        picture = np.nan_to_num((shades(place.detail) - low) / (high - low or 1)).clip(0, 1)
        ax.imshow(picture, interpolation="nearest")
        behind = behind_text(row, rows[0]).replace(",", " dB behind,")
        behind += " dB behind" * behind[-1].isdigit()
        title = f"{at}. {place.name[-36:]}\nerror {figure(place.error)}; {behind}"
        ax.set_title(title, loc="left", fontsize=9, parse_math=False)
        ax.set_axis_off()
    return sheet
