"""The exact fused lasso as a denoiser."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import non_negative
from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import NoiseField
from ..solvers.tv import solve
from ..solvers.tv.bounded import solve_within
from .protocol import Denoiser, Params, Step, StrengthGrid, Traits, depth_of
from .table import FUSED_LASSO

# In white noise, photographs want λ between about 0.15σ and 0.9σ.
FIRST_GUESS = 0.55
# A cut edge withholds a flow of up to λ, which on the worst slope shifts levels by λ/2d at the
# distance d. This halo, for each σ in λ, keeps that under 0.01σ.
HALO_PER_STRENGTH = 64
DEPTH = "lam_depth"
IN_WORDS = "the fused lasso (anisotropic total variation; Tibshirani and Taylor, 2011)"


@dataclass(frozen=True)
class FusedLasso(Denoiser):
    depth_strength: str = ""
    tolerance: float = 0.0  # the root mean square by which a plane may differ from the exact one

    name = FUSED_LASSO
    strength = "lam"
    traits = Traits(has_groups=True, probes=True, joins_channels=False, most_voxels=2**22)

    def __post_init__(self) -> None:
        solved = f"to within {self.tolerance:g} grey levels" if self.tolerance else "exactly"
        object.__setattr__(self, "in_words", f"{IN_WORDS}, solved {solved}")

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
                is_bounded = self.tolerance and lam and not depth
                if is_bounded and (near := solve_within(y, lam, self.tolerance)) is not None:
                    estimates.append(near)
                    continue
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

    def within(self, tolerance: float) -> "FusedLasso":
        return replace(self, tolerance=tolerance)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name} | ({"tolerance": self.tolerance} if self.tolerance else {})

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        tolerance = non_negative(record["denoiser"].get("tolerance", 0), "tolerance")
        return replace(super().restored(record, sigma, restore), denoiser=self.within(tolerance))

    def halo(self, params: Params, sigma: float) -> float:
        if depth := params.get(DEPTH):  # Groups are narrower in a volume.
            return float(HALO_PER_STRENGTH / 2 * max(params["lam"], depth) / sigma)
        if self.tolerance:
            return float(2 * params["lam"] / self.tolerance)
        return float(params["lam"] and HALO_PER_STRENGTH * params["lam"] / sigma)


UNCHANGED = Step(FusedLasso(), {"lam": 0.0}, 0.0)
