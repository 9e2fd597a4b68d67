"""Which format a file has, by its content or by its name."""

import re
from pathlib import Path

from . import table
from .record import PathLike
from .table import Format

HEAD_SIZE = 1024
_EXPORT = "; export it as PNG or TIFF first"
_FOREIGN = {
    rb"8BPS": "a Photoshop document" + _EXPORT,
    rb"P[Ff]\s+\d+\s+\d+\s": "a PFM image; export it as a float TIFF first",
}


def head_of(path: Path) -> bytes:
    """A file's first bytes. A folder has none."""
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(HEAD_SIZE)


def format_of_content(path: Path, head: bytes) -> Format | None:
    for known in table.FORMATS:
        if re.match(known.signature, head, re.DOTALL) or (
            known.recognises and known.recognises(path, head)
        ):
            return known
    return None


def foreign_kind(head: bytes) -> str | None:
    """What a file is and what to do about it, if it is a known kind of image that is not read."""
    return next((kind for sign, kind in _FOREIGN.items() if re.match(sign, head, re.DOTALL)), None)


def ending_of(path: PathLike) -> str:
    """The longest ending that a format has, such as .ome.tif, as the path spells it."""
    name = Path(path).name
    lengths = [len(s) for f in table.FORMATS for s in f.suffixes if name.lower().endswith(s)]
    return name[-max(lengths) :] if lengths else Path(path).suffix


def has_ending(path: PathLike) -> bool:
    return any(Path(path).name.lower().endswith(known.suffixes) for known in table.FORMATS)


def format_of_name(path: PathLike) -> Format:
    name = Path(path).name.lower()
    for candidate in table.FORMATS:
        if name.endswith(candidate.suffixes) and candidate.writes != "none":
            return candidate
    endings = ", ".join(f.suffixes[0] for f in table.FORMATS if f.writes == "any")
    raise ValueError(f"{path}: the ending names no format that can be written; use {endings}")
