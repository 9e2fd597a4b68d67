"""Values and settings as text, alike in the summary, the tables and the plots."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..checks import is_number


def value_text(value: Any) -> str:
    """In the form that --lam and --param take back. A list holds one value for each channel."""
    if isinstance(value, list):
        return ",".join(map(value_text, value))
    if value is None or isinstance(value, bool | np.bool_):
        return str(value).lower()
    if is_number(value) and not isinstance(value, Integral):
        return f"{float(f'{float(value):.4g}'):g}"
    return " ".join(getattr(value, "__name__", str(value)).split())  # a function, by its name


def symbol(parameter: str) -> str:
    return {"lam": "λ", "lam_depth": "λ between frames"}.get(parameter, parameter)


def setting_text(setting: Mapping[str, Any]) -> str:
    return "; ".join(f"{symbol(name)} = {value_text(value)}" for name, value in setting.items())


def aligned(rows: Iterable[list[str]]) -> Iterator[str]:
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def curve_label(name: str) -> str:
    names = {"sure": "SURE", "true": "True risk", "next-frame": "By the next frame"}
    names["cb-twin"] = "CB, by a nudged twin"
    return names.get(name, name.replace("cb-", "CB, α = "))


def decibels(value: float | None, places: int) -> str:
    return "undefined" if value is None else f"{value:.{places}f} dB"


def about_sample(share: float) -> str:
    return (
        f"The curves were estimated on a sample of tiles, {100 * share:.2g}% of the pixels; "
        "their standard errors include the error of sampling."
    )
