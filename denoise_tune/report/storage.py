"""A report on disk: its JSON, and beside it any arrays that its treatment holds."""

import hashlib
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..files import atomic_path

Report = dict[str, Any]

ARRAYS_ENDING = ".arrays.npz"


def as_json_line(report: Report) -> str:
    """ASCII, so that any terminal or pipe carries it unchanged."""
    return json.dumps(_with_arrays(report, _name_of), allow_nan=False)


def save_report(path: Path, report: Report) -> Report:
    """Returns it as the file holds it, with a name in place of each array."""
    arrays: dict[str, Any] = {}

    def named(array: Any) -> str:
        arrays[name := _name_of(array)] = array
        return name

    stored: Report = _with_arrays(report, named)
    if arrays:
        with atomic_path(path.with_suffix(ARRAYS_ENDING)) as unfinished:
            np.savez_compressed(unfinished, **arrays)
    text = json.dumps(stored, allow_nan=False, ensure_ascii=False, indent=2)
    with atomic_path(path) as unfinished:
        # A name that is not UTF-8 holds lone surrogates, and Python escapes those as JSON does.
        unfinished.write_bytes(f"{text}\n".encode(errors="backslashreplace"))
    return stored


def with_arrays_loaded(report: Any, path: Path) -> Any:
    """Undo `save_report`'s naming."""
    beside = path.with_suffix(ARRAYS_ENDING)

    def loaded(name: str) -> Any:
        try:
            with np.load(beside) as file:
                return file[name]
        except (OSError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise ValueError(
                f"its arrays belong in {beside}, which is missing, damaged or another report's. "
                "Keep the two files together"
            ) from error

    return _with_arrays(report, loaded)


def is_array_entry(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"array"}


def _with_arrays(value: Any, changed: Callable[[Any], Any]) -> Any:
    if is_array_entry(value):
        return {"array": changed(value["array"])}
    if isinstance(value, dict):
        return {key: _with_arrays(item, changed) for key, item in value.items()}
    return [_with_arrays(item, changed) for item in value] if isinstance(value, list) else value


def _name_of(array: Any) -> str:
    """By its content, so that no report is taken with another's arrays."""
    if isinstance(array, str):
        return array
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()[:16]
