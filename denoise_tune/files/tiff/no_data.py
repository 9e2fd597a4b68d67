"""GDAL's tag for the sample that marks a missing pixel."""

from contextlib import suppress
from dataclasses import replace

from ...image import Image
from ...image.holes import Markers, marker_values, markers_of
from .. import ifd
from ..record import limits_of, metadata_of
from . import tags

TAG = 42113


def declared(found: ifd.Tags) -> list[float]:
    text = tags.text_of(found, TAG).replace(b",", b".")  # Old GDAL wrote it in the user's locale.
    for number in (int, float):
        with suppress(ValueError):
            return [number(text)]
    return []


def with_markers(image: Image) -> Image:
    """An image that was just read, with the marker that its tag declares."""
    markers = markers_of(*declared(metadata_of(image).tiff.tags), dtype=image.pixels.dtype)
    return replace(image, markers=stored_markers(replace(image, markers=markers)))


def stored_markers(image: Image) -> Markers:
    """Min-is-white integers are inverted on their way in and out, and so are their markers."""
    limits = limits_of(image.pixels.dtype)
    if metadata_of(image).tiff.photometric != 0 or not limits:
        return image.markers
    both = sum(map(int, image.limits or limits))
    return tuple((both - high, both - low) for low, high in image.markers)


def tag_of(image: Image) -> ifd.Tags:
    """It holds one value, so the first marker is declared."""
    if not (values := marker_values(stored_markers(image), image.pixels.dtype)):
        return {}
    return {TAG: ifd.Value(ifd.ASCII, str(values[0]).removesuffix(".0").encode() + b"\0")}
