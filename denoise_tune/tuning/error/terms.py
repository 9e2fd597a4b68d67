"""Each sample's share of a treatment's squared error, by the coupled bootstrap.

For the result x = g(y) and a draw ω of the noise, (y − x)² + 2ω·(g(y + εω) − x)/ε − σ² is an
unbiased term for each pixel. That is the coupled bootstrap's term as α = ε² goes to 0.

Where the noise shifts the mean, the term is of the distance from that shifted mean. Undoing the
shift then magnifies it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...denoisers.protocol import Traits
from ...execution import Execution
from ...image import Array
from ...image.region import Region
from ...image.source import Source
from ...noise.fields import NoiseField, Observed
from ...noise.rounding import nudge_for, rounded_at_random
from ...stages.treatment import Treatment
from ...streams import stream
from ..scene.scene import Scene

NUDGE = 0.1  # ε
# Draws cover about this many pixels of each channel.
DRAWN_PIXELS, MOST_DRAWS = 2**18, 3
# In σ. Further errors count as this much, so that sums of their squares stay finite.
FARTHEST = 1e12
# Terms are pooled over squares of this side, which a tile's start is a multiple of.
SQUARE = 8


class Terms(NamedTuple):
    """For each sample of a region, in units of σ²."""

    risk: Array
    variance: Array  # of the noise
    freedom: Array  # the covariance of the sample with its estimate
    stretch: Array  # the factor on a squared error, from undoing any shift of the mean
    shift: Array  # what is left of that shift, or is undone where there was none
    faults: Array  # what is left of those that were not repaired
    before: Array  # the input's error


class Trial(NamedTuple):
    """A window as it is, and nudged by each draw of its noise."""

    core: Region
    window: Region
    field: NoiseField
    omegas: list[Array]
    nudge: float
    inputs: list[Array]

    @classmethod
    def of(cls, scene: Scene, core: Region, window: Region, draws: int, traits: Traits) -> "Trial":
        block, sound = scene.source.read(window), scene.faultless.read(window)
        field = scene.noise.at(scene.faultless, window, sound)
        rng = stream(scene.seed, "error map", 0, core.frame, *(span.start for span in core.spans))
        omegas = field.probes(rng, draws)
        # A function that rounds its input would not notice a nudge of under half a level.
        step = scene.step * traits.jumps
        nudge = nudge_for(step, scene.noise.sigma) if traits.packs else NUDGE
        nudged = (block + rounded_at_random(nudge * each, step, rng) for each in omegas)
        return cls(core, window, field, omegas, nudge, [block, *nudged])


def results_of(
    treatment: Treatment, source: Source, trials: Sequence[Trial], run: Execution
) -> list[list[Array]]:
    """For each trial and each of its inputs: the core, short of undoing any shift of the mean."""
    places = [(source.holding(t.window, each), t.core) for t in trials for each in t.inputs]
    results = treatment.biased.render_tiles(places, run)
    return [[next(results) for _ in trial.inputs] for trial in trials]


def terms_of(
    treatment: Treatment, scene: Scene, core: Region, window: Region, draws: int, run: Execution
) -> Terms:
    trial = Trial.of(scene, core, window, draws, treatment.traits)
    return terms_from(trial, results_of(treatment, scene.source, [trial], run)[0], scene, treatment)


def terms_from(
    trial: Trial, results: Sequence[Array], scene: Scene, treatment: Treatment | None
) -> Terms:
    """Without a treatment, nothing undoes a shift."""
    (core, window, field, omegas, nudge, (block, *_)), (x, *nudged) = trial, results
    source, unit, inner = scene.source, scene.noise.sigma, core.within(window)
    y = block[inner]
    sound = block if scene.faultless is source else scene.faultless.read(window)

    def squared(error: Array) -> Array:
        return np.asarray(np.square((error / unit).clip(-FARTHEST, FARTHEST)))

    variance = squared(np.broadcast_to(field.spread, block.shape)[inner])
    if isinstance(field, Observed):
        variance = np.mean([squared(each[inner]) for each in field.draws], axis=0)
    pairs = zip(omegas, nudged, strict=True)
    freedom = np.mean([w[inner] / unit * (g - x) / (nudge * unit) for w, g in pairs], axis=0)
    risk, stretch = squared(y - x) + 2 * freedom - variance, np.ones(())
    if look := scene.next_frames:
        other = look.read(source, window)[inner]
        variance = squared(y - other) / 2
        risk = squared(x - other) - variance
    level = _at_true_level(x, scene, core)
    if level is not x and not np.isnan(risk).all():
        # Over a step of the error's own size, since the map may have a kink.
        size = unit * max(np.nanmean(risk), np.nanmean(freedom) / 4, NUDGE**4) ** 0.5
        low, high = (_at_true_level(x + side * size, scene, core) for side in (-1, 1))
        stretch = (np.square((high - level) / size) + np.square((level - low) / size)) / 2
    return Terms(
        risk,
        variance,
        freedom,
        stretch,
        shift=squared((treatment.unbiased(x, source, core) if treatment else x) - level),
        faults=squared(sound[inner] - x) - squared(y - x),
        before=variance
        + squared(x - level)
        + squared(source.corrected({}).read(core) - sound[inner]),
    )


def draws_for(pixels: int) -> int:
    return int(np.clip(DRAWN_PIXELS // max(pixels, 1), 1, MOST_DRAWS))


def square_sums(terms: Array) -> Array:
    """Of the values that are not missing, and then of their number."""
    sums = np.array([np.nan_to_num(terms), ~np.isnan(terms)])
    for axis in (-2, -1):
        sums = np.add.reduceat(sums, range(0, sums.shape[axis], SQUARE), axis)
    return sums


def _at_true_level(mean: Array, scene: Scene, region: Region) -> Array:
    """By the scene's own noise, which may not be the one that the treatment was made for."""
    zones = [
        (zone.layout.for_each_channel(zone.biases()), share)
        for zone, share in scene.noise.zones_in(scene.source, region)
    ]
    if not any(any(biases) for biases, _ in zones):
        return mean
    total = np.zeros(mean.shape)
    for biases, share in zones:
        each = zip(biases, mean, strict=True)
        total += share * np.array([bias.undo()(y) if bias else y for bias, y in each])
    return total
