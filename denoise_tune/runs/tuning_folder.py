"""The folder that holds the evidence for one result, perhaps among files of the user's."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..files import Readers, Receipt, digest_of, is_read_only, remove
from .destination import DENOISED, SERIES, TUNING, names_in, real, stem_of
from .origin import Origin

REPORT, ARRAYS = "report.json", "report.arrays.npz"
CURVES, METHODS = "curves.csv", "methods.txt"
RISK_PLOT, NOISE_PLOT, COMPARISON = "risk.png", "noise.png", "comparison.png"
NOISY, ERROR_MAP, CHOSEN_BY = "noisy", "error-map", "chosen-by-"  # before an image's ending

RANKING_FILES = ("ranking.csv", "ranking.json", "ranking.png")

_FIXED_NAMES = (REPORT, ARRAYS, CURVES, METHODS, RISK_PLOT, NOISE_PLOT, COMPARISON, *RANKING_FILES)
_IMAGE = re.compile(
    rf"({NOISY}|{ERROR_MAP})\.(tif|zarr)"
    rf"|{CHOSEN_BY}(sure|true|next-frame|cb-twin|cb-[\d.e+-]+)(\.ome|\.nii|\.fits|\.mrc|\.map)?\.\w+"
)
_SERIES_FOLDER = re.compile(rf"{SERIES}\d+")


class TuningFolder(NamedTuple):
    path: Path
    spared: frozenset[Path] = frozenset()  # as `Destination` has them

    def report(self) -> dict[str, Any] | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            report = json.loads((self.path / REPORT).read_bytes())
            if isinstance(report["input"], str) and isinstance(report["output"], str):
                return dict(report)
        return None

    def explains(self) -> str | None:
        """The name of the result that its report is on."""
        return Path(report["output"]).name if (report := self.report()) else None

    def is_of(self, origin: Origin) -> bool:
        return origin.supersedes(Receipt.inside(self.path).origin)

    def is_done(self, origin: Origin) -> bool:
        receipt = Receipt.inside(self.path)
        is_same = receipt.origin.get("fingerprint") == origin.fingerprint
        return is_same and receipt.matches(self.path / REPORT)

    def is_free_for(self, origin: Origin, result: Path) -> bool:
        if os.path.lexists(self.path) and (not self.path.is_dir() or is_read_only(self.path)):
            return False
        if not (evidence := _evidence_in(self.path)):
            return True
        explained = self.explains()
        if explained and explained != result.name and os.path.lexists(result.with_name(explained)):
            return False
        is_own = self.is_of(origin) and real(self.path) not in self.spared
        return is_own and Receipt.inside(self.path).lets_replace(*evidence)

    def remove(self) -> None:
        """Only if it `is_free_for` the new result. Files under other names stay."""
        for path in _evidence_in(self.path):
            remove(path)
        Receipt.inside(self.path).path.unlink(missing_ok=True)
        for folder in (*_series_folders(self.path), self.path):
            with suppress(OSError):  # it holds the user's files too
                folder.rmdir()

    def fill(self, staged: Path, origin: Origin, readers: Readers) -> None:
        """Move in the evidence that `staged` holds."""
        moves = {self.path / file.relative_to(staged): file for file in _evidence_in(staged)}
        readers.restrict(staged)
        for folder in sorted({target.parent for target in moves}):
            folder.mkdir(exist_ok=True)
            readers.restrict(folder, with_members=False)
        digests = {target: digest_of(file) for target, file in moves.items()}
        Receipt.inside(self.path).write(digests, origin.for_receipt(), readers)
        for target, file in reversed(moves.items()):
            file.rename(target)


def results_among(folder: Path, names: Sequence[str], subfolders: Sequence[str]) -> set[str]:
    """Which of a folder's files an earlier run has written."""
    results = {name for name in names if stem_of(Path(name)).endswith(DENOISED)}
    owner = real(folder).parent if _SERIES_FOLDER.fullmatch(folder.name) else real(folder)
    if owner.name.endswith(TUNING):
        results.update(filter(_is_evidence, names))
    tunings = (TuningFolder(folder / name) for name in subfolders if name.endswith(TUNING))
    return results | set(filter(None, map(TuningFolder.explains, tunings)))


def _evidence_in(folder: Path) -> list[Path]:
    """The report first, since a folder that has one counts as complete."""
    folders = [folder, *_series_folders(folder)]
    paths = [each / name for each in folders for name in names_in(each) if _is_evidence(name)]
    return sorted(paths, key=lambda path: path.name != REPORT)


def _series_folders(folder: Path) -> list[Path]:
    return [folder / name for name in names_in(folder) if _SERIES_FOLDER.fullmatch(name)]


def _is_evidence(name: str) -> bool:
    return name in _FIXED_NAMES or bool(_IMAGE.fullmatch(name))
