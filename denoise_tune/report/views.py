"""The frame and channels that a preview shows, read piece by piece as floats."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..image import Image
from ..image.region import Region, Slices
from ..image.source import Source

Shades = NDArray[np.float64]  # rows, columns, and 1 or 3 samples; NaN where a pixel is missing


class BeforeAndAfter(NamedTuple):
    noisy: Shades
    denoised: Shades


@dataclass(frozen=True)
class View:
    """One frame of one channel, or of all those of a colour picture. It copies no pixels."""

    sources: tuple[Source, Source]  # noisy and denoised
    frame: int
    channels: range  # among all of the image's
    converted_from: str | None  # "CMYK" or "Lab", if it is shown as RGB

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sources[0].shape

    @property
    def limits(self) -> tuple[float, float] | None:
        return self.sources[0].image.limits

    def read(self, spans: Slices) -> BeforeAndAfter:
        channel, sample = divmod(self.channels.start, self.sources[0].axes.samples)
        part = np.s_[channel : channel + 1, sample : sample + len(self.channels)]
        blocks = (each.read_with_padding(Region(self.frame, spans), part) for each in self.sources)
        pair = [np.ascontiguousarray(np.moveaxis(block, 0, -1)) for block in blocks]
        pair[1][np.isnan(pair[0])] = np.nan
        if self.converted_from and self.limits:
            pair = [_TO_RGB[self.converted_from](shades, self.limits[1]) for shades in pair]
        return BeforeAndAfter(*pair)


def views_of(noisy: Image, denoised: Image) -> Iterator[View]:
    """The middle frame, in colour where it has one, and otherwise channel by channel."""
    source, frame = Source(noisy), 0
    for size in source.frame_shape:
        frame = frame * size + size // 2
    # Inks and lightness have no known scale in a file of floats or signed numbers.
    scaled, samples = noisy.limits is not None and noisy.limits[0] == 0, source.axes.samples
    model = (
        {("cmyk", 4): "CMYK", ("lab", 3): "Lab"}.get((noisy.colour, samples)) if scaled else None
    )
    together = samples if model or source.is_rgb else 1
    for first in range(0, source.channels, together):
        yield View((source, Source(denoised)), frame, range(first, first + together), model)


def _inks_as_rgb(inks: Shades, top: float) -> Shades:
    return (top - inks[..., :3]) * (1 - inks[..., 3:] / top)


def _lab_as_rgb(lab: Shades, top: float) -> Shades:
    from skimage.color import lab2rgb

    chroma_step = 256 / (top + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # noise takes some pixels outside the real colours
        return np.asarray(top * lab2rgb(lab * [100 / top, chroma_step, chroma_step]), np.float64)


_TO_RGB = {"CMYK": _inks_as_rgb, "Lab": _lab_as_rgb}
