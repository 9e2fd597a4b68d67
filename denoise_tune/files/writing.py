"""From pixels to a file, whatever the format, and which files may give way to it."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..image import Image
from ..lazy_arrays import is_lazy
from . import export, fit, npy, store, table
from .atomic import atomic_folder, atomic_path
from .content import zipped_if_named
from .permissions import EVERYONE, Readers
from .quiet import quiet_codecs
from .readback import check_written
from .reading import ImageFile
from .receipt import Receipt, digest_of
from .record import Array, PathLike, metadata_of
from .relabel import as_in_file
from .samples import as_numbers, as_stored, lost_in_float32

# Fractions that stay under this are taken for a picture on a scale of 0 to 1, with its noise.
_UNIT_SCALE = 4
# What these hold besides an image cannot be listed, or is a patient's or a camera's only record.
_NEVER_REPLACED = ("instruments.hdf5", "instruments.npz", table.DICOM.module, table.RAW.module)


def write_image(path: PathLike, pixels: ArrayLike, *, like: Image | None = None) -> None:
    """Write pixels in the format that the path's ending names. The file is whole or absent.

    Parameters
    ----------
    path
        The file to write. Its folder must exist.
    pixels
        An array, or an `Image`, which is then its own `like`.
    like
        What `read_image` returned for a picture of the same shape. The pixels are rounded and
        clipped to its type and limits, and the file gets its axes, alpha and metadata.
        Without it, a last axis of 3 is RGB and one of 4 is RGB with alpha. TIFF and .npy then
        keep the array's type, and other formats take the values rounded to 8 or 16 bits.

    Raises
    ------
    ValueError
        If the ending is unknown, or the format cannot hold the image. That includes floats on a
        scale of 0 to 1 in a format of integers, since rounding would erase the picture. Also if a
        lossless file does not give its pixels back when it is read again.

    Warns
    -----
    UserWarning
        For each thing that the format drops.
    """
    notes: list[str] = []
    if like is None and isinstance(pixels, Image):
        like = pixels
    elif like is None and store.names_a_store(path):
        like = store.image_of(pixels if is_lazy(pixels) else as_numbers(pixels))
    elif like is None:
        like, notes = _from_array(path, np.asarray(pixels))
        pixels = like.pixels
    is_narrowed = like.pixels.dtype == np.float32 and isinstance(pixels, np.ndarray)
    if is_narrowed and np.ndim(pixels) > 1 and (harm := lost_in_float32(as_numbers(pixels))):
        notes.append(f"`like` holds float32, and {harm}. Leave `like` out to keep the type.")
    if like.limits and isinstance(pixels, np.ndarray) and pixels.dtype.kind == "f":
        some = np.nan_to_num(np.ravel(pixels)[:: 1 + pixels.size // 2**20]).clip(*like.limits)
        if np.rint(some).sum() < 0.9 * some.sum() - np.sqrt(some.size) and some.min() >= 0:
            notes.append("Whole numbers lose much of its light. Leave `like` out to write floats.")
    for sentence in notes + fit.losses(path, like):
        warnings.warn(f"{path}: {sentence}", stacklevel=2)
    save(path, pixels, like)


def save(path: PathLike, pixels: Any, like: Image) -> Any:
    """`write_image` without its warnings. Returns the pixels, rounded and clipped."""
    return save_all(path, [(pixels, like)])[0]


def save_all(
    path: PathLike,
    pairs: Sequence[tuple[Any, Image]],
    before_replacing: Callable[[Path], None] | None = None,
    readers: Readers = EVERYONE,
) -> list[Any]:
    """`save`, for several images of one file, each as (pixels, like).

    `before_replacing` is given the finished file, under its temporary name. It then answers for
    what is replaced, and for the receipt.
    """
    check_holds(path, [like for _, like in pairs])
    pairs = [(each.values if isinstance(each, Image) else each, like) for each, like in pairs]
    unfinished = partial(_unfinished, Path(path), before_replacing, readers)
    if store.names_a_store(path):
        return [_save_store(path, *pairs[0], unfinished(is_folder=True))]
    store.check_outside_arrays(path)
    stored = [_stored(pixels, as_in_file(path, like)) for pixels, like in pairs]
    target, origin = fit.format_for(path, fit.standard(stored[0])), metadata_of(stored[0]).container
    is_folder = target is table.DICOM and origin is not None and origin.path.is_dir()
    with unfinished(is_folder=is_folder) as temporary, quiet_codecs():
        written = _write(temporary, path, target, stored)
        if not target.caveat:
            check_written(temporary, written, target, Path(path))
    return [image.pixels for image in stored]


@contextmanager
def _unfinished(
    path: Path, before_replacing: Callable[[Path], None] | None, readers: Readers, is_folder: bool
) -> Iterator[Path]:
    if needs_receipt := is_folder and not before_replacing:
        check_replaceable(path)
    with (atomic_folder if is_folder else atomic_path)(path, readers) as temporary:
        yield temporary
        if before_replacing:
            before_replacing(temporary)
        if needs_receipt:
            check_replaceable(path)  # hours may have passed
            Receipt.beside(path).write({path: digest_of(temporary)}, {})


def _save_store(
    path: PathLike, pixels: Any, like: Image, unfinished: AbstractContextManager[Path]
) -> Any:
    if not metadata_of(like).container:
        return store.write(path, pixels, like, unfinished)
    stored = replace(like, pixels=store.stored_lazily(pixels, like))
    image = export.exported(stored, table.ZARR)
    written = store.write(path, image.pixels, image, unfinished)
    return written if image is stored else stored.pixels


def _write(
    temporary: Path, path: PathLike, target: table.Format, stored: list[Image]
) -> list[Image]:
    """Returns the images as the file should now hold them."""
    first = fit.standard(stored[0])
    if fit.is_developed(target, first):
        from .instruments.raw import developed

        first = developed(first)
    with zipped_if_named(temporary) as plain:
        if fit.is_own(target, first):
            target.library.rewrite(plain, images := stored)
        elif fit.is_new_ome(path, target, first):
            from .instruments import ome

            ome.write(plain, images := [export.exported(fit.standard(each)) for each in stored])
        else:
            images = [fit.fitted(target, first)]
            target.codec.write(plain, images[0])
    return list(map(target.as_read_back, images))


def check_holds(path: PathLike, likes: Sequence[Image]) -> None:
    """Raise ValueError unless the path's format can take these images together."""
    if len(likes) > 1:
        first = fit.standard(store.outline(as_in_file(path, likes[0])))
        target = table.ZARR if store.names_a_store(path) else fit.format_for(path, first)
        if not (fit.is_own(target, first) or fit.is_new_ome(path, target, first)):
            raise ValueError(
                f"{path}: this would hold one image, but the input has {len(likes)}; choose one "
                "with --series, or use the ending .ome.tif"
            )


def _stored(pixels: Any, like: Image) -> Image:
    if is_lazy(pixels):
        pixels = np.asarray(store.stored_lazily(pixels, like))
    like = store.outline(like) if is_lazy(like.pixels) else like
    if like.pixels.dtype == bool:
        like = replace(like, limits=(0, 1))
    return replace(like, pixels=as_stored(pixels, like))


def _from_array(path: PathLike, values: Array) -> tuple[Image, list[str]]:
    """An image of a bare array, in a type that the format has, and notes on what that took."""
    dtype = as_numbers(values).dtype
    if values.ndim < 2 or not values.size:
        raise ValueError(f"{path}: an image needs rows and columns, not the shape {values.shape}")
    target = table.format_of_name(path)
    notes: list[str] = []
    if target.bits and (dtype.kind != "u" or dtype.itemsize > 2):
        values, notes = _as_unsigned(path, values, target.name, target.bits)
    return npy.interpret(values), notes


def _as_unsigned(path: PathLike, values: Array, name: str, bits: int) -> tuple[Array, list[str]]:
    low, high = float(values.min()), float(values.max())
    refusal = f"{path}: {name} holds whole numbers from 0 to {2**bits - 1}, and these values"
    advice = "use the ending .tif, pass like=, or scale them and convert to uint8"
    if not np.isfinite([low, high]).all():
        raise ValueError(f"{refusal} include NaN or infinity; use the ending .tif")
    if round(high) >= 2**bits or -low > high:
        raise ValueError(f"{refusal} run from {low:g} to {high:g}; {advice}")
    blank = np.broadcast_to(np.uint8(0) if round(high) < 256 else np.uint16(0), values.shape)
    stored = as_stored(values, Image(blank, ""))
    if np.array_equal(stored, values):
        return stored, []
    if values.dtype.kind == "f" and high < _UNIT_SCALE:
        raise ValueError(f"{refusal}, from {low:g} to {high:g}, would be rounded away; {advice}")
    clipped = ", and negative ones were clipped to 0" if low < -0.5 else ""
    return stored, [f"The values were rounded to {8 * stored.itemsize}-bit integers{clipped}."]


def check_replaceable(path: PathLike) -> None:
    """Raise ValueError if writing at `path` would harm a store or a folder."""
    store.check_outside_arrays(path)
    # A write follows links to the folder, and replaces one at the name itself.
    place = Path(os.path.realpath(Path(path).parent), Path(path).name)
    if not (os.path.isdir(place) or store.names_a_store(path)):  # noqa: PTH112 (never raises)
        return
    if not (receipt := Receipt.beside(place)).lets_replace(place):
        cause = "has been added to or changed" if receipt.digests else "has no receipt beside it"
        raise ValueError(
            f"{path}: only an untouched result of denoise-tune is replaced, and this {cause}; "
            "move it, or use another name"
        )


def more_than_a_picture(path: Path) -> str | None:
    """What a file is, in a few words, if more than one picture would be lost with it."""
    found = table.format_of_content(path, table.head_of(path))
    if found is None or found.kind != "library":
        return None
    if found.module in _NEVER_REPLACED:
        return f"a {found.name} file".replace("a HDF5", "an HDF5")
    try:
        if found.module == "instruments.fits":
            from astropy.io import fits

            with fits.open(path) as units:
                parts = sum(bool(unit.size) for unit in units)
        else:
            parts = len(ImageFile(path).series)
    except (OSError, ValueError):  # What cannot be read holds nothing that is known.
        return None
    return f"a {found.name} file of {parts} parts" if parts > 1 else None
