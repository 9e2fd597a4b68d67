"""From options back to the words of a call."""

from dataclasses import fields
from typing import Any

from .options import Options
from .values import Sigma

_NO_FLAGS = ("objects", "unused", "applied", "several_inputs", "view", "port", "no_browser")


def words_of(options: Options) -> list[str]:
    """The flags that differ from their defaults, but for those of the page."""
    words = []
    for name in (field.name for field in fields(Options)):
        value, flag = getattr(options, name), f"--{name.replace('_', '-')}"
        if name in _NO_FLAGS or not options.is_given(name):
            continue
        if name == "param":
            words += [word for key, each in value for word in (flag, f"{key}={_text(each)}")]
        elif value is True:
            words.append(flag)
        else:
            text = "auto" if value == "AUTO" else _text(value)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return value.text if isinstance(value, Sigma) else str(value)
