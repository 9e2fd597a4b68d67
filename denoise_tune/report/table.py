"""curves.csv: every point of every curve."""

import csv
import io
import math
from numbers import Integral
from typing import Any

from ..checks import is_number
from ..denoisers.fused_lasso import DEPTH
from ..tuning.result import Fit
from .channels import channels_of, has_strengths, is_blend, settings_of
from .wording import value_text

COLUMNS = ("channel", "curve", "lam", "risk", "stderr", "df")
FORMULA_STARTS = ("=", "+", "-", "@")


def curves_csv(tuning: Fit) -> str:
    """One row per channel, curve and setting, with numbers that read back exactly."""
    numeric = has_strengths(tuning)
    named = () if numeric and tuning.varied == ("lam",) else tuning.varied
    # The prefix keeps a parameter that is called "risk" or "df" apart from that column.
    further = ["member", "weight"] if is_blend(tuning) else [f"param_{name}" for name in named]
    in_depth = DEPTH in tuning.params and DEPTH not in named
    further += [f"param_{DEPTH}"] * in_depth
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*COLUMNS, *map(csv_cell, further)])
    for channel, step in zip(channels_of(tuning), tuning.treatment.steps, strict=False):
        for name, curve in channel.curves.items():
            for at, setting in enumerate(settings_of(curve, tuning.varied)):
                value = curve.grid[at]
                cells = [value if numeric else "", curve.risk[at], curve.stderr[at], curve.df[at]]
                if is_blend(tuning):
                    cells += [value, channel.weights.get(value, "")]
                cells += [setting[parameter] for parameter in named]
                cells += [step.params[DEPTH]] if in_depth else []
                writer.writerow([channel.name or "grey", name, *map(csv_cell, cells)])
        for name, curve in channel.depth_curves.items():
            for depth, *cells in zip(curve.grid, curve.risk, curve.stderr, curve.df, strict=True):
                cells = [step.params["lam"], *cells, depth]
                writer.writerow([channel.name or "grey", f"{name}-depth", *map(csv_cell, cells)])
    return text.getvalue()


def csv_cell(value: Any) -> str:
    if is_number(value):
        if isinstance(value, Integral):
            return str(value)
        return repr(float(value)) if math.isfinite(value) else ""
    text = value_text(value)
    # After an apostrophe, a spreadsheet shows the text and does not run it.
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text
