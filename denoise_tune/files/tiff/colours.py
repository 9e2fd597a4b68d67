"""What a TIFF's samples mean: grey either way up, palettes, inks, Lab, extra bands and alpha."""

from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC

from ...image import Colour, Image
from ..fourth_channel import is_plainly_alpha
from ..record import Array, Metadata, UnreadableImageError, assemble, limits_of
from . import no_data

_READABLE = [model for model in PHOTOMETRIC if model <= PHOTOMETRIC.ICCLAB]
PREMULTIPLIED, STRAIGHT = 1, 2
COLOUR_SAMPLES: dict[int, int] = {
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
    PHOTOMETRIC.CIELAB: 3,
}
COLOURS: dict[int, Colour] = {
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
    PHOTOMETRIC.CIELAB: "lab",
}


def check_readable(page: Any) -> None:
    if page.dtype is None or page.dtype.kind not in "buif":
        kind = "complex" if page.dtype is not None else f"{page.bitspersample}-bit"
        raise UnreadableImageError(f"its {kind} samples cannot be read; export it as floats")
    if page.photometric not in _READABLE:
        name = getattr(page.photometric, "name", page.photometric)
        raise UnreadableImageError(f"its colour model, {name}, cannot be read; export it as RGB")


def photometric_of(page: Any, depth: int) -> int:
    """The model of the samples once decoded, with `depth` of them in a pixel."""
    decoded: dict[int, int] = {
        PHOTOMETRIC.YCBCR: PHOTOMETRIC.RGB,
        PHOTOMETRIC.ICCLAB: PHOTOMETRIC.CIELAB,
        PHOTOMETRIC.MASK: PHOTOMETRIC.MINISBLACK,
    }
    model = decoded.get(page.photometric, int(page.photometric))
    return model if depth >= COLOUR_SAMPLES.get(model, 1) else PHOTOMETRIC.MINISBLACK


def _palette(colour_map: Array) -> Array:
    """The colours as rows. Most are 8-bit values, widened in one of three ways."""
    colours = colour_map.reshape(3, -1).T
    if colours.max() < 256:
        return colours.astype(np.uint8)
    if not (colours % 257).any() or not (colours % 256).any():
        return (colours >> 8).astype(np.uint8)
    return colours


def invert(samples: Array, limits: tuple[float, float]) -> None:
    """Exchange black and white in the first sample, in place."""
    grey = samples[..., 0]
    np.subtract(samples.dtype.type(int(limits[0]) + int(limits[1])), grey, out=grey)


def interpret(samples: Array, frame_axes: str, page: Any, metadata: Metadata) -> Image:
    """Make an image of decoded samples shaped (*frames, Y, X, S)."""
    depth, details = samples.shape[-1], metadata.tiff
    model = photometric_of(page, depth)
    base = COLOUR_SAMPLES.get(model, 1)
    limits = (0, 2**details.packed_bits - 1) if details.packed_bits else limits_of(samples.dtype)
    extras = list(page.extrasamples) if depth > base else []
    if (model, depth) == (PHOTOMETRIC.RGB, 4) and (not extras or _is_default_alpha(page)):
        extras = [STRAIGHT] if is_plainly_alpha(samples, limits) else []
    alphas = [i - len(extras) for i, kind in enumerate(extras) if kind in (PREMULTIPLIED, STRAIGHT)]
    alpha_at = alphas[0] if alphas else None
    if model == PHOTOMETRIC.PALETTE and details.lookup_table is None:
        opacity = samples[..., alpha_at] / limits[1] if alpha_at and limits else None
        return _expanded(samples[..., 0], _palette(page.colormap), opacity, frame_axes, metadata)
    if model == PHOTOMETRIC.MINISWHITE and limits:
        invert(samples, limits)
    if page.photometric == PHOTOMETRIC.ICCLAB and limits:
        samples[..., 1:3] ^= (limits[1] + 1) // 2
    plain = depth - (alpha_at is not None) == base
    colour = COLOURS.get(model, "bands") if plain else "bands"
    image = assemble(
        samples, metadata, frame_axes=frame_axes, alpha_at=alpha_at, limits=limits, colour=colour
    )
    return no_data.with_markers(image)


def _is_default_alpha(page: Any) -> bool:
    """tifffile leaves its name or, beside another program's, its note of the shape."""
    is_by_tifffile = page.software == "tifffile.py" or bool(page.software and page.is_shaped)
    return is_by_tifffile and tuple(page.extrasamples) == (STRAIGHT,)


def _expanded(
    indices: Array, colours: Array, opacity: Array | None, frame_axes: str, metadata: Metadata
) -> Image:
    """A palette's no-data value is an index and no colour, so its pixels become transparent."""
    details = metadata.tiff
    for index in no_data.declared(details.tags):
        opacity = (indices != index) * (1 if opacity is None else opacity)
    tags = {code: value for code, value in details.tags.items() if code != no_data.TAG}
    metadata = replace(metadata, tiff=replace(details, tags=tags))
    image = assemble(colours[indices], metadata, frame_axes=frame_axes)
    if opacity is None:
        return image
    top = np.iinfo(colours.dtype).max
    return replace(image, alpha=np.rint(opacity * float(top)).astype(colours.dtype))
