"""Giving small objects back the light that denoising took from them.

Where the noisy image has an object beyond doubt, what was removed is smoothed and added back. So
the sum over the object is that of the noisy image, which is unbiased.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..checks import positive
from ..denoisers.protocol import Denoiser
from ..image import Array
from ..image.region import Region, cut_up, even_spans, spread_over
from ..image.source import PIECE, Place, Source
from ..noise.model import Noise
from ..noise.spectrum import polar
from .stage import Fitting, Setup, Stage, Tile

# In pixels: the width of the spots that are looked for, that of the area that is restored around
# each of their pixels, and the side of the square that gives their background.
WIDTH, RESTORED, BACKGROUND = 1.5, 2.0, 25
# The blur of what is added back, by the number of axes. Less costs error, and more spills flux.
SMOOTHING = {2: 1.6, 3: 1.2}
HALO = 32
# The share of the pixels called objects that may be noise, so an empty field gets none.
FALSE_SHARE = 0.03
LOWEST_THRESHOLD, HIGHEST_THRESHOLD = 3.0, 5.5
# A film is also searched as a whole, in this many of its frames.
FEWEST_FRAMES, MOST_FRAMES = 4, 32


@dataclass(frozen=True)
class KeepFlux(Stage):
    threshold: float  # in standard errors
    # If not, objects that stay in place are judged by the commonest σ, as format 2 has it.
    follows_map: bool = False
    # Where the film at hand has objects that stay in place, for each of its planes.
    still: dict[Place, NDArray[np.bool_]] = field(default_factory=dict, compare=False)

    name = "keep_flux"

    @classmethod
    def fit(cls, fitting: Fitting) -> Self | None:
        if not fitting.options["keep_flux"]:
            return None
        source, noise = fitting.source, fitting.noise
        found = (significance(source.read(each), source, each, noise) for each in fitting.windows)
        return cls(threshold_for(found), bool(noise.map)).suited_to(source, Setup(noise=noise))

    @property
    def reads_noise(self) -> bool:
        return True

    def suited_to(self, source: Source, setup: Setup) -> Self:
        """An object that bleaches is still known from its earlier frames."""
        planes, noise = source.joining(""), setup.noise
        assert noise is not None
        noise = noise if self.follows_map else replace(noise, map=None, zones=())
        letters = "".join(source.letters[at] for at in planes.frame_axes)
        time = letters.find("T") if "T" in letters else len(letters) - 1
        if time < 0 or letters[time] == "Z" or planes.frame_shape[time] < FEWEST_FRAMES:
            return replace(self, still={})
        numbers = np.arange(planes.frames).reshape(planes.frame_shape)
        still: dict[Place, NDArray[np.bool_]] = {}
        for film in np.moveaxis(numbers, time, -1).reshape(-1, planes.frame_shape[time]):
            found = _still_objects(
                planes, noise, film[spread_over(len(film), MOST_FRAMES)].tolist()
            )
            still |= {next(planes.planes_of(Region.whole(n, planes.shape))): found for n in film}
        return replace(self, still=still)

    def halo(self, zone: int) -> int:
        return HALO

    def apply(self, estimate: Array, tile: Tile) -> Array:
        from scipy.ndimage import gaussian_filter

        source, region, noise = tile.source, tile.region, tile.noise
        assert noise is not None
        block, axes = source.read(region), _axes(source)
        found = np.abs(significance(block, source, region, noise)) >= self.threshold
        planes = found.reshape(len(found), -1, *found.shape[-2:]).swapaxes(0, 1)
        for plane, place in zip(planes, source.planes_of(region), strict=True):
            if place in self.still:
                plane |= self.still[place][:, *region.spans[-2:]]
        peak = (2 * np.pi * RESTORED**2) ** (-len(axes) / 2)
        near = np.minimum(2 * gaussian_filter(1.0 * found, RESTORED, axes=axes) / peak, 1)
        removed = np.nan_to_num(block - estimate)
        return np.asarray(
            estimate + gaussian_filter(near * removed, SMOOTHING[min(len(axes), 3)], axes=axes)
        )

    @property
    def format_version(self) -> int:
        return 3 if self.follows_map else 2

    def to_record(self) -> dict[str, Any]:
        return {"threshold": self.threshold, "follows_map": self.follows_map}

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        return cls(positive(record["threshold"], "threshold"), record.get("follows_map") is True)

    def summary(self, setup: Setup) -> Iterator[str]:
        yield "keep_flux: small objects got back the light that denoising took"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        yield (
            "To keep the summed intensity of small objects, the removed signal was smoothed and "
            f"added back near whatever stood {self.threshold:.2g} standard errors out of its "
            f"background{', in its frame or in the whole film' * bool(self.still)}."
        )


def significance(block: Array, source: Source, region: Region, noise: Noise) -> Array:
    """How many standard errors a spot at each pixel stands above its background."""
    from scipy.ndimage import gaussian_filter, uniform_filter

    axes, known = _axes(source), ~np.isnan(block)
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
        weights = known / (1 + (found / LOWEST_THRESHOLD).clip(-30, 30) ** 4)
    return np.asarray(found)


def threshold_for(significances: Iterable[Array]) -> float:
    """By Benjamini and Hochberg's rule, which is the stricter the fewer objects there are."""
    from scipy.special import ndtr

    values = np.abs(np.concatenate([each[each != 0] for each in significances]))
    tried = np.linspace(LOWEST_THRESHOLD, HIGHEST_THRESHOLD, 51)
    above = np.cumsum(np.histogram(values, [*tried, np.inf])[0][::-1])[::-1]
    enough = tried[2 * ndtr(-tried) * values.size <= FALSE_SHARE * above]
    return float(enough[0]) if enough.size else HIGHEST_THRESHOLD


def _still_objects(planes: Source, noise: Noise, frames: list[int]) -> NDArray[np.bool_]:
    total = np.zeros((planes.channels, *planes.shape), np.float32)
    for piece in cut_up(1, [even_spans(size, PIECE) for size in planes.shape]):
        for frame in frames:
            window = planes.around(piece._replace(frame=frame), HALO)
            found = significance(planes.read(window), planes, window, noise)[piece.within(window)]
            # Capped, so that what passes through a place once does not mark it for all frames.
            total[:, *piece.spans] += found.clip(-LOWEST_THRESHOLD, LOWEST_THRESHOLD)
    pooled = np.abs(total) / np.float32(len(frames) ** 0.5)
    return np.asarray(pooled >= threshold_for([pooled]))


def _axes(source: Source) -> tuple[int, ...]:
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
