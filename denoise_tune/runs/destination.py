"""Where one input's results go, and what an earlier run has left there."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..files import (
    adopt_store,
    check_replaceable,
    ending_of,
    is_own_folder,
    is_own_store,
    is_store,
    remove,
    unfinished_in,
)
from .errors import FileFailure, blamed_on

DENOISED, TUNING = "_denoised", "_tuning"
REPORT, ARRAYS = "report.json", "report.arrays.npz"
CURVES = "curves.csv"
RISK_PLOT = "risk.png"
NOISE_PLOT = "noise.png"
COMPARISON = "comparison.png"
NOISY, NOISY_STORE = "noisy.tif", "noisy.zarr"
ERROR_MAP, ERROR_STORE = "error-map.tif", "error-map.zarr"
METHODS = "methods.txt"
CHOSEN_BY, SERIES = "chosen-by-", "series-"

_FIXED_NAMES = (
    REPORT,
    ARRAYS,
    CURVES,
    RISK_PLOT,
    NOISE_PLOT,
    COMPARISON,
    NOISY,
    NOISY_STORE,
    ERROR_MAP,
    ERROR_STORE,
    METHODS,
)
_CURVE_IMAGE = re.compile(
    rf"{CHOSEN_BY}(sure|true|cb-[\d.e+-]+)(\.ome|\.nii|\.fits|\.mrc|\.map)?\.\w+", re.IGNORECASE
)
_SERIES_FOLDER = re.compile(rf"{SERIES}\d+")


@dataclass(frozen=True)
class Destination:
    """The denoised image and the tuning folder, both in `parent` and called after `name`."""

    parent: Path
    name: str
    chosen_image: Path | None = None  # what -o named
    folder_name: str | None = None  # if the folder is not called after `name`

    @property
    def folder(self) -> Path:
        return self.parent / f"{self.folder_name or self.name}{TUNING}"

    def for_image(self, image: Path) -> "Destination":
        """With a folder that holds the evidence for no other image."""
        stems = [self.name, image.stem] if self.chosen_image else [self.name]
        stems.append(image.name.replace(".", "_"))
        named = [replace(self, folder_name=stem) for stem in stems]
        numbered = (replace(self, folder_name=f"{stems[-1]}_{n}") for n in count(2))
        earlier = (each for each in named if each.report_on(image))
        free = (each for each in chain(named, numbered) if each._is_free_for(image))
        return next(chain(earlier, free))

    def _is_free_for(self, image: Path) -> bool:
        if not os.path.isfile(self.folder / REPORT):  # noqa: PTH113 (never raises)
            return True
        if (report := _report_in(self.folder)) is None:
            return False  # somebody else's file
        explained = Path(report["output"]).name
        return explained == image.name or not os.path.lexists(self.parent / explained)

    def for_series(self, number: int) -> "Destination":
        return replace(self, name=f"{self.name}_{SERIES}{number}", folder_name=None)

    def image(self, suffix: str) -> Path:
        """The image's path. Its format, and so `suffix`, is known once the input has been read."""
        return self.chosen_image or self.parent / f"{self.name}{DENOISED}{suffix}"

    def check(self, image: Path, *, with_folder: bool) -> None:
        """Fail now, before the work, if writing would fail."""
        report = self.report_on(image)
        for target in (image, *(self.earlier_evidence() if with_folder else ())):
            with blamed_on(target):
                if real(target).is_dir() and not (is_store(target) or is_own_folder(target)):
                    raise FileFailure(f"{target}: a folder is in the way. Move it, or use -o.")
                if report and "fingerprint" not in report:  # of a release that marked no stores
                    adopt_store(target)
                check_replaceable(target)
        check_writable(self.parent)
        if with_folder:
            check_writable(self.folder)

    def earlier_evidence(self) -> list[Path]:
        """What a run may have left in the tuning folder. Users' own files are not among it."""
        folders = [self.folder, *self._series_folders()]
        return [each / name for each in folders for name in names_in(each) if _is_evidence(name)]

    def _series_folders(self) -> list[Path]:
        return [
            self.folder / name for name in names_in(self.folder) if _SERIES_FOLDER.fullmatch(name)
        ]

    def report_on(self, image: Path) -> dict[str, Any] | None:
        """The folder's report, if it explains `image` and not another result of the same input."""
        report = _report_in(self.folder)
        return report if report and Path(report["output"]).name == image.name else None

    def clear_evidence(self) -> None:
        with blamed_on(self.folder):
            # The report first, since a folder that has one counts as complete.
            for path in sorted(self.earlier_evidence(), key=lambda path: path.name != REPORT):
                if not path.is_dir() or is_own_store(path):
                    remove(path)
        for folder in self._series_folders():
            with suppress(OSError):  # it holds the user's files too
                folder.rmdir()

    def remove_folder(self) -> None:
        self.clear_evidence()
        with suppress(OSError):  # it holds the user's files too
            self.folder.rmdir()


def results_among(folder: Path, names: Sequence[str], subfolders: Sequence[str]) -> set[str]:
    """Which of a folder's files an earlier run has written."""
    results = {name for name in names if stem_of(Path(name)).endswith(DENOISED)}
    owner = real(folder).parent if _SERIES_FOLDER.fullmatch(folder.name) else real(folder)
    if owner.name.endswith(TUNING):
        results.update(filter(_is_evidence, names))
    for name in subfolders:
        if name.endswith(TUNING) and (report := _report_in(folder / name)):
            results.add(Path(report["output"]).name)
    return results


def check_writable(folder: Path) -> None:
    """Try the nearest folder that exists, so that a failed run leaves no empty ones."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        # Not through tempfile, which on Windows takes a refusal for a clash and tries again.
        (trial := unfinished_in(nearest, ".trial")).touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise FileFailure(
            f"cannot write in {folder}: {error.strerror}. "
            "Choose another place with -o or --out-dir."
        ) from error


def stem_of(path: Path) -> str:
    """The name without its ending, of which OME's ".ome" is a part, as is ".nii" of ".nii.gz"."""
    if path.is_dir() and not is_store(path):
        return path.name
    stem = Path(path.name.removesuffix(ending_of(path)) or path.stem)
    return stem.stem if stem.suffix.lower() == ".ome" and stem.stem else stem.name


def names_in(folder: Path) -> list[str]:
    try:
        # Resolved, since "new/../a" names a only once the folder new has been made.
        return sorted(path.name for path in real(folder).iterdir())
    except OSError:
        return []


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises RuntimeError on a loop of links


def _is_evidence(name: str) -> bool:
    return name in _FIXED_NAMES or bool(_CURVE_IMAGE.fullmatch(name))


def _report_in(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        report = json.loads((folder / REPORT).read_bytes())
        if isinstance(report["input"], str) and isinstance(report["output"], str):
            return dict(report)
    return None
