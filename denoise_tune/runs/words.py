"""From options back to the words of a call."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

from ..ranges import Range
from .options import FLAGS, OF_THE_PAGE, Options
from .values import Sigma


def command_of(path: Path, options: Options) -> str:
    """As a line to paste into a shell."""
    name = f"./{path}" if str(path).startswith("-") else str(path)
    return " ".join(map(_quoted, ["denoise-tune", name, *words_of(options)]))


def _quoted(word: str) -> str:
    """Double quotes mean the same to every shell, but only around plain text."""
    if re.fullmatch(r"[\w%+=:,./-]+", word.replace(os.sep, "/")):
        return word
    return f'"{word}"' if os.name == "nt" or not set(word) & set('"$`\\!') else shlex.quote(word)


def words_of(options: Options) -> list[str]:
    """The flags that differ from their defaults, but for those of the page."""
    words = []
    for name in FLAGS:
        value, flag = getattr(options, name), f"--{name.replace('_', '-')}"
        if name in OF_THE_PAGE or not options.is_given(name):
            continue
        if name == "param":
            words += [word for key, each in value for word in (flag, f"{key}={_text(each)}")]
        elif name == "repeat":
            words += [word for path in value for word in _with_value(flag, str(path))]
        elif value is True:
            words.append(flag)
        else:
            words += _with_value(flag, "auto" if value == "AUTO" else _text(value))
    return words


def _with_value(flag: str, text: str) -> list[str]:
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _text(value: Any) -> str:
    if isinstance(value, Range):
        return f"{value.low}:{value.high}"
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return value.text if isinstance(value, Sigma) else str(value)
