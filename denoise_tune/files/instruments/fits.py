"""FITS, through astropy. An output is the input with its images replaced."""

import io
import math
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from ...checks import is_number
from ...image import Image
from ..content import content_size, is_zipped, load_part, opened, read_array
from ..quiet import quiet_codecs
from ..record import Array, Container, Series, check_size
from .common import Scaling, image_from, lettered, loaded
from .fits_units import (
    BLOCK,
    TYPES,
    Unit,
    header_at,
    image_shape,
    is_compressed,
    tile_shape,
    units_of,
)
from .fits_writer import rewrite as rewrite
from .science import MOST_DECODED, SCIENCE, Band, Candidate, judged, role_by_name

_AXES = {
    "E": "FREQ|ENER|WAV|AWAV|VRAD|VOPT|VELO|FELO|ZOPT|BETA|LAMBDA",
    "T": "TIME|UTC|TAI|TT|TDB|MJD",
    "C": "STOKES",
    "Z": "Z$",
}
# The values of HDUCLAS2, as ESO and the X-ray missions use it.
_CLASSES = {
    "DATA": SCIENCE,
    "TOTAL": SCIENCE,
    "NET": SCIENCE,
    "ERROR": "uncertainties",
    "QUALITY": "flags",
    "EXPOSURE": "a map of coverage",
    "DETMAP": "a mask",
}
_EMPTY_PRIMARY = fits.PrimaryHDU().header.tostring().encode()


def series(path: Path) -> list[Series]:
    with opened(path) as file:
        found = [
            _candidate(path, file, unit, header)
            for unit, header in units_of(file, content_size(path))
            if len(shape := image_shape(header)) > 1 and all(shape)
        ]
        counts = Counter(each.title for each in found)
        return [
            listed._replace(name=each.title) if each.title and counts[each.title] == 1 else listed
            for each, listed in zip(found, judged(found, names_all_science=True), strict=True)
        ]


def _candidate(path: Path, file: BinaryIO, unit: Unit, header: Any) -> Candidate:
    """Its series has the name that it needs if others share its title."""
    unnamed = "COMPRESSED_IMAGE" if is_compressed(header) else "" if unit.number else "PRIMARY"
    title = _text(header, "EXTNAME") or unnamed
    name = f"{title or 'HDU'},{_text(header, 'EXTVER') or unit.number}"
    declared = _CLASSES.get(_text(header, "HDUCLAS2").upper()) or role_by_name(
        _text(header, "EXTTYPE")
    )
    listed = Series(name, shape=image_shape(header), place=unit)
    return Candidate(listed, title, partial(_band, path, file, unit), declared)


def _text(header: Any, key: str) -> str:
    """Nothing for a card that is absent or cannot be parsed."""
    try:
        value = header.get(key)
    except fits.VerifyError:
        return ""
    return "" if value is None else str(value).strip()


def _band(path: Path, file: BinaryIO, unit: Unit, band: Band) -> Array | None:
    header = header_at(file, unit.start)
    if not is_compressed(header):
        dtype = np.dtype(TYPES[header["BITPIX"]])
        file.seek(unit.data_start + band.start * dtype.itemsize)
        return _scaling(header).values(read_array(file, dtype, band.shape))
    if max(unit.size, 8 * math.prod(tile_shape(header))) > MOST_DECODED:
        return None
    with _tiled(path, unit) as units:
        return _scaling(units[1].header).values(units[1].section[band.part])


def _tiled(path: Path, unit: Unit) -> Any:
    """A compressed image, as the one extension of a file in memory."""
    with opened(path) as file:
        file.seek(unit.start)
        content = _EMPTY_PRIMARY + file.read(unit.end - unit.start)
    return _unscaled(io.BytesIO(content + bytes(-len(content) % BLOCK)))


def _unscaled(file: Any) -> Any:
    return fits.open(file, do_not_scale_image_data=True, uint=False)


def _scaling(header: Any) -> Scaling:
    dtype, blank = np.dtype(TYPES[header["BITPIX"]]), header.get("BLANK")
    has_blank = (
        dtype.kind != "f"
        and isinstance(blank, int)
        and np.iinfo(dtype).min <= blank <= np.iinfo(dtype).max
    )
    return Scaling(
        dtype, header.get("BSCALE", 1), header.get("BZERO", 0), blank if has_blank else None
    )


def _load(path: Path, unit: Unit, shape: tuple[int, ...], scaling: Scaling, part: Any) -> Array:
    return scaling.values(load_part(path, unit.data_start, scaling.dtype, shape, part))


@quiet_codecs()  # Dask calls it long after the file was read.
def _load_tiles(
    path: Path, unit: Unit, shape: tuple[int, ...], scaling: Scaling, part: Any
) -> Array:
    # For one plane of a volume, passing other headers costs less than loading all its tiles.
    alone = part == (slice(None),) * len(shape)
    with _tiled(path, unit) if alone else _unscaled(path) as units:
        return scaling.values(np.asarray(units[1 if alone else unit.number].section[part]))


def read(container: Container, max_samples: int) -> Image:
    path, unit = container.path, container.entry.place
    with opened(path) as file:
        first, header = header_at(file, 0), header_at(file, unit.start)
    shape, load = image_shape(header), _load
    check_size(shape, max_samples)
    if is_compressed(header):
        with _tiled(path, unit) as units:
            header, load = units[1].header, _load_tiles
    numbers, scaling = range(len(shape), 0, -1), _scaling(header)
    kinds = (_text(header, f"CTYPE{n}").upper() for n in numbers[:-2])
    letters = (next((k for k, v in _AXES.items() if re.match(v, kind)), None) for kind in kinds)
    axes = lettered([*letters, "Y", "X"])
    pixels = loaded(
        partial(load, path, unit, shape, scaling),
        shape,
        scaling.value_type,
        axes,
        max_samples,
        seekable=not is_zipped(path),
    )
    electrons = next((h[k] for h in (header, first) for k in ("EGAIN", "GAIN") if k in h), None)
    gain = 1 / electrons if electrons and is_number(electrons) and electrons > 0 else None
    steps = [(letter, *_step(header, n)) for letter, n in zip(axes, numbers, strict=True)]
    image = image_from(
        pixels, axes, container, steps, details=scaling, gain=gain, step=scaling.step
    )
    pattern = _text(header, "BAYERPAT") or _text(first, "BAYERPAT")
    return replace(image, is_mosaic=_is_mosaic(pattern, shape, axes))


def _is_mosaic(pattern: str, shape: tuple[int, ...], axes: str) -> bool:
    """Programs leave the card in place when they develop a mosaic into three colours."""
    is_two_by_two = re.fullmatch("[RGBCMY]{4}", pattern.upper())
    return bool(is_two_by_two) and shape[:-2] != (3,) and "C" not in axes and min(shape[-2:]) > 1


def _step(header: Any, number: int) -> tuple[float | None, str]:
    def column(name: str) -> list[Any]:
        return [
            header[key]
            for row in range(1, header["NAXIS"] + 1)
            if (key := f"{name}{row}_{number}") in header
        ]

    is_sky = re.match("RA-|DEC-|.LON|.LAT", str(header.get(f"CTYPE{number}", "")))
    parts = column("CD") or [header.get(f"CDELT{number}")]
    step = float(np.hypot.reduce(parts, initial=0)) if all(map(is_number, parts)) else None
    if step and not column("CD") and (turn := column("PC")) and all(map(is_number, turn)):
        step *= float(np.hypot.reduce(turn, initial=0))
    return step, header.get(f"CUNIT{number}") or ("deg" if is_sky else "")


def write(path: Path, image: Image) -> None:
    pixels = np.moveaxis(image.pixels, -1, 0) if image.axes.endswith("S") else image.pixels
    unit = fits.PrimaryHDU(pixels.astype("f4") if pixels.dtype == "f2" else pixels)
    unit.writeto(path, overwrite=True)
