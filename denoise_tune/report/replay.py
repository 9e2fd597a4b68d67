"""A report.json, read back so that its treatment can be repeated."""

import json
import math
import re
import textwrap
from pathlib import Path
from typing import Any, NoReturn

from ..checks import finite, is_number
from ..denoisers.protocol import Denoiser
from ..denoisers.table import BUILT_IN
from ..stages.record import NEWEST_FORMAT, from_record
from ..stages.treatment import Treatment
from ..tuning.result import single_strength
from .record import as_json_types
from .storage import Report, with_arrays_loaded

# Reports take a few kilobytes. This keeps an image, named by mistake, from being read whole.
_MOST_BYTES = 2**26
_NOISE_LEVELS = ("sigma", "read_sigma", "gain", "values")
# Noise is seldom above the full scale, but a user may give any σ.
_MOST_RATIO = 1e12
_NO_REPORT = "this is not a report of denoise-tune. Name the report.json in a NAME_tuning folder"


def read_report(path: Path, own: Denoiser | None = None) -> Report:
    """A report whose treatment this version can repeat. Raises ValueError for anything else.

    `own` is the user's function, if they named one. Each "treatment" holds its arrays, and
    "stored" is the same as the file has it.
    """
    report = _parsed(path)
    others = report.get("other_series", []) if isinstance(report, dict) else None
    if not isinstance(others, list):
        raise ValueError(_NO_REPORT)
    for each in (report, *others):
        _check(each, path, own)
    return dict(report)


def report_for(report: Report, series: str | None) -> Report:
    """That on the image of this name, or else on the first."""
    listed = [report, *report.get("other_series", [])]
    return next((each for each in listed if each.get("series") == series), report)


def own_names_in(path: Path) -> list[str]:
    """Of the users' functions that a report was made with."""
    names = re.findall(r'"denoiser": {"name": ("(?:[^"\\]|\\.)*")', json.dumps(_parsed(path)))
    return [name for name in map(json.loads, names) if name not in BUILT_IN]


def _parsed(path: Path) -> Any:
    with path.open("rb") as file:
        text = file.read(_MOST_BYTES)
    try:
        return json.loads(text, parse_constant=_refuse, parse_float=_number, parse_int=_number)
    except ArithmeticError as error:
        raise ValueError(f"it holds {error}. Undo the edit, or tune again") from error
    except json.JSONDecodeError as error:
        if '"format_version"' not in error.doc and not error.doc.lstrip().startswith("{"):
            raise ValueError(_NO_REPORT) from error
        is_comment = error.doc.startswith(("//", "/*", "#"), error.pos)
        cause = "a comment, which JSON does not allow" if is_comment else error.msg
        raise ValueError(
            f"its JSON is broken at line {error.lineno}, column {error.colno} ({cause}). "
            "Mend that, or tune again"
        ) from error
    except (ValueError, RecursionError) as error:
        raise ValueError(_NO_REPORT) from error


def _check(report: Any, path: Path, own: Denoiser | None) -> None:
    if not isinstance(report, dict) or not {"format_version", "treatment"} <= report.keys():
        raise ValueError(_NO_REPORT)
    if report["format_version"] not in range(1, NEWEST_FORMAT + 1):
        raise ValueError(
            f"its format_version is {report['format_version']}, and this denoise-tune reads "
            f"1 to {NEWEST_FORMAT}. Use the version that wrote it"
        )
    if report.get("dtype", "same") not in ("same", "float32"):
        raise ValueError(f"its dtype, {report['dtype']}, is unknown")
    varied = report.get("varied", [])
    if not (
        isinstance(report.get("params", {}), dict)
        and isinstance(varied, list)
        and all(isinstance(name, str) for name in varied)
    ):
        raise ValueError(_NO_REPORT)
    if report.get("peak") is not None:
        finite(report["peak"], "its peak")
    report["stored"] = stored = report["treatment"]
    report["treatment"] = with_arrays_loaded(stored, path)
    _check_agrees(report, from_record(report["treatment"], own))
    _check_noise(stored, report.get("peak") or math.inf)


def _check_noise(record: Any, peak: float, name: str = "") -> None:
    """Levels of noise, wherever they stand, must be ones that the report's image could have."""
    for key, value in record.items() if isinstance(record, dict) else ((name, v) for v in record):
        if isinstance(value, dict | list) and key != "params":
            _check_noise(value, peak, key)
        elif key in _NOISE_LEVELS and is_number(value) and abs(value) > peak * _MOST_RATIO:
            raise ValueError(
                f"its noise holds a {key} of {value:g}, which no image with a full scale of "
                f"{peak:g} can have. Undo the edit, or tune again"
            )


def varied_in(report: Report) -> list[str]:
    """The parameters that were tuned. An image that was left as it is got the fused lasso at 0."""
    return ["lam"] if report.get("selected_by") == "none" else list(report.get("varied", ["lam"]))


def _check_agrees(report: Report, treatment: Treatment) -> None:
    """Only the treatment is applied, so an edit elsewhere would be ignored without a word."""
    params = treatment.params(by_group=treatment.layout != "mosaic")
    untouched = report.get("selected_by") == "none"  # then the denoiser asked for never ran
    strength = single_strength(params, varied_in(report))
    claims = {f"params.{k}": (v, params.get(k)) for k, v in report.get("params", {}).items()}
    claims.pop("params.keep_padding", None)  # which each image decides for itself
    if report.get("lam") is not None:
        claims["lam"] = report["lam"], strength
    if "denoiser" in report and not untouched:
        claims["denoiser"] = report["denoiser"], treatment.leading.denoiser.name
    if "joint" in report:
        claims["joint"] = report["joint"], treatment.axes.joint
    for key, (claimed, applied) in claims.items():
        each = as_json_types(applied)
        # One value stands for every channel.
        if each != claimed and each != [claimed] * len(treatment.steps):
            raise ValueError(
                f"it contradicts itself: {key} is {_brief(claimed)}, but its treatment has "
                f"{_brief(each)}. Undo the edit; --lam applies a strength of your own"
            )


def _brief(value: object) -> str:
    lone = value[0] if isinstance(value, list) and len(value) == 1 else value
    return textwrap.shorten(json.dumps(lone), 60, placeholder=" …")


def _number(text: str) -> float:
    if not math.isfinite(float(text)):
        shown = text if len(text) < 20 else f"of {len(text)} digits"
        raise OverflowError(f"a number that is too large, {shown}")
    return int(text) if text.lstrip("-").isdecimal() else float(text)


def _refuse(constant: str) -> NoReturn:
    raise ArithmeticError(f"{constant}, which is no number that JSON allows")
