"""Writes a TIFF of the same kind as the one that was read."""

import json
import struct
from pathlib import Path
from typing import Any

import tifffile

from ...image import Image
from .. import exif, ifd
from ..record import Array, interleave, limits_of, metadata_of, top_of
from . import colours, ome, tags
from .colours import Photometric

# Offsets have 32 bits. The margin is for tags, and for data that compression makes larger.
_CLASSIC_BYTES = 2**32 - 2**28
# tifffile will not write a tag that points to a directory. These unassigned codes sort into the
# same places, and are renamed afterwards.
_STAND_INS = {ifd.EXIF: ifd.EXIF - 1, ifd.GPS: ifd.GPS - 1}
_LEVEL = 1


def _photometric(image: Image) -> int:
    details = metadata_of(image).tiff
    for model, colour in colours.COLOURS.items():
        if image.colour == colour:
            return model
    if details.photometric == Photometric.PALETTE:
        table, dtype = details.lookup_table, image.pixels.dtype
        if table is None or dtype.kind != "u" or table.size != 3 * 256**dtype.itemsize:
            return Photometric.MIN_IS_BLACK
    return Photometric.MIN_IS_BLACK if details.photometric is None else details.photometric


def _packed_bits(image: Image) -> int | None:
    if image.pixels.dtype.kind != "u":
        return None
    if image.colour == "grey" and image.limits in ((0, 1), (0, 3), (0, 15)):
        return top_of(image).bit_length()
    return metadata_of(image).tiff.packed_bits


def _description(image: Image, pages: Array, shared: ifd.Tags) -> bytes | None:
    details = metadata_of(image).tiff
    if details.ome:
        return ome.describing(details.ome, pages, details.byteorder)
    if details.imagej:
        return details.imagej
    text = (tags.data_of(shared, tags.DESCRIPTION) or b"").rstrip(b"\0")
    frame_axes = image.axes[: image.axes.index("Y")]
    if frame_axes in ("", "I") and not details.shaped:
        return text or None
    shape, axes = image.pixels.shape[: len(frame_axes) + 2], frame_axes + "YX"
    if pages.shape[-1] > 1:
        shape, axes = (*shape, pages.shape[-1]), axes + "S"
    notes = {"description": text.decode(errors="replace")} if text else {}
    return json.dumps({"shape": shape, "axes": axes, **notes, **details.shaped}).encode()


def _extra_tags(image: Image, shared: ifd.Tags, model: int, *, big: bool) -> list[Any]:
    metadata = metadata_of(image)
    extra = {**shared, **metadata.tiff.tags}
    if metadata.xmp:
        extra[tags.XMP] = ifd.Value(ifd.BYTE, metadata.xmp)
    table = metadata.tiff.lookup_table
    if table is not None and model != Photometric.PALETTE:
        extra[tags.COLOUR_MAP] = ifd.Value(ifd.SHORT, table.astype("<u2").tobytes())
    rows: list[Any] = []
    for code, value in extra.items():
        if isinstance(value, dict):
            rows.append((_STAND_INS[code], 16 if big else ifd.LONG, 1, 0, True))
        elif code not in (tags.DESCRIPTION, tags.SOFTWARE) and value.type <= ifd.DOUBLE:
            data = value.ordered(metadata.tiff.byteorder)
            rows.append((code, value.type, value.length, data, True))
    return rows


def _append_directories(path: Path, shared: ifd.Tags) -> None:
    """Add EXIF's nested directories at the end of the file, and point the stand-ins at them."""
    with path.open("r+b") as file:
        directories = ifd.Directories(file)
        order, big = directories.byteorder, directories.big
        entries = {entry.code: entry for entry in directories.entries(directories.first)}
        for code, nested in shared.items():
            if isinstance(nested, dict):
                end = file.seek(0, 2)
                offset = end + end % 2
                file.write(bytes(end % 2) + ifd.pack(nested, offset, order, big=big))
                row = struct.Struct(order + ("HHQQ" if big else "HHII"))
                file.seek(entries[_STAND_INS[code]].start - (12 if big else 8))
                file.write(row.pack(code, 18 if big else ifd.LONG, 1, offset))


def _layout(image: Image, model: int, depth: int) -> dict[str, Any]:
    """tifffile's options for what the samples mean and how they are coded."""
    metadata, bits = metadata_of(image), _packed_bits(image)
    extras = [0] * (depth - colours.COLOUR_SAMPLES.get(model, 1))
    if image.alpha is not None:
        extras[0] = colours.PREMULTIPLIED if metadata.premultiplied else colours.STRAIGHT
    options: dict[str, Any] = {"photometric": model, "extrasamples": extras or None}
    if depth > 1:
        options["planarconfig"] = "contig"
    if model == Photometric.PALETTE:
        options["colormap"] = metadata.tiff.lookup_table
    if bits:
        options["bitspersample"] = bits
    elif not metadata.tiff.imagej:  # ImageJ opens a stack lazily only if it is uncompressed.
        predictor = image.pixels.dtype.kind in "ui" and image.pixels.itemsize <= 4
        options |= {"compression": "zlib", "compressionargs": {"level": _LEVEL}}
        options["predictor"] = predictor
    if resolution := metadata.resolution:
        options["resolution"] = resolution.x.as_integer_ratio(), resolution.y.as_integer_ratio()
        options["resolutionunit"] = resolution.unit_code
    return options


def write(path: Path, image: Image) -> None:
    metadata, model = metadata_of(image), _photometric(image)
    pages = interleave(image, alpha_at=colours.COLOUR_SAMPLES.get(model, 1))
    if pages.itemsize > 8:
        raise ValueError(f"TIFF cannot hold {pages.dtype.name} samples; use the ending .npy")
    if model == Photometric.MIN_IS_WHITE and (limits := limits_of(pages.dtype)):
        pages = pages.copy()
        colours.invert(pages, image.limits or limits)
    found = exif.to_tags(metadata.exif)
    shared = {code: value for code, value in found.items() if code in tags.SHARED_WITH_EXIF}
    big, depth = pages.nbytes > _CLASSIC_BYTES, pages.shape[-1]
    data = pages if depth > 1 else pages[..., 0]
    if depth == 1 and _packed_bits(image) == 1:
        data = data.astype(bool)
    order = metadata.tiff.byteorder
    with tifffile.TiffWriter(path, bigtiff=big, byteorder=order, ome=False) as writer:
        writer.write(
            data,
            description=_description(image, pages, shared),
            software=(tags.data_of(shared, tags.SOFTWARE) or b"").rstrip(b"\0") or False,
            iccprofile=metadata.profile,
            extratags=_extra_tags(image, shared, model, big=big),
            metadata=None,
            **_layout(image, model, depth),
        )
    _append_directories(path, shared)
