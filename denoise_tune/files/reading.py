"""From a path to an `Image`, whatever the format."""

import errno
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

from ..checks import whole
from ..image import Image
from ..lazy_arrays import MissingExtraError
from . import store, table
from .atomic import UNFINISHED
from .content import content_size
from .exif import upright
from .quiet import quiet_codecs
from .record import (
    TRUNCATED,
    Container,
    PathLike,
    Series,
    UnreadableImageError,
    check_size,
    metadata_of,
)
from .relabel import relabelled
from .spacing import pixel_steps, spacing_of
from .xmp import without_dead_links

# Files with these formats or their endings often hold other things than images.
_GENERAL = ("instruments.hdf5", "instruments.npz", "instruments.mrc")
_FOREIGN = {
    rb"8BPS": "a Photoshop document; export it as PNG or TIFF first",
    rb"P[Ff]\s+\d+\s+\d+\s": "a PFM image; export it as a float TIFF first",
}


def read_image(
    path: PathLike,
    *,
    series: int | str | None = None,
    axes: str | None = None,
    max_samples: int = 10**9,
) -> Image:
    """Read an image file, whose format is known by its content.

    Parameters
    ----------
    path
        The file; a folder of DICOM slices; or a Zarr store, whose pixels stay on disk.
    series
        Which image of a file that holds several: an index from 0, or a name. None takes the first
        that is no mask, variance or table.
    axes
        One letter for each axis, in place of what the file says or suggests: Y and X once, C and
        S at most once, and any other letter for frames. No pixel is moved.
    max_samples
        A file whose header claims more samples than this is refused before it is decoded.

    Returns
    -------
    Image
        The pixels, upright and in the file's own type and units, with their axes, alpha and
        limits, and the metadata that `write_image` carries over.

    Raises
    ------
    ValueError
        If the content cannot be read. The message names the file and the cause.
    OSError
        If the file cannot be opened, such as FileNotFoundError.
    """
    return ImageFile(path, max_samples).read(series, axes)


class ImageFile:
    """A file's images, listed once. `max_samples` bounds all that are read together."""

    def __init__(self, path: PathLike, max_samples: int = 10**9) -> None:
        self.path, self._max_samples, self._samples = path, max_samples, 0
        self._format = _recognise(path)
        if self._format.kind == "library":
            with _blamed_on(path, self._format):
                content_size(Path(path))  # which checks a gzipped file

    @cached_property
    def series(self) -> tuple[Series, ...]:
        """At least one of them counts as science."""
        found = self._format
        with _blamed_on(self.path, found):
            if found is table.TIFF:
                codec: Any = found.codec
                return _told_apart(list(map(Series, codec.names(Path(self.path)))))
            if found.kind != "library":
                return (Series("image"),)
            if not (listed := found.library.series(Path(self.path).absolute())):
                never = " (pickles and links to other files are never followed)"
                raise UnreadableImageError(
                    f"this {found.name} file holds no image{never * (found.module in _GENERAL)}"
                )
        if not any(each.is_science for each in listed):
            listed[0] = listed[0]._replace(is_science=True)
        return _told_apart(listed)

    @property
    def science(self) -> list[int | None]:
        """What is read unless a series is named. None stands for the file as one image."""
        if self._format.kind != "library" or len(self.series) == 1:
            return [None]
        wanted = [at for at, each in enumerate(self.series) if each.is_science]
        with _blamed_on(self.path, self._format):
            check_size((sum(prod(self.series[at].shape) for at in wanted),), self._max_samples)
        return [*wanted]

    def afresh(self) -> "ImageFile":
        """With nothing counted as read."""
        return ImageFile(self.path, self._max_samples)

    def index_of(self, series: int | str | None) -> int:
        if series is None:
            return next(at for at, each in enumerate(self.series) if each.is_science)
        if not isinstance(series, str) and whole(series, "series", 0) < len(self.series):
            return int(series)
        names = [each.name for each in self.series]
        if isinstance(series, str):
            if series in names:
                return names.index(series)
            if (folded := series.strip("/").lower()) in (known := [n.lower() for n in names]):
                return known.index(folded)
        choices = ", ".join(f"{at} ({name!r})" for at, name in enumerate(names[:20]))
        more = ", …" * (len(names) > 20)
        raise ValueError(f"{self.path}: there is no series {series!r}; choose from {choices}{more}")

    def read(self, series: int | str | None = None, axes: str | None = None) -> Image:
        path, found = self.path, self._format
        # Unasked, a TIFF gives its first image stacked with all that are like it.
        is_whole = found is table.TIFF and series is None
        index = 0 if is_whole else self.index_of(series)
        if found.kind == "store":
            return store.read(path, axes)
        with _blamed_on(path, found):
            if found.kind == "library":
                place = Path(path).absolute()
                container = Container(place, Container.stamp_of(place), index, self.series)
                image = found.library.read(container, self._max_samples)
            else:
                chosen = [index] if found is table.TIFF and not is_whole else []
                image = _decode(Path(path), found.codec, self._max_samples, *chosen)
            self._samples += image.pixels.size
            check_size((self._samples,), self._max_samples)
        metadata = replace(metadata_of(image), format=found.module, suffix=table.ending_of(path))
        image = replace(image, metadata=metadata)
        return image if axes is None else relabelled(path, image, axes)


def _told_apart(listed: list[Series]) -> tuple[Series, ...]:
    counts = Counter(each.name for each in listed)
    return tuple(
        each._replace(name=f"{each.name} #{at}") if counts[each.name] > 1 else each
        for at, each in enumerate(listed)
    )


def series_of(path: PathLike) -> list[Series]:
    return list(ImageFile(path).series)


def _recognise(path: PathLike) -> table.Format:
    head = table.head_of(Path(path))
    if store.is_store(path):
        return table.ZARR
    if found := table.format_of_content(Path(path), head):
        return found
    if Path(path).is_dir():
        raise IsADirectoryError(
            errno.EISDIR, "this folder is no Zarr store or DICOM series", str(path)
        )
    if not head:
        raise UnreadableImageError(f"{path}: the file is empty")
    if kind := _foreign_kind(head):
        raise UnreadableImageError(f"{path}: this is {kind}")
    names = ", ".join(known.name for known in table.FORMATS)
    raise UnreadableImageError(f"{path}: not an image in a format that can be read ({names})")


def _foreign_kind(head: bytes) -> str | None:
    """What a file is and what to do about it, if it is a known kind of image that is not read."""
    return next((kind for sign, kind in _FOREIGN.items() if re.match(sign, head, re.DOTALL)), None)


@contextmanager
def _blamed_on(path: PathLike, found: table.Format) -> Iterator[None]:
    try:
        with quiet_codecs(), ExitStack() as stack:
            if found.kind == "library":  # They warn of what the error says, or of trifles.
                stack.enter_context(warnings.catch_warnings(action="ignore"))
            yield
    except (MemoryError, MissingExtraError):
        raise
    except UnreadableImageError as error:
        raise type(error)(f"{path}: {error}") from error.__cause__
    except EOFError as error:
        cause = TRUNCATED.replace("the file", f"this {found.name} file")
        raise UnreadableImageError(f"{path}: {cause}") from error
    except Exception as error:  # Decoders meet damage with errors of every class.
        cause = " ".join(str(error).replace("\\x00", "").split())[:160] or type(error).__name__
        raise UnreadableImageError(
            f"{path}: this {found.name} file is damaged, truncated or of an unsupported kind "
            f"({cause}); copy or export it again"
        ) from error


def _decode(path: Path, codec: Any, max_samples: int, *index: int) -> Image:
    with path.open("rb") as file:
        image = upright(without_dead_links(codec.read(file, max_samples, *index)))
    metadata = metadata_of(image)
    steps = codec.steps(metadata) if hasattr(codec, "steps") else pixel_steps(metadata.resolution)
    return replace(image, spacing=spacing_of(steps, image.axes))


def promises_image(path: PathLike) -> bool:
    """Whether its ending is one that only images have, so that a damaged one is worth reporting."""
    plain = (known for known in table.FORMATS if known.module not in _GENERAL)
    return any(Path(path).name.lower().endswith(known.suffixes) for known in plain)


def looks_like_image(path: PathLike) -> bool:
    """Whether a file begins as an image does, even one that `read_image` can only name."""
    path = Path(path)
    try:
        if path.name.startswith(UNFINISHED) or not path.is_file():
            return False
        head = table.head_of(path)
        found = table.format_of_content(path, head)
        if found and found.module in _GENERAL:
            with suppress(MissingExtraError, UnreadableImageError), _blamed_on(path, found):
                return any(each.is_science for each in found.library.series(path))
    except OSError:
        return False
    return bool(found or _foreign_kind(head))


def is_scientific(image: Image) -> bool:
    """Whether it holds measurements: from an instrument or Zarr, or a TIFF that is ImageJ's, OME,
    or of over 8 bits."""
    metadata = metadata_of(image)
    if metadata.store:
        return True
    if metadata.container:
        return metadata.format not in (table.RAW.module, "instruments.exr")
    is_labelled = bool(metadata.tiff.imagej or metadata.tiff.ome)
    return metadata.format == table.TIFF.module and (is_labelled or image.pixels.itemsize > 1)
