"""Floats as ImageJ needs them. It calibrates only integers, and has no RGB of floats."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import tifffile
from numpy.polynomial import Polynomial
from tifffile import PHOTOMETRIC

from ...image import Image
from ...image.holes import keep_holes
from .. import ifd
from ..meaning import Rescale, Scale, Table
from ..record import Metadata, Resolution, TiffDetails, frame_count, interleave, metadata_of
from ..samples import bands
from ..spacing import Step, pixel_steps

Fields = dict[str, str]

# The numbers by which ImageJ knows its polynomial calibrations, and their degrees.
_DEGREES = {"0": 1, "1": 2, "2": 3, "3": 4}
_CALIBRATION = ("cf", *(f"c{power}" for power in range(5)), "zeroclip")
_SIGNED_SHIFT = 32768  # ImageJ holds signed 16-bit samples as unsigned, higher by this
_SAME = Polynomial([0, 1])


def _fields(details: TiffDetails) -> Fields:
    lines = (details.imagej or b"").decode("latin-1").split("\n")
    return {key: value for key, _, value in (line.partition("=") for line in lines) if key}


def _numbers(fields: Fields, *keys: str) -> list[float] | None:
    try:
        numbers = [float(fields[key]) for key in keys]
    except (KeyError, ValueError):
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _became_floats(image: Image) -> bool:
    was = metadata_of(image).tiff.dtype
    return image.pixels.dtype.kind == "f" and was in ("uint8", "uint16", "int16")


def _needs_channels(image: Image) -> bool:
    return image.pixels.dtype.kind == "f" and ("S" in image.axes or image.alpha is not None)


def _calibration(fields: Fields) -> Polynomial | None:
    # ImageJ ignores a calibration that has no unit.
    degree = _DEGREES.get(fields.get("cf", "")) if "vunit" in fields else None
    terms = degree and _numbers(fields, *(f"c{power}" for power in range(degree + 1)))
    return Polynomial(terms) if terms else None


def _scales(details: TiffDetails) -> tuple[Any, Any]:
    """From our samples to ImageJ's raw ones, and from those to the values that it shows."""
    shift = _SIGNED_SHIFT if details.dtype == "int16" else 0
    raw = _SAME + shift
    if details.photometric == PHOTOMETRIC.MINISWHITE:
        assert details.dtype
        raw = 2 ** (details.packed_bits or 8 * np.dtype(details.dtype).itemsize) - 1 - raw
    return raw, _calibration(_fields(details)) or _SAME - shift


def scale_of(details: TiffDetails) -> Scale | None:
    """From our samples to calibrated values, if the file has a calibration."""
    if details.dtype not in ("uint8", "uint16", "int16") or not _calibration(_fields(details)):
        return None
    raw, shown = _scales(details)
    if (whole := shown(raw)).degree() == 1:
        return Rescale(*map(float, whole.coef[::-1]))
    span = np.iinfo(details.dtype)
    return Table(span.min, tuple(whole(np.arange(span.min, span.max + 1.0))))


def changes(image: Image) -> list[str]:
    """Sentences on what `adapted` does to the image."""
    details, sentences = metadata_of(image).tiff, []
    if _became_floats(image):
        raw, shown = _scales(details)
        if shown(raw) != _SAME:
            sentences.append(
                "The floats are the values that ImageJ shows for the input, not the stored "
                "integers: it measures floats as they are, with no sign offset or calibration."
            )
        if "cf" in (fields := _fields(details)) and not _calibration(fields):
            sentences.append("ImageJ's calibration curve is left out, since floats can have none.")
    if _needs_channels(image):
        sentences.append("ImageJ cannot open colour floats, so each colour becomes a channel.")
    return sentences


def adapted(image: Image) -> Image:
    """The image in a form for which ImageJ shows the same values as for the file that was read."""
    metadata, details = metadata_of(image), metadata_of(image).tiff
    if not details.imagej or not (_became_floats(image) or _needs_channels(image)):
        return image
    fields, extras = _fields(details), dict(details.imagej_extras)
    if _became_floats(image):
        image = _calibrated(image, fields, extras)
    if _needs_channels(image):
        image = _as_channels(image, fields, extras)
        details = replace(details, photometric=None, lookup_table=None)
    if any(extras.get(key) != details.imagej_extras.get(key) for key in ("Ranges", "Labels")):
        details = replace(details, tags=details.tags | _binary_tags(extras, details))
    text = "".join(f"{key}={value}\n" for key, value in fields.items())
    details = replace(details, imagej=text.encode("latin-1"))
    return replace(image, metadata=replace(metadata, tiff=details))


def _calibrated(image: Image, fields: Fields, extras: dict[str, Any]) -> Image:
    """The values that ImageJ shows. The display's ranges, which are raw, are edited to match."""
    raw, shown = _scales(metadata_of(image).tiff)
    pixels, is_clipped = image.pixels, "cf" in fields and fields.get("zeroclip") == "true"
    if (whole := shown(raw)) != _SAME:
        pixels = np.empty(image.pixels.shape, image.pixels.dtype)
        for band in bands(pixels.shape):
            values = whole(image.pixels[band].astype(float))
            pixels[band] = np.maximum(values, 0) if is_clipped else values
            keep_holes(pixels[band], image.pixels[band], image.markers)
    if shown != _SAME:
        if ends := _numbers(fields, "min", "max"):
            fields["min"], fields["max"] = map(str, sorted(shown(np.array(ends))))
        if ranges := extras.get("Ranges"):
            extras["Ranges"] = tuple(np.sort(shown(np.reshape(ranges, (-1, 2)))).flat)
    if "cf" in fields and not _calibration(fields):
        fields.pop("vunit", None)
    for key in _CALIBRATION:
        fields.pop(key, None)
    return replace(image, pixels=pixels)


def _as_channels(image: Image, fields: Fields, extras: dict[str, Any]) -> Image:
    """A composite, whose first channels ImageJ shows in red, green and blue."""
    planes = np.moveaxis(interleave(image), -1, 1)
    frames, depth = frame_count(image), planes.shape[1]
    sizes = dict(zip(image.axes, image.pixels.shape, strict=True))
    times, channels = sizes.get("T", 1), sizes.get("C", 1)
    counts = {"channels": channels * depth, "slices": frames // (times * channels), "frames": times}
    fields |= {key: str(count) for key, count in counts.items()}
    fields |= {"images": str(frames * depth), "hyperstack": "true", "mode": "composite"}
    if "Labels" in extras:
        labels = extras["Labels"] if isinstance(extras["Labels"], list) else [extras["Labels"]]
        extras["Labels"] = [label for label in labels for _ in range(depth)]
    if (
        len(extras.get("Ranges", ())) != 2 * channels * depth
        and metadata_of(image).tiff.dtype == "uint8"
    ):
        extras["Ranges"] = (0.0, 255.0) * channels * depth  # Each would be stretched on its own.
    pixels = planes.reshape(-1, *planes.shape[-2:])
    return replace(image, pixels=pixels, axes="IYX", alpha=None, colour="grey")


def _binary_tags(extras: dict[str, Any], details: TiffDetails) -> ifd.Tags:
    (data_code, _, _, data, _), (counts_code, _, _, counts, _) = tifffile.imagej_metadata_tag(
        extras, details.byteorder
    )
    return {
        data_code: ifd.Value(ifd.BYTE, data),
        counts_code: ifd.Value(ifd.LONG, ifd.Value(ifd.LONG, counts).ordered(details.byteorder)),
    }


def steps(metadata: Metadata) -> list[Step]:
    """The step along each axis, with its unit. ImageJ leaves out a step of 1."""
    fields = _fields(metadata.tiff)
    unit = fields.get("unit")
    across = pixel_steps(metadata.resolution or Resolution(Fraction(1), Fraction(1), None), unit)
    return [
        *((axis, step, fields.get(f"{axis.lower()}unit", own)) for axis, step, own in across),
        ("Z", fields.get("spacing", unit and 1), fields.get("zunit", unit)),
        ("T", fields.get("finterval"), fields.get("tunit", "s")),
    ]
