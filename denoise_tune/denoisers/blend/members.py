"""What goes into a blend."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import prod

from ...image.joint import BlockAxes
from ...risk.sampled import ChannelGroup
from ..components import LINEAR_LEAD, USUAL_STRENGTH, WINDOWS, Components
from ..components import variant as components_variant
from ..filters import Gaussian
from ..fused_lasso import FIRST_GUESS, UNCHANGED, FusedLasso
from ..patches import HALF_SIZE, Patches, variant
from ..protocol import Denoiser, Params, Step
from ..stabilised import Stabilised
from .weighted import WeightedSum

STRENGTHS = {"weak": -1, "medium": 0, "strong": 2}  # in strides of a denoiser's strengths
# Widths of Gaussians. A volume gets them where its noise runs along depth, which patches ignore.
BLURS, BLURS_IN_DEPTH = {"narrow": 0.8, "wide": 2.5}, {"narrow": 0.8, "medium": 1.2, "wide": 2.0}
# The patch denoiser's variants. The second leads, and neighbours share their work.
FOR_WHITE: list[Params] = [{"passes": 0}, {}, {"finish": "blurred"}, {"finish": "half size"}]
# Patches that overlap share correlated noise, which takes more strength.
FOR_CORRELATED: list[Params] = [
    {"h": 1.25, "passes": 0},
    {"h": 1.25},
    {"h": 1.25, "finish": "blurred"},
    {"h": 2.3},
]
FOR_CORRELATED_CHROMA = 1.6
LIGHT_HALO = 32  # What lies further off moves the result by far less than rounding does.

Member = tuple[str, Step]


def component_members(axes: BlockAxes, group: ChannelGroup) -> list[Member]:
    """The first leads."""
    components = Components(axes)
    sides = zip(axes.depth, group.blocks[0].y.shape[1:], strict=False) if group.blocks else ()
    length = prod(size for letter, size in sides if letter in axes.series_depth)
    if components.window_for(length):
        variants: list[Params] = [{"window": side} for side in WINDOWS[1:]]
    else:
        variants = [{"window": 0}, {"window": 0, "finish": LINEAR_LEAD}]
        # In a series of volumes, windows would cost three times as much as both of those.
        variants += [{"window": WINDOWS[1]}] * (axes.series_depth == axes.depth)
    steps = (Step(components, {"h": USUAL_STRENGTH, **each}, group.sigma) for each in variants)
    return [(f"components ({components_variant(step.params)})", step) for step in steps]


def guessed_lasso(axes: BlockAxes, group: ChannelGroup) -> Step:
    lasso, params = FusedLasso().seeing(axes), {"lam": FIRST_GUESS * group.coarse_sigma}
    if lasso.depth_strength:
        params[lasso.depth_strength] = group.depth_ratio * params["lam"]
    return Step(_for_noise(lasso, group), params, group.sigma)


def only(members: list[Member], group: ChannelGroup) -> WeightedSum:
    """With no negative weight: beside components, a σ that is slightly high would give the input
    one."""
    return replace(_with_input(members, group, None), is_convex=True)


def standard_members(
    axes: BlockAxes, group: ChannelGroup, more: Sequence[Member] = ()
) -> WeightedSum:
    """A poor denoiser can be a good member: a blur with a negative weight restores contrast."""
    sigma, patches = group.sigma, Patches().seeing(axes)
    found = blurs(
        group, (BLURS_IN_DEPTH if group.spectrum_has_depth else {}) if axes.depth else BLURS
    )
    usual = {"h": 1.0} | patches.defaults(sigma)
    variants = FOR_WHITE if group.is_nearly_white else FOR_CORRELATED
    settings, leading = [usual | each for each in variants], len(found) + 1
    lead = settings[1]
    if axes.depth and axes.depth != "T":  # In a film it would give whatever moves a trail.
        settings.insert(2, lead | {"finish": "blurred in depth"})
    settings[2:2] = [lead | {"passes": passes} for passes in range(1, int(lead["passes"]))]
    for params in settings:
        label = f"patches ({variant(params)}{', strong' * (params['h'] > lead['h'])})"
        found.append((label, Step(_for_noise(patches, group), params, sigma)))
    return _with_input([*found, *more], group, leading)


def blurs(group: ChannelGroup, widths: dict[str, float] = BLURS) -> list[Member]:
    return [
        (f"gaussian ({word})", Step(Gaussian(), {"sigma": width}, group.sigma))
        for word, width in widths.items()
    ]


def light_members(group: ChannelGroup, *, at_half_size: bool) -> WeightedSum:
    """For a plane, around the sparse form of the patch denoiser. The last two lead."""
    h = 1.0 if group.is_nearly_white else FOR_CORRELATED_CHROMA if at_half_size else 1.25
    params = {"h": h, "halo": LIGHT_HALO, "form": "sparse", **Patches().defaults(group.sigma)}
    params |= {"size": HALF_SIZE} if at_half_size else {}
    found = blurs(group)
    for own in (params | {"finish": "blurred"}, params):
        step = Step(_for_noise(Patches(), group), own, group.sigma)
        found.append((f"patches ({variant(own)})", step))
    return _with_input(found, group, None)


def chosen_members(parts: Sequence[Denoiser], group: ChannelGroup) -> WeightedSum:
    """Each built-in denoiser at three strengths, and each function as it is."""
    found = []
    for denoiser in parts:
        if (strengths := denoiser.strengths(group.coarse_sigma)) is None:
            found.append((denoiser.name, Step(_for_noise(denoiser, group), {}, group.sigma)))
            continue
        for word, strides in STRENGTHS.items():
            params = {denoiser.strength: strengths.at(strides * strengths.stride)}
            # At a few photons stabilising can do harm, so one fused lasso goes without.
            goes_without = denoiser.traits.has_groups and not strides
            own = denoiser if goes_without else _for_noise(denoiser, group)
            step = Step(own, params | denoiser.defaults(group.sigma), group.sigma)
            found.append((f"{denoiser.name} ({word})", step))
    return _with_input(found, group, None)


def _for_noise(denoiser: Denoiser, group: ChannelGroup) -> Denoiser:
    if group.uneven and denoiser.traits.wants_even_noise:
        return Stabilised(denoiser, group.uneven, group.sigma)
    return denoiser


def _with_input(found: Iterable[Member], group: ChannelGroup, lead: int | None) -> WeightedSum:
    members, labels, seen = [replace(UNCHANGED, sigma=group.sigma)], ["input"], Counter[str]()
    for label, step in found:
        seen[label] += 1
        labels.append(f"{label} #{seen[label]}" if seen[label] > 1 else label)
        members.append(step)
    return WeightedSum(tuple(members), tuple(labels), None if lead is None else lead + 1)
