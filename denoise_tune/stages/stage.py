"""What a treatment needs from each of its stages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from ..denoisers.protocol import Denoiser, Traits
from ..execution import Execution
from ..image import Array, Image
from ..image.joint import BlockAxes
from ..image.layout import Layout, LayoutKind
from ..image.region import Region
from ..image.source import Source
from ..noise.map import NoiseMap
from ..noise.model import Noise
from ..repair.survey import Faults


@dataclass(frozen=True)
class Setup:
    """What all the stages of a treatment share."""

    layout: LayoutKind = "plain"
    axes: BlockAxes = BlockAxes()  # noqa: RUF009 (frozen)
    noise: Noise | None = None
    map: NoiseMap | None = None  # Each of its zones may be treated in its own way.

    @property
    def main_zone(self) -> int:
        return self.map.main if self.map else 0

    def layout_on(self, source: Source) -> Layout:
        return Layout(source.channels, self.layout)

    def check_zones(self, each: Sequence[Sequence[Any]]) -> None:
        """Raise TypeError unless a record has as many entries, and some, for each zone."""
        lengths = {len(zone) for zone in each}
        if (
            len(each) != (len(self.map.levels) if self.map else 1)
            or len(lengths) > 1
            or 0 in lengths
        ):
            raise TypeError("its zones do not fit its map")


class Exposures(NamedTuple):
    """What an image is made from. The first stages leave one."""

    images: list[Image]
    seed: int | None = None  # if draws of the noise are wanted
    draws: tuple[Any, ...] = ()  # of the noise in that one image
    warnings: tuple[str, ...] = ()
    are_repeats: bool = False
    are_angles: bool = False  # which have been unwrapped


class Scene(Protocol):
    """The image as the stages so far leave it."""

    @property
    def request(self) -> Any:
        """The arguments of `tune`."""

    @property
    def exposures(self) -> Exposures: ...
    @property
    def traits(self) -> Traits: ...
    @property
    def source(self) -> Source: ...
    @property
    def sample(self) -> Any: ...
    @property
    def noise(self) -> Noise: ...
    @property
    def faults(self) -> Faults: ...


class Tuner(Protocol):
    """What a stage is fitted with."""

    @property
    def scene(self) -> Scene: ...

    def best_denoiser(self) -> Any:
        """Run the race of candidates, which leaves the scene with the winner's axes joined."""


class Tile(NamedTuple):
    """A region that is being treated, as one zone of the noise would have it."""

    source: Source
    region: Region
    layout: Layout
    zone: int
    noise: Noise | None  # that zone's

    def widened_for(self, stage: "Stage") -> "Tile":
        if not (halo := stage.halo(self.zone)):
            return self
        along_depth = stage.looks_along_depth(self.zone)
        return self._replace(region=self.source.around(self.region, halo, along_depth=along_depth))


class Stage:
    """A frozen dataclass in a module of its own, with a line in `table.py`.

    The first stages make the image, in `prepared`. One before the denoiser changes how it is read,
    in `repaired`. A later one changes the estimate, in `apply`.
    """

    name: ClassVar[str]  # its key in reports
    # Whether it maps each value by itself, from the mean of the noisy data to the true level.
    undoes_bias: ClassVar[bool] = False
    keeps_meaning: ClassVar[bool] = False  # so the error is what it was before

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        """None if it is not wanted."""
        raise NotImplementedError

    @property
    def reads_noise(self) -> bool:
        return False

    @property
    def repairs(self) -> tuple[str, ...]:
        """The kinds of fault that it takes out."""
        return ()

    def suited_to(self, source: Source, setup: Setup) -> Self:
        """With what it must know of a whole image. Raises ValueError for one that does not fit."""
        return self

    def prepared(self, exposures: Exposures) -> Exposures:
        return exposures

    def repaired(self, source: Source) -> Source:
        return source

    def hidden_risk(self, source: Source) -> float:
        """The mean square of any error that it leaves in `repaired`, which no draw shows."""
        return 0.0

    def halo(self, zone: int) -> int:
        """How far around a region it must see the estimate."""
        return 0

    def looks_along_depth(self, zone: int) -> bool:
        """If not, it needs that halo along rows and columns only."""
        return True

    def apply(self, estimate: Array, tile: Tile) -> Array:
        """To the block of a region with its halo, which it may change in place."""
        return estimate

    def apply_each(
        self,
        estimates: Iterable[Array],
        windows: Sequence[Tile],
        cores: Sequence[Region],
        execution: Execution,
    ) -> Iterator[Array]:
        for estimate, window, core in zip(estimates, windows, cores, strict=True):
            yield self.apply(estimate, window)[core.within(window.region)]

    def to_record(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        """Raises TypeError, LookupError or ValueError for anything but a record of its own."""
        raise NotImplementedError

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        """Its entries in `Tuning.params`."""
        return {self.name: True}

    def facts(self) -> dict[str, Any]:
        """Its entries in a report."""
        return {}

    def summary(self, setup: Setup) -> Iterator[str]:
        """Its lines in the command's summary."""
        raise NotImplementedError

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        """Its sentences in the paragraph for a paper."""
        raise NotImplementedError
