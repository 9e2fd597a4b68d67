"""From a path to an `Image`, whatever the format."""

from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..image import Image
from . import store, table
from .atomic import UNFINISHED
from .exif import upright
from .quiet import quiet_codecs
from .record import TRUNCATED, PathLike, UnreadableImageError, metadata_of
from .relabel import relabelled
from .spacing import pixel_steps, spacing_of
from .xmp import without_dead_links


def read_image(path: PathLike, *, axes: str | None = None, max_samples: int = 10**9) -> Image:
    """Read an image file, whose format is known by its content.

    Parameters
    ----------
    path
        The file, or a Zarr store, whose pixels stay on disk.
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
    if store.is_store(path):
        return store.read(path, axes)
    with Path(path).open("rb") as file:
        try:
            image = _decode(file, max_samples)
        except UnreadableImageError as error:
            raise type(error)(f"{path}: {error}") from error.__cause__
    image = replace(image, metadata=replace(metadata_of(image), suffix=table.ending_of(path)))
    return image if axes is None else relabelled(path, image, axes)


def _recognise(head: bytes) -> table.Format:
    if not head:
        raise UnreadableImageError("the file is empty")
    found = table.format_of_content(head)
    if found in (None, table.TIFF) and (kind := table.foreign_kind(head)):
        raise UnreadableImageError(f"this is {kind}")
    if found is None:
        names = ", ".join(known.name for known in table.FORMATS)
        raise UnreadableImageError(f"not an image in a format that can be read ({names}, Zarr)")
    return found


def _decode(file: BinaryIO, max_samples: int) -> Image:
    found = _recognise(file.read(table.HEAD_SIZE))
    codec = found.codec
    file.seek(0)
    try:
        with quiet_codecs():
            image = upright(without_dead_links(codec.read(file, max_samples)))
    except (UnreadableImageError, MemoryError):
        raise
    except EOFError as error:
        raise UnreadableImageError(TRUNCATED) from error
    except Exception as error:  # Decoders meet damage with errors of every class.
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise UnreadableImageError(
            f"this {found.name} file is damaged, truncated or of an unsupported kind ({cause}); "
            "copy or export it again"
        ) from error
    metadata = replace(metadata_of(image), format=found.module)
    steps = codec.steps(metadata) if hasattr(codec, "steps") else pixel_steps(metadata.resolution)
    return replace(image, metadata=metadata, spacing=spacing_of(steps, image.axes))


def has_image_ending(path: PathLike) -> bool:
    suffix = Path(path).suffix.lower()
    return suffix == store.SUFFIX or any(suffix in known.suffixes for known in table.FORMATS)


def looks_like_image(path: PathLike) -> bool:
    """Whether a file begins as an image does, even one that `read_image` can only name."""
    path = Path(path)
    try:
        if path.name.startswith(UNFINISHED) or not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(table.HEAD_SIZE)
    except OSError:
        return False
    return bool(table.format_of_content(head) or table.foreign_kind(head))


def is_scientific(image: Image) -> bool:
    """Whether it is a TIFF of measurements: ImageJ, OME, floats or over 8 bits. Or from Zarr."""
    metadata = metadata_of(image)
    labelled = bool(metadata.tiff.imagej or metadata.tiff.ome)
    is_tiff = metadata.format == table.TIFF.module
    return bool(metadata.store) or (is_tiff and (labelled or image.pixels.itemsize > 1))
