"""The error of a finished treatment, by the coupled bootstrap on the sample.

For the result x = g(y) and a draw ω of the noise, (y − x)² + 2ω·(g(y + εω) − x)/ε − σ² is an
unbiased term for each pixel. That is the coupled bootstrap's term as α = ε² goes to 0.

A sensor's faults are no noise, so the y that x is held against is without those that were found.
Where the noise shifts the mean, the term is of the distance from that shifted mean. Undoing the
shift then magnifies it, by as much as it magnifies errors where ω shows noise to pass through g.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from ..execution import Execution
from ..image import Array
from ..image.region import Region
from ..image.source import Source
from ..noise.fields import Observed
from ..noise.model import Noise
from ..repair.survey import Faults, corrections_for, strongest
from ..stages.treatment import Treatment
from ..streams import stream

Result = TypeVar("Result")

NUDGE = 0.1  # ε
# Draws cover about this many pixels of each channel.
DRAWN_PIXELS, MOST_DRAWS = 2**18, 3
# In σ. Further errors count as this much, so that sums of their squares stay finite.
FARTHEST = 1e12
LEAST_STEP = 0.01  # in σ


class Assessment(NamedTuple):
    """Mean squared errors. The first can come out negative."""

    risk: float
    noisy_risk: float
    freedom: float = 0.0  # the covariance of a sample with its estimate
    stderr: float = 0.0  # of the risk, from the draws and the sample
    hidden: float = 0.0  # the part of the risk that repairs leave, which no draw shows


class Cell(NamedTuple):
    """A part of the sample."""

    core: Region
    window: Region
    weight: float  # how many like it it stands for


class Terms(NamedTuple):
    """For each sample of a region, in units of σ²."""

    after: Array
    before: Array
    freedom: Array  # half the part of `after` that is due to ω
    stretch: Array  # the factor on a squared error, from undoing any shift of the mean
    shift: Array  # what is left of that shift, or is undone where there was none


@dataclass(frozen=True, eq=False)
class Subject:
    """A treatment on an image."""

    treatment: Treatment
    source: Source  # as the treatment reads it
    noise: Noise
    faults: Faults
    seed: int

    @cached_property
    def faultless(self) -> Source:
        repaired = self.treatment.params(False).get("repair", ())
        if not self.faults.without(repaired).kinds:
            return self.source
        stored, kinds = self.source.corrected({}), (*repaired, *self.faults.kinds)
        return stored.corrected(
            corrections_for(
                stored, kinds, strongest(self.noise), cautious=True, specks=self.faults.specks
            )
        )

    def terms(self, core: Region, window: Region, draws: int, execution: Execution) -> Terms:
        source, unit, inner = self.source, self.noise.sigma, core.within(window)
        block, y = source.read(window), self.faultless.read(window)
        field, y = self.noise.at(self.faultless, window, y), y[inner]
        key = core.frame, *(span.start for span in core.spans)
        draws = min(draws, len(self.noise.draws) or draws)
        omegas = field.probes(stream(self.seed, "error map", 0, *key), draws)
        inputs = [block, *(block + NUDGE * omega for omega in omegas)]
        x, *nudged = self.biased.render_tiles(
            [(source.holding(window, each), core) for each in inputs], execution
        )
        passed = [(each - x) / NUDGE for each in nudged]

        def squared(error: Array) -> Array:
            return np.asarray(np.square((error / unit).clip(-FARTHEST, FARTHEST)))

        variance = squared(np.broadcast_to(field.spread, block.shape)[inner])
        if isinstance(field, Observed):
            variance = np.mean([squared(each[inner]) for each in field.draws], axis=0)
        freedom = sum(w[inner] / unit * (e / unit) for w, e in zip(omegas, passed, strict=True))
        freedom = np.asarray(freedom) / draws
        after = squared(y - x) + 2 * freedom - variance
        before = variance + squared(source.corrected({}).read(core) - y)
        stretch = np.ones(())
        level = self._at_true_level(x, core)
        if level is not x and not np.isnan(after).all():
            # Over a step of the error's own size, since the map may have a kink.
            step = unit * max(np.nanmean(after), np.nanmean(freedom) / 4, LEAST_STEP**2) ** 0.5
            low, high = (self._at_true_level(x + side * step, core) for side in (-1, 1))
            stretch = (np.square((high - level) / step) + np.square((level - low) / step)) / 2
            before += squared(x - level)
        return Terms(after, before, freedom, stretch, squared(self._unbiased(x, core) - level))

    def _at_true_level(self, mean: Array, region: Region) -> Array:
        """By this image's own noise, which may not be the one that the treatment was made for."""
        zones = [
            (zone.layout.for_each_channel(zone.biases()), share)
            for zone, share in self.noise.zones_in(self.source, region)
        ]
        if not any(any(biases) for biases, _ in zones):
            return mean
        total = np.zeros(mean.shape)
        for biases, share in zones:
            each = zip(biases, mean, strict=True)
            total += share * np.array([bias.undo()(y) if bias else y for bias, y in each])
        return total

    @cached_property
    def biased(self) -> Treatment:
        """The treatment, short of undoing any shift of the mean."""
        stages = (stage for stage in self.treatment.stages if not stage.undoes_bias)
        return replace(self.treatment, stages=tuple(stages))

    def _unbiased(self, estimate: Array, region: Region) -> Array:
        total = np.zeros(estimate.shape)
        for tile, share in self.treatment.zones_in(self.source, region):
            own = estimate.copy()
            for stage in self.treatment.stages:
                own = stage.apply(own, tile) if stage.undoes_bias else own
            total += share * own
        return total


def assess(subject: Subject, cells: Sequence[Cell], execution: Execution) -> Assessment:
    if not (unit := subject.noise.sigma):
        return Assessment(0.0, 0.0)
    draws, _ = draws_for(sum(cell.core.size for cell in cells)), subject.faultless

    def totals(cell: Cell, execution: Execution) -> Array:
        after, before, freedom, stretch, shift = subject.terms(*cell[:2], draws, execution)
        terms = after, before, freedom, stretch * freedom, shift, np.ones(after.shape)
        return cell.weight * np.array([np.sum(each, where=~np.isnan(after)) for each in terms])

    after, before, freedom, stretched, shift, count = sum(
        side_by_side(totals, cells, execution), np.zeros(6)
    )
    after = shift + after * (stretched / freedom if min(stretched, freedom) > 0 else 1)
    stderr = 2 * np.sqrt(max(freedom, 0) / count / draws / sum(cell.core.size for cell in cells))
    risk, noisy_risk, freedom = (
        float(each / count) * unit * unit for each in (after, before, stretched)
    )
    hidden = sum(stage.hidden_risk(subject.source) for stage in subject.treatment.stages)
    return Assessment(risk, noisy_risk, freedom, float(stderr) * unit * unit, hidden)


def draws_for(pixels: int) -> int:
    return int(np.clip(DRAWN_PIXELS // max(pixels, 1), 1, MOST_DRAWS))


def side_by_side(
    work: Callable[[Cell, Execution], Result], cells: Sequence[Cell], execution: Execution
) -> Iterable[Result]:
    """A lone cell shares out its own work."""
    if len(cells) == 1:
        return [work(cells[0], execution)]
    return execution.map((partial(work, cell, Execution(1)) for cell in cells), len(cells))
