"""From Python's keywords to options. Each value is checked as its flag's is."""

import difflib
import os
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from ..denoisers.function import Command, UserFunction
from ..denoisers.table import BLEND
from ..noise.model import Noise
from ..ranges import Range
from . import values
from .consistency import checked
from .options import FLAGS, OF_THE_PAGE, Options

_OF_THE_COMMAND = (*OF_THE_PAGE, "json", "quiet", "probe", "judge")
# What `tune` calls them.
_ALIASES = {"rng": "seed", "workers": "jobs", "grid": "param"}


def options_of(keywords: Mapping[str, Any]) -> Options:
    found: dict[str, Any] = {"objects": {}}
    for keyword, value in keywords.items():
        name = _ALIASES.get(keyword, keyword)
        if name not in (known := [*FLAGS.keys() - _OF_THE_COMMAND, "repeats"]):
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise TypeError(f"There is no option {keyword!r}.{hint}")
        try:
            if value is not None:
                _read(name, value, found)
        except values.BadValue as error:
            raise ValueError(f"{keyword}: {error}") from error
    if found.get("strength") == 1:
        del found["strength"]
    return checked(Options(**found))


def _read(name: str, value: Any, found: dict[str, Any]) -> None:
    read = FLAGS["repeat" if name == "repeats" else name].read
    if read is None:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}.")
        found[name] = bool(value)
    elif name == "repeats" and isinstance(value, str) and len(value) == 1:
        found["repeat_axis"] = values.letters(value)
    elif name in ("repeat", "repeats"):
        paths = value if isinstance(value, list | tuple) else [value]
        found["repeat"] = tuple(values.path(_text(each)) for each in paths)
    elif name == "series":
        found[name] = value if isinstance(value, str) else int(values.seed(_text(value)))
    elif name == "param" and isinstance(value, Mapping):
        found[name] = tuple(
            (key, each if isinstance(each, Range) else tuple(np.array(each, object, ndmin=1)))
            for key, each in value.items()
        )
    elif name == "param":
        found["lambdas"] = values.grid(_text(value))
    elif name == "denoiser" and isinstance(value, Command):
        found["command"], found["objects"][name] = value.template, value
    elif name == "denoiser" and not isinstance(value, str):
        found[name] = UserFunction.of(value).name if callable(value) else BLEND
        found["objects"][name] = value
    elif isinstance(value, Noise) and name == "noise":
        found["objects"][name] = value
    else:
        found[name] = read(_text(value))


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(_text, value))
    if isinstance(value, type | np.dtype):
        return np.dtype(value).name
    if not isinstance(value, str | Number | os.PathLike):
        raise values.BadValue(f"give text, a path or a number, not a {type(value).__name__}")
    return str(os.fspath(value) if isinstance(value, os.PathLike) else value)
