"""Correcting each pixel by what dark frames and flat fields show of it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..checks import non_negative, real_array
from ..denoisers.protocol import Denoiser
from ..image import Array, Image, mosaic
from ..image.exposures import as_floats, with_floats
from ..image.region import Region, centre
from ..image.source import Source
from ..lazy_arrays import is_lazy
from ..repair.calibration import Sensor, calibrated, measure_sensor
from ..streams import stream
from .stage import Exposures, Setup, Stage, Tuner

MAPS = ("offset", "gain", "read_variance")
DRAWS, MIDDLE, MOSTLY = 2, (512, 512), 0.9
# The image's grain over that which the frames predict. Its own detail can only add to it.
AGREEING = 0.94, 1.12
FRAMES = {"dark": "dark frame", "flat_field": "flat field"}


@dataclass(frozen=True, eq=False)
class Calibrate(Stage):
    sensor: Sensor
    frames: dict[str, int]  # how many of each kind it was measured on
    shape: tuple[int, int]  # of a frame
    is_mosaic: bool

    name = "calibrate"

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        image, request = tuner.scene.exposures.images[0], tuner.scene.request
        dark, flat_field, is_mosaic = request.dark, request.flat_field, request.mosaic
        given = dict(zip(FRAMES, (dark, flat_field), strict=True))
        stacks = {key: _stack(v, image, FRAMES[key]) for key, v in given.items() if v is not None}
        if not stacks:
            return None
        flat, (_, channels, *shape) = stacks.get("flat_field"), next(iter(stacks.values())).shape
        if is_mosaic is None:
            shows_sites = flat is not None and channels == 1 and mosaic.is_mosaic(flat[0])
            is_mosaic = image.is_mosaic or shows_sites
        planes = {key: _sites(v) if is_mosaic else v for key, v in stacks.items()}
        if len(planes) == 2:  # One may be for all channels, and the other for each.
            count = max(each.shape[1] for each in planes.values())
            planes = {k: np.repeat(v, count // v.shape[1], axis=1) for k, v in planes.items()}
        top = getattr(flat_field, "limits", None) or image.limits
        if "dark" in stacks:
            _check_darker(stacks["dark"], _middle(image, False))
        source = Source(image)
        frame = source.read_with_padding(Region.whole(source.frames // 2, source.shape))
        frame = _sites(frame[None])[0] if is_mosaic else frame
        sensor = measure_sensor(planes.get("dark"), planes.get("flat_field"), top and top[1], frame)
        stored = {key: getattr(sensor, key).astype(np.float32) for key in MAPS}
        counts = {key: len(each) for key, each in stacks.items()}
        return cls(sensor._replace(**stored), counts, (shape[0], shape[1]), bool(is_mosaic))

    def prepared(self, exposures: Exposures) -> Exposures:
        images, seed = exposures.images, exposures.seed
        draws = self._draws(images[0], seed) if seed is not None and len(images) == 1 else ()
        calibrated = [with_floats(each, self._by_frame(each)) for each in images]
        return exposures._replace(images=calibrated, draws=draws)

    def _draws(self, image: Image, seed: int) -> tuple[Any, ...]:
        """Of the noise in the calibrated image, if the frames tell all of it, and rightly."""
        if min(self.frames.get(key, 0) for key in FRAMES) < 2:
            return ()
        draws = [self._by_frame(image, (seed, number)) for number in range(DRAWS)]
        seen, drawn = (
            _grain(replace(image, pixels=each, alpha=None), self.is_mosaic)
            for each in (self._by_frame(image), draws[0])
        )
        return tuple(draws) if AGREEING[0] * drawn < seen < AGREEING[1] * drawn else ()

    def _by_frame(self, image: Image, draw: tuple[int, int] | None = None) -> Any:
        source, planes = Source(image), len(self.sensor.gain) // (4 if self.is_mosaic else 1)
        if source.shape != self.shape or planes not in (1, source.channels):
            raise ValueError(
                f"The calibration is for {self.shape[1]} × {self.shape[0]} pixels in {planes} "
                f"channel(s), but the image has {source.shape[1]} × {source.shape[0]} in "
                f"{source.channels}."
            )
        order = [*source.frame_axes, *(image.axes.index(a) for a in "CSYX" if a in image.axes)]
        values, frame_axes = as_floats(image).transpose(order), len(source.frame_axes)

        def treat(block: Array) -> Array:
            frames = block.reshape(-1, source.channels, *self.shape)
            result = np.empty(frames.shape, block.dtype)
            for frame, target in zip(frames, result, strict=True):
                # Keyed by its content, so that a frame gets one draw however the film is cut up.
                rng = draw and stream(draw[0], "sensor", draw[1], zlib.crc32(frame.tobytes()))
                target[:] = self._frame(frame.astype(np.float64), rng)
            return result.reshape(block.shape)

        if is_lazy(values):
            values = values.rechunk([1 if at < frame_axes else -1 for at in range(values.ndim)])
        done = values.map_blocks(treat, meta=values._meta) if is_lazy(values) else treat(values)
        return done.transpose(np.argsort(order).tolist())

    def _frame(self, frame: Array, rng: np.random.Generator | None) -> Array:
        if not self.is_mosaic:
            return calibrated(frame, self.sensor, rng)
        sites = calibrated(_sites(frame[None])[0], self.sensor, rng)
        return np.asarray(mosaic.merged(sites, Image(frame[0], "YX")))

    def to_record(self) -> dict[str, Any]:
        return {key: {"array": getattr(self.sensor, key)} for key in MAPS} | {
            "photon_gain": self.sensor.photon_gain,
            "frames": self.frames,
            "shape": self.shape,
            "is_mosaic": self.is_mosaic,
        }

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        offset, gain, variance = (np.asarray(record[key]["array"]) for key in MAPS)
        if not (offset.ndim == 3 and offset.shape == gain.shape == variance.shape):
            raise TypeError("its calibration maps do not fit together")
        sensor = Sensor(offset, gain, variance, non_negative(record["photon_gain"], "gain"))
        rows, columns = record["shape"]
        frames = {key: int(record["frames"][key]) for key in FRAMES if key in record["frames"]}
        return cls(sensor, frames, (rows, columns), record["is_mosaic"] is True)

    def facts(self) -> dict[str, Any]:
        return {"calibration": self.frames | {"bad_pixels": self._bad_pixels}}

    def summary(self, setup: Setup) -> Iterator[str]:
        yield f"calibrate: each pixel was corrected by {self._frames_in_words}"
        if self._bad_pixels:
            yield f"  {self._bad_pixels:,} bad pixel(s) were replaced"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        yield (
            f"Each pixel was brought to the camera's mean offset and gain by "
            f"{self._frames_in_words}. One with more read noise than usual was drawn towards its "
            f"neighbours in proportion, and {self._bad_pixels} bad pixels were replaced by theirs."
        )

    @property
    def _bad_pixels(self) -> int:
        return int(np.isinf(self.sensor.read_variance).sum())

    @property
    def _frames_in_words(self) -> str:
        return " and ".join(f"{n} {FRAMES[key]}{'s' * (n > 1)}" for key, n in self.frames.items())


def _stack(given: Any, image: Image, name: str) -> Array:
    """As (frame, one channel or each of the image's, row, column)."""
    source = Source(image)
    letters = "".join(letter for letter in image.axes if letter in "CSYX")
    frame = tuple(image.pixels.shape[image.axes.index(letter)] for letter in letters)
    if not isinstance(given, Image):
        pixels = real_array(given, f"The {name}")
        own = letters if pixels.shape[-len(frame) :] == frame else "YX"
        given = Image(pixels, ("Q" * pixels.ndim + own)[-pixels.ndim :])
    fits = {"Y", "X"} <= set(given.axes) and (stack := Source(given)).shape == source.shape
    if (
        fits and source.channels == 1 and "S" not in given.axes
    ):  # Its frames may be called channels.
        stack = Source(replace(given, axes=given.axes.replace("C", "Q")))
    if not fits or stack.channels not in (1, source.channels):
        raise ValueError(
            f"The {name} has the shape {given.pixels.shape}, but a frame of the image has {frame}. "
            "Give one frame of that shape or a stack of them, with the same binning and crop."
        )
    frames: Any = np.empty((stack.frames, stack.channels, *stack.shape))
    for region in stack.pieces():
        frames[region.frame, :, *region.spans] = stack.read_with_padding(region)
    if np.all(np.isnan(frames.sum(axis=0)), axis=(1, 2)).any():
        raise ValueError(f"The {name} has no pixel to measure: all are NaN or masked.")
    return np.asarray(frames)


def _middle(image: Image, is_mosaic: bool) -> Array:
    source = Source(image, mosaic=is_mosaic)
    return source.read_with_padding(Region(source.frames // 2, centre(source.shape, MIDDLE)))


def _check_darker(dark: Array, middle: Array) -> None:
    light = middle - np.median(dark[:9, :, *centre(dark.shape[-2:], MIDDLE)], axis=0)
    light = light[~np.isnan(light)]
    if not light.any():
        raise ValueError("The dark frame is the image itself. Give a frame taken with no light.")
    if np.mean(light < 0) > MOSTLY:
        raise ValueError(
            f"The dark frames are brighter than the image, by about {-np.median(light):.4g}. Give "
            "frames taken with no light, at the image's exposure time and in its units."
        )


def _grain(image: Image, is_mosaic: bool) -> float:
    """The typical size of its finest detail."""
    detail = np.abs(np.diff(np.diff(_middle(image, is_mosaic)), axis=-2))
    return float(np.median(detail[~np.isnan(detail)])) if np.isfinite(detail).any() else 0.0


def _sites(stack: Array) -> Array:
    return np.asarray(mosaic.split(Image(stack[:, 0], "QYX")).pixels.swapaxes(0, 1))
