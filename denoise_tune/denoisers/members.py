"""What goes into a blend."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..image.joint import BlockAxes
from ..noise.variance import AffineVariance
from .blend import Blend
from .find import find_denoiser
from .fused_lasso import UNCHANGED
from .patches import variant
from .protocol import Denoiser, Params, Step
from .stabilised import Stabilised

STRENGTHS = {"weak": -1, "medium": 0, "strong": 2}  # in strides of a denoiser's strengths
# The patch denoiser's variants. The second leads, and neighbours share their work.
FOR_WHITE: list[Params] = [
    {"passes": 0},
    {},
    {"finish": "blurred"},
    {"finish": "half size"},
]
# Patches that overlap share correlated noise, which takes more strength.
FOR_CORRELATED: list[Params] = [
    {"h": 1.25, "passes": 0},
    {"h": 1.25},
    {"h": 1.25, "finish": "blurred"},
    {"h": 2.3},
]

Member = tuple[str, Step]


@dataclass(frozen=True)
class BlendRecipe:
    """A user's denoisers, or with none the standard set."""

    parts: tuple[Denoiser, ...]
    axes: BlockAxes

    def blend(
        self,
        sigma: float,
        coarse: float,
        photons: AffineVariance | None = None,
        tuned: Step | None = None,
    ) -> Blend:
        """`coarse` is the noise's level at middle frequencies, above σ if it is correlated.
        `tuned` is the fused lasso at its best, for the standard set."""
        found = list(self._chosen(sigma, coarse) if self.parts else self._standard(sigma, coarse))
        members, seen = {"input": replace(UNCHANGED, sigma=sigma)}, Counter[str]()
        if tuned:
            members["fused-lasso (tuned)"] = tuned
        for label, step in found:
            seen[label] += 1
            label = f"{label} #{seen[label]}" if seen[label] > 1 else label
            if photons and _needs_even_noise(label, step.denoiser):
                step = replace(step, denoiser=Stabilised(step.denoiser, photons, sigma))
            members[label] = step
        return Blend(members, None if self.parts else [n for n, _ in found if "patches" in n][1])

    def _standard(self, sigma: float, coarse: float) -> list[Member]:
        """A poor denoiser can be a good member: a blur with a negative weight restores contrast."""
        blur, patches = find_denoiser("gaussian"), find_denoiser("patches").seeing(self.axes)
        found = [
            (f"gaussian ({word})", Step(blur, {"sigma": width}, sigma))
            for word, width in (() if self.axes.depth else (("narrow", 0.8), ("wide", 2.5)))
        ]
        usual = {"h": 1.0} | patches.defaults(sigma)
        settings = [usual | each for each in (FOR_WHITE if coarse == sigma else FOR_CORRELATED)]
        if self.axes.depth:
            lead = settings[1]
            if self.axes.depth != "T":  # In a film it would give whatever moves a trail.
                settings.insert(2, lead | {"finish": "blurred in depth"})
            settings.append(lead | {"form": "cubes" if lead["form"] == "squares" else "squares"})
        for params in settings:
            strong = ", strong" * (params["h"] > settings[1]["h"])
            found.append((f"patches ({variant(params)}{strong})", Step(patches, params, sigma)))
        return found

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
