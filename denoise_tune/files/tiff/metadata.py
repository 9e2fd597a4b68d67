"""Gathers what a TIFF holds besides its pixels, and names what a new file cannot take."""

import json
import math
import re
from dataclasses import replace
from typing import Any

import tifffile
from tifffile import PHOTOMETRIC

from .. import exif, ifd
from ..record import Array, Level, Metadata, TiffDetails, left_out
from . import colours, ome, pyramid, tags

_LAYOUT_TEXT = re.compile(rb'ImageJ=|shape=|\{.*"shape":|.*OME>\s*$', re.DOTALL)
_LAYOUT_KEYS = ("shape", "axes", "truncated")
# Slides of Leica, Philips, Ventana and Akoya: these two tags tell readers which page is what.
_SLIDE_KINDS, _SLIDE_TAGS = ("scn", "philips", "bif", "qpi"), (tags.DESCRIPTION, tags.SOFTWARE)
# What `Metadata` has fields for, since other formats hold it too.
_COMMON = {*tags.SHARED_WITH_EXIF, *tags.RESOLUTION, tags.XMP, tags.IPTC, tags.PROFILE}
_MOST_NAMED = 8


class _Pages:
    """Reads the tags that are carried over, and notes the codes of those that are not."""

    def __init__(self, directories: ifd.Directories, kind: str) -> None:
        self._directories = directories
        self._barred = set(_SLIDE_TAGS if kind in _SLIDE_KINDS else ())
        self._barred.update(() if kind == "imagej" else tags.IMAGEJ_TAGS)
        self.lost: set[int] = set()

    def _is_carried(self, entry: ifd.Entry) -> bool:
        carried = tags.is_portable(entry) and entry.code not in self._barred
        if not carried and tags.is_metadata(entry):
            self.lost.add(entry.code)
        return carried

    def tags_of(self, page: Any) -> ifd.Tags:
        # tifffile makes up the pages of some stacks, and those have no directory.
        found = self._directories.tags(page.offset, self._is_carried) if page.offset else {}
        if tags.text_of(found, tags.SOFTWARE) == b"tifffile.py":
            del found[tags.SOFTWARE]
        if isinstance(captions := found.get(tags.IPTC), ifd.Value):
            # Often typed as 32-bit numbers, though its bytes are never to be swapped.
            found[tags.IPTC] = ifd.Value(
                ifd.UNDEFINED, captions.ordered(self._directories.byteorder)
            )
        return found


def _without_layout(found: ifd.Tags) -> ifd.Tags:
    """The tags less a description of this file's layout, which would misdescribe a new file."""
    if not _LAYOUT_TEXT.match(tags.text_of(found, tags.DESCRIPTION)):
        return found
    return {code: value for code, value in found.items() if code != tags.DESCRIPTION}


def _notes(shaped: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in shaped.items() if key not in _LAYOUT_KEYS}


def _later_page(found: ifd.Tags, first: ifd.Tags) -> ifd.Tags:
    """What a page after the first has of its own."""
    own = dict(_without_layout(found))
    if tags.DESCRIPTION in found.keys() - own.keys():
        try:
            notes = _notes(json.loads(tags.text_of(found, tags.DESCRIPTION)))
        except ValueError:
            notes = {}
        if notes:
            own[tags.DESCRIPTION] = ifd.Value(ifd.ASCII, json.dumps(notes).encode())
    for code in (tags.XMP, tags.PROFILE, *tags.IMAGEJ_TAGS):
        if own.get(code) == first.get(code):
            own.pop(code, None)
    resolution = exif.resolution_in(own)
    if resolution in (None, exif.resolution_in(first)):
        own = {code: value for code, value in own.items() if code not in tags.RESOLUTION}
    elif _is_transposed(first):
        x, y = exif.X_RESOLUTION, exif.Y_RESOLUTION
        own[x], own[y] = own[y], own[x]
    own.pop(exif.ORIENTATION, None)
    return own


def _later_pages(
    pages: _Pages, chosen: list[Any], first: ifd.Tags, frames: int
) -> tuple[ifd.Tags, ...]:
    stored = [page for series in chosen for page in series if page is not None]
    later = tuple(_later_page(pages.tags_of(page), first) for page in stored[1:])
    # ImageJ's stacks are written in one piece, with tags on the first page alone.
    if len(stored) == frames and chosen[0].kind != "imagej":
        return later
    pages.lost.update(code for own in later for code in own if own[code] != first.get(code))
    return ()


def _is_transposed(first: ifd.Tags) -> bool:
    return (exif.orientation_in(first) or 1) >= 5


def _with_pyramid(
    details: TiffDetails, tiff: tifffile.TiffFile, pages: _Pages, main: Any, *, transposed: bool
) -> TiffDetails:
    def level(page: Any) -> Level:
        text = tags.text_of(_without_layout(pages.tags_of(page)), tags.DESCRIPTION)
        return pyramid.level_of(page, main.keyframe, text, transposed=transposed)

    smaller = pyramid.level_pages(main, tiff.series)
    has_thumbnail = main.kind == "svs" and len(tiff.series) > 1
    return replace(
        details,
        tile=pyramid.tile_of(main.keyframe),
        levels=tuple(map(level, smaller)),
        nested_levels=bool(smaller) and (smaller[0].is_subifd or main.kind == "ome"),
        aperio_thumbnail=level(tiff.series[1].keyframe) if has_thumbnail else None,
    )


def _unread(
    tiff: tifffile.TiffFile, main: Any, others: list[Any], lost: set[int]
) -> tuple[str, ...]:
    photos = [
        series for series in tiff.series if series.name in ("Label", "Macro") and series is not main
    ]
    rebuilt = tiff.series[1:2] if main.kind == "svs" else []
    count = sum(series not in photos + rebuilt for series in others)
    count += sum(not pyramid.is_level(level.keyframe) for level in main.levels[1:])
    names = [f"the slide's {series.name.lower()} image" for series in photos]
    if any(series.keyframe.is_mask for series in tiff.series if series is not main):
        names.append("the transparency mask")
    codes = [f"{tifffile.TIFF.TAGS.get(code, 'private')} ({code})" for code in sorted(lost)]
    if len(codes) > _MOST_NAMED:
        codes[_MOST_NAMED:] = [f"{len(codes) - _MOST_NAMED} more"]
    if codes:
        names.append(f"these TIFF tags, which fit only the input: {', '.join(codes)}")
    images = f"Images of another size or type in the input are left out ({count} of them)."
    return (*([images] if count else []), *left_out(names))


def gather(
    tiff: tifffile.TiffFile,
    directories: ifd.Directories,
    chosen: list[Any],
    others: list[Any],
    xml: str | None,
    samples: Array,
) -> Metadata:
    """The metadata of the `chosen` series, whose samples have the shape (*frames, Y, X, S)."""
    main, page, kind = chosen[0], chosen[0].keyframe, chosen[0].kind
    pages = _Pages(directories, kind)
    first = pages.tags_of(page)
    if xml and kind == "ome":
        indices = [index for index, series in enumerate(tiff.series) if series in chosen]
        xml = ome.only_images(xml, indices, transposed=_is_transposed(first))
    else:
        xml = None
    imagej = tags.text_of(first, tags.DESCRIPTION) if kind == "imagej" else None
    extras = page.tags.valueof(tags.IMAGEJ_TAGS[1]) if imagej else None
    lookup_table = page.colormap if tiff.is_imagej or xml else None
    bits = page.bitspersample
    packed = isinstance(bits, int) and page.dtype.kind in "bu" and bits < 8 * page.dtype.itemsize
    expanded = page.photometric == PHOTOMETRIC.PALETTE and lookup_table is None
    later = _later_pages(pages, chosen, first, math.prod(samples.shape[:-3]))
    # ImageJ's binary tags, like most private ones, are in the file's byte order. So are samples
    # of 24 bits, to libtiff.
    keeps_order = imagej or bits == 24 or any(own.keys() - _COMMON for own in (first, *later))
    details = TiffDetails(
        byteorder=tiff.byteorder if keeps_order else "<",
        planar=page.planarconfig == 2 and page.samplesperpixel > 1 and not (imagej or expanded),
        photometric=colours.photometric_of(page, samples.shape[-1]),
        dtype=samples.dtype.name,
        packed_bits=bits if packed and not expanded else None,
        tags={code: value for code, value in first.items() if code not in _COMMON},
        later_pages=later,
        imagej=imagej,
        imagej_extras=extras if isinstance(extras, dict) else {},
        ome=xml,
        shaped=_notes((tiff.shaped_metadata or [{}])[0]) if kind == "shaped" else {},
        lookup_table=lookup_table,
    )
    if not imagej:  # ImageJ has neither tiles nor levels.
        details = _with_pyramid(details, tiff, pages, main, transposed=_is_transposed(first))
    shared = {c: value for c, value in _without_layout(first).items() if c in tags.SHARED_WITH_EXIF}
    return Metadata(
        profile=tags.data_of(first, tags.PROFILE),
        resolution=exif.resolution_in(first),
        exif=exif.to_block(shared) if _says_something(shared) else None,
        xmp=tags.data_of(first, tags.XMP),
        iptc=tags.data_of(first, tags.IPTC),
        premultiplied=colours.PREMULTIPLIED in page.extrasamples,
        tiff=details,
        unread=_unread(tiff, main, others, pages.lost),
    )


def _says_something(shared: ifd.Tags) -> bool:
    return bool(shared.keys() - {exif.ORIENTATION}) or (exif.orientation_in(shared) or 1) > 1
