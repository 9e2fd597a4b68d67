"""From a sample to the blocks that risks are measured on, each with its noise."""

import numpy as np

from ...denoisers.protocol import Traits
from ...execution import checkpoint
from ...image import Array
from ...image.layout import Layout, mix
from ...image.record import width_over_step
from ...image.source import Source
from ...noise.clipping import Clipping
from ...noise.fields import NoiseField, Observed, guided
from ...noise.model import Noise
from ...noise.pilot import local_mean
from ...noise.plane import PlaneNoise
from ...noise.rounding import rounding_step
from ...noise.variance import root_mean_square
from ...risk.losses import Squared
from ...risk.sampled import ChannelGroup, Reference, SampledBlock
from ...streams import stream
from ..scene.sample import Sample
from ..scene.scene import Scene
from .even_scale import is_multiplied, on_even_scale
from .packed import packed

# Equal neighbours stay fused as λ → 0, so on a rounded image SURE counts too few groups and
# prefers to do nothing. A dither breaks the ties. This is the range of σ, in steps, that needs it:
# above, ties are rare, and below, the values are the levels of a drawing, unless they are counts.
DITHERED_SIGMAS = (0.25, 3.0)
# Draws of correlated noise cover about this many pixels, which holds SURE's error near 0.5%.
PROBED_PIXELS = 2**20
FEWEST_PROBES, MOST_PROBES = 2, 64
GUESSED = 0.2  # a standard error of the logarithm of the variance
RARE = 0.02  # photons a pixel


def make_groups(
    scene: Scene,
    sample: Sample,
    noise: Noise,
    layout: Layout,
    traits: Traits,
    truth_source: Source | None = None,
) -> list[ChannelGroup]:
    """Split the sample into the groups of planes, in `layout`, that a denoiser sees at once."""
    source, seed = scene.source, scene.seed
    truths = sample.of_truth(truth_source) if truth_source else None
    if is_multiplied(noise) and not traits.is_native:
        sample, truths, noise = on_even_scale(sample, truths, noise)
    fields = [
        noise.on_planes(b, source, w) for b, w in zip(sample.blocks, sample.windows, strict=True)
    ]
    models, sigmas = noise.each(len(fields[0])), _sigmas(sample, fields)
    parts = source.groups[: len(source.groups) * layout.plane_count // layout.channels]
    # Slices that lie further apart than pixels have less in common.
    ratio = float(np.clip(width_over_step(source.image, source.axes.depth), 1 / 8, 2))
    groups = [_group(noise.weights(layout, part), sigmas, models, sample, ratio) for part in parts]
    steps = np.array(
        [_dither_step(sample, c, *each) for c, each in enumerate(zip(sigmas, models, strict=True))]
    )
    steps *= not traits.jumps  # A function may round, so it is nudged by whole steps instead.
    # The dither adds a twelfth of a step squared. So did the rounding, if the model leaves it out.
    spreads = noise.layout.matrix * steps * np.sqrt((2 - noise.includes_rounding) / 12)
    added = np.hypot.reduce(spreads, axis=1, initial=0)
    # Grey that was saved as RGB is one plane, unless the denoiser sees its channels together.
    each_channel = list if layout == sample.layout else sample.layout.for_each_channel
    clippings = each_channel(noise.biases())
    opponent = layout.kind == "opponent"
    undo = (
        [each.undo() if each else None for each in clippings]
        if any(clippings) and not opponent
        else []
    )
    probes = PROBED_PIXELS // (sample.pixels * max(1, len(groups) // 3))
    probes = traits.probes * int(np.clip(probes, FEWEST_PROBES, MOST_PROBES))

    def channels(distinct: Array) -> Array:
        return distinct if layout == sample.layout else np.array(each_channel(distinct))

    for number, block in enumerate(sample.blocks):
        observed = dithered = layout.planes(channels(block))
        if steps.any():
            dither = stream(seed, "dither", number).uniform(-0.5, 0.5, block.shape)
            dithered = layout.planes(channels(block + (steps * dither.T).T))
        counted = np.zeros(observed.shape, bool)
        counted[sample.cores[number].within(sample.windows[number])] = True
        counted &= ~np.isnan(observed) & (sample.masks[number] if sample.masks else True)
        following = None
        if look := scene.next_frames:
            own = sample.layout.distinct(look.read(source, sample.windows[number]))
            counted &= ~np.isnan(following := layout.planes(channels(own)))
        stretch = _stretch(channels(block), layout, clippings)
        truth = (
            layout.planes(_as_seen(channels(truths[number]), clippings, opponent))
            if truths
            else None
        )
        planes = [f.plus_white(a) if a else f for f, a in zip(fields[number], added, strict=True)]
        planes = noise.on_groups(planes, layout, parts)
        planes = guided(planes, dithered, [g.sigma for g in groups]) if opponent else planes
        for c, (group, part, field) in enumerate(zip(groups, parts, planes, strict=True)):
            checkpoint()
            if not (group.sigma and (known := counted[part]).any()):
                continue
            metric = plain = Squared(group.sigma, None if known.all() else known)
            if stretch is not None:
                metric = Squared(group.sigma / stretch[part][known], plain.where)
            reference = None
            if truth is not None:
                true_metric = plain if any(undo[part]) else metric
                reference = Reference(truth[part], true_metric, undo[part])
            rng = stream(seed, "probes", c, number)
            sampled = SampledBlock(
                observed=observed[part],
                y=dithered[part],
                field=field,
                probes=[] if field.independent else field.probes(rng, probes),
                metric=metric,
                count=int(known.sum()),
                weight=float(sample.weights[number]),
                key=(c, number),
                reference=reference,
                next_frame=None if following is None else following[part],
                step=scene.step * (traits.jumps and not opponent),
            )
            group.blocks.append(sampled)
    return [packed(group, seed) for group in groups] if traits.packs else groups


def _sigmas(sample: Sample, fields: list[list[NoiseField]]) -> Array:
    """The root mean square of each plane's noise, over the pixels that are not missing."""
    levels = np.zeros((len(fields), len(fields[0])))
    for number, c in np.ndindex(levels.shape):
        field = fields[number][c]
        std = field.draws[0] if isinstance(field, Observed) else np.asarray(field.std)
        known = ~np.isnan(sample.blocks[number][c])
        levels[number, c] = root_mean_square(std[0][known] if std.ndim else std)
    shares = np.sqrt(sample.shares / sample.shares.mean())
    sigmas = np.array([root_mean_square(v * shares) if np.ptp(v) else v[0] for v in levels.T])
    # A chroma plane that is constant but for the rounding of floats has no noise.
    is_dust = (sigmas < 1e-9 * sigmas.max()) & (sample.layout.kind == "opponent")
    return np.where(is_dust, 0.0, sigmas)


def _group(
    weights: Array, sigmas: Array, models: tuple[PlaneNoise, ...], sample: Sample, ratio: float
) -> ChannelGroup:
    """`weights` gives the group's planes as sums of the noise's."""
    used = np.flatnonzero(weights.any(axis=0))
    spreads = weights[:, used] * sigmas[used]
    sigma, coarse = (
        root_mean_square(np.hypot.reduce(spreads * factor, axis=1, initial=0))
        for factor in (1, np.array([models[at].coarseness for at in used]))
    )
    uneven = _uneven(models[used[0]], sample) if len(used) == 1 else None
    is_in_doubt = any(models[at].is_in_doubt for at in used)
    is_white = all(models[at].is_nearly_white for at in used)
    has_depth = any(each and each.depth for each in (models[at].spectrum for at in used))
    return ChannelGroup(
        [],
        sigma,
        coarse,
        sample.share < 1,
        uneven,
        is_in_doubt,
        ratio,
        is_white,
        has_depth,
        any(models[at].doubt > GUESSED for at in used),
        any(_has_rare_photons(models[at], sigmas[at]) for at in used),
    )


def _has_rare_photons(model: PlaneNoise, sigma: float) -> bool:
    return model.skew > 1 or bool(model.photons and sigma < RARE**0.5 * model.photons.gain)


def _uneven(model: PlaneNoise, sample: Sample) -> PlaneNoise | None:
    # Colour planes share their brightness, so none of them counts photons.
    return model if model.transform and sample.layout.kind != "opponent" else None


def _dither_step(sample: Sample, channel: int, sigma: float, model: PlaneNoise) -> float:
    step = rounding_step(np.concatenate([block[channel].ravel() for block in sample.blocks]))
    low, high = DITHERED_SIGMAS
    return step if sigma < high * step and (_uneven(model, sample) or low * step <= sigma) else 0.0


def _stretch(block: Array, layout: Layout, clippings: list[Clipping | None]) -> Array | None:
    """How much undoing the clipping will magnify an error at each pixel of each plane."""
    if not any(clippings):
        return None
    pairs = zip(block, clippings, strict=True)
    slopes = [each.slope_at(local_mean(y)) if each else np.ones(y.shape) for y, each in pairs]
    return np.asarray(np.sqrt(mix(layout.matrix**2, np.square(slopes))))


def _as_seen(truth: Array, clippings: list[Clipping | None], opponent: bool) -> Array:
    """Clipping cannot be undone in one colour plane, so there the truth is shifted to match."""
    pairs = zip(truth, clippings, strict=True)
    return np.array([each.mean_of(x) if each and opponent else x for x, each in pairs])
