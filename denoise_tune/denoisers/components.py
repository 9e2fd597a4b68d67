"""Films, spectra, channels and diffusion series, denoised by their few components."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import non_negative, positive
from ..image import Array
from ..image.joint import LONGEST_SERIES, BlockAxes
from ..noise.fields import NoiseField
from ..solvers.blas import one_blas_thread
from ..solvers.components.series import Series
from .function import filled
from .protocol import Denoiser, Params, Step, StrengthGrid, Traits

# A map is denoised best at a little more than its noise.
USUAL_STRENGTH = 1.15
# A film of more frames has cells that each go their own way, and gets a basis for each window.
SHORT_FILM = 48
WINDOWS = (0, 16, 32)  # their sides; 0 is one basis for the block
AUTO, LINEAR_LEAD = "auto", "linear lead"
# Noise that is lower than this share of the usual counts as that much.
LEAST_SPREAD = 0.05
ALIKE_FRAMES = 1.1  # the factor within which their σ counts as one


@dataclass(frozen=True)
class Components(Denoiser):
    """`h` multiplies the noise's spread where the maps are denoised."""

    axes: BlockAxes = BlockAxes()  # noqa: RUF009 (frozen)
    most_variance: float = 1.3  # of the noise, over the model's, that the series itself may show

    name = "components"
    in_words = (
        "a decomposition into the components along the series that stand above the noise, with "
        "each component's map denoised by a non-local patch denoiser (after Dabov et al., 2007, "
        "and Herbreteau and Kervrann, 2022) and, where they share one basis, by a filter guided by "
        "all the maps (He et al., 2013)"
    )
    strength = "h"
    traits = Traits(
        reads_noise=True,
        wants_even_noise=False,
        is_costly=True,
        sees_series=True,
        keeps_events=True,
        most_voxels=2**22,
    )

    def seeing(self, axes: BlockAxes) -> "Components":
        return Components(axes)

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(USUAL_STRENGTH, lowest=-1, highest=1, stride=1, per_octave=2)

    def defaults(self, sigma: float) -> Params:
        return {"window": AUTO}

    def checked(self, name: str, value: Any) -> Any:
        if name == "h":
            return non_negative(value, name)
        if value in {"window": (AUTO, *WINDOWS), "finish": (LINEAR_LEAD,)}.get(name, ()):
            return value
        raise ValueError(f"components takes h, and window 0, 16, 32 or auto, not {name}={value}.")

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "most_variance": self.most_variance}

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        most = positive(record["denoiser"].get("most_variance", 1), "most_variance")
        step = super().restored(record, sigma, restore)
        return replace(step, denoiser=replace(self, most_variance=most))

    def window_for(self, length: int) -> int:
        return WINDOWS[1] if self.axes.time and length > SHORT_FILM else 0

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        """The noise's spread is split into a factor for each frame and one for each place. Dividing
        by those leaves the rank as it is, and needs no transform that could lose light."""
        assert noise is not None
        missing = np.isnan(block)
        values = self._as_series(filled(block, missing))
        spread = self._as_series(np.broadcast_to(noise.spread, block.shape))
        power = noise.colouring.power if noise.colouring else None
        count = -(-len(values) // LONGEST_SERIES) if self.axes.time else 1
        parts = []
        for own, own_spread in zip(
            *(np.array_split(a, count) for a in (values, spread)), strict=True
        ):
            parts.append(Series(own, *_factors(own_spread), power, self.most_variance))
        for params in settings:
            with one_blas_thread():
                done = [self._denoised(series, params) for series in parts]
            estimate = np.empty(block.shape)
            ordered = self._ordered(estimate)
            ordered[...] = np.concatenate(done).reshape(ordered.shape)
            estimate[missing] = np.nan
            yield estimate

    def describe(self, params: Params) -> str:
        return f"components ({variant(params)}), h = {params['h']:.3g}"

    def halo(self, params: Params, sigma: float) -> float:
        return float(max(WINDOWS[1], 0 if params["window"] == AUTO else params["window"]))

    def looks_along_depth(self, params: Params) -> bool:
        return self.axes.series_depth != self.axes.depth

    def _denoised(self, series: Series, params: Params) -> Array:
        side = self.window_for(len(series.values)) if params["window"] == AUTO else params["window"]
        if side:
            return series.in_windows(params["h"], int(side))
        return series.as_a_whole(params["h"], linear_lead="finish" in params)

    def _ordered(self, block: Array) -> Array:
        """A view with Z, if that is space, just before the rows."""
        is_volume = self.axes.series_depth != self.axes.depth
        return (
            np.moveaxis(block, 1 + self.axes.depth.index("Z"), -3)
            if is_volume
            else block[..., None, :, :]
        )

    def _as_series(self, block: Array) -> Array:
        ordered = self._ordered(block)
        return ordered.reshape(-1, *ordered.shape[-3:])


def variant(params: Params) -> str:
    side = params["window"]
    return str(params.get("finish") or {0: "one basis", AUTO: AUTO}.get(side, f"windows of {side}"))


def _factors(spread: Array) -> tuple[Array, Array]:
    """For each frame and each place, such that the variance left has a mean of 1 along both."""
    unit = float(spread.max()) or 1.0
    variance = np.square(spread / unit)
    least = LEAST_SPREAD**2 * (float(variance.mean()) or 1.0)
    by_frame = np.maximum(variance.mean(axis=(1, 2, 3), keepdims=True), 1e-6 * least)
    if by_frame.max() < ALIKE_FRAMES**2 * by_frame.min():  # Then neighbouring tiles agree exactly.
        by_frame = np.full_like(by_frame, by_frame.mean())
    by_place = np.maximum((variance / by_frame).mean(axis=0), LEAST_SPREAD**2)
    return unit * np.sqrt(by_frame), np.sqrt(by_place)
