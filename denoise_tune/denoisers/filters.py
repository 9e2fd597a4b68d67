"""The built-in denoisers that scikit-image and SciPy implement. Each loads when it is first run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import non_negative, whole
from ..image import Array
from ..image.joint import BlockAxes
from .function import Filter
from .protocol import STEPS_PER_OCTAVE, Params, StrengthGrid, Traits

OCTAVE = STEPS_PER_OCTAVE
SCIKIT_IMAGE = "from scikit-image (van der Walt et al., 2014)"
SCIPY = "from SciPy (Virtanen et al., 2020)"


class BuiltIn(Filter):
    """It smooths along depth as along rows and columns, and never across channels."""

    def filter(self, image: Array, /, **params: Any) -> Any:
        """Of one channel."""
        raise NotImplementedError

    def filter_block(self, block: Array, params: Params) -> Any:
        return [self.filter(channel, **params) for channel in block]

    def run(self, block: Array, params: Params) -> Array:
        with np.errstate(all="ignore"):  # An absurd setting shows in the output, which is checked.
            return self.call(lambda y: np.asarray(self.filter_block(y, params)), block, params)

    def checked(self, name: str, value: Any) -> Any:
        if name == "channel_axis" and value is not None:
            raise ValueError(
                f"{self.name} sees one plane at a time, or the axes that joint names, so it takes "
                "no channel_axis. Name the channels with channel_axis= of tune, or with --axes."
            )
        return non_negative(value, name) if name == self.strength else value


@dataclass(frozen=True)
class IsotropicTV(BuiltIn):
    name = "tv"
    in_words = f"isotropic total variation {SCIKIT_IMAGE}"
    strength = "weight"

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(0.7 * sigma, highest=6 * OCTAVE)

    def defaults(self, sigma: float) -> Params:
        # Its own rule for stopping can fire at once, by chance, which no risk curve foresees.
        return {"eps": 0.0, "max_num_iter": 50}

    def filter(self, image: Array, /, **params: Any) -> Any:
        from skimage.restoration import denoise_tv_chambolle

        if not params["weight"] or np.ptp(image) == 0:
            return image
        return denoise_tv_chambolle(image, **params)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["max_num_iter"] + 1)  # each iteration reaches one pixel further


@dataclass(frozen=True)
class NonLocalMeans(BuiltIn):
    """Patches are compared in all the channels of a block."""

    has_depth: bool = False

    name = "nl-means"
    in_words = f"non-local means {SCIKIT_IMAGE}"
    strength = "h"

    def seeing(self, axes: BlockAxes) -> "NonLocalMeans":
        return NonLocalMeans(bool(axes.depth))

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(0.7 * sigma, lowest=-4 * OCTAVE, highest=4 * OCTAVE)

    def defaults(self, sigma: float) -> Params:
        # A cube of 3 holds about as many pixels as a square of 5.
        size, distance = (3, 3) if self.has_depth else (5, 6)
        return {"sigma": sigma, "patch_size": size, "patch_distance": distance}

    def filter_block(self, block: Array, params: Params) -> Any:
        from skimage.restoration import denoise_nl_means

        if not params["h"]:
            return block
        image = np.ascontiguousarray(np.moveaxis(block, 0, -1))
        estimate = denoise_nl_means(image, **{**params, "channel_axis": -1})
        return np.moveaxis(estimate.reshape(image.shape), -1, 0)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["patch_size"] + params["patch_distance"])


@dataclass(frozen=True)
class Wavelet(BuiltIn):
    """One threshold for every band, averaged over shifts of the image."""

    name = "wavelet"
    in_words = f"wavelet shrinkage {SCIKIT_IMAGE}"
    strength = "threshold"

    LEVELS = 4
    MARGIN = 16
    # Every shift of the two finest levels, and a spread of those of the coarser ones.
    SHIFTS = tuple((i + 4 * j, j + 4 * ((i + j) % 4)) for i in range(4) for j in range(4))

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(3 * sigma, highest=4 * OCTAVE)

    def defaults(self, sigma: float) -> Params:
        # About as good as a hard threshold, but continuous, so its risk is surer.
        return {"wavelet": "haar", "mode": "garrote"}

    def filter(self, image: Array, /, **params: Any) -> Any:
        from skimage.restoration import denoise_wavelet

        if not (threshold := params.pop("threshold")):
            return image
        params.setdefault("wavelet_levels", self.LEVELS)
        padded, total = np.pad(image, self.MARGIN, "symmetric"), np.zeros(image.shape)
        for number, across in enumerate(self.SHIFTS):
            shift = (5 * number % self.MARGIN,) * (image.ndim - 2) + across
            shifted = padded[tuple(slice(step, None) for step in shift)]
            # VisuShrink's threshold is σ·√(2 ln n), and the only one that can be set through σ.
            sigma = threshold / np.sqrt(2 * np.log(shifted.size))
            estimate = denoise_wavelet(shifted, sigma, method="VisuShrink", **params)
            starts = self.MARGIN - np.array(shift)
            total += estimate[tuple(map(slice, starts, starts + image.shape))]
        return total / len(self.SHIFTS)

    def halo(self, params: Params, sigma: float) -> float:
        levels = params.get("wavelet_levels", self.LEVELS)
        return 8.0 * 2 ** min(levels, 16) if isinstance(levels, int) else np.inf


@dataclass(frozen=True)
class Gaussian(BuiltIn):
    name = "gaussian"
    in_words = f"Gaussian filtering {SCIPY}"
    traits = Traits(wants_even_noise=False, is_adaptive=False)  # It keeps the mean as it is.
    strength = "sigma"

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(1.0, lowest=-3 * OCTAVE, highest=5 * OCTAVE)

    def filter(self, image: Array, /, **params: Any) -> Any:
        from scipy.ndimage import gaussian_filter

        return gaussian_filter(image, **params)

    def describe(self, params: Params) -> str:
        return f"Gaussian blur of {params['sigma']:.3g} pixels"

    def halo(self, params: Params, sigma: float) -> float:
        return float(params.get("truncate", 4) * params["sigma"] + 1)


@dataclass(frozen=True)
class OddSizes(StrengthGrid):
    def at(self, index: int) -> int:
        return int(self.guess) + 2 * index


@dataclass(frozen=True)
class Median(BuiltIn):
    name = "median"
    in_words = f"median filtering {SCIPY}"
    strength = "size"
    traits = Traits(is_adaptive=False)

    def strengths(self, sigma: float) -> StrengthGrid:
        return OddSizes(5, lowest=-2, highest=8, stride=1)

    def checked(self, name: str, value: Any) -> Any:
        if name != self.strength:
            return super().checked(name, value)
        return whole(int(value) if isinstance(value, float) and value.is_integer() else value, name)

    def filter(self, image: Array, /, **params: Any) -> Any:
        from scipy.ndimage import median_filter

        return median_filter(image, **params)

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["size"])
