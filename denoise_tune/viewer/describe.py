"""An image and a tuning, as the page is told of them."""

import io
import secrets
from typing import Any

import numpy as np
import PIL.Image

from ..execution import Execution
from ..files import colouring_of
from ..image import Array, Image
from ..image.region import Region, spread_over
from ..image.source import Source
from ..noise.estimate.flat import LEAST_SIDE
from ..noise.variance import root_mean_square
from ..report import preview
from ..report.wording import curve_label, symbol
from ..tuning.result import Fit
from ..tuning.steering import can_steer, profile_of
from .tiles import Query, Tiles
from .whole import Rendered
from .wording import for_page

AXIS_NAMES = {"Z": "Depth", "T": "Time", "E": "Wavelength"}
# Channels further on keep the last of these ranges.
MOST_RANGES = 64
# Display ranges are measured on about this many pixels, from this many frames.
RANGE_PIXELS, RANGE_FRAMES = 2**18, 16
THUMBNAIL = 96


def about_image(image: Image) -> dict[str, Any]:
    source = Source(image)
    together = 3 if source.is_rgb else 1
    letters = [image.axes[at] for at in source.frame_axes]
    return {
        "id": secrets.token_hex(4),
        "height": source.shape[0],
        "width": source.shape[1],
        "channels": source.channels // together,
        "is_developed": bool(colouring_of(image)),
        "axes": [
            {"letter": letter, "name": AXIS_NAMES.get(letter, "Frame"), "length": length}
            for letter, length in zip(letters, source.frame_shape, strict=True)
        ],
        "least_area": LEAST_SIDE * (2 if colouring_of(image) else 1),
        "ranges": _ranges(image, together),
    }


def _ranges(image: Image, together: int) -> list[dict[str, Any]]:
    source = Source(image)
    if colouring_of(image):
        white = np.quantile(_overview(image, 512), 0.99)
        return [{"auto": (0, white), "full": (0, 255)}]
    frames = spread_over(source.frames, RANGE_FRAMES)
    step = int(np.ceil((len(frames) * np.prod(source.shape) / RANGE_PIXELS) ** 0.5))
    blocks = [source.read_with_padding(Region(each, np.s_[::step, ::step])) for each in frames]
    values = np.stack(blocks, axis=1).reshape(source.channels // together, -1)
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    for piece in () if source.is_lazy else source.pieces():
        block = source.read_with_padding(piece).reshape(len(values), -1)
        low, high = np.fmin(low, np.fmin.reduce(block, 1)), np.fmax(high, np.fmax.reduce(block, 1))
    each = zip(values[:MOST_RANGES], np.nan_to_num(low), np.nan_to_num(high), strict=False)
    return [{"auto": preview.display_range(v, image.limits), "full": ends} for v, *ends in each]


def _overview(image: Image, side: int) -> Array:
    """Of its middle frame's first channel, as (row, column, 1 or 3)."""
    source = Source(image)
    step = 2 * -(-max(source.shape) // (2 * side))
    height, width = source.shape
    query = Query("noisy", source.frames // 2, 0, 0, 0, width, height, step, 0, 1)
    return np.moveaxis(Tiles(image).get(query), 0, -1).astype(float)


def thumbnail(image: Image) -> bytes:
    shades = _overview(image, 2 * THUMBNAIL)
    ends = preview.display_range(shades, None if colouring_of(image) else image.limits)
    picture = PIL.Image.fromarray(preview.to_picture(shades, *ends))
    picture.thumbnail((THUMBNAIL, THUMBNAIL))
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def about_tuning(tuning: Fit, execution: Execution) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "noise": tuning.noise.describe(),
        "sigma": tuning.noise.sigma,
        "channel_sigmas": _channel_sigmas(tuning),
        "joint": tuning.treatment.axes.joint,
        "error_before": tuning.errors.before**0.5,
        "error": tuning.errors.risk**0.5,
        "error_range": [tuning.errors.low**0.5, tuning.errors.high**0.5],
        "warnings": list(map(for_page, tuning.warnings)),
        "channels": tuning.channels,
        "profile": None,
    }
    has_slider = can_steer(tuning) and not isinstance(tuning, Rendered)
    if has_slider and len((profile := profile_of(tuning, execution)).factors) > 1:
        facts["profile"] = {
            "factors": profile.factors,
            "costs": profile.costs,
            "lowest": profile.lowest,
            "is_stepped": profile.is_stepped,
            "curves": [
                {"label": curve_label(name), "risks": risks, "chooses": name == tuning.selected_by}
                for name, risks in profile.risks.items()
            ],
            "symbol": "".join(map(symbol, tuning.varied)),
            "best": [] if tuning.lam is None else np.atleast_1d(tuning.lam),
        }
    return facts


def _channel_sigmas(tuning: Fit) -> list[float]:
    """For each that the page shows by itself."""
    source, noise = tuning.scene.source, tuning.noise
    if source.is_rgb or source.is_mosaic or not tuning.curves:
        return [noise.sigma]
    window = tuning.scene.sample.middle.window
    block = source.read(window)
    spreads = np.where(np.isnan(block), 0, noise.at(source, window, block).spread)
    return [root_mean_square(each) or noise.sigma for each in spreads]
