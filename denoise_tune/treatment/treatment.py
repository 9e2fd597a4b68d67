"""All that is done to an image once its settings are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, prod
from typing import Any

import numpy as np

from ..checks import non_negative
from ..denoisers.fused_lasso import FusedLasso
from ..denoisers.protocol import Step, Traits
from ..execution import Execution
from ..image import Array
from ..image.colour import Basis
from ..image.joint import BlockAxes
from ..image.region import ALIGNMENT, Region, Slices, even_spans
from ..image.source import Source
from ..noise.clipping import Unclip
from ..noise.fields import NoiseField, guided
from ..noise.map import NoiseMap
from ..noise.model import Noise
from ..repair.survey import Repairs
from .flux import HALO as FLUX_HALO
from .flux import KeepFlux

# Tiles of a plane are at most this long before their halo, which lies between these widths.
TILE, HALOS = 1536, (32, 384)
PATCHES_TILE = 1024  # since each pixel takes more memory
# A halo costs far more in a volume.
VOLUME_HALOS = (16, 32)


@dataclass(frozen=True)
class Treatment:
    steps: tuple[Step, ...]  # one for each group of channels
    opponent: bool = False
    unclip: tuple[Unclip | None, ...] = ()  # one for each channel, or none
    axes: BlockAxes = BlockAxes()  # noqa: RUF009 (frozen)
    noise: Noise | None = None
    mosaic: bool = False
    map: NoiseMap | None = None
    zones: tuple[
        "Treatment", ...
    ] = ()  # for each of the map's; the fields above are the main one's
    flux: KeepFlux | None = None
    repairs: Repairs | None = None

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
        return cls(steps, opponent=source.is_rgb and any(lams), mosaic=source.is_mosaic)

    @property
    def traits(self) -> Traits:
        return Traits.of_all(step.denoiser.traits for step in self.all_steps)

    @property
    def all_steps(self) -> list[Step]:
        return [step for zone in self.zones or (self,) for step in zone.steps]

    @property
    def reads_noise(self) -> bool:
        return self.traits.reads_noise or self.flux is not None

    @property
    def halo(self) -> int:
        return max(map(self._halo, self.all_steps)) + self._flux_halo

    @property
    def _flux_halo(self) -> int:
        return FLUX_HALO if self.flux else 0

    def prepared_for(self, source: Source) -> "Treatment":
        """With what it has to know of a whole image before it renders a part."""
        if not (self.flux and self.noise):
            return self
        return self.in_every_zone(flux=self.flux.on(source, self.noise))

    def in_every_zone(self, **changes: Any) -> "Treatment":
        zones = tuple(replace(zone, **changes) for zone in self.zones)
        return replace(self, zones=zones, **changes)

    def unclipped(self, block: Array) -> Array:
        """In place."""
        for channel, unclip in zip(block, self.unclip, strict=False):
            if unclip:
                channel[:] = unclip(channel)
        return block

    def render(self, source: Source, region: Region) -> Array:
        """The treated block of one region, in which missing pixels are NaN."""
        return next(self.render_each(source, [region], Execution(workers=1)))

    def render_each(
        self, source: Source, regions: Sequence[Region], execution: Execution
    ) -> Iterator[Array]:
        basis = Basis(source.channels, "opponent" if self.opponent else "plain")
        counts = [len(self._zones_in(source, region)) for region in regions]
        tasks = (
            task
            for region in regions
            for zone, _ in self._zones_in(source, region)
            for task in zone._tasks(
                source, source.around(region, self._flux_halo) if self.flux else region, basis
            )
        )
        parts = execution.map(tasks, sum(counts) * len(self.steps), queued=2)
        for region in regions:
            zones = self._zones_in(source, region)
            blocks = (zone._assembled(parts, source, region, basis) for zone, _ in zones)
            if len(zones) == 1:
                yield next(blocks)
            else:
                yield np.asarray(sum(share * next(blocks) for _, share in zones))

    def tiles(self, source: Source) -> list[list[slice]]:
        """Their spans along each axis, which depend on nothing but the shape and the steps."""
        if not self.axes.joint:
            whole = prod(source.shape) <= self.traits.most_pixels
            longest = PATCHES_TILE if self.traits.reads_noise else TILE
            return [even_spans(size, size if whole else longest) for size in source.shape]
        lengths, halo = np.array(source.shape), self.halo
        most = self.traits.most_voxels * len(self.steps) // source.channels
        while np.minimum(lengths + 2 * halo, source.shape).prod() > most and max(lengths) > 4 * (
            halo - self._flux_halo
        ):
            lengths[lengths.argmax()] *= 0.75
        return list(map(even_spans, source.shape, lengths.tolist()))

    def _zones_in(self, source: Source, region: Region) -> list[tuple["Treatment", Array | float]]:
        """Those that count there, each with its share."""
        if self.map is None:
            return [(self, 1.0)]
        pairs = zip(self.zones, self.map.shares(region, source.shape), strict=True)
        return [(zone, share) for zone, share in pairs if share.any()]

    def _assembled(
        self, parts: Iterator[Array], source: Source, region: Region, basis: Basis
    ) -> Array:
        window = source.around(region, FLUX_HALO) if self.flux else region
        planes = np.empty((source.channels, *window.shape))
        for group in source.groups:
            planes[group] = next(parts)
        block = basis.restored(planes)
        if self.flux and self.noise:
            block = self.flux.restored(block, source, window, self.noise)[region.within(window)]
        return self.unclipped(block)

    def _halo(self, step: Step) -> int:
        reach = np.clip(step.halo, *(VOLUME_HALOS if self.axes.depth else HALOS))
        return int(ceil(reach / ALIGNMENT) * ALIGNMENT)

    def _tasks(self, source: Source, region: Region, basis: Basis) -> Iterator[partial[Array]]:
        """One for each group of channels."""
        window = source.around(region, self.halo - self._flux_halo)
        block = source.read(window)
        planes = basis.planes(block)
        noises: list[Any] = [None] * len(self.steps)
        if self.noise and self.traits.reads_noise:
            fields = self.noise.on_planes(block[:: self.noise.basis.copies], source, window)
            noises = self.noise.on_groups(fields, basis, source.groups)
            if self.opponent:
                noises = guided(noises, planes, [step.sigma for step in self.steps])
        for group, step, noise in zip(source.groups, self.steps, noises, strict=True):
            own = window if noise else source.around(region, self._halo(step))
            part = np.ascontiguousarray(planes[group][own.within(window)])
            yield partial(_run, step, part, noise, region.within(own))


def _run(step: Step, block: Array, noise: NoiseField | None, core: Slices) -> Array:
    return np.ascontiguousarray(step.run(block, noise)[core])
