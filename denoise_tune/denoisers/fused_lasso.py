"""The exact fused lasso as a denoiser."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import non_negative
from ..image import Array
from ..noise.fields import NoiseField
from ..solvers.tv import solve
from .protocol import Denoiser, Params, Step, StrengthGrid, Traits
from .table import FUSED_LASSO

# In white noise, photographs want λ between about 0.15σ and 0.9σ.
FIRST_GUESS = 0.55
# A cut edge withholds a flow of up to λ, which on the worst slope shifts levels by λ/2d at the
# distance d. This halo, for each σ in λ, keeps that under 0.01σ.
HALO_PER_STRENGTH = 64


@dataclass(frozen=True)
class FusedLasso(Denoiser):
    name = FUSED_LASSO
    strength = "lam"
    traits = Traits(has_groups=True, joins=False)

    def strengths(self, sigma: float) -> StrengthGrid:
        return StrengthGrid(FIRST_GUESS * sigma)

    def checked(self, name: str, value: Any) -> float:
        if name != self.strength:
            raise ValueError(f"{self.name} has no parameter {name!r}: its only one is 'lam'.")
        return non_negative(value, "Each λ")

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        planes = block.reshape(-1, *block.shape[-2:])
        starts: list[Any] = [None] * len(planes)
        for params in settings:
            solved = [solve(y, params["lam"], s) for y, s in zip(planes, starts, strict=True)]
            starts, estimates = [each.start for each in solved], [each.estimate for each in solved]
            yield np.reshape(estimates if len(solved) > 1 else estimates[0], block.shape)

    def describe(self, params: Params) -> str:
        return f"fused lasso, λ = {params['lam']:.3g}" if params["lam"] else "the noisy input"

    def halo(self, params: Params, sigma: float) -> float:
        return float(params["lam"] and HALO_PER_STRENGTH * params["lam"] / sigma)


UNCHANGED = Step(FusedLasso(), {"lam": 0.0}, 0.0)
