"""From what a user passes as an image and its repeats, to a list of exposures."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...image import Image
from ...image.exposures import split_along
from ...image.intake import as_image


def exposures_of(image: Image, repeats: Any) -> list[Image]:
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
