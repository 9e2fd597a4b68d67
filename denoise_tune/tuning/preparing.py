"""From what was given to the one image that is denoised: calibrated, and averaged with repeats."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..image import Image
from ..image.exposures import split_along
from ..image.intake import as_image, with_missing
from ..noise.repeats import combined
from ..stages.average import Average
from ..stages.calibrate import Calibrate
from ..stages.stage import Stage
from .request import Request


class Prepared(NamedTuple):
    image: Image
    stages: list[Stage]
    draws: tuple[Any, ...]  # of its noise, from repeats or a calibration
    warnings: list[str]


def prepare(image: Image, request: Request) -> Prepared:
    exposures = [with_missing(each, request.missing) for each in _exposures(image, request.repeats)]
    stages: list[Stage] = []
    draws: tuple[Any, ...] = ()
    if stage := Calibrate.of(exposures[0], request.dark, request.flat_field, request.mosaic):
        is_free = request.sigma is None and request.noise in (None, "auto") and not request.flat
        draws = stage.draws(exposures[0], request.seed) if is_free and len(exposures) == 1 else ()
        exposures, stages = stage.prepared(exposures), [stage]
    if len(exposures) == 1:
        return Prepared(exposures[0], stages, draws, [])
    mean, draws, gains, warnings = combined(exposures)
    axis = request.repeats if isinstance(request.repeats, str) else request.repeat_axis
    return Prepared(mean, [*stages, Average(tuple(gains), axis.upper())], draws, warnings)


def _exposures(image: Image, repeats: Any) -> list[Image]:
    if isinstance(repeats, str):
        return split_along(image, repeats)
    if repeats is None:
        return [image]
    is_listed = isinstance(repeats, list | tuple)
    is_stack = not (is_listed or isinstance(repeats, Image)) and np.ndim(repeats) > len(image.axes)
    others = [repeats[at] for at in range(np.shape(repeats)[0])] if is_stack else repeats
    return [
        image,
        *(_like(each, image) for each in (others if is_listed or is_stack else [others])),
    ]


def _like(exposure: Any, image: Image) -> Image:
    if not isinstance(exposure, Image):
        exposure = as_image(exposure, axes="YX".rjust(np.ndim(exposure), "Q"), name="Each repeat")
    assert isinstance(exposure, Image)
    fits = exposure.pixels.shape == image.pixels.shape
    return replace(exposure, axes=image.axes, colour=image.colour) if fits else exposure
