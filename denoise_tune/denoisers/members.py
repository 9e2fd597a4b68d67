"""What goes into a blend."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..image.joint import BlockAxes
from ..noise.variance import AffineVariance
from .blend import Blend
from .find import find_denoiser
from .fused_lasso import UNCHANGED
from .protocol import Denoiser, Step
from .stabilised import Stabilised

STRENGTHS = {"weak": -1, "medium": 0, "strong": 2}  # in strides of a denoiser's strengths

Member = tuple[str, Step]


@dataclass(frozen=True)
class BlendRecipe:
    """A user's denoisers, or with none the standard set."""

    parts: tuple[Denoiser, ...]
    axes: BlockAxes

    def blend(self, sigma: float, coarse: float, photons: AffineVariance | None = None) -> Blend:
        """`coarse` is the noise's level at middle frequencies, above σ if it is correlated."""
        found = self._chosen(sigma, coarse) if self.parts else self._standard(sigma, coarse)
        members, seen = {"input": replace(UNCHANGED, sigma=sigma)}, Counter[str]()
        for label, step in found:
            seen[label] += 1
            label = f"{label} #{seen[label]}" if seen[label] > 1 else label
            if photons and _needs_even_noise(label, step.denoiser):
                step = replace(step, denoiser=Stabilised(step.denoiser, photons, sigma))
            members[label] = step
        return Blend(members)

    def _standard(self, sigma: float, coarse: float) -> list[Member]:
        """Picked for the most gain in the least time, on scikit-image's sample photographs.

        A poor denoiser can be a good member: a wide blur with a negative weight restores contrast.
        """

        def member(name: str, variant: str, strength: float, /, **params: Any) -> Member:
            denoiser = find_denoiser(name).seeing(self.axes)
            params = {denoiser.strength: strength, **params}
            return f"{name} ({variant})", Step(denoiser, params, sigma)

        h = sigma**0.5 * coarse**0.5
        return [
            member("fused-lasso", "medium", 0.6 * coarse),
            member("fused-lasso", "strong", 1.2 * coarse),
            member("gaussian", "narrow", 0.7),
            member("gaussian", "medium", 1.5),
            member("gaussian", "wide", 3.0),
            member("wavelet", "haar", 3 * coarse, wavelet="haar", mode="hard"),
            member("nl-means", "small", 0.8 * h, sigma=sigma, patch_size=5, patch_distance=3),
            member("nl-means", "medium", 0.8 * h, sigma=sigma, patch_size=7, patch_distance=6),
            member("nl-means", "large", 0.6 * h, sigma=sigma, patch_size=9, patch_distance=6),
        ]

    def _chosen(self, sigma: float, coarse: float) -> Iterator[Member]:
        """Each built-in denoiser at three strengths, and each function as it is."""
        for denoiser in (part.seeing(self.axes) for part in self.parts):
            if (strengths := denoiser.strengths(coarse)) is None:
                yield denoiser.name, Step(denoiser, {}, sigma)
                continue
            for word, strides in STRENGTHS.items():
                params = {denoiser.strength: strengths.at(strides * strengths.stride)}
                step = Step(denoiser, params | denoiser.defaults(sigma), sigma)
                yield f"{denoiser.name} ({word})", step


def _needs_even_noise(label: str, denoiser: Denoiser) -> bool:
    """At a few photons stabilising can do harm, so one fused lasso goes without."""
    as_it_is = label == "fused-lasso (medium)" or denoiser.name == "gaussian"
    return denoiser.traits.any_input and not as_it_is
