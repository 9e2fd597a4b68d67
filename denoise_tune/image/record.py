"""A picture as a file holds it: all that the file readers and the tuner share."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .holes import Markers

Array = NDArray[np.float64]
Colour = Literal["grey", "rgb", "cmyk", "lab", "bands"]
Spacing = dict[str, tuple[float, str]]

# What maps and instruments write into floats in place of NaN.
NO_DATA = (-9999.0, -32768.0, -99999.0, float(np.finfo("f4").min), float(np.float32(-3.402823e38)))


def holds_no_data(floats: NDArray[np.float64]) -> NDArray[np.bool_]:
    missing = ~np.isfinite(floats)
    return missing | np.isin(floats, NO_DATA) if (floats <= NO_DATA[0]).any() else missing


@dataclass(frozen=True, eq=False)
class Image:
    """Pixels with what is needed to understand them. `read_image` returns one.

    Attributes
    ----------
    pixels
        The samples without alpha, upright, in the file's own type and units.
    axes
        One letter per axis of `pixels`: Y and X, S for the samples of a pixel, C for separate
        channels, and any other letter for frames.
    alpha
        Opacity, shaped like `pixels` without its S axis, or None. Zero is fully transparent.
    limits
        The lowest and highest sample that the file can hold, or None for floats.
    colour
        What the S axis holds.
    metadata
        What `write_image` carries over. Its contents are internal.
    spacing
        {axis letter: (step, unit)}, for the axes that the file describes.
    """

    pixels: NDArray[Any]
    axes: str
    alpha: NDArray[Any] | None = None
    limits: tuple[float, float] | None = None
    colour: Colour = "grey"
    metadata: Any = field(default=None, repr=False)
    spacing: Spacing = field(default_factory=dict)
    is_mosaic: bool = False  # internal: the file says so
    markers: Markers = ()  # internal: the samples that are declared to stand for a missing pixel

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    @property
    def values(self) -> NDArray[Any]:
        """The pixels as numbers to compute with: Lab's a and b are stored wrapped around zero."""
        if self.colour != "lab" or self.pixels.dtype.kind != "u" or self.pixels.itemsize == 8:
            return self.pixels
        span = 2 ** (8 * self.pixels.itemsize)
        values = self.pixels.astype(np.int32 if span < 2**32 else np.int64)
        chroma = np.moveaxis(values, self.axes.index("S"), 0)[1:3]
        chroma[chroma >= span // 2] -= span
        return values


def width_over_step(image: Image, letter: str) -> float:
    """A pixel's width over the step along an axis, or 1 where the file does not tell."""
    (across, unit), (deep, own) = (image.spacing.get(axis, (1, axis)) for axis in ("X", letter))
    return across / deep if unit == own else 1.0
