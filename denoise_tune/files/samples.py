"""From computed values to the samples that a file stores."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..image import Image, holds_no_data
from ..image.holes import Markers, keep_holes
from ..image.region import spread_over
from .record import Array, metadata_of
from .table import TIFF

# 2 MB of float64: temporaries stay in the cache, and the loop's cost is still negligible.
_BAND_SAMPLES = 2**18
# Rounding by this share of the step between neighbours adds 2% to white noise's variance.
NOTABLE_ROUNDING = 0.1
_LINES = 256
_LARGEST = float(np.finfo(np.float32).max)


def bands(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Indices that cover an array in pieces of modest size."""
    row = math.prod(shape[1:])
    if row > _BAND_SAMPLES:
        for index in range(shape[0]):
            yield from ((index, *rest) for rest in bands(shape[1:]))
    else:
        step = _BAND_SAMPLES // max(row, 1)
        yield from ((slice(start, start + step),) for start in range(0, shape[0], step))


def as_numbers(pixels: ArrayLike) -> Array:
    values = np.asarray(pixels)
    if values.dtype.kind not in "buif":
        raise TypeError(f"pixels must be real numbers, not {values.dtype}")
    return values.view(np.uint8) if values.dtype == bool else values


def as_stored(pixels: ArrayLike, like: Image) -> Array:
    """The samples that would be written: `pixels` rounded and clipped to `like`'s type and limits.

    Floats keep NaN and infinities. Integers have no NaN, so there `like`'s own sample stays.
    Only a value that is a marker of missing pixels is stored as one, whatever the limits.
    """
    values = as_numbers(pixels)
    if values.shape != like.pixels.shape:
        raise ValueError(
            f"pixels have shape {values.shape} but `like` has {like.pixels.shape}; "
            "give the same shape, or leave `like` out"
        )
    stored = np.empty(values.shape, as_numbers(like.pixels).dtype.newbyteorder("="))
    if stored.dtype.kind == "f":
        _store_floats(values, stored, like.markers)
        return stored
    widest = np.iinfo(stored.dtype)
    low, high = like.limits or (widest.min, widest.max)
    low, high = max(math.ceil(low), widest.min), min(math.floor(high), widest.max)
    _store_integers(values, stored, low, high, like.pixels)
    for band in bands(values.shape):
        keep_holes(stored[band], values[band], like.markers, (low, high))
    if like.colour == "lab" and stored.dtype.kind == "u":
        chroma = (slice(None),) * like.axes.index("S") + (slice(1, 3),)
        if _is_signed(values[chroma]):
            signed = np.dtype(f"i{stored.itemsize}")
            original = like.pixels[chroma].astype(signed)
            half = 2 ** (8 * stored.itemsize - 1)
            _store_integers(values[chroma], stored[chroma].view(signed), -half, half - 1, original)
    return stored


def _is_signed(chroma: Array) -> bool:
    """Raw a and b are whole and never negative. Where signed ones are too, both mean the same."""
    pieces = (chroma[band] for band in bands(chroma.shape))
    return any(np.any((piece < 0) | (piece != np.rint(piece))) for piece in pieces)


def _store_floats(values: Array, stored: Array, markers: Markers) -> None:
    largest = np.finfo(stored.dtype).max
    for band in bands(values.shape):
        piece, out = values[band], stored[band]
        with np.errstate(over="ignore", invalid="ignore"):
            out[...] = piece
        np.clip(out, -largest, largest, out=out, where=np.isfinite(piece))
        keep_holes(out, piece, markers)


def _store_integers(values: Array, stored: Array, low: int, high: int, original: Array) -> None:
    for band in bands(values.shape):
        piece, out = values[band], stored[band]
        if piece.dtype.kind == "f":
            piece = np.rint(piece, dtype=np.float64)
        # The ends are set as integers, since a float cannot hold the limits of 64 bits.
        with np.errstate(invalid="ignore"):
            out[...] = piece
        out[piece <= low] = low
        out[piece >= high] = high
        np.copyto(out, original[band], where=np.isnan(piece))


def rescaled(samples: Array, gain: Array | float, dtype: Any, top: float = math.inf) -> Array:
    """Samples times a gain, rounded to an unsigned type."""
    gains = np.broadcast_to(gain, samples.shape)
    out = np.empty(samples.shape, dtype)
    for band in bands(samples.shape):
        out[band] = np.minimum(np.rint(samples[band] * gains[band]), top)
    return out


def float32_like(like: Image) -> Image:
    """A `like` that writes float32, in the same units and with the same metadata.

    Its pixels are blank and take no memory: give the values to `save`.
    """
    metadata = metadata_of(like)
    details, origin = replace(metadata.tiff, packed_bits=None), metadata.container
    # An instrument's format decides for itself whether it can hold floats.
    kind = metadata.format if origin else TIFF.module
    metadata = replace(metadata, container=origin and replace(origin, as_floats=True))
    if like.pixels.dtype.kind != "f" and details.photometric == 0 and not details.imagej:
        # Min-is-white integers were inverted on reading. Only ImageJ measures them uninverted.
        details = replace(details, photometric=None)
    return replace(
        like,
        pixels=np.broadcast_to(np.float32(0), like.pixels.shape),
        alpha=None if like.alpha is None else like.alpha.astype(np.float32),
        limits=None,
        metadata=replace(metadata, format=kind, lossy=False, tiff=details),
    )


def lost_in_float32(values: Array) -> str | None:
    """Why float32 would ruin an image, or None. It is judged on some of its longest lines."""
    if np.can_cast(values.dtype, np.float32):
        return None
    lines = np.moveaxis(np.asarray(values), int(np.argmax(values.shape)), -1)
    numbers = spread_over(values.size // lines.shape[-1], _LINES)
    part = np.array([lines[np.unravel_index(n, lines.shape[:-1])] for n in numbers], np.float64)
    part = part[~holds_no_data(part)]
    if (size := float(np.abs(part).max(initial=0))) > _LARGEST:
        return f"float32 ends at {_LARGEST:.1e}, but the values reach {size:.1e}"
    steps = np.abs(np.diff(part))
    if not steps.any():
        return None
    error = np.mean(np.abs(part.astype(np.float32) - part))
    if error <= NOTABLE_ROUNDING * np.mean(steps):
        return None
    return (
        f"float32 would round values near {size:.2g} by about {error:.2g}, and erase their detail"
    )
