"""A fourth channel that is taken for alpha, though it may be a measurement like the other three.

A bare array does not say which it is, and tifffile marks any fourth channel as alpha unasked.
"""

from dataclasses import replace

import numpy as np

from ..image import Image
from .record import Array, interleave, metadata_of

_NOTICE = "The fourth channel is taken for transparency and is not denoised, but it looks noisy."
# Of the pixels that differ from a neighbour, white noise makes 2 in 5 stand out from all four,
# and scattered photons 1 in 5. Masks, fades and lettering stay well under this share.
_NOISY_SHARE = 0.1
_FEWEST_PEAKS = 16  # so that the specks of a small icon are no evidence
_SAMPLED_FRAMES, _SAMPLED_ROWS = 4, 256


def with_notice(image: Image) -> Image:
    """With a sentence in `unread`, if the alpha beside three channels looks like a fourth."""
    if image.alpha is None or image.colour != "rgb":
        return image
    if not _looks_noisy(image.alpha, opaque=image.limits[1] if image.limits else 1):
        return image
    metadata, axes = metadata_of(image), image.axes.replace("C", "Q").replace("S", "C")
    advice = f"If it is a measurement, give --axes {axes} (axes= in Python) to denoise all four."
    unread = (*metadata.unread, f"{_NOTICE} {advice}")
    return replace(image, metadata=replace(metadata, unread=unread))


def before_relabelling(image: Image, axes: str) -> tuple[Image, str]:
    """The image with a doubtful alpha back among its channels, and `axes` in its pixels' order."""
    metadata = metadata_of(image)
    unread = tuple(sentence for sentence in metadata.unread if not sentence.startswith(_NOTICE))
    if unread != metadata.unread and image.alpha is not None:
        pixels = interleave(image).reshape(*image.alpha.shape, -1)
        metadata = replace(metadata, unread=unread, premultiplied=False)
        image = replace(image, pixels=pixels, alpha=None, colour="bands", metadata=metadata)
    # Other programs show a TIFF's separate planes before its rows, so a user may name them there.
    in_planes = getattr(metadata.tiff, "planar", False) and image.axes.endswith("YXS")
    if in_planes and isinstance(axes, str) and len(axes) > 2 and axes.upper().endswith("YX"):
        axes = axes[:-3] + axes[-2:] + axes[-3]
    return image, axes


def _looks_noisy(alpha: Array, opaque: float) -> bool:
    """Whether many pixels lie above or below all four neighbours, as they do not in a mask."""
    frames = alpha.reshape(-1, *alpha.shape[-2:])
    frames = frames[:: -(-len(frames) // _SAMPLED_FRAMES)]
    rows = np.arange(1, frames.shape[1] - 1, -(-frames.shape[1] // _SAMPLED_ROWS))
    centre = frames[:, rows, 1:-1]
    above, below = frames[:, rows - 1, 1:-1], frames[:, rows + 1, 1:-1]
    around = np.stack([above, below, frames[:, rows, :-2], frames[:, rows, 2:]])
    lower, higher = around < centre, around > centre
    if np.all((centre == 0) | (centre == opaque)):  # A dithered mask has only these two values.
        return False
    peaks = np.count_nonzero(lower.all(axis=0) | higher.all(axis=0))
    varying = np.count_nonzero((lower | higher).any(axis=0))
    return bool(peaks >= max(_FEWEST_PEAKS, _NOISY_SHARE * varying))
