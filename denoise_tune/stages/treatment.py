"""All that is done to an image once its settings are known: a list of stages."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ..checks import non_negative
from ..denoisers.fused_lasso import FusedLasso
from ..denoisers.protocol import Step, Traits
from ..execution import Execution
from ..image import Array, Image
from ..image.intake import with_missing
from ..image.joint import LONGEST_SERIES
from ..image.region import ALIGNMENT, Region, even_spans
from ..image.source import Source
from ..noise.model import Noise
from .denoise import Denoise
from .stage import Exposures, Setup, Stage, Tile

# Tiles of a plane are at most this long before their halo; less where each pixel takes more memory.
TILE, PATCHES_TILE = 1536, 1024


@dataclass(frozen=True)
class Treatment(Setup):
    stages: tuple[Stage, ...] = ()
    missing: float | None = None  # the value that its user declared to mark missing pixels
    is_searched: bool = False  # whether it was the best setting of a denoiser that adapts to detail
    strength: float = 1.0  # the factor by which its user changed that setting

    @classmethod
    def of_lam(cls, source: Source, lams: Sequence[float]) -> "Treatment":
        """The fused lasso on each plane, at one λ or at one for each channel."""
        if len(lams) not in (1, source.channels):
            raise ValueError(
                f"{len(lams)} values of λ were given, but the image has {source.channels} "
                "channel(s): give one, or one for each."
            )
        each = np.broadcast_to([non_negative(lam, "λ") for lam in lams], source.channels)
        steps = tuple(Step(FusedLasso(), {"lam": float(lam)}, 0.0) for lam in each)
        layout = "opponent" if source.is_rgb and any(lams) else source.layout.kind
        return cls(layout, stages=(Denoise((steps,)),))

    @property
    def denoise(self) -> Denoise:
        return next(stage for stage in self.stages if isinstance(stage, Denoise))

    @property
    def steps(self) -> tuple[Step, ...]:
        """For each group of channels, where the noise is at its commonest."""
        return self.denoise.steps[self.main_zone]

    @property
    def leading(self) -> Step:
        return self.denoise.leading(self.main_zone)

    @property
    def traits(self) -> Traits:
        return self.denoise.traits

    @property
    def reads_noise(self) -> bool:
        return any(stage.reads_noise for stage in self.stages)

    @property
    def halo(self) -> int:
        zones = range(len(self.denoise.steps))
        return max(sum(stage.halo(zone) for stage in self.stages) for zone in zones)

    def with_denoise(self, denoise: Denoise) -> "Treatment":
        stages = (denoise if isinstance(stage, Denoise) else stage for stage in self.stages)
        return replace(self, stages=tuple(stages))

    def steered(self, strength: float, parameter: str = "") -> "Treatment":
        """At this factor on the tuned strength. One between frames stays as it was tuned."""
        name = parameter or self.leading.denoiser.strength
        scaled = self.with_denoise(self.denoise.scaled(name, strength / self.strength))
        return replace(scaled, strength=strength)

    @property
    def biased(self) -> "Treatment":
        """Short of undoing any shift of the mean."""
        kept = (each for each in self.stages if not (each.undoes_bias or each.keeps_meaning))
        return replace(self, stages=tuple(kept))

    def unbiased(self, estimate: Array, source: Source, region: Region) -> Array:
        """What it makes of the result of `biased`."""
        total = np.zeros(estimate.shape)
        for tile, share in self.zones_in(source, region):
            own = estimate.copy()
            for stage in self.stages:
                own = stage.apply(own, tile) if stage.undoes_bias else own
            total += share * own
        return total

    def params(self, by_group: bool) -> dict[str, Any]:
        """Every parameter of the denoiser by name, and each further stage."""
        each = (stage.params(self, by_group) for stage in (self.denoise, *self.stages))
        return {name: value for own in each for name, value in own.items()}

    def facts(self) -> dict[str, Any]:
        """Its stages' entries in a report."""
        steps = [line for stage in self.stages for line in stage.summary(self)]
        if self.missing is not None:
            steps.append(f"missing: pixels that hold {self.missing:g} were left as they are")
        return {"steps": steps} | {k: v for stage in self.stages for k, v in stage.facts().items()}

    def prepared(self, image: Image) -> Exposures:
        exposures = Exposures([with_missing(image, self.missing)])
        for stage in self.stages:
            exposures = stage.prepared(exposures)
        return exposures

    def suited_to(self, prepared: Exposures) -> tuple["Treatment", Source]:
        """What of it applies to an image, and that image as it then sees it."""
        if len(prepared.images) > 1:
            raise ValueError("This treatment is for one exposure. Tune again with the repeats.")
        source, suited, stages = self._source_of(prepared.images[0]), self, []
        self.denoise.suited_to(source, self)  # first, since its refusal says most
        if self.map and len(self.map.frames) not in (0, source.frames):  # another film's
            commonest = replace(self.map, frames=(self.map.main,) * source.frames)
            noise = self.noise and replace(self.noise, map=commonest)
            suited = replace(self, map=commonest, noise=noise)
        if suited.noise and self.reads_noise:
            suited = replace(suited, noise=suited.noise.suited_to(source))
        for stage in self.stages:
            stages.append(stage.suited_to(source, suited))
            source = stages[-1].repaired(source)
        return replace(suited, stages=tuple(stages)), source

    def render(self, source: Source, region: Region) -> Array:
        """The treated block of one region, in which missing pixels are NaN."""
        return next(self.render_each(source, [region], Execution(workers=1)))

    def render_each(
        self, source: Source, regions: Sequence[Region], execution: Execution
    ) -> Iterator[Array]:
        return self.render_tiles([(source, region) for region in regions], execution)

    def render_tiles(
        self, places: Sequence[tuple[Source, Region]], execution: Execution
    ) -> Iterator[Array]:
        """Where zones meet, each treats the region, and their results are mixed."""
        tiles = [tile for place in places for tile, _ in self.zones_in(*place)]
        blocks = _through(self.stages, tiles, execution)
        for place in places:
            first, *others = (share for _, share in self.zones_in(*place))
            block = next(blocks)
            yield sum((s * next(blocks) for s in others), first * block) if others else block

    def zones_in(self, source: Source, region: Region) -> list[tuple[Tile, Array]]:
        """Those that count there, each with its share."""
        shares = self.map.shares(region, source.shape) if self.map else [np.ones(())]
        noises: Sequence[Noise | None] = (
            self.noise.by_zone() if self.noise else [None] * len(shares)
        )
        layout = self.layout_on(source)
        return [
            (Tile(source, region, layout, zone, noise), share)
            for zone, (noise, share) in enumerate(zip(noises, shares, strict=True))
            if share.any()
        ]

    def tiles(self, source: Source) -> list[list[slice]]:
        """Their spans along each axis, which depend on nothing but the shape and the steps."""
        if not self.axes.joint:
            whole = prod(source.shape) <= self.traits.most_pixels
            longest = PATCHES_TILE if self.traits.reads_noise else TILE
            return [even_spans(size, size if whole else longest) for size in source.shape]
        if self.traits.sees_series:
            return self._series_tiles(source)
        lengths, halo = np.array(source.shape), self.halo
        most = self.traits.most_voxels * len(self.steps) // source.channels
        shortest = 4 * max(map(self.denoise.halo, range(len(self.denoise.steps))))
        while (
            np.minimum(lengths + 2 * halo, source.shape).prod() > most and max(lengths) > shortest
        ):
            lengths[lengths.argmax()] *= 0.75
        return list(map(even_spans, source.shape, lengths.tolist()))

    def _series_tiles(self, source: Source) -> list[list[slice]]:
        """A basis needs long stretches of the series, so it is space that is cut up."""
        letters, lengths = f"{self.axes.depth}YX", np.array(source.shape)
        is_series = np.array([letter in self.axes.series_depth for letter in letters])
        lengths[is_series] = lengths[is_series].clip(max=LONGEST_SERIES)
        most = self.traits.most_voxels * len(self.steps) // source.channels
        while (
            lengths.prod() > most * 3 // 4 and (space := lengths * ~is_series).max() > 4 * ALIGNMENT
        ):
            lengths[space.argmax()] = -(-space.max() // 2)
        return list(map(even_spans, source.shape, lengths.tolist()))

    def _source_of(self, image: Image) -> Source:
        """A joined axis that had no name stands for an image's only axis of frames."""
        axes, frames = self.axes, [letter for letter in image.axes if letter not in "CSYX"]
        if len(axes.depth) == len(frames) == 1 and axes.depth not in "ZT":
            axes = replace(axes, letters=axes.letters.replace(axes.depth, frames[0]))
        with suppress(ValueError):
            source = Source(image, axes.joint, self.layout == "mosaic")
            if (
                sorted(source.axes.letters) == sorted(axes.letters)
                and source.axes.depth == axes.depth
            ):
                return source
        Source(image, mosaic=self.layout == "mosaic")  # whose refusal says more
        raise ValueError(
            f"This treatment is for the axes {axes.letters}, not {image.axes}. If the image's axes "
            "are misnamed, name them with --axes (axes= in Python)."
        )


def _through(
    stages: Sequence[Stage], tiles: Sequence[Tile], execution: Execution
) -> Iterator[Array]:
    """The last stage asks the ones before it for each tile with its halo."""
    if not stages:
        return (tile.source.read(tile.region) for tile in tiles)
    *earlier, last = stages
    windows = [tile.widened_for(last) for tile in tiles]
    estimates = _through(earlier, windows, execution)
    return last.apply_each(estimates, windows, [tile.region for tile in tiles], execution)
