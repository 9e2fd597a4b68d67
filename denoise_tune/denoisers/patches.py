"""Our non-local patch denoiser, which is told the whole noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from ..checks import non_negative, positive, whole
from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import Guide, NoiseField
from ..solvers.patches.forms import CUBES, MIXED, PLANE, SPARSE, SQUARES, Schedule, fitting
from ..solvers.patches.passes import PixelNoise, estimates, guide_matches, with_half_size
from ..solvers.patches.reduced import REDUCED, reduced_estimates, reduced_matches
from .function import filled
from .protocol import Denoiser, Params, StrengthGrid, Traits, depth_of

# In units of σ. Single precision would lose the noise further out, so the excess is only carried.
FARTHEST = 1e5
# Several searches, each as far as a window and a patch reach. In a volume, where that would cost
# too much, the few matches that reach further move a result by under 0.01σ in the mean.
HALO, VOLUME_HALO = 80, 16
THIN = 4
SPECTRUM_SHAPE = (128, 128)
PLANE_FORMS = {"sparse": SPARSE}
VOLUME_FORMS = {"mixed": MIXED, "cubes": CUBES, "squares": SQUARES}
# Variants for a blend, which help in smooth scenes. Each blur is in (depth, rows, columns).
HALF_SIZE, BLURS = "half size", {"blurred": (0, 1, 1), "blurred in depth": (1.5, 0, 0)}
STAGES = ("pilot", "one pass", "two passes", "three passes", "four passes")


@dataclass(frozen=True)
class Patches(Denoiser):
    """`h` multiplies the noise's spread. Chroma takes its matches from luminance."""

    depth: str = ""  # the letter of the axis that it joins

    name = "patches"
    in_words = (
        "a non-local patch denoiser (after Dabov et al., 2007, and Herbreteau and Kervrann, 2022)"
    )
    strength = "h"
    measured = ("sigma",)
    traits = Traits(joins_channels=False, reads_noise=True, most_voxels=2**22)

    def seeing(self, axes: BlockAxes) -> "Patches":
        return Patches(depth_of(self, axes))

    @property
    def most_passes(self) -> int:
        return len((MIXED if self.depth else PLANE).passes)

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(1.0, lowest=-15, highest=15, stride=1, per_octave=5)

    def defaults(self, sigma: float) -> Params:
        if not self.depth:
            return {"passes": 1, "sigma": sigma}
        return {"passes": self.most_passes, "sigma": sigma, "form": "mixed"}

    def checked(self, name: str, value: Any) -> Any:
        if name in ("h", "sigma", "halo"):
            return (positive if name == "sigma" else non_negative)(value, name)
        allowed = {
            "form": VOLUME_FORMS if self.depth else PLANE_FORMS,
            "finish": (HALF_SIZE, *BLURS),
            "size": () if self.depth else (HALF_SIZE,),
        }
        most = self.most_passes
        if value in allowed.get(name, ()) or (name == "passes" and whole(value, name, 0) <= most):
            return value
        forms = ", ".join(allowed["form"])
        raise ValueError(
            f"patches does not take {name}={value}. "
            f"It takes h, passes (0 to {most}) and form ({forms})."
        )

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        """Neighbouring settings that differ in `passes` or `finish` alone share their work."""
        assert noise is not None
        missing = np.isnan(block)
        volumes = filled(block, missing).reshape(len(block), -1, *block.shape[-2:])
        for shared, alike in groupby(settings, _shared_part):
            runs = [_Run(volume, at, noise, *shared) for at, volume in enumerate(volumes)]
            for params in alike:
                estimate = np.reshape([run.result(params) for run in runs], block.shape)
                estimate[missing] = np.nan
                yield estimate

    def describe(self, params: Params) -> str:
        return f"patches ({variant(params)}), h = {params['h']:.3g}"

    def halo(self, params: Params, sigma: float) -> float:
        return float(params.get("halo", VOLUME_HALO if self.depth else HALO))


def variant(params: Params) -> str:
    """A setting in words, but for its strength."""
    stage = params.get("finish") or STAGES[params["passes"]]
    return f"{params['form']}, {stage}" if "form" in params else str(stage)


def _shared_part(params: Params) -> tuple[float, float, Schedule]:
    schedule = (PLANE_FORMS | VOLUME_FORMS).get(params.get("form", ""), PLANE)
    return params["h"], params["sigma"], REDUCED if "size" in params else schedule


class _Run:
    """One channel at one strength, taken as far as it has been asked for."""

    def __init__(
        self, volume: Array, at: int, noise: NoiseField, h: float, sigma: float, schedule: Schedule
    ) -> None:
        # A stack of a few rows would be mostly padding, so its depth takes their place.
        thinnest = 1 + int(np.argmin(volume.shape[1:]))
        is_thin = schedule != PLANE and volume.shape[thinnest] < THIN < len(volume)
        self.turn = (0, thinnest if is_thin and not (noise.guide or noise.colouring) else 0)
        self.volume, self.unit, self.schedule = volume.swapaxes(*self.turn), h * sigma, schedule
        if self.unit:
            self.scaled, self.noise = (
                _scaled(self.volume, self.unit),
                _pixel_noise(noise, at, sigma),
            )
            if self.noise.variances.ndim:
                self.noise = self.noise._replace(
                    variances=self.noise.variances.swapaxes(*self.turn)
                )
            self.done = list[Any]()
            if schedule == REDUCED and noise.guide:
                self.stages = reduced_estimates(
                    self.scaled, self.noise, _matches_of(noise.guide, schedule)
                )
            else:
                matches = _matches_of(noise.guide, schedule) if noise.guide else None
                self.stages = estimates(self.scaled, self.noise, schedule, matches)

    def result(self, params: Params) -> Array:
        if not self.unit:
            return self.volume.swapaxes(*self.turn)
        passes = min(params["passes"], len(fitting(self.schedule, len(self.volume)).passes))
        while len(self.done) <= passes:
            self.done.append(next(self.stages))
        estimate, finish = self.done[passes], params.get("finish")
        if finish == HALF_SIZE:
            estimate = with_half_size(estimate, self.scaled, self.noise, self.schedule)
        elif finish:
            estimate = gaussian_filter(estimate, BLURS[finish])
        return np.asarray(self.volume + self.unit * (estimate - self.scaled)).swapaxes(*self.turn)


def _matches_of(guide: Guide, schedule: Schedule) -> Any:
    # Two threads may both work them out, to the same result.
    if schedule not in guide.memo:
        volume = filled(guide.block, np.isnan(guide.block)).reshape(-1, *guide.block.shape[-2:])
        scaled, noise = _scaled(volume, guide.sigma), _pixel_noise(guide.noise, 0, guide.sigma)
        guide.memo[schedule] = (
            reduced_matches(scaled)
            if schedule == REDUCED
            else guide_matches(scaled, noise, schedule)
        )
    return guide.memo[schedule]


def _scaled(volume: Array, unit: float) -> Array:
    """Centred in coarse steps, so that neighbouring tiles mostly get the very same numbers."""
    centre = 256 * unit * np.round(np.median(volume[:, ::8, ::8]) / unit / 256)
    return np.asarray((volume - centre).clip(-FARTHEST * unit, FARTHEST * unit) / unit)


def _pixel_noise(noise: NoiseField, at: int, sigma: float) -> PixelNoise:
    spreads = np.asarray(noise.spread)
    if spreads.ndim:
        spreads = np.broadcast_to(spreads, noise.shape)[at].reshape(-1, *noise.shape[-2:])
    power = noise.colouring.power(SPECTRUM_SHAPE) if noise.colouring else None
    return PixelNoise(np.asarray(np.square(np.minimum(spreads / sigma, FARTHEST))), power)
