"""The built-in denoisers that scikit-image and SciPy implement. Each loads when it is first run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import non_negative, whole
from ..noise.fields import Array
from .function import Filter
from .protocol import RUNGS_PER_OCTAVE, Ladder, Params

OCTAVE = RUNGS_PER_OCTAVE


class BuiltIn(Filter):
    def checked(self, name: str, value: Any) -> Any:
        return non_negative(value, name) if name == self.strength else value


@dataclass(frozen=True)
class IsotropicTV(BuiltIn):
    name = "tv"
    strength = "weight"

    def ladder(self, sigma: float) -> Ladder:
        return Ladder(0.7 * sigma, highest=6 * OCTAVE)

    def defaults(self, sigma: float) -> Params:
        # Its own rule for stopping can fire at once, by chance, which no risk curve foresees.
        return {"eps": 0.0, "max_num_iter": 50}

    def run(self, plane: Array, **params: Any) -> Any:
        from skimage.restoration import denoise_tv_chambolle

        if not params["weight"] or np.ptp(plane) == 0:
            return plane
        return denoise_tv_chambolle(plane, **params)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["max_num_iter"] + 1)  # each iteration reaches one pixel further


@dataclass(frozen=True)
class NonLocalMeans(BuiltIn):
    name = "nl-means"
    strength = "h"

    def ladder(self, sigma: float) -> Ladder:
        return Ladder(0.7 * sigma, lowest=-4 * OCTAVE, highest=4 * OCTAVE)

    def defaults(self, sigma: float) -> Params:
        return {"sigma": sigma, "patch_size": 5, "patch_distance": 6}

    def run(self, plane: Array, **params: Any) -> Any:
        from skimage.restoration import denoise_nl_means

        if not params["h"]:
            return plane
        return denoise_nl_means(plane, **params).reshape(plane.shape)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["patch_size"] + params["patch_distance"])


@dataclass(frozen=True)
class Wavelet(BuiltIn):
    """One threshold for every band, averaged over shifts of the image."""

    name = "wavelet"
    strength = "threshold"

    LEVELS = 4
    MARGIN = 16
    # Every shift of the two finest levels, and a spread of those of the coarser ones.
    SHIFTS = tuple((i + 4 * j, j + 4 * ((i + j) % 4)) for i in range(4) for j in range(4))

    def ladder(self, sigma: float) -> Ladder:
        return Ladder(3 * sigma, highest=4 * OCTAVE)

    def defaults(self, sigma: float) -> Params:
        # About as good as a hard threshold, but continuous, so its risk is surer.
        return {"wavelet": "haar", "mode": "garrote"}

    def run(self, plane: Array, **params: Any) -> Any:
        from skimage.restoration import denoise_wavelet

        if not (threshold := params.pop("threshold")):
            return plane
        params.setdefault("wavelet_levels", self.LEVELS)
        padded, total = np.pad(plane, self.MARGIN, "symmetric"), np.zeros(plane.shape)
        for down, across in self.SHIFTS:
            shifted = padded[down:, across:]
            # VisuShrink's threshold is σ·√(2 ln n), and the only one that can be set through σ.
            sigma = threshold / np.sqrt(2 * np.log(shifted.size))
            estimate = denoise_wavelet(shifted, sigma, method="VisuShrink", **params)
            estimate = estimate[self.MARGIN - down :, self.MARGIN - across :]
            total += estimate[: plane.shape[0], : plane.shape[1]]
        return total / len(self.SHIFTS)

    def halo(self, params: Params, sigma: float) -> float:
        levels = params.get("wavelet_levels", self.LEVELS)
        return 8.0 * 2 ** min(levels, 16) if isinstance(levels, int) else np.inf


@dataclass(frozen=True)
class Gaussian(BuiltIn):
    name = "gaussian"
    strength = "sigma"

    def ladder(self, sigma: float) -> Ladder:
        return Ladder(1.0, lowest=-3 * OCTAVE, highest=5 * OCTAVE)

    def run(self, plane: Array, **params: Any) -> Any:
        from scipy.ndimage import gaussian_filter

        return gaussian_filter(plane, **params)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params.get("truncate", 4) * params["sigma"] + 1)


@dataclass(frozen=True)
class OddSizes(Ladder):
    def at(self, rung: int) -> int:
        return int(self.guess) + 2 * rung

    def finer(self) -> Ladder:
        return self


@dataclass(frozen=True)
class Median(BuiltIn):
    name = "median"
    strength = "size"

    def ladder(self, sigma: float) -> Ladder:
        return OddSizes(5, lowest=-2, highest=8, stride=1)

    def checked(self, name: str, value: Any) -> Any:
        if name != self.strength:
            return value
        return whole(int(value) if isinstance(value, float) and value.is_integer() else value, name)

    def run(self, plane: Array, **params: Any) -> Any:
        from scipy.ndimage import median_filter

        return median_filter(plane, **params)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["size"])
