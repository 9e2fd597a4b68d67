"""Our non-local patch denoiser, which is told the whole noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ..checks import non_negative, positive, whole
from ..image import Array
from ..noise.fields import Guide, NoiseField
from ..solvers.patches.passes import PASSES, PixelNoise, estimates, guide_matches
from .function import filled
from .protocol import Denoiser, Params, StrengthGrid, Traits

# In units of σ. Single precision would lose the noise further out, so the excess is only carried.
FARTHEST = 1e5
# Three searches, each as far as a window and a patch reach.
HALO = 80
SPECTRUM_SHAPE = (128, 128)


@dataclass(frozen=True)
class Patches(Denoiser):
    """`h` multiplies the noise's spread. Chroma takes its matches from luminance."""

    name = "patches"
    strength = "h"
    measured = ("sigma",)
    traits = Traits(joins=False, reads_noise=True)

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(1.0, lowest=-15, highest=15, stride=1, per_octave=5)

    def defaults(self, sigma: float) -> Params:
        return {"passes": 1, "sigma": sigma}

    def checked(self, name: str, value: Any) -> Any:
        if name == "passes" and whole(value, name, 0) <= len(PASSES):
            return value
        if name in ("h", "sigma"):
            return (non_negative if name == "h" else positive)(value, name)
        raise ValueError(
            f"patches takes h, and passes from 0 to {len(PASSES)}, not {name}={value}."
        )

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        """Neighbouring settings that differ in `passes` alone share their work."""
        assert noise is not None
        missing = np.isnan(block)
        planes = filled(block, missing).reshape(-1, *block.shape[-2:])
        for (h, sigma), alike in groupby(settings, itemgetter("h", "sigma")):
            runs = [_stages(plane, at, noise, h, sigma) for at, plane in enumerate(planes)]
            done: list[Array] = []
            for params in alike:
                while len(done) <= params["passes"]:
                    stage = np.reshape([next(run) for run in runs] if h else planes, block.shape)
                    done.append(np.where(missing, np.nan, stage))
                yield done[params["passes"]]

    def describe(self, params: Params) -> str:
        how = ("pilot: thresholded", "one pass of regression", "two passes")[params["passes"]]
        return f"patches ({how}), h = {params['h']:.3g}"

    def halo(self, params: Params, sigma: float) -> float:
        return HALO

    def format_version(self, params: Params) -> int:
        return 2


def _stages(plane: Array, at: int, noise: NoiseField, h: float, sigma: float) -> Iterator[Array]:
    scaled, matches = _scaled(plane, h * sigma), _matches_of(noise.guide) if noise.guide else None
    for estimate in estimates(scaled, _pixel_noise(noise, at, sigma), matches):
        yield plane + h * sigma * (estimate - scaled)


def _matches_of(guide: Guide) -> Any:
    # Two threads may both work them out, to the same result.
    if "matches" not in guide.memo:
        plane = filled(guide.block, np.isnan(guide.block))[0]
        noise = _pixel_noise(guide.noise, 0, guide.sigma)
        guide.memo["matches"] = guide_matches(_scaled(plane, guide.sigma), noise)
    return guide.memo["matches"]


def _scaled(plane: Array, unit: float) -> Array:
    """Centred in coarse steps, so that neighbouring tiles mostly get the very same numbers."""
    centre = 256 * unit * np.round(np.median(plane[::8, ::8]) / unit / 256)
    return np.asarray((plane - centre).clip(-FARTHEST * unit, FARTHEST * unit) / unit)


def _pixel_noise(noise: NoiseField, at: int, sigma: float) -> PixelNoise:
    spreads = np.broadcast_to(noise.spread, noise.shape).reshape(-1, *noise.shape[-2:])[at]
    power = noise.spectrum.power(SPECTRUM_SHAPE) if noise.spectrum else None
    return PixelNoise(np.square(np.minimum(spreads / sigma, FARTHEST)), power)
