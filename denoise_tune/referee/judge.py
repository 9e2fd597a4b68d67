"""Ranking results that were made by hand: of the probe, or of the image if it has repeats."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..image import Array, Image
from ..image.intake import as_image
from ..image.region import Region
from ..image.source import Source
from ..noise.pilot import local_mean
from ..noise.repeats import combined
from ..tuning.error.terms import square_sums
from ..tuning.request import Request
from ..tuning.scene.scene import Scene
from .pictures import returned
from .probe import FOR_ALL, Probe, detail_of
from .ranking import INPUT, NINE_IN_TEN, Place, Standings, behind_by, check_named, standings_on
from .tampering import check_only_denoised


def judged(request: Request, results: Any) -> Standings:
    check_named(results, "results must be {name: pixels}")
    images = {str(name): _as_image(each, name) for name, each in results.items()}
    first, *others = Scene.of(request.checked(), FOR_ALL).exposures.images
    are_plain = [_plane(each) == _plane(first) for each in images.values()]
    if others and any(are_plain):
        return _by_repeats(first, others, images)
    probe = Probe.of(request)
    if any(are_plain) and _plane(first) != _plane(probe.picture):
        raise ValueError(
            f"{[*images][are_plain.index(True)]} is a result for the image itself, whose error "
            "cannot be told from it alone. Put the probe through your program (--probe, "
            "make_probe), or give a second exposure (--repeat, repeats=)."
        )
    picture, sigma = probe.picture, probe.scene.noise.sigma
    scores = {}
    for name, each in images.items():
        with _blamed_on(name):
            scores[name] = probe.score_of_picture(_checked(each, picture, sigma))
    return standings_on(probe, scores, lambda winner: probe.errors_of(scores[winner]))


def _by_repeats(first: Image, others: list[Image], images: dict[str, Image]) -> Standings:
    """Each result's distance from the mean of the other exposures, less that mean's own noise."""
    count, source = len(others), Source(first)
    mean = combined([first, *others], weighted=False).mean
    noisy, together = (_planes(source, each.values, each.markers) for each in (first, mean))
    # In the first one's light, which the results share.
    known = ~np.isnan(noisy + together)
    for own, plane, where in zip(noisy, together, known, strict=True):
        level = local_mean(plane, 9)[where]
        slope, offset = np.polyfit(level - level.mean(), (own - plane)[where], 1)
        plane += offset + slope * (plane - level.mean())
    test = together + (together - noisy) / count
    noise = (noisy - test) ** 2 / (count + 1)
    sigma = math.sqrt(count * np.nanmean(noise))
    results = {INPUT: noisy}
    for name, each in images.items():
        with _blamed_on(name):
            results[name] = _planes(source, _checked(each, first, sigma))
    sums = {name: square_sums((x - test) ** 2 - noise) for name, x in results.items()}

    def mean_and_doubt(own: Array, counts: Array) -> tuple[float, float]:
        mean = own.sum() / counts.sum()
        return mean, math.sqrt(
            np.sum(np.diff((own - mean * counts).ravel()) ** 2) / 2
        ) / counts.sum()

    names = sorted(sums, key=lambda name: sums[name][0].sum())
    best, counts = sums[names[0]]
    level, doubt = mean_and_doubt(best, counts)
    if level < -3 * doubt:
        raise ValueError(f"{names[0]} cannot be judged: it was made from a further exposure too.")
    level = max(level, doubt)
    ends = max(level - NINE_IN_TEN * doubt, level / 4), level, level + NINE_IN_TEN * doubt
    places = []
    for name in names:
        gap, doubt = mean_and_doubt(sums[name][0] - best, counts)
        detail = detail_of(results[name])
        places.append(Place(name, math.sqrt(level + gap), behind_by(gap, doubt, ends), detail))
    return Standings(places)


def _planes(source: Source, pixels: Any, markers: Any = ()) -> Array:
    """As (channel, frame, row, column)."""
    own = source if pixels is source.values else source.like(pixels, markers)
    frames = (Region.whole(at, source.shape) for at in range(source.frames))
    return np.stack(list(map(own.read_with_padding, frames)), axis=1)


def _checked(result: Image, given: Image, sigma: float) -> Array:
    given = replace(given, pixels=np.asarray(given.values))
    check_only_denoised(pixels := returned(result, given, may_be_unit=True), given, sigma)
    return pixels


@contextmanager
def _blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} cannot be judged: {error}") from error


def _as_image(pixels: Any, name: Any) -> Image:
    is_colour = not isinstance(pixels, Image) and np.shape(pixels)[2:][-1:] in ((3,), (4,))
    if is_colour:
        return as_image(np.asarray(pixels)[..., :3], channel_axis=-1, name=str(name))
    return as_image(pixels, name=str(name))


def _plane(image: Image) -> tuple[int, ...]:
    return tuple(image.pixels.shape[image.axes.index(letter)] for letter in "YX")
