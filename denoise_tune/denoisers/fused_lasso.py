"""The exact fused lasso as a denoiser."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import non_negative
from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import NoiseField
from ..solvers.tv import solve
from .protocol import Denoiser, Params, Step, StrengthGrid, Traits, depth_of
from .table import FUSED_LASSO

# In white noise, photographs want λ between about 0.15σ and 0.9σ.
FIRST_GUESS = 0.55
# A cut edge withholds a flow of up to λ, which on the worst slope shifts levels by λ/2d at the
# distance d. This halo, for each σ in λ, keeps that under 0.01σ.
HALO_PER_STRENGTH = 64
DEPTH = "lam_depth"


@dataclass(frozen=True)
class FusedLasso(Denoiser):
    depth_strength: str = ""

    name = FUSED_LASSO
    in_words = (
        "the fused lasso (anisotropic total variation; Tibshirani and Taylor, 2011), solved exactly"
    )
    strength = "lam"
    traits = Traits(has_groups=True, probes=True, joins_channels=False, most_voxels=2**22)

    def seeing(self, axes: BlockAxes) -> "FusedLasso":
        return FusedLasso(DEPTH if depth_of(self, axes) else "")

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(FIRST_GUESS * sigma)

    def checked(self, name: str, value: Any) -> float:
        if name not in (self.strength, self.depth_strength):
            known = (
                f"it has 'lam' and '{DEPTH}'" if self.depth_strength else "its only one is 'lam'"
            )
            raise ValueError(f"{self.name} has no parameter {name!r}: {known}.")
        return non_negative(value, "Each λ")

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        starts: dict[tuple[int, int], Any] = {}
        for params in settings:
            lam, depth, estimates = params["lam"], params.get(DEPTH), []
            for at, y in enumerate(block if depth else block.reshape(-1, *block.shape[-2:])):
                lams = (depth, lam, lam) if depth else lam
                estimate, starts[y.ndim, at] = solve(y, lams, starts.get((y.ndim, at)))
                estimates.append(estimate)
            yield np.reshape(estimates if len(estimates) > 1 else estimates[0], block.shape)

    def describe(self, params: Params) -> str:
        depth = f", {params[DEPTH]:.3g} between frames" if params.get(DEPTH) else ""
        return (
            f"fused lasso, λ = {params['lam']:.3g}{depth}"
            if params["lam"] or depth
            else "the noisy input"
        )

    def format_version(self, params: Params) -> int:
        return 1

    def halo(self, params: Params, sigma: float) -> float:
        if depth := params.get(DEPTH):  # Groups are narrower in a volume.
            return float(HALO_PER_STRENGTH / 2 * max(params["lam"], depth) / sigma)
        return float(params["lam"] and HALO_PER_STRENGTH * params["lam"] / sigma)


UNCHANGED = Step(FusedLasso(), {"lam": 0.0}, 0.0)
