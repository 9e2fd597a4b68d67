"""FITS, through astropy. An output is the input with its images replaced."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from ...checks import is_number
from ...image import Image
from ...version import VERSION
from ..record import Array, Container, Series, check_size
from .common import (
    Scaling,
    container_of,
    image_from,
    is_science,
    is_zipped,
    lettered,
    loaded,
    zipped_if_named,
)

_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
_AXES = {
    "E": "FREQ|ENER|WAV|AWAV|VRAD|VOPT|VELO|FELO|ZOPT|BETA|LAMBDA",
    "T": "TIME|UTC|TAI|TT|TDB|MJD",
    "C": "STOKES",
    "Z": "Z$",
}
_HISTORY = f"Denoised by denoise-tune {VERSION}"


def _opened(path: Path) -> Any:
    return fits.open(path, do_not_scale_image_data=True, uint=False)


def _images(units: Any) -> list[int]:
    return [
        at
        for at, unit in enumerate(units)
        if unit.is_image
        and len(getattr(unit, "shape", ())) > 1
        and all(unit.shape)
        and not isinstance(unit, fits.GroupsHDU)
    ]


def series(path: Path) -> list[Series]:
    with _opened(path) as units:
        _check_whole(path, units)
        found = [(at, units[at]) for at in _images(units)]
        names = [unit.name for _, unit in found]
        return [
            Series(
                unit.name
                if names.count(unit.name) == 1 and unit.name
                else f"{unit.name or 'HDU'},{unit.header.get('EXTVER', at)}",
                is_science(unit.name, unit.shape),
            )
            for at, unit in found
        ]


def _check_whole(path: Path, units: Any) -> None:
    """astropy only warns, and drops an extension whose header is cut."""
    if is_zipped(path):
        return
    last, size = units.fileinfo(len(units) - 1), path.stat().st_size
    end = last["datLoc"] + last["datSpan"]
    with path.open("rb") as file:
        file.seek(min(end, size))
        # Many programs leave out the padding of the last block.
        if (size < end and size != last["datLoc"] + units[-1].size) or file.read(8) == b"XTENSION":
            raise EOFError


def _scaling(header: Any) -> Scaling:
    dtype, blank = np.dtype(_TYPES[header["BITPIX"]]), header.get("BLANK")
    has_blank = (
        dtype.kind != "f"
        and isinstance(blank, int)
        and np.iinfo(dtype).min <= blank <= np.iinfo(dtype).max
    )
    return Scaling(
        dtype, header.get("BSCALE", 1), header.get("BZERO", 0), blank if has_blank else None
    )


def _load(path: Path, at: int, scaling: Scaling, part: Any) -> Array:
    with _opened(path) as units:
        unit = units[at]
        samples = unit.section[part] if isinstance(unit, fits.CompImageHDU) else unit.data[part]
        return scaling.values(np.asarray(samples))


def read(container: Container, max_samples: int) -> Image:
    with _opened(container.path) as units:
        at = _images(units)[container.index]
        header, shape, first = units[at].header, units[at].shape, units[0].header
    check_size(shape, max_samples)
    numbers, scaling = range(len(shape), 0, -1), _scaling(header)
    kinds = (str(header.get(f"CTYPE{n}", "")).upper() for n in numbers[:-2])
    axes = lettered(
        [
            *(next((k for k, v in _AXES.items() if re.match(v, kind)), None) for kind in kinds),
            "Y",
            "X",
        ]
    )
    load = partial(_load, container.path, at, scaling)
    pixels = loaded(
        load, shape, scaling.value_type, axes, max_samples, seekable=not is_zipped(container.path)
    )
    electrons = next((h[k] for h in (header, first) for k in ("EGAIN", "GAIN") if k in h), None)
    gain = 1 / electrons if electrons and is_number(electrons) and electrons > 0 else None
    steps = [(letter, *_step(header, n)) for letter, n in zip(axes, numbers, strict=True)]
    return image_from(pixels, axes, container, steps, details=at, gain=gain)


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


def write(path: Path, images: Sequence[Image]) -> None:
    with zipped_if_named(path) as plain:
        if (origin := container_of(images[0], __name__)) is None:
            pixels = images[0].pixels
            pixels = np.moveaxis(pixels, -1, 0) if images[0].axes.endswith("S") else pixels
            unit = fits.PrimaryHDU(pixels.astype("f4") if pixels.dtype == "f2" else pixels)
            unit.writeto(plain, overwrite=True)
            return
        with _opened(origin.unchanged_path()) as units:
            for image in images:
                own = container_of(image, __name__)
                assert own is not None
                units[own.details] = _replaced(units[own.details], image.pixels, own.as_floats)
            units.writeto(plain, overwrite=True, output_verify="ignore")


def _replaced(old: Any, pixels: Array, as_floats: bool) -> Any:
    header, options = old.header.copy(), {}
    samples = pixels if as_floats else _scaling(header).samples(pixels)
    scales = [card for card in header.cards if card.keyword in ("BSCALE", "BZERO", "BLANK")]
    for key in ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM"):
        header.remove(key, ignore_missing=True)
    if isinstance(old, fits.CompImageHDU):
        # Quantising floats would add noise again.
        is_exact = samples.dtype.kind != "f" and old.compression_type != "HCOMPRESS_1"
        options = {
            "compression_type": old.compression_type if is_exact else "GZIP_2",
            "quantize_level": 0,
            "tile_shape": old.tile_shape,
        }
    unit = type(old)(samples, header, **options)
    for card in () if as_floats else scales:
        unit.header[card.keyword] = card.value, card.comment
    for key, end in (("DATAMIN", np.fmin), ("DATAMAX", np.fmax)):
        if key in header and np.isfinite(extreme := end.reduce(pixels, axis=None)):
            unit.header[key] = extreme.item()
    unit.header.add_history(_HISTORY)
    if "CHECKSUM" in old.header and not options:
        unit.add_checksum(when="of the denoised image")
    return unit
