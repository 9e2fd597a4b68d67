"""Giving small objects and brief events back the light that denoising took from them.

Where one stands out beyond doubt, what was removed is smoothed and added back. So the sum over it
is that of the noisy image, which is unbiased.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..checks import positive
from ..denoisers.protocol import Denoiser
from ..image import Array
from ..image.source import Place, Source
from ..streams import stream
from . import events, objects
from .stage import Setup, Stage, Tile, Tuner

# In pixels: the width of the area that is restored around each pixel of an object, and the blur of
# what is added back, by the number of axes. Less blur costs error, and more spills light.
RESTORED, SMOOTHING, EVENT_SMOOTHING = 2.0, {2: 1.6, 3: 1.2}, 1.0
EVENT_HALO = 16


@dataclass(frozen=True)
class Restore(Stage):
    """Thresholds are in standard errors."""

    threshold: float | None = None  # for objects, if they are wanted
    dark_threshold: float | None = None  # for dark ones, if it is another
    event_thresholds: tuple[float, ...] = ()  # for each of the widths, if events are
    # If not, it is as format 2 has it: light is added back as a plain blur, and objects that stay
    # in place are judged by the commonest σ.
    is_shaped: bool = True
    event_smoothing: float = EVENT_SMOOTHING
    time_axis: int = 0  # of a block, if it was tuned on a film
    # Where the film at hand has objects that stay in place, for each of its planes.
    still: dict[Place, NDArray[np.bool_]] = field(default_factory=dict, compare=False)

    name = "keep_flux"

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        scene, request = tuner.scene, tuner.scene.request
        source, noise, windows = scene.source, scene.noise, scene.sample.windows
        if not noise.sigma:
            return None
        stage = cls()
        if request.keep_flux:
            found = [objects.significance(source.read(w), source, w, noise) for w in windows]
            stage = cls(*objects.thresholds_for(found, len(objects.axes_of(source))))
        # A user's own function is left to itself, unless more is asked for.
        in_film = source.axes.time and (scene.traits.any_shape or request.keep_flux)
        if in_film or (source.axes.joint and (request.best or scene.traits.keeps_events)):
            least = events.event_threshold(source.frames * source.channels * prod(source.shape))
            window = windows[0]
            own, factors = noise.at(source, window, source.read(window)), [1.0] * len(events.WIDTHS)
            if any(plane.spectrum for plane in noise.planes):
                factors = events.widening(own.draw(stream(0, "events")), np.asarray(own.spread))
            stage = replace(stage, event_thresholds=tuple(least * each for each in factors))
        if stage.threshold is None and not stage.event_thresholds:
            return None
        return stage.suited_to(source, Setup(axes=source.axes, noise=noise))

    @property
    def reads_noise(self) -> bool:
        return True

    def suited_to(self, source: Source, setup: Setup) -> Self:
        assert setup.noise is not None
        time = setup.axes.time
        stage = replace(self, time_axis=1 + setup.axes.depth.index(time) if time else 0)
        if self.threshold is None:
            return stage
        noise = setup.noise if self.is_shaped else replace(setup.noise, map=None, zones=())
        return replace(stage, still=objects.still_objects(source, noise))

    def halo(self, zone: int) -> int:
        return EVENT_HALO if self.threshold is None else objects.HALO

    def looks_along_depth(self, zone: int) -> bool:
        return self.threshold is not None

    def apply(self, estimate: Array, tile: Tile) -> Array:
        from scipy.ndimage import gaussian_filter

        source, region, noise = tile.source, tile.region, tile.noise
        assert noise is not None
        block = source.read(region)
        if self.threshold is not None:
            axes = objects.axes_of(source)
            scores = objects.significance(block, source, region, noise)
            found = (scores >= self.threshold) | (
                -scores >= (self.dark_threshold or self.threshold)
            )
            planes = found.reshape(len(found), -1, *found.shape[-2:]).swapaxes(0, 1)
            for plane, place in zip(planes, source.planes_of(region), strict=True):
                if place in self.still:
                    plane |= self.still[place][:, *region.spans[-2:]]
            peak = (2 * np.pi * RESTORED**2) ** (-len(axes) / 2)
            near = np.minimum(2 * gaussian_filter(1.0 * found, RESTORED, axes=axes) / peak, 1)
            removed = near * np.nan_to_num(block - estimate)
            blur = partial(gaussian_filter, sigma=SMOOTHING[min(len(axes), 3)], axes=axes)
            # The light is shared out in the object's own shape, so that none spills beside it. In
            # a volume that would gather too much noise, and the blur is narrower instead.
            shape = (
                1 + np.square(scores.clip(-1e3, 1e3)) if self.is_shaped and len(axes) == 2 else None
            )
            estimate += blur(removed) if shape is None else shape * blur(removed / blur(shape))
        if self.event_thresholds:
            # At a few photons, a patch that is dark by chance would seem to have little noise too.
            own, usual = (noise.at(source, region, y).spread for y in (block, estimate))
            spread = np.maximum(own, usual)
            found = events.find_events(block - estimate, spread, self.event_thresholds)
            if axis := self.time_axis:
                found |= events.find_onsets(block, estimate, spread, self.event_thresholds, axis)
            for at in zip(*np.nonzero(found.any(axis=(-2, -1))), strict=True):
                estimate[at] += gaussian_filter(
                    found[at] * np.nan_to_num(block[at] - estimate[at]), self.event_smoothing
                )
        return estimate

    def to_record(self) -> dict[str, Any]:
        keys = "threshold", "dark_threshold", "event_thresholds", "is_shaped", "event_smoothing"
        return {key: getattr(self, key) for key in keys}

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        for_events = tuple(positive(t, "threshold") for t in record.get("event_thresholds", ()))
        if len(for_events) not in (0, len(events.WIDTHS)):
            raise TypeError("it needs a threshold for each width of events")
        is_absent = for_events and record["threshold"] is None
        threshold = None if is_absent else positive(record["threshold"], "threshold")
        dark = record.get("dark_threshold") and positive(record["dark_threshold"], "threshold")
        smoothing = positive(record.get("event_smoothing", 1.4), "smoothing")  # of format 3
        return cls(threshold, dark, for_events, record.get("is_shaped") is True, smoothing)

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        wanted = {"keep_flux": self.threshold, "keep_events": self.event_thresholds}
        return {name: True for name, value in wanted.items() if value}

    def summary(self, setup: Setup) -> Iterator[str]:
        if self.threshold is not None:
            yield "keep_flux: small objects got back the light that denoising took"
        if self.event_thresholds:
            what = "brief events" if setup.axes.time else "details of one slice or band"
            yield f"keep_events: {what} got back the height that denoising took"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        if self.threshold is not None:
            yield (
                "To keep the summed intensity of small objects, the removed signal was smoothed "
                f"and added back near whatever stood {self.threshold:.2g} standard errors above "
                f"its background or {self.dark_threshold or self.threshold:.2g} below it"
                f"{', in its frame or in the whole film' * bool(self.still)}."
            )
        if self.event_thresholds:
            yield (
                "To keep what shows in one frame alone, the removed signal was smoothed and added "
                "back wherever its local mean, or in a film that of a frame's change, passed "
                f"{min(self.event_thresholds):.2g} standard errors."
            )
