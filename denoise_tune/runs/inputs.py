"""From the files and folders that were named to the images that are to be denoised."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..files import Receipt, dicom_files_in, is_store, looks_like_image, promises_image
from .destination import DENOISED, real
from .tuning_folder import results_among


class Input(NamedTuple):
    path: Path
    subfolder: Path = Path()  # where it lies within the folder that was named


@dataclass
class Found:
    inputs: list[Input] = field(default_factory=list)
    failures: list[tuple[Path, str]] = field(default_factory=list)  # folders, with the cause
    earlier_results: int = 0  # images that were left out


def find_inputs(named: Sequence[Path], out_dir: Path) -> Found:
    """A file is taken as it is named, and a folder is searched. No file is taken twice."""
    found = Found()
    for path in dict.fromkeys(match for name in named for match in _expanded(name)):
        if os.path.isdir(path) and not is_store(path):  # noqa: PTH112 (never raises)
            _search(path, real(out_dir), found)
        else:
            found.inputs.append(Input(path))
    unique: dict[Path, Input] = {}
    for each in found.inputs:
        unique.setdefault(real(each.path.parent) / each.path.name, each)
    found.inputs = list(unique.values())
    return found


def _expanded(name: Path) -> list[Path]:
    """Windows' shells leave * and ? to the program."""
    if os.path.lexists(name) or not set(str(name)) & set("*?"):
        return [name]
    matches = glob.glob(str(name).replace("[", "[[]"))  # noqa: PTH207 (takes a full path)
    return sorted(map(Path, matches)) or [name]


def _search(top: Path, out_dir: Path, found: Found) -> None:
    def unreadable(error: OSError) -> None:
        found.failures.append((Path(error.filename), str(error.strerror)))

    before, earlier = len(found.inputs) + len(found.failures), found.earlier_results
    for place, folders, names in os.walk(top, onerror=unreadable):
        folder = Path(place)
        visible = [name for name in folders if not name.startswith(".")]
        stores = [name for name in visible if is_store(folder / name)]
        results = results_among(folder, names + stores, folders)
        folders[:] = sorted(n for n in visible if n not in stores and real(folder / n) != out_dir)
        if len(slices := dicom_files_in(folder)) > 1:
            names = [name for name in names if folder / name not in slices]
            is_result = folder.name.endswith(DENOISED) or Receipt.beside(real(folder)).origin
            if folder != top and is_result:
                found.earlier_results += 1
            else:
                named = folder if folder.name not in ("", "..") else real(folder)
                found.inputs.append(Input(named, folder.relative_to(top).parent))
        for name in sorted(names + stores):
            if name not in stores and not _is_meant_as_image(folder / name):
                continue
            if name in results:
                found.earlier_results += 1
            else:
                found.inputs.append(Input(folder / name, folder.relative_to(top)))
    if len(found.inputs) + len(found.failures) == before:
        cause = "only earlier results" if found.earlier_results > earlier else "no image"
        found.failures.append((top, f"this folder holds {cause}"))


def _is_meant_as_image(path: Path) -> bool:
    """An image's ending is enough, so that an empty or damaged file is reported."""
    is_pipe_or_device = os.path.exists(path) and not path.is_file()  # noqa: PTH110 (never raises)
    if path.name.startswith(".") or is_pipe_or_device:
        return False
    return promises_image(path) or looks_like_image(path)
