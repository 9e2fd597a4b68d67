"""A denoiser applied on a scale where the noise has one spread at every brightness."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..image import Array
from ..noise.fields import NoiseField
from ..noise.plane import PlaneNoise
from ..noise.record import plane_to_record
from ..noise.transform import Transform
from .protocol import Denoiser, Params, Step, StrengthGrid


@dataclass(frozen=True)
class Stabilised(Denoiser):
    """The noise model's transform, `inner`, and the way back.

    The transformed noise is scaled to `sigma`, so that strengths keep their usual size.
    """

    inner: Denoiser
    noise: PlaneNoise
    sigma: float
    boost: float = 1.0  # makes up for the light that is lost where counts are sparse

    def __post_init__(self) -> None:
        for trait in ("name", "strength", "depth_strength", "traits", "in_words"):
            object.__setattr__(self, trait, getattr(self.inner, trait))

    @property
    def transform(self) -> Transform:
        assert self.noise.transform is not None
        return self.noise.transform

    def strengths(self, sigma: float) -> StrengthGrid | None:
        return self.inner.strengths(sigma)

    def defaults(self, sigma: float) -> Params:
        return self.inner.defaults(sigma)

    def checked(self, name: str, value: Any) -> Any:
        return self.inner.checked(name, value)

    def halo(self, params: Params, sigma: float) -> float:
        return self.inner.halo(params, sigma)

    def describe(self, params: Params) -> str:
        return f"{self.inner.describe(params)}, stabilised"

    def looks_along_depth(self, params: Params) -> bool:
        return self.inner.looks_along_depth(params)

    def shown(self, params: Params) -> Params:
        return self.inner.shown(params)

    def scaled(self, step: Step, parameter: str, factor: float) -> Step:
        own = self.inner.scaled(replace(step, denoiser=self.inner), parameter, factor)
        return replace(own, denoiser=replace(self, inner=own.denoiser))

    def parts_of(self, step: Step) -> list[Step]:
        parts = self.inner.parts_of(replace(step, denoiser=self.inner))
        return [replace(part, denoiser=replace(self, inner=part.denoiser)) for part in parts]

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        even = self.sigma * self.transform.forward(block)
        field = NoiseField(self.sigma, block.shape, spectrum=self.noise.spectrum)
        for estimate in self.inner.path(even, field, settings):
            yield self.boosted(self.transform.backward(estimate / self.sigma))

    def boosted(self, level: Array) -> Array:
        black = self.transform.black
        return level if self.boost == 1 else black + self.boost * (level - black)

    def unboosted(self) -> "Stabilised":
        return replace(self, boost=1.0)

    def gain(self, block: Array, estimate: Array) -> Array:
        return self.transform.gain(block, estimate)

    def to_dict(self) -> dict[str, Any]:
        scale = {"noise": plane_to_record(self.noise), "sigma": self.sigma, "boost": self.boost}
        return {**self.inner.to_dict(), "stabilised": scale}
