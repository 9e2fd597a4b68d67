"""NumPy's archives. Pickles are never loaded: like all other members, they are copied as bytes."""

import io
import math
import shutil
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipExtFile, ZipFile, ZipInfo

import numpy as np

from ...image import Image
from ..content import check_held, read_array
from ..npy import read_header
from ..record import Array, Container, Series, usual_axes
from .common import image_from, loaded, origin_of
from .science import MOST_DECODED, Band, Candidate, judged

# The most bytes that each method can make of one.
_EXPANSION = {ZIP_STORED: 1, ZIP_DEFLATED: 1032}


def series(path: Path) -> list[Series]:
    found, size = [], path.stat().st_size
    with ZipFile(path) as archive:
        for entry in {each.filename: each for each in archive.infolist()}.values():
            if not entry.filename.endswith(".npy"):
                continue
            with archive.open(entry) as member:
                shape, _, dtype = read_header(member)
                start = member.tell()
            if len(shape) > 1 and all(shape) and dtype.kind in "iuf":
                name = entry.filename.removesuffix(".npy")
                if min(shape) < 0:
                    raise ValueError(f"{name!r} claims the shape {shape}")
                claimed = math.prod(shape) * dtype.itemsize
                check_held(claimed, _most_held(entry, size) - start, f"the header of {name!r}")
                listed = Series(name, shape=shape, place=entry)
                found.append(Candidate(listed, name, partial(_band, archive, entry)))
        return judged(found)


def _most_held(entry: ZipInfo, archive_size: int) -> int:
    """The directory's word for a member's size is a claim too."""
    if (expansion := _EXPANSION.get(entry.compress_type)) is None:
        return entry.file_size
    return min(entry.file_size, expansion * min(entry.compress_size, archive_size))


def _band(archive: ZipFile, entry: ZipInfo, band: Band) -> Array | None:
    with archive.open(entry) as member:
        shape, is_fortran, dtype = read_header(member)
        if is_fortran:
            small = entry.file_size <= MOST_DECODED
            return read_array(member, dtype, shape[::-1]).T[band.part] if small else None
        if (skip := band.start * dtype.itemsize) > MOST_DECODED:
            return None
        member.seek(skip, io.SEEK_CUR)
        return read_array(member, dtype, band.shape)


@contextmanager
def _member(path: Path, entry: ZipInfo) -> Iterator[Any]:
    """`ZipFile` would parse the whole directory again for each member."""
    with path.open("rb") as file:
        file.seek(entry.header_offset)
        name_length, extra_length = struct.unpack("<26xHH", file.read(30))
        file.seek(name_length + extra_length, io.SEEK_CUR)
        with ZipExtFile(file, "r", entry) as member:
            yield member


def _load(path: Path, entry: ZipInfo, _part: Any) -> Array:
    with _member(path, entry) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def read(container: Container, max_samples: int) -> Image:
    path, entry = container.path, container.entry.place
    with _member(path, entry) as member:
        shape, _, dtype = read_header(member)
    axes = usual_axes(shape)
    pixels = loaded(partial(_load, path, entry), shape, dtype, axes, max_samples, seekable=False)
    return image_from(pixels, axes, container)


def write(path: Path, image: Image) -> None:
    with ZipFile(path, "w") as target:
        _write_array(target, ZipInfo("image.npy"), image.pixels)


def rewrite(path: Path, images: Sequence[Image]) -> None:
    new = {f"{origin_of(image).entry.name}.npy": image.pixels for image in images}
    with ZipFile(origin_of(images[0]).unchanged_path()) as source, ZipFile(path, "w") as target:
        for old in source.infolist():
            entry = ZipInfo(old.filename, old.date_time)
            entry.compress_type = old.compress_type
            if old.filename in new:
                _write_array(target, entry, new[old.filename])
                continue
            with source.open(old) as member, target.open(entry, "w", force_zip64=True) as copy:
                shutil.copyfileobj(member, copy)


def _write_array(archive: ZipFile, entry: ZipInfo, pixels: Array) -> None:
    with archive.open(entry, "w", force_zip64=True) as member:
        np.lib.format.write_array(member, pixels, allow_pickle=False)
