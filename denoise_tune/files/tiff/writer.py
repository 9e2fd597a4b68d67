"""Writes a TIFF of the same kind as the one that was read."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ...image import Image
from .. import exif, ifd
from ..record import Array, Level, Resolution, interleave, limits_of, metadata_of, top_of
from . import colours, imagej, no_data, ome, pyramid, tags

# Offsets have 32 bits. The margin is for tags, and for data that compression makes larger.
_CLASSIC_BYTES = 2**32 - 2**28
_DEFLATE_LEVEL = 1
_OPTIONS_OF_THEIR_OWN = (tags.DESCRIPTION, tags.SOFTWARE, *tags.RESOLUTION)


class _Page(NamedTuple):
    samples: Array
    tags: ifd.Tags
    options: dict[str, Any]  # for tifffile, besides those that all pages share


def _photometric(image: Image) -> int:
    details = metadata_of(image).tiff
    for model, colour in colours.COLOURS.items():
        if image.colour == colour:
            return model
    if details.photometric == PHOTOMETRIC.PALETTE:
        table, dtype = details.lookup_table, image.pixels.dtype
        if table is None or dtype.kind != "u" or table.size != 3 * 256**dtype.itemsize:
            return PHOTOMETRIC.MINISBLACK
    return PHOTOMETRIC.MINISBLACK if details.photometric is None else details.photometric


def _packed_bits(image: Image) -> int | None:
    if image.pixels.dtype.kind != "u":
        return None
    if image.colour == "grey" and image.limits in ((0, 1), (0, 3), (0, 15)):
        return top_of(image).bit_length()
    return metadata_of(image).tiff.packed_bits


def _is_planar(image: Image) -> bool:
    return metadata_of(image).tiff.planar and ("S" in image.axes or image.alpha is not None)


def _shape_note(image: Image, page: Array, notes: dict[str, Any]) -> bytes:
    """The description by which tifffile knows the axes."""
    frame_axes = image.axes[: image.axes.index("Y")]
    page_axes = "SYX" if _is_planar(image) else "YXS" if page.shape[-1] > 1 else "YX"
    shape = [*image.pixels.shape[: len(frame_axes)]]
    shape += [page.shape["YXS".index(axis)] for axis in page_axes]
    return json.dumps({"shape": shape, "axes": frame_axes + page_axes, **notes}).encode()


def _needs_shape_note(image: Image) -> bool:
    details = metadata_of(image).tiff
    if details.ome or details.imagej or details.aperio_thumbnail:
        return False
    return bool(details.shaped) or image.axes[: image.axes.index("Y")] not in ("", "I")


def _description(image: Image, pages: Array, text: bytes) -> bytes:
    metadata, details = metadata_of(image), metadata_of(image).tiff
    if details.ome:
        return ome.describing(details.ome, pages, details.byteorder, planar=_is_planar(image))
    if details.imagej:
        return details.imagej
    # TIFF has no other place for a comment.
    text = b"\n".join(filter(None, dict.fromkeys((text, *metadata.comments))))
    if not _needs_shape_note(image):
        return text
    notes = {"description": text.decode(errors="replace")} if text else {}
    return _shape_note(image, pages[0], notes | details.shaped)


def _first_tags(image: Image, pages: Array, model: int) -> ifd.Tags:
    metadata = metadata_of(image)
    found = exif.to_tags(metadata.exif)
    first = {code: value for code, value in found.items() if code in tags.SHARED_WITH_EXIF}
    first |= metadata.tiff.tags | no_data.tag_of(image)
    first |= _described(_description(image, pages, tags.text_of(first, tags.DESCRIPTION)))
    blocks = {
        tags.XMP: (ifd.BYTE, metadata.xmp),
        tags.IPTC: (ifd.UNDEFINED, metadata.iptc),
        tags.PROFILE: (ifd.UNDEFINED, metadata.profile),
    }
    first |= {code: ifd.Value(kind, data) for code, (kind, data) in blocks.items() if data}
    table = metadata.tiff.lookup_table
    if table is not None and model != PHOTOMETRIC.PALETTE:
        first[tags.COLOUR_MAP] = ifd.Value(ifd.SHORT, table.astype("<u2").tobytes())
    return first


def _described(text: bytes) -> ifd.Tags:
    return {tags.DESCRIPTION: ifd.Value(ifd.ASCII, text)}


def _resolution(resolution: Resolution | None, level: Level | None = None) -> dict[str, Any]:
    if resolution is None:
        return {}
    densities: tuple[Any, Any] = resolution.x.as_integer_ratio(), resolution.y.as_integer_ratio()
    if level:  # As floats, which tifffile brings to ratios of 32 bits.
        densities = float(resolution.x * level.width), float(resolution.y * level.height)
    return {"resolution": densities, "resolutionunit": resolution.unit_code}


def _smaller_pages(image: Image, page: Array, *, is_first: bool) -> Iterator[_Page]:
    metadata = metadata_of(image)
    levels = metadata.tiff.levels
    for level, samples in zip(levels, pyramid.shrunk(image, page, levels), strict=True):
        text = _shape_note(image, samples, {}) if _needs_shape_note(image) else level.description
        # In Aperio's files, the mark of a reduced image is kept for the slide's label.
        options = {"subfiletype": 0 if metadata.tiff.aperio_thumbnail else 1}
        own = _described(text) if is_first else {}
        yield _Page(samples, own, options | _resolution(metadata.resolution, level))


def _pages(image: Image, stack: Array, first: ifd.Tags) -> Iterator[_Page]:
    """Every page and level, in the order in which the input had them."""
    metadata, details = metadata_of(image), metadata_of(image).tiff
    later = details.later_pages if len(details.later_pages) == len(stack) - 1 else ()
    pyramids = []
    for index, samples in enumerate(stack):
        own = first if index == 0 else later[index - 1] if later else {}
        own = own | no_data.tag_of(image)
        options = _resolution(exif.resolution_in(own) or metadata.resolution)
        smaller = _smaller_pages(image, samples, is_first=index == 0)
        if details.nested_levels:
            yield _Page(samples, own, options | {"subifds": len(details.levels)})
            yield from smaller
        else:
            yield _Page(samples, own, options)
            pyramids.append(smaller)
        if index == 0 and (thumbnail := details.aperio_thumbnail):
            (small,) = pyramid.shrunk(image, samples, (thumbnail,))
            yield _Page(small, _described(thumbnail.description), {"tile": None})
    for level in zip(*pyramids, strict=True):
        yield from level


def _for_tifffile(value: ifd.Value, byteorder: str) -> Any:
    if value.type in (ifd.RATIONAL, ifd.SIGNED_RATIONAL):
        # Given as bytes, each ratio would be counted as two.
        return np.frombuffer(value.data, "<u4" if value.type == ifd.RATIONAL else "<i4").tolist()
    return value.ordered(byteorder)


def tag_options(own: ifd.Tags, byteorder: str, *, big: bool) -> dict[str, Any]:
    rows: list[Any] = []
    for code, value in own.items():
        if isinstance(value, dict):
            room = bytes(len(ifd.pack(value, 0, big=big)))
            rows.append((tags.STAND_INS[code], ifd.UNDEFINED, len(room), room, True))
        elif code not in _OPTIONS_OF_THEIR_OWN and value.type <= ifd.DOUBLE:
            rows.append((code, value.type, value.length, _for_tifffile(value, byteorder), True))
    return {
        "description": tags.text_of(own, tags.DESCRIPTION) or None,
        "software": tags.text_of(own, tags.SOFTWARE) or False,
        "extratags": rows,
    }


def fill_stand_ins(path: Path, written: list[ifd.Tags]) -> None:
    """Put EXIF's nested directories into the room kept for them, given each page's tags."""
    with path.open("r+b") as file:
        directories = ifd.Directories(file)
        order, big = directories.byteorder, directories.big
        row = struct.Struct(order + ("HHQQ" if big else "HHII"))
        for offset, own in zip(directories.chain(), written, strict=False):
            nested = {
                tags.STAND_INS[c]: (c, value) for c, value in own.items() if isinstance(value, dict)
            }
            for entry in directories.entries(offset) if nested else ():
                if entry.code in nested:
                    code, value = nested[entry.code]
                    file.seek(entry.start)
                    file.write(ifd.pack(value, entry.start, order, big=big))
                    file.seek(entry.row)
                    file.write(row.pack(code, 18 if big else ifd.LONG, 1, entry.start))


def _layout(image: Image, model: int, depth: int) -> dict[str, Any]:
    """tifffile's options for what the samples mean and how they are coded."""
    metadata, bits = metadata_of(image), _packed_bits(image)
    extras = [0] * (depth - colours.COLOUR_SAMPLES.get(model, 1))
    if image.alpha is not None:
        extras[0] = colours.PREMULTIPLIED if metadata.premultiplied else colours.STRAIGHT
    options: dict[str, Any] = {"photometric": model, "extrasamples": extras or None}
    options |= {"tile": metadata.tiff.tile, "metadata": None}
    if depth > 1:
        options["planarconfig"] = "separate" if _is_planar(image) else "contig"
    if model == PHOTOMETRIC.PALETTE:
        options["colormap"] = metadata.tiff.lookup_table
    if bits:
        options["bitspersample"] = bits
    elif not metadata.tiff.imagej:  # ImageJ opens a stack lazily only if it is uncompressed.
        # No predictor: ImageJ before 1.53v ignores it under deflate, and shows garbage.
        options |= {"compression": "zlib", "compressionargs": {"level": _DEFLATE_LEVEL}}
    return options


def _packed(planes: Array, bits: int, tile: tuple[int, int] | None) -> Iterator[bytes]:
    """The tiles, or else the one strip, of each of the planes, shaped (..., Y, X, S).

    Samples that do not fill whole bytes are one stream of bits, highest first. Left to pack them
    for a big-endian file, tifffile 2026.3 swaps each sample's bytes and so writes other values.
    """
    height, width, depth = planes.shape[-3:]
    rows, columns = tile or (height, width)
    for index in np.ndindex(planes.shape[:-3]):
        for top in range(0, height, rows):
            for left in range(0, width, columns):
                part = planes[index][top : top + rows, left : left + columns]
                whole = np.zeros((rows, columns, depth), planes.dtype.newbyteorder("="))
                whole[: part.shape[0], : part.shape[1]] = part
                yield bytes(imagecodecs.packints_encode(whole, bits, runlen=columns * depth))


def _data(samples: Array, options: dict[str, Any]) -> dict[str, Any]:
    """tifffile's arguments for samples shaped (..., Y, X, S)."""
    if options.get("planarconfig") == "separate":
        samples = np.moveaxis(samples, -1, -3)[..., None]
    data = samples if samples.shape[-1] > 1 else samples[..., 0]
    if not (bits := options.get("bitspersample")):
        return {"data": data}
    if bits == 1 and "planarconfig" not in options:
        return {"data": data.astype(bool)}
    segments = _packed(samples, bits, options["tile"])
    strips = {} if options["tile"] else {"rowsperstrip": samples.shape[-3]}
    return {"data": segments, "shape": data.shape, "dtype": data.dtype, **strips}


def write(path: Path, image: Image) -> None:
    image = imagej.adapted(image)
    metadata, model = metadata_of(image), _photometric(image)
    stack = interleave(image, alpha_at=colours.COLOUR_SAMPLES.get(model, 1))
    if stack.itemsize > 8:
        raise ValueError(f"TIFF cannot hold {stack.dtype.name} samples; use the ending .npy")
    if model == PHOTOMETRIC.MINISWHITE and (limits := limits_of(stack.dtype)):
        stack = stack.copy()
        colours.invert(stack, image.limits or limits)
    order, depth = metadata.tiff.byteorder, stack.shape[-1]
    first, layout = _first_tags(image, stack, model), _layout(image, model, depth)
    big = pyramid.stored_bytes(stack, metadata.tiff) > _CLASSIC_BYTES
    pages, rest = _pages(image, stack, first), stack[:0]
    if metadata.tiff.imagej:
        # ImageJ takes the pixels to lie in one run, and cannot open BigTIFF. Like its own large
        # stacks, ours have a directory for the first page alone, and the other pages follow it.
        if big and stack[0].nbytes <= _CLASSIC_BYTES and "bitspersample" not in layout:
            big, stack, rest = False, stack[:1], stack[1:]
        pages = iter([_Page(stack, first, _resolution(metadata.resolution))])
    written = []
    with tifffile.TiffWriter(path, bigtiff=big, byteorder=order, ome=False) as writer:
        for samples, own, options in pages:
            options = layout | options | tag_options(own, order, big=big)
            writer.write(**_data(samples, options), **options)
            if not options.get("subfiletype"):
                written.append(own)
        for samples in rest:
            writer.filehandle.write_array(samples, samples.dtype.newbyteorder(order))
    fill_stand_ins(path, written)
