"""A shortcut to the blend for a colour camera's file, whose noise is only a forecast.

Under mild noise, risks then tell members apart so poorly that two members with fixed weights do as
well as eight with fitted ones, in a fifth of the time. They were chosen on two cameras' files.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...noise.spectrum import Spectrum
from ...risk.sampled import ChannelGroup
from ..filters import Gaussian
from ..patches import HALF_SIZE, Patches
from ..protocol import Choice, Denoiser, Search, Step, Traits
from ..table import BLEND
from .fitting import fit_weights
from .members import only
from .weighted import WeightedSum

# The width of the blur, the strength of the patches, and the blur's weight.
LUMINANCE, CHROMA = (0.8, 1.25, 0.1), (2.5, 1.6, 0.2)
# Chroma is denoised at half its size if that holds this share of its noise.
COARSE_SHARE = 0.8
HALO = 32  # What lies further off moves the result by far less than rounding does.
# It will not do if chroma is left with more error than this, as small coloured things leave it.
MOST_CHROMA_RISK = 0.7


@dataclass(frozen=True)
class CameraBlend(Denoiser):
    name = BLEND
    traits = Traits(reads_noise=True)

    def fit(self, groups: Sequence[ChannelGroup], search: Search) -> list[Choice]:
        """No choices if the picture needs the whole blend."""
        members, weights = zip(*map(_members, groups), strict=True)
        choices = fit_weights(groups, members, search, weights)
        each = zip(groups, choices, strict=True)
        chroma = [choice.risk / g.variance for g, choice in each if g.blocks[0].field.guide]
        return choices if max(chroma, default=0) < MOST_CHROMA_RISK else []


def _members(group: ChannelGroup) -> tuple[WeightedSum, list[float]]:
    field = group.blocks[0].field
    width, h, blurred = CHROMA if field.guide else LUMINANCE
    params = {"h": h, "halo": HALO, "form": "sparse", **Patches().defaults(group.sigma)}
    if field.guide and field.spectrum and _coarse_share(field.spectrum) > COARSE_SHARE:
        params["size"] = HALF_SIZE
    blur = f"gaussian ({'wide' if field.guide else 'narrow'})"
    members = [
        (blur, Step(Gaussian(), {"sigma": width}, group.sigma)),
        ("patches (one pass)", Step(Patches(), params, group.sigma)),
    ]
    return only(members, group), [0.0, blurred, 1 - blurred]


def _coarse_share(spectrum: Spectrum) -> float:
    power = spectrum.power((32, 32))
    return float(power[:16, :16].sum() / power.sum())
