"""A FITS file with some images replaced. All other units are copied byte for byte."""

import io
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from ...image import Image
from ...version import VERSION
from ..content import opened
from ..record import Array
from .common import Scaling, origin_of
from .fits_units import BLOCK, header_at, is_compressed, tile_shape, units_of

_HISTORY = f"Denoised by denoise-tune {VERSION}"
# What describes the table of tiles, and not the image.
_TILING = re.compile(
    r"XTENSION|Z?BITPIX|Z?NAXIS\d*|[PG]COUNT|TFIELDS|THEAP|T(TYPE|FORM|UNIT|SCAL|ZERO|NULL|DIM)\d+"
    r"|Z(IMAGE|CMPTYPE|TILE\d+|NAME\d+|VAL\d+|QUANTIZ|DITHER0|MASKCMP|SCALE|ZERO|BLANK)"
)
_LOSSLESS = ("RICE_1", "GZIP_1", "GZIP_2", "NOCOMPRESS")


def rewrite(path: Path, images: Sequence[Image]) -> None:
    by_unit = {origin_of(image).entry.place: image for image in images}
    with opened(origin_of(images[0]).unchanged_path()) as source, path.open("wb") as target:
        for unit in sorted(by_unit):
            _copy_until(unit.start, source, target)
            target.writelines(_encoded(header_at(source, unit.start), by_unit[unit]))
            source.seek(unit.end)
        shutil.copyfileobj(source, target)


def _copy_until(end: int, source: BinaryIO, target: BinaryIO) -> None:
    for at in range(source.tell(), end, 2**20):
        target.write(source.read(min(2**20, end - at)))


def _encoded(header: Any, new: Image) -> list[Any]:
    """The unit's header, data and padding."""
    origin = origin_of(new)
    scaling: Scaling | None = None if origin.as_floats else origin.details
    samples = scaling.samples(new.pixels, new.markers) if scaling else new.pixels
    if scaling is None:
        for key in ("BSCALE", "BZERO", "BLANK"):
            header.remove(key, ignore_missing=True, remove_all=True)
    if is_compressed(header):
        kind = fits.BinTableHDU
        header, data = _compressed(header, samples)
        if scaling and scaling.blank is not None:
            header["BLANK"] = scaling.blank
    else:
        kind = fits.ImageHDU if origin.entry.place.number else fits.PrimaryHDU
        data = np.ascontiguousarray(samples, samples.dtype.newbyteorder(">")).view(np.uint8).data
        if scaling is None:
            header["BITPIX"] = -8 * samples.itemsize
    for key, end in (("DATAMIN", np.fmin), ("DATAMAX", np.fmax)):
        if key in header and np.isfinite(extreme := end.reduce(new.pixels, axis=None)):
            header[key] = extreme.item()
    header.add_history(_HISTORY)
    padding = bytes(-data.nbytes % BLOCK)
    if "CHECKSUM" in header or "DATASUM" in header:
        whole = kind.fromstring(b"".join([_bytes_of(header), data, padding]))
        # The comment would otherwise hold the time.
        add = whole.add_checksum if "CHECKSUM" in header else whole.add_datasum
        add(when="of the denoised image")
        header = whole.header
    return [_bytes_of(header), data, padding]


def _bytes_of(header: Any) -> bytes:
    return bytes(header.tostring(), "ascii")


def _compressed(old: Any, samples: Array) -> tuple[Any, memoryview]:
    """The header and data of a table of tiles. Quantising floats would add noise again."""
    method = old.get("ZCMPTYPE")
    fits_plio = method == "PLIO_1" and 0 <= samples.min() <= samples.max() < 2**24
    is_exact = samples.dtype.kind != "f" and (method in _LOSSLESS or fits_plio)
    image = fits.CompImageHDU(
        samples,
        compression_type=method if is_exact else "GZIP_2",
        quantize_level=0,
        tile_shape=tile_shape(old),
    )
    fits.HDUList([fits.PrimaryHDU(), image]).writeto(file := io.BytesIO())
    _, (unit, table) = units_of(file, file.tell())
    cards = [card for card in table.cards if _TILING.fullmatch(card.keyword)]
    # The sums of the image before compression are those of the old pixels.
    stale = ("ZHECKSUM", "ZDATASUM")
    cards += [c for c in old.cards if not (_TILING.fullmatch(c.keyword) or c.keyword in stale)]
    header = fits.Header.fromstring("".join(card.image for card in cards))
    data = file.getbuffer()[unit.data_start : unit.data_start + unit.size]
    if table["ZCMPTYPE"].startswith("GZIP"):
        _clear_times(table, data)
    return header, data


def _clear_times(table: Any, data: memoryview) -> None:
    """Bytes 4 to 7 of each gzipped tile note the time, so no two outputs would be the same."""
    width, rows = table["NAXIS1"], table["NAXIS2"]
    # A row holds a tile's length, and its offset in the heap that follows the rows.
    starts = width * rows + np.frombuffer(data, f">i{width // 2}", 2 * rows)[1::2].astype(np.int64)
    np.frombuffer(data, np.uint8)[starts[:, None] + np.arange(4, 8)] = 0
