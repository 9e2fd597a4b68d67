"""Finding small objects in a noisy image, by how far they stand out of their background."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..image import Array
from ..image.region import Region, cut_up, even_spans, spread_over
from ..image.source import PIECE, Place, Source
from ..noise.model import Noise
from ..noise.spectrum import polar

# In pixels: the width of the spots that are looked for, and the side of their background's square.
WIDTH, BACKGROUND = 1.5, 25
HALO = 32
# The share of the pixels called objects that may be noise, so an empty field gets none.
FALSE_SHARE = 0.03
# Where that shows objects, a faint one that is missed costs more than a false one.
FALSE_SHARE_AMONG_OBJECTS = 0.15
LOWEST_THRESHOLD, HIGHEST_THRESHOLD = 2.3, 5.5
STANDS_OUT = 3.0  # in standard errors, beyond which a pixel counts as no background
# A film is also searched as a whole, in this many of its frames.
FEWEST_FRAMES, MOST_FRAMES = 4, 32


def still_objects(source: Source, noise: Noise) -> dict[Place, NDArray[np.bool_]]:
    """For each plane of a film. An object that bleaches is still known from its earlier frames."""
    planes = source.joining("")
    letters = "".join(source.letters[at] for at in planes.frame_axes)
    time = letters.find("T") if "T" in letters else len(letters) - 1
    if time < 0 or letters[time] == "Z" or planes.frame_shape[time] < FEWEST_FRAMES:
        return {}
    numbers = np.arange(planes.frames).reshape(planes.frame_shape)
    still: dict[Place, NDArray[np.bool_]] = {}
    for film in np.moveaxis(numbers, time, -1).reshape(-1, planes.frame_shape[time]):
        found = _in_all_frames(planes, noise, film[spread_over(len(film), MOST_FRAMES)].tolist())
        still |= {next(planes.planes_of(Region.whole(n, planes.shape))): found for n in film}
    return still


def significance(block: Array, source: Source, region: Region, noise: Noise) -> Array:
    """How many standard errors a spot at each pixel stands above its background."""
    from scipy.ndimage import gaussian_filter, uniform_filter

    axes, known = axes_of(source), ~np.isnan(block)
    blur = partial(gaussian_filter, mode="constant", axes=axes)
    wide = partial(uniform_filter, size=BACKGROUND, mode="constant", axes=(-2, -1))
    spread = known * noise.at(source, region, block).spread
    if not (unit := spread.max()):
        return np.zeros(block.shape)
    # A Gaussian's square is a narrower Gaussian.
    variance = blur((spread / unit) ** 2, WIDTH / 2**0.5) / (2 * np.pi**0.5 * WIDTH) ** len(axes)
    error = _coarseness(noise) * np.sqrt(variance.clip(1e-12))
    scaled, weights = np.nan_to_num((block - np.nanmin(block)) / unit), 1.0 * known
    for _ in range(2):  # The second background leaves out what the first one shows.
        background = wide(weights * scaled) / np.maximum(wide(weights), 1e-9)
        found = known * blur(known * (scaled - background), WIDTH) / error
        weights = known / (1 + (found / STANDS_OUT).clip(-30, 30) ** 4)
    return np.asarray(found)


def thresholds_for(significances: Sequence[Array], dimensions: int) -> tuple[float, float]:
    """For bright objects and for dark ones. A field of either is no evidence of the other."""

    def for_sign(scores: Array) -> float:
        strict = _threshold(scores, FALSE_SHARE, STANDS_OUT)
        # In a volume even a faint spot stands far out, and a false one costs many voxels.
        if strict == HIGHEST_THRESHOLD or dimensions > 2:
            return strict
        return _threshold(scores, FALSE_SHARE_AMONG_OBJECTS, LOWEST_THRESHOLD)

    scores = np.concatenate([each[each != 0] for each in significances])
    return for_sign(scores), for_sign(-scores)


def _threshold(scores: Array, false_share: float, lowest: float) -> float:
    """By Benjamini and Hochberg's rule, which is the stricter the fewer objects there are."""
    from scipy.special import ndtr

    tried = np.linspace(lowest, HIGHEST_THRESHOLD, 51)
    above = np.cumsum(np.histogram(scores, [*tried, np.inf])[0][::-1])[::-1]
    enough = tried[2 * ndtr(-tried) * scores.size <= false_share * above]
    return float(enough[0]) if enough.size else HIGHEST_THRESHOLD


def _in_all_frames(planes: Source, noise: Noise, frames: list[int]) -> NDArray[np.bool_]:
    total = np.zeros((planes.channels, *planes.shape), np.float32)
    for piece in cut_up(1, [even_spans(size, PIECE) for size in planes.shape]):
        for frame in frames:
            window = planes.around(piece._replace(frame=frame), HALO)
            found = significance(planes.read(window), planes, window, noise)[piece.within(window)]
            # Capped, so that what passes through a place once does not mark it for all frames.
            total[:, *piece.spans] += found.clip(-STANDS_OUT, STANDS_OUT)
    pooled = np.abs(total) / np.float32(len(frames) ** 0.5)
    return np.asarray(pooled >= _threshold(pooled[pooled != 0], FALSE_SHARE, STANDS_OUT))


def axes_of(source: Source) -> tuple[int, ...]:
    """Of a block, along which an object extends. Each moment keeps its own light."""
    letters = f"{source.axes.depth}YX"
    return tuple(at for at, letter in enumerate(letters, 1) if letter != "T")


def _coarseness(noise: Noise) -> float:
    """How much more of the noise than of white noise survives the search's blur."""
    shape = (64, 64)
    passed = np.exp(-((2 * np.pi * WIDTH * polar(shape)[0]) ** 2))
    spectra = (plane.spectrum for plane in noise.planes)
    powers = [np.average(s.power(shape), weights=passed) if s else 1 for s in spectra]
    return float(np.sqrt(np.mean(powers)))
