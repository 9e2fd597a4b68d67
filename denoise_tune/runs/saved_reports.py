"""Reports that Python saves in a folder, which may come to hold those of several images."""

import hashlib
import os
from itertools import count
from pathlib import Path

import numpy as np

from ..files import Readers, Receipt, claim, digest_of, scratch_folder
from ..image.source import Source
from ..report.storage import ARRAYS_ENDING, Report, save_report
from .tuning_folder import REPORT


def save_report_in(folder: Path, report: Report, tuned: Source) -> Path:
    """Under the first name that is free, or has our untouched report on the same pixels."""
    pixels = hashlib.sha256()
    for piece in tuned.pieces():
        pixels.update(np.ascontiguousarray(tuned.read_with_padding(piece)).data)
    origin, numbers = {"pixels": pixels.hexdigest()}, count(1)
    while True:
        path = _numbered(folder, next(numbers))
        files = [path.with_suffix(ARRAYS_ENDING), path]
        with claim(path) as is_ours:
            receipt, present = Receipt.beside(path), list(filter(os.path.lexists, files))
            if not is_ours or (present and receipt.origin != origin):
                continue
            if not receipt.lets_replace(*present):
                continue
            with scratch_folder(path, Readers()) as staged:
                save_report(staged / path.name, report)
                new = {file: staged / file.name for file in files if (staged / file.name).exists()}
                for file in set(present) - set(new):
                    file.unlink()
                receipt.write({file: digest_of(each) for file, each in new.items()}, origin)
                for file, each in new.items():
                    each.replace(file)
            return path


def report_at(path: Path) -> Path:
    """The file itself or, of a folder, the report that was saved last."""
    if not path.is_dir():
        return path
    later = (each for each in sorted(path.glob("report_*.json")) if Receipt.beside(each).digests)
    reports = filter(Path.exists, [path / REPORT, *later])
    return max(
        reversed([*reports]), key=lambda each: each.stat().st_mtime_ns, default=path / REPORT
    )


def _numbered(folder: Path, number: int) -> Path:
    return folder / (REPORT if number == 1 else f"report_{number}.json")
