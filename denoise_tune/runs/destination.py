"""Where one input's results go, and the names that they may get."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from ..files import ending_of, is_store, unfinished_in
from .errors import FileFailure

DENOISED, TUNING, SERIES = "_denoised", "_tuning", "series-"


@dataclass(frozen=True)
class Destination:
    """The denoised image and the tuning folder, both in `parent` and called after `name`."""

    parent: Path
    name: str
    chosen_image: Path | None = None  # what -o named
    spared: frozenset[Path] = frozenset()  # earlier results and tuning folders that the run reads
    series: int | None = None  # the number of the image that --series chose

    @property
    def folder(self) -> Path:
        """The first choice."""
        return self.parent / f"{self.name}{TUNING}"

    def image(self, suffix: str) -> Path:
        """The image's path. Its format, and so `suffix`, is known once the input has been read."""
        return self.chosen_image or self.parent / f"{self.name}{DENOISED}{suffix}"

    def folders_for(self, image: Path) -> Iterator[Path]:
        """Names for its tuning folder, best first and without end."""
        whole = image.name.replace(".", "_")
        stems = [self.name, image.stem, whole] if self.chosen_image else [self.name, whole]
        for stem in chain(stems, (f"{whole}_{number}" for number in count(2))):
            yield self.parent / f"{stem}{TUNING}"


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
