"""Exposures of one scene: their mean, and real draws of the noise that is left in it.

With two, the mean is (Y₁ + Y₂)/2 and the draw (Y₁ − Y₂)/2. It has the covariance of the mean's
noise, whatever that is, and none of the scene.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..advice import Advice
from ..image import Array, Image
from ..image.exposures import as_floats, with_floats
from ..image.region import Region, centre, spread_over
from ..image.source import Source
from .estimate.squares import cosines
from .estimate.tiles import origin_and_unit
from .motion import most_changed, moved_share, square_means

MOST_DRAWS = 4  # more would cost time, and decide nothing
# Exposures are compared in an excerpt of a few frames, by the means of small squares.
SIDE, FRAMES, SQUARE = 512, 4, 8
# A scene with less contrast than this many standard errors leaves a gain unknown.
LEAST_CONTRAST, MOST_GAIN = 8, 100
# Rounding is all that parts two copies if they differ by under this share of their own roughness.
COPY = 0.05
# Shares of the blurred difference that motion explains, for a warning and for a refusal.
SLIGHT_MOTION, MOTION = 0.25, 0.6
MOST_COMPARED = 8
CHANCE = 4  # in standard errors
UNLIKE_NOISE = 1.5  # in variance. Equal weights then lose under 0.2 dB.


class Combined(NamedTuple):
    mean: Image
    draws: tuple[Any, ...]
    warnings: list[str]


def gains_of(exposures: Sequence[Image]) -> list[float]:
    """The brightness of each, against their mean."""
    return list(_Excerpts.of(exposures).gains.mean(axis=1).tolist())


def combined(exposures: Sequence[Image], *, weighted: bool = True) -> Combined:
    """Each is first brought to the brightness of their mean. Raises ValueError for exposures that
    are no independent pictures of one scene."""
    first, count = exposures[0], len(exposures)
    middle = _Excerpts.of(exposures)
    _check_distinct(middle)
    warnings = [*_about_motion(middle, exposures)]
    weights = _mixtures(_spreads(middle) if weighted else np.ones(count))
    gains = middle.gains
    offsets = middle.offsets * middle.unit + middle.origin * (1 - gains)
    base, sums = as_floats(first), [0.0] * len(weights)
    for each, gain, offset, column in zip(exposures, gains, offsets, weights.T, strict=True):
        own = as_floats(each)
        own = (own - _by_channel(offset, first, base)) / _by_channel(gain, first, base)
        own = np.where(np.isnan(own), base, own).astype(base.dtype)
        sums = [total + weight * own for total, weight in zip(sums, column.tolist(), strict=True)]
    mean, *draws = sums
    return Combined(with_floats(first, mean), tuple(draws), warnings)


@dataclass(frozen=True)
class _Excerpts:
    """The same part of each exposure, at one brightness. Each is read when it is asked for, since
    a hundred of them as floats would take many times the memory of the exposures."""

    sources: list[Source]
    regions: list[Region]
    origin: float = 0.0
    unit: float = 1.0
    gains: Any = None  # (exposure, channel)
    offsets: Any = None

    @classmethod
    def of(cls, exposures: Sequence[Image], place: Region | None = None) -> "_Excerpts":
        """Around a place, or else in the middle."""
        first = exposures[0]
        for number, each in enumerate(exposures[1:], 2):
            if each.pixels.shape != first.pixels.shape:
                raise ValueError(
                    f"Exposure {number} has the shape {each.pixels.shape}, but the image has "
                    f"{first.pixels.shape}. Repeats must show the same field at the same size."
                )
        sources = list(map(Source, exposures))
        shape, frames = sources[0].shape, sources[0].frames
        spans = centre(shape, (SIDE, SIDE))
        numbers = spread_over(frames, max(FRAMES, SIDE**2 // Region(0, spans).size))
        if place:
            spans = tuple(map(_around, place.spans, (SIDE, SIDE), shape))
            near = _around(slice(place.frame, place.frame + 1), len(numbers), frames)
            numbers = list(range(frames)[near])
        plain = cls(sources, [Region(number, spans) for number in numbers])
        origin, unit = origin_and_unit([plain[0]])
        scaled = replace(plain, origin=origin, unit=unit)
        means = [square_means(scaled[at], SQUARE) for at in range(len(sources))]
        gains, offsets = _brightness(np.array(means))
        return replace(scaled, gains=gains, offsets=offsets)

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, at: int) -> Array:
        """As (channel, frame, row, column)."""
        blocks = list(map(self.sources[at].read_with_padding, self.regions))
        values = (np.stack(blocks, axis=1) - self.origin) / self.unit
        if self.gains is None:
            return values
        return np.asarray(((values.T - self.offsets[at]) / self.gains[at]).T)


def _around(span: slice, length: int, size: int) -> slice:
    start = max(0, min((span.start + span.stop - length) // 2, size - length))
    return slice(start, min(size, start + length))


def _by_channel(values: Array, image: Image, like: Any) -> Array:
    sizes = dict(zip(image.axes, image.pixels.shape, strict=True))
    table = values.reshape(sizes.get("C", 1), sizes.get("S", 1))
    table = table.T if 0 <= image.axes.find("S") < image.axes.find("C") else table
    return table.reshape([sizes[a] if a in "CS" else 1 for a in image.axes]).astype(like.dtype)


def _brightness(means: Array) -> tuple[Array, Array]:
    """Gains and offsets as (exposure, channel), such that exposure = gain × mean + offset.

    Noise would bias a plain regression, so each square is weighted by its neighbour's level.
    """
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


def _spreads(matched: _Excerpts) -> Array:
    """Each exposure's noise, relatively. They share the scene's fine detail, so what one has more
    of that than the rest is noise. All are 1 unless they plainly differ."""
    total, grains = np.zeros(()), []
    for at in range(len(matched)):
        steps = np.nan_to_num(np.diff(matched[at]))
        most = 2 * np.quantile(np.abs(steps[..., ::3, :]), 0.999)  # A cosmic ray decides nothing.
        total = total + (steps := steps.clip(-most, most))
        grains.append(np.mean(np.square(steps)))
    count, usual = len(grains), np.mean(grains)
    scene = usual - (usual - np.mean(np.square(total / count))) * count / (count - 1)
    variances = np.subtract(grains, scene).clip(np.max(grains) / MOST_GAIN**2)
    is_unlike = variances.max() > UNLIKE_NOISE * variances.min()
    return np.asarray(np.sqrt(variances / variances.min())) if is_unlike else np.ones(count)


def _mixtures(spreads: Array) -> Array:
    """Weights on the exposures. The first row is their surest mean, and each other a draw of its
    noise. Those alternate fastest, so a slow drift leaves them alone."""
    count, precisions = len(spreads), 1 / spreads
    rows = cosines(count)[[0, *range(count - 1, 0, -1)][: 1 + MOST_DRAWS]]
    if np.ptp(spreads):
        rows = np.linalg.qr(np.vstack([precisions, rows[1:]]).T)[0].T
    return np.asarray(rows * np.sign(rows[0, 0]) * precisions / np.linalg.norm(precisions))


def _check_distinct(matched: _Excerpts) -> None:
    numbers = range(len(matched))
    for a, b in combinations(numbers, 2) if len(numbers) <= MOST_COMPARED else pairwise(numbers):
        first, second = matched[a], matched[b]
        difference, known = np.nan_to_num(first - second), np.nan_to_num(first + 0 * second)
        roughness = np.mean(np.square(np.diff(known, axis=int(np.argmax(known.shape[-2:])) - 2)))
        # Exposures of a bright scene differ little too, but in most of their pixels.
        is_same = np.mean(np.abs(difference) < 1e-6) > 0.5
        if np.mean(np.square(difference)) <= (COPY**2 if is_same else 1e-10) * roughness:
            raise ValueError(
                f"Exposures {a + 1} and {b + 1} are copies of one image, so their difference "
                "shows no noise. Give separate exposures, or leave one out."
            )


def _about_motion(middle: _Excerpts, exposures: Sequence[Image]) -> Iterator[str]:
    """Some exposures are compared with the first in the middle, and one where it differs most."""
    numbers = [1 + at for at in spread_over(len(middle) - 1, MOST_COMPARED)]
    first = middle[0].mean(axis=0)
    shares = [moved_share(first, middle[at].mean(axis=0)) for at in numbers]
    if suspect := most_changed(middle.sources, middle.gains, middle.unit):
        numbers.append(suspect[0])
        pair = _Excerpts.of([exposures[0], exposures[suspect[0]]], suspect[1])
        shares.append(moved_share(pair[0].mean(axis=0), pair[1].mean(axis=0)))
    other = 1 + numbers[int(np.argmax(shares))]
    if max(shares) > MOTION:
        raise ValueError(
            f"The scene moved or changed between exposures 1 and {other}, so their mean would be "
            "blurred, and their difference is not noise. Align them first, or denoise each by "
            "itself."
        )
    if max(shares) > SLIGHT_MOTION:
        yield Advice.of("slight-motion", other=other)
