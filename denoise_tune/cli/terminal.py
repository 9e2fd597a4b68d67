"""All that is shown: results on standard output, the rest on standard error."""

import os
import sys
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from ..runs.errors import blamed_on

# For terminals that cannot show these. Any other such character is escaped.
SPELLED_OUT = {
    "α": "alpha",
    "λ": "lambda",
    "σ": "sigma",
    "²": "^2",
    "×": "x",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "≈": "~",
}
# These would turn the rest of a line around.
DIRECTION_CONTROLS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def result(lines: Sequence[str]) -> None:
    # A reader that has left, as `head` does, is no failure: the files are written.
    with blamed_on("standard output"), suppress(BrokenPipeError):
        _write(sys.stdout, lines)


def note(line: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, [line])


def error(line: str) -> None:
    note(f"denoise-tune: error: {line}")


def _write(stream: TextIO | None, lines: Sequence[str]) -> None:
    if stream is None:  # closed before the command started
        return
    try:
        stream.write("".join(f"{showable(line, stream)}\n" for line in lines))
        stream.flush()
    except OSError:
        # Python flushes again as it exits, which would fail again, with a traceback.
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), stream.fileno())
        raise


def showable(line: str, stream: TextIO) -> str:
    """One line that `stream` can encode, in which a file's name cannot steer the terminal."""
    encoding = stream.encoding or "utf-8"
    return "".join(_showable_character(character, encoding) for character in line)


def _showable_character(character: str, encoding: str) -> str:
    is_control = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
    if not is_control and unicodedata.bidirectional(character) not in DIRECTION_CONTROLS:
        with suppress(UnicodeEncodeError):
            character.encode(encoding)
            return character
    return SPELLED_OUT.get(character) or character.encode("unicode_escape").decode("ascii")
