"""The denoiser, at a setting for each group of channels in each zone of the noise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import ceil
from typing import Any, Self

import numpy as np

from ..checks import is_number, non_negative, other_channels
from ..denoisers.find import restore
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.protocol import Denoiser, Step, Traits
from ..denoisers.stabilised import Stabilised
from ..execution import Execution
from ..image import Array
from ..image.packing import Packing
from ..image.region import ALIGNMENT, Region, Slices
from ..image.source import Source
from ..noise.fields import NoiseField, guided
from ..risk.curve import as_array
from . import denoise_words
from .stage import Setup, Stage, Tile, Tuner

# The narrowest and the widest halo. One costs far more in a volume.
HALOS, VOLUME_HALOS = (32, 384), (16, 32)


@dataclass(frozen=True)
class Denoise(Stage):
    steps: tuple[tuple[Step, ...], ...]  # for each zone, and each group
    has_depth: bool = False

    name = "denoise"

    @classmethod
    def fit(cls, tuner: Tuner) -> Self:
        winner: Self = tuner.best_denoiser()
        return winner

    @property
    def traits(self) -> Traits:
        return Traits.of_all(step.denoiser.traits for zone in self.steps for step in zone)

    @property
    def reads_noise(self) -> bool:
        return self.traits.reads_noise

    def leading(self, zone: int) -> Step:
        """The first step that does anything."""
        return next((step for step in self.steps[zone] if step != UNCHANGED), self.steps[zone][0])

    def scaled(self, parameter: str, factor: float) -> Self:
        def scaled(step: Step) -> Step:
            return step if step == UNCHANGED else step.denoiser.scaled(step, parameter, factor)

        return replace(self, steps=tuple(tuple(map(scaled, zone)) for zone in self.steps))

    def within(self, tolerance: float) -> Self:
        def loosened(step: Step) -> Step:
            return (
                step
                if step == UNCHANGED
                else replace(step, denoiser=step.denoiser.within(tolerance))
            )

        return replace(self, steps=tuple(tuple(map(loosened, zone)) for zone in self.steps))

    def suited_to(self, source: Source, setup: Setup) -> Self:
        axes, groups, is_rgb = setup.axes, len(self.steps[0]), setup.layout == "opponent"
        wanted = groups * (axes.samples if "S" in axes.letters else 1)
        if "C" in axes.letters:  # any number of channels will do
            wanted = source.channels // source.axes.samples * axes.samples
        if (source.channels, len(source.groups)) != (wanted, groups) or is_rgb > source.is_rgb:
            raise other_channels("RGB" if is_rgb else wanted, source.channels)
        own, kind = getattr(self.leading(0).denoiser, "sample_type", ""), source.values.dtype
        if own and kind.kind in "iu" and not np.can_cast(kind, own):
            raise ValueError(f"This treatment is for {own} values, not {kind.name}. Tune again.")
        return self

    def halo(self, zone: int) -> int:
        return max(map(self._halo, self.steps[zone]))

    def looks_along_depth(self, zone: int) -> bool:
        return any(s.denoiser.looks_along_depth(s.params) for s in self.steps[zone])

    def apply_each(
        self,
        estimates: Iterable[Array],
        windows: Sequence[Tile],
        cores: Sequence[Region],
        execution: Execution,
    ) -> Iterator[Array]:
        """Each group of each tile is a task."""
        each = zip(estimates, windows, cores, strict=True)
        tasks = (task for work in each for task in self._tasks(*work))
        if self.traits.packs and windows[0].source.held:
            copies = len(windows) // len({(id(w.source.held), w.zone) for w in windows})
            parts = _run_packed(list(tasks), copies, execution)
        else:
            parts = execution.map(tasks, len(windows) * len(self.steps[0]), queued=2)
        for window, core in zip(windows, cores, strict=True):
            planes = np.empty((window.source.channels, *core.shape))
            for group in window.source.groups:
                planes[group] = next(parts)
            yield window.layout.restored(planes)

    def to_record(self) -> dict[str, Any]:
        return {"zones": [[{**s.to_dict(), "sigma": s.sigma} for s in zone] for zone in self.steps]}

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        steps = tuple(
            tuple(restore(s, non_negative(s["sigma"], "σ"), setup.axes, own) for s in zone)
            for zone in record["zones"]
        )
        setup.check_zones(steps)
        return cls(steps, bool(setup.axes.depth))

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        steps, lead = self.steps[setup.main_zone], self.leading(setup.main_zone)
        shown = [step.denoiser.shown(step.params) for step in steps]
        each: dict[str, list[Any]] = {
            name: [own.get(name, 0.0 if is_number(value) else None) for own in shown]
            for name, value in lead.denoiser.shown(lead.params).items()
        }
        if any(stabilised := [isinstance(step.denoiser, Stabilised) for step in steps]):
            each["stabilise"] = stabilised
        params = {name: as_array(v) if by_group else v[0] for name, v in each.items()}
        return params | self._factors(setup, by_group)

    def summary(self, setup: Setup) -> Iterator[str]:
        return denoise_words.summary(self.steps[setup.main_zone], self._factors(setup, True))

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        return denoise_words.methods(self.steps[setup.main_zone], setup, source)

    def _halo(self, step: Step) -> int:
        reach = np.clip(step.halo, *(VOLUME_HALOS if self.has_depth else HALOS))
        return int(ceil(reach / ALIGNMENT) * ALIGNMENT)

    def _tasks(self, block: Array, window: Tile, core: Region) -> Iterator[partial[Array]]:
        (source, region, layout, _, noise), steps = window, self.steps[window.zone]
        planes = layout.planes(block)
        fields: list[Any] = [None] * len(steps)
        if noise and any(step.denoiser.traits.reads_noise for step in steps):
            own = noise.on_planes(noise.layout.distinct(block), source, region)
            fields = noise.on_groups(own, layout, source.groups)
            if layout.kind == "opponent":
                fields = guided(fields, planes, [step.sigma for step in steps])
        for group, step, field in zip(source.groups, steps, fields, strict=True):
            seen = region if field else source.around(core, self._halo(step)).clipped(region)
            part = np.ascontiguousarray(planes[group][seen.within(region)])
            yield partial(_run, step, part, field, core.within(seen))

    def _factors(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        """By what the strength is multiplied at each site of a mosaic, and by frame or place."""
        name, found = self.leading(setup.main_zone).denoiser.strength, {}
        # For a denoiser that has no one strength, σ stands for it.
        values = ([step.params.get(name, step.sigma) for step in zone] for zone in self.steps)
        strengths = np.array([[v if is_number(v) else 0 for v in zone] for zone in values], float)
        main = strengths[setup.main_zone]
        if setup.layout == "mosaic" and len(main) == 4:
            found["mosaic_factors"] = (main / (main[0] or 1)).reshape(2, 2)
        if setup.map and setup.map.varies:
            factors = setup.map.spread_out((strengths / np.where(main, main, 1)).T)
            key = "frame_factors" if setup.map.frames else "place_factors"
            found[key] = factors if by_group else factors[0]
        return found


def _run_packed(tasks: list[partial[Array]], copies: int, execution: Execution) -> Iterator[Array]:
    """One run for each step. The tasks hold so many copies of each block of a sample in turn."""
    results = {}
    for key, step in {id(task.args[0]): task.args[0] for task in tasks}.items():
        blocks = [task.args[1] for task in tasks if task.args[0] is step]
        packing = Packing([block.shape for block in blocks[::copies]])
        picture = packing.side_by_side([blocks[at::copies] for at in range(copies)])
        (done,) = execution.map([partial(step.run, picture, None)], 1)
        results[key] = chain.from_iterable(packing.unpacked(done))
    return (next(results[id(task.args[0])])[task.args[3]] for task in tasks)


def _run(step: Step, block: Array, noise: NoiseField | None, core: Slices) -> Array:
    return np.ascontiguousarray(step.run(block, noise)[core])
