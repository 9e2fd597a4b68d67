"""Angles that wrap around at ±π, such as a phase.

Noise that crosses the wrap looks like a jump of 2π, which a denoiser would keep. So the angles are
unwrapped around a smooth guide, denoised as any image is, and wrapped again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..denoisers.protocol import Denoiser
from ..image import Array, Image
from ..image.exposures import as_floats, with_floats
from ..image.source import Source
from ..lazy_arrays import is_lazy
from .stage import Exposures, Setup, Stage, Tile, Tuner

# Noise hops to and fro at a wrap, so values come this near to both of its ends.
NEAR_PI = 0.01


def wrapped(angles: Any) -> Any:
    return (angles + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True)
class Unwrap(Stage):
    name = "angles"

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        """Floats that fill −π to π, and step from one end to the other more often than halfway."""
        image = tuner.scene.exposures.images[0]
        if is_lazy(image.pixels) or image.pixels.dtype.kind != "f":
            return None
        ends = np.array([end.reduce(image.pixels, axis=None) for end in (np.fmin, np.fmax)])
        if image.markers or not np.allclose(ends, [-np.pi, np.pi], rtol=0, atol=NEAR_PI):
            return None
        steps = np.abs(np.diff(np.asarray(image.pixels), axis=image.axes.index("X")))
        is_wrapped = np.sum(steps > 1.5 * np.pi) > 0.3 * np.sum(np.abs(steps - np.pi) < np.pi / 4)
        return cls() if is_wrapped else None

    def prepared(self, exposures: Exposures) -> Exposures:
        """Repeats go around the first one's guide, so that they can be averaged."""
        first, *others = exposures.images
        if is_lazy(first.pixels):
            raise ValueError("Angles are unwrapped in memory: load the image first.")
        own = _unwrapped(first)
        images = [own, *(beside(each, own) for each in others)]
        return exposures._replace(images=images, are_angles=True)

    def to_record(self) -> dict[str, Any]:
        return {}

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        return cls()

    def summary(self, setup: Setup) -> Iterator[str]:
        yield "angles: the values fill −π to π, so they were denoised as angles"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        yield "The values were taken as angles, and unwrapped around a smoothed copy."


@dataclass(frozen=True)
class Wrap(Unwrap):
    name = "wrap"
    keeps_meaning = True

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        return cls() if tuner.scene.exposures.are_angles else None

    def prepared(self, exposures: Exposures) -> Exposures:
        return exposures

    def apply(self, estimate: Array, tile: Tile) -> Array:
        return np.asarray(wrapped(estimate))

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        return {}

    def summary(self, setup: Setup) -> Iterator[str]:
        yield from ()

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        yield "The result was wrapped again."


def beside(image: Image, guide: Image) -> Image:
    """With each angle on the turn that is nearest to the guide's."""
    if image.pixels.shape != guide.pixels.shape:
        return image  # Its refusal comes later, and says more.
    near = np.nan_to_num(as_floats(guide))
    return with_floats(image, near + wrapped(as_floats(image) - near))


def _unwrapped(image: Image) -> Image:
    from scipy.ndimage import gaussian_filter
    from skimage.restoration import unwrap_phase

    axes = tuple(map(image.axes.index, "YX"))
    arrows = np.nan_to_num(np.exp(1j * as_floats(image)))
    guide = np.angle(gaussian_filter(arrows, 1.0, axes=axes))
    planes, last = np.moveaxis(guide, axes, (-2, -1)), 0.0
    for at in np.ndindex(planes.shape[:-2]):
        plane = unwrap_phase(planes[at].squeeze(), rng=0).reshape(planes.shape[-2:])
        # Each on the turn of the one before, so that frames can be joined.
        planes[at] = last = plane - 2 * np.pi * np.round(np.median(plane - last) / (2 * np.pi))
    return beside(image, replace(image, pixels=guide, alpha=None))
