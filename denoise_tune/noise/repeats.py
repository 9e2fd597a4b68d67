"""Exposures of one scene: their mean, and real draws of the noise that is left in it.

With two, the mean is (Y₁ + Y₂)/2 and the draw (Y₁ − Y₂)/2. It has the covariance of the mean's
noise, whatever that is, and none of the scene.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..image import Array, Image
from ..image.exposures import as_floats, with_floats
from ..image.region import Region, centre, spread_over
from ..image.source import Source
from .estimate.squares import cosines
from .estimate.tiles import origin_and_unit
from .motion import moved_share

MOST_DRAWS = 4  # more would cost time, and decide nothing
# Exposures are compared in the middle of a few frames, by the means of small squares.
SIDE, FRAMES, SQUARE = 512, 4, 8
# A scene with less contrast than this many standard errors leaves a gain unknown.
LEAST_CONTRAST, MOST_GAIN = 8, 20
# Rounding is all that parts two copies if they differ by under this share of their own roughness.
COPY = 0.05
# Shares of the blurred difference that motion explains, for a warning and for a refusal.
SLIGHT_MOTION, MOTION = 0.25, 0.6
MOST_COMPARED = 8
CHANCE = 4  # in standard errors
UNLIKE_NOISE = 2


class Combined(NamedTuple):
    mean: Image
    draws: tuple[Any, ...]
    gains: list[float]  # of each exposure, against their mean
    warnings: list[str]


def combined(exposures: Sequence[Image]) -> Combined:
    """Each is first brought to the brightness of their mean. Raises ValueError for exposures that
    are no independent pictures of one scene."""
    first, count = exposures[0], len(exposures)
    for number, each in enumerate(exposures[1:], 2):
        if each.pixels.shape != first.pixels.shape:
            raise ValueError(
                f"Exposure {number} has the shape {each.pixels.shape}, but the image has "
                f"{first.pixels.shape}. Repeats must show the same field at the same size."
            )
    excerpts = np.array(list(map(_excerpt, exposures)))
    origin, unit = origin_and_unit([excerpts[0]])
    excerpts = (excerpts - origin) / unit
    gains, offsets = _brightness(excerpts)
    matched = (excerpts - offsets[..., None, None, None]) / gains[..., None, None, None]
    _check_distinct(matched)
    warnings = [*_about_motion(matched), *_about_unlike_noise(matched)]

    # The first row averages. The last ones alternate fastest, so a slow drift leaves them alone.
    weights = cosines(count)[[0, *range(count - 1, 0, -1)][: 1 + MOST_DRAWS]] / count**0.5
    offsets = offsets * unit + origin * (1 - gains)
    base, sums = as_floats(first), [0.0] * len(weights)
    for each, gain, offset, column in zip(exposures, gains, offsets, weights.T, strict=True):
        own = as_floats(each)
        own = (own - _by_channel(offset, first, base)) / _by_channel(gain, first, base)
        own = np.where(np.isnan(own), base, own).astype(base.dtype)
        sums = [total + weight * own for total, weight in zip(sums, column.tolist(), strict=True)]
    mean, *draws = sums
    return Combined(with_floats(first, mean), tuple(draws), gains.mean(axis=1).tolist(), warnings)


def _excerpt(image: Image) -> Array:
    """As (channel, frame, row, column)."""
    source = Source(image)
    spans = centre(source.shape, (SIDE, SIDE))
    frames = spread_over(source.frames, max(FRAMES, SIDE**2 // Region(0, spans).size))
    return np.stack([source.read_with_padding(Region(each, spans)) for each in frames], axis=1)


def _by_channel(values: Array, image: Image, like: Any) -> Array:
    sizes = dict(zip(image.axes, image.pixels.shape, strict=True))
    table = values.reshape(sizes.get("C", 1), sizes.get("S", 1))
    table = table.T if 0 <= image.axes.find("S") < image.axes.find("C") else table
    return table.reshape([sizes[a] if a in "CS" else 1 for a in image.axes]).astype(like.dtype)


def _brightness(excerpts: Array) -> tuple[Array, Array]:
    """Gains and offsets as (exposure, channel), such that exposure = gain × mean + offset.

    Noise would bias a plain regression, so each square is weighted by its neighbour's level.
    """
    *others, rows, columns = excerpts.shape
    down, across = (max(1, min(SQUARE, size // 8)) for size in (rows, columns))
    cut = excerpts[..., : rows // down * down, : columns // across * across]
    means = cut.reshape(*others, rows // down, down, -1, across).mean(axis=(-3, -1))
    gains, offsets = np.ones(means.shape[:2]), np.zeros(means.shape[:2])
    for channel, own in enumerate(np.moveaxis(means, 1, 0)):
        own = own.reshape(len(own), -1)
        if (own := own[:, ~np.isnan(own).any(axis=0)]).size < 2 * len(own):
            continue
        centred = own - own.mean(axis=1, keepdims=True)
        scene = centred.mean(axis=0)
        products = centred * (np.roll(scene, 1) + np.roll(scene, -1))
        shared = products.mean(axis=0)
        if shared.mean() * len(shared) ** 0.5 > LEAST_CONTRAST * min(shared.std(), scene.var()) > 0:
            gains[:, channel] = 1 + _beyond_chance(products - shared) / shared.mean()
        offsets[:, channel] = _beyond_chance(own - gains[:, channel, None] * own.mean(axis=0))
    if not gains.min() > gains.max() / MOST_GAIN:
        raise ValueError(
            f"Exposure {1 + int(gains.min(axis=1).argmin())} has next to none of the others' "
            "contrast. Repeats must show the same scene, in the same units and bit depth."
        )
    return gains, offsets


def _beyond_chance(terms: Array) -> Array:
    """Each row's mean, or zeros if none stands out. Exposures that agree then stay as they are."""
    means, errors = terms.mean(axis=1), terms.std(axis=1) / terms.shape[1] ** 0.5
    return np.asarray(means * np.any(np.abs(means) > CHANCE * errors))


def _about_unlike_noise(matched: Array) -> Iterator[str]:
    grain = np.sqrt(np.mean(np.square(np.nan_to_num(np.diff(matched))), axis=(1, 2, 3, 4)))
    if grain.max() > UNLIKE_NOISE * grain.min():
        yield (
            f"Exposure {1 + grain.argmax()} is far noisier than exposure {1 + grain.argmin()}, yet "
            "counts as much in their mean. The result may be better without it."
        )


def _check_distinct(matched: Array) -> None:
    known = np.nan_to_num(matched + 0 * matched.sum(axis=0))
    roughness = np.mean(np.square(np.diff(known[0], axis=int(np.argmax(known.shape[-2:])) - 2)))
    numbers = range(len(known))
    for a, b in combinations(numbers, 2) if len(known) <= MOST_COMPARED else pairwise(numbers):
        difference = known[a] - known[b]
        # Exposures of a bright scene differ little too, but in most of their pixels.
        is_same = np.mean(np.abs(difference) < 1e-6) > 0.5
        if np.mean(np.square(difference)) <= (COPY**2 if is_same else 1e-10) * roughness:
            raise ValueError(
                f"Exposures {a + 1} and {b + 1} are copies of one image, so their difference "
                "shows no noise. Give separate exposures, or leave one out."
            )


def _about_motion(matched: Array) -> Iterator[str]:
    numbers = [1 + at for at in spread_over(len(matched) - 1, MOST_COMPARED)]
    planes = matched.mean(axis=1)
    shares = [moved_share(planes[0], planes[at]) for at in numbers]
    which = f"exposures 1 and {1 + numbers[int(np.argmax(shares))]}"
    if max(shares) > MOTION:
        raise ValueError(
            f"The scene moved or changed between {which}, so their mean would be blurred, and "
            "their difference is not noise. Align them first, or denoise each by itself."
        )
    if max(shares) > SLIGHT_MOTION:
        yield (
            f"The scene moved a little between {which}. That counts as noise, so the result may be "
            "too smooth, and its error overstated. Align the exposures first."
        )
