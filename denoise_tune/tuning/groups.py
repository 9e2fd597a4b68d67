"""The blocks that risks are measured on, each with its noise, by group of channels."""

from dataclasses import dataclass

import numpy as np

from ..execution import checkpoint
from ..image import Array
from ..image.colour import Basis, mix
from ..image.record import width_over_step
from ..image.source import Source
from ..noise.clipping import Clipping, Unclip
from ..noise.fields import NoiseField, guided
from ..noise.model import Noise
from ..noise.pilot import local_mean
from ..noise.plane import PlaneNoise
from ..noise.rounding import rounding_step
from ..noise.variance import AffineVariance, root_mean_square
from ..risk.losses import Squared
from ..streams import stream
from .sample import Sample

# Equal neighbours stay fused as λ → 0, so on a rounded image SURE counts too few groups and
# prefers to do nothing. A dither breaks the ties. This is the range of σ, in steps, that needs it:
# above, ties are rare, and below, the values are the levels of a drawing, unless they are counts.
DITHERED_SIGMAS = (0.25, 3.0)
# Draws of correlated noise cover about this many pixels, which holds SURE's error near 0.5%.
PROBED_PIXELS = 2**20
FEWEST_PROBES, MOST_PROBES = 2, 64


@dataclass(frozen=True, eq=False)
class Reference:
    """What the true risk is measured with."""

    truth: Array
    metric: Squared
    unclip: list[Unclip | None]  # for each channel, or none

    def error(self, estimate: Array) -> float:
        if self.unclip:
            pairs = zip(estimate, self.unclip, strict=True)
            estimate = np.array([undo(channel) if undo else channel for channel, undo in pairs])
        return self.metric.norm(estimate - self.truth)


@dataclass(frozen=True, eq=False)
class SampledBlock:
    observed: Array
    y: Array  # the same, dithered if it needs to be
    field: NoiseField  # the noise in `y`
    probes: list[Array]  # draws of that noise, if SURE needs them
    metric: Squared
    count: int  # of the samples that the metric counts
    weight: float  # how many like it the block stands for
    key: tuple[int, int]  # for random streams
    reference: Reference | None


@dataclass(frozen=True, eq=False)
class ChannelGroup:
    """The blocks that share one setting."""

    blocks: list[SampledBlock]
    sigma: float  # the unit of the blocks' metrics
    coarse_sigma: float  # of the white noise that would be as strong at middle frequencies
    is_sampled: bool
    photons: AffineVariance | None  # its variance, if that can be stabilised
    is_in_doubt: bool  # whether its noise's spectrum is only a forecast
    depth_ratio: float  # a first guess at the strength along depth, over that across

    @property
    def count(self) -> float:
        return sum(block.weight * block.count for block in self.blocks)

    @property
    def variance(self) -> float:
        return self.sigma * self.sigma


def make_groups(
    source: Source,
    sample: Sample,
    truth_source: Source | None,
    noise: Noise,
    basis: Basis,
    seed: int,
    *,
    probed: bool,
) -> list[ChannelGroup]:
    """Split the sample into the groups of planes, in `basis`, that a denoiser sees at once."""
    truths = sample.of_truth(truth_source) if truth_source else None
    fields = [
        noise.on_planes(b, source, w) for b, w in zip(sample.blocks, sample.windows, strict=True)
    ]
    models, sigmas = noise.each(len(fields[0])), _sigmas(sample, fields)
    parts = source.groups[: len(source.groups) // basis.copies]
    # Slices that lie further apart than pixels have less in common.
    ratio = float(np.clip(width_over_step(source.image, source.axes.depth), 1 / 8, 2))
    groups = [_group(noise.weights(basis, part), sigmas, models, sample, ratio) for part in parts]
    steps = np.array(
        [_dither_step(sample, c, *each) for c, each in enumerate(zip(sigmas, models, strict=True))]
    )
    # The dither adds a twelfth of a step squared. So did the rounding, if the model leaves it out.
    spreads = noise.basis.matrix * steps * np.sqrt((2 - noise.includes_rounding) / 12)
    added = np.hypot.reduce(spreads, axis=1, initial=0)
    copies = sample.basis.copies // basis.copies
    clippings = [each for each in noise.clippings() for _ in range(copies)]
    opponent = basis.kind == "opponent"
    undo = (
        [each.undo() if each else None for each in clippings]
        if any(clippings) and not opponent
        else []
    )
    probes = PROBED_PIXELS // (sample.pixels * max(1, len(groups) // 3))
    probes = probed * int(np.clip(probes, FEWEST_PROBES, MOST_PROBES))

    def channels(distinct: Array) -> Array:
        return distinct.repeat(copies, axis=0) if copies > 1 else distinct

    for number, block in enumerate(sample.blocks):
        observed = dithered = basis.planes(channels(block))
        if steps.any():
            dither = stream(seed, "dither", number).uniform(-0.5, 0.5, block.shape)
            dithered = basis.planes(channels(block + (steps * dither.T).T))
        counted = np.zeros(observed.shape, bool)
        counted[sample.cores[number].within(sample.windows[number])] = True
        counted &= ~np.isnan(observed) & (sample.masks[number] if sample.masks else True)
        stretch = _stretch(channels(block), basis, clippings)
        truth = (
            basis.planes(_as_seen(channels(truths[number]), clippings, opponent))
            if truths
            else None
        )
        planes = [f.plus_white(a) if a else f for f, a in zip(fields[number], added, strict=True)]
        planes = noise.on_groups(planes, basis, parts)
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
                probes=[] if field.independent else [field.draw(rng) for _ in range(probes)],
                metric=metric,
                count=int(known.sum()),
                weight=float(sample.weights[number]),
                key=(c, number),
                reference=reference,
            )
            group.blocks.append(sampled)
    return groups


def _sigmas(sample: Sample, fields: list[list[NoiseField]]) -> Array:
    """The root mean square of each plane's noise, over the pixels that are not missing."""
    levels = np.zeros((len(fields), len(fields[0])))
    for number, c in np.ndindex(levels.shape):
        std = np.asarray(fields[number][c].std)
        known = ~np.isnan(sample.blocks[number][c])
        levels[number, c] = root_mean_square(std[0][known] if std.ndim else std)
    shares = np.sqrt(sample.shares / sample.shares.mean())
    return np.array([root_mean_square(v * shares) if np.ptp(v) else v[0] for v in levels.T])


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
    photons = _photons(models[used[0]], sample) if len(used) == 1 else None
    is_in_doubt = any(models[at].uncertainty > 1 for at in used)
    return ChannelGroup([], sigma, coarse, sample.share < 1, photons, is_in_doubt, ratio)


def _photons(model: PlaneNoise, sample: Sample) -> AffineVariance | None:
    # Colour planes share their brightness, so none of them counts photons.
    return None if sample.basis.kind == "opponent" else model.photons


def _dither_step(sample: Sample, channel: int, sigma: float, model: PlaneNoise) -> float:
    step = rounding_step(np.concatenate([block[channel].ravel() for block in sample.blocks]))
    low, high = DITHERED_SIGMAS
    return step if sigma < high * step and (_photons(model, sample) or low * step <= sigma) else 0.0


def _stretch(block: Array, basis: Basis, clippings: list[Clipping | None]) -> Array | None:
    """How much undoing the clipping will magnify an error at each pixel of each plane."""
    if not any(clippings):
        return None
    pairs = zip(block, clippings, strict=True)
    slopes = [each.slope_at(local_mean(y)) if each else np.ones(y.shape) for y, each in pairs]
    return np.asarray(np.sqrt(mix(basis.matrix**2, np.square(slopes))))


def _as_seen(truth: Array, clippings: list[Clipping | None], opponent: bool) -> Array:
    """Clipping cannot be undone in one colour plane, so there the truth is shifted to match."""
    pairs = zip(truth, clippings, strict=True)
    return np.array([each.mean_of(x) if each and opponent else x for x, each in pairs])
