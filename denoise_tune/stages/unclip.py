"""Undoing the shift that clipping, or taking a magnitude, gives the mean."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from ..checks import other_channels
from ..denoisers.protocol import Denoiser
from ..image import Array
from ..image.region import spread_over
from ..image.source import Source
from ..noise.clipping import BiasInverse
from ..noise.record import limits_of, table_of
from .stage import Setup, Stage, Tile, Tuner

# Another image is held against the limits in about this many samples.
CHECKED_SAMPLES = 2**22


@dataclass(frozen=True)
class Unclip(Stage):
    inverses: tuple[tuple[BiasInverse | None, ...], ...]  # for each zone, and each channel

    name = "unclip"
    undoes_bias = True

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        if tuner.scene.traits.is_native and not tuner.scene.noise.planes[0].model:
            return None
        inverses = tuple(
            tuple(
                zone.layout.for_each_channel(
                    bias.undo() if bias else None for bias in zone.biases()
                )
            )
            for zone in tuner.scene.noise.by_zone()
        )
        return cls(inverses) if any(map(any, inverses)) else None

    def suited_to(self, source: Source, setup: Setup) -> Self:
        """A channel that passes the limits was not clipped at them, and must not be cut to them."""
        if (wanted := len(self.inverses[0])) != source.channels:
            raise other_channels(wanted, source.channels)
        pieces, stored = source.pieces(), source.corrected({})
        count = max(1, CHECKED_SAMPLES // (pieces[0].size * source.channels))
        blocks = [stored.read(pieces[at]) for at in spread_over(len(pieces), count)]

        def kept(channel: int, inverse: BiasInverse | None) -> BiasInverse | None:
            is_passed = inverse and any(inverse.limits.are_passed(b[channel]) for b in blocks)
            return None if is_passed else inverse

        inverses = (tuple(map(kept, range(wanted), zone)) for zone in self.inverses)
        return replace(self, inverses=tuple(inverses))

    def apply(self, estimate: Array, tile: Tile) -> Array:
        for channel, inverse in zip(estimate, self.inverses[tile.zone], strict=True):
            if inverse:
                channel[:] = inverse(channel)
        return estimate

    def to_record(self) -> dict[str, Any]:
        return {
            "zones": [
                [each and {**asdict(each.shift), "limits": each.limits} for each in zone]
                for zone in self.inverses
            ]
        }

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        def inverse(each: Any) -> BiasInverse | None:
            return None if each is None else BiasInverse(table_of(each), limits_of(each["limits"]))

        inverses = tuple(tuple(map(inverse, zone)) for zone in record["zones"])
        setup.check_zones(inverses)
        return cls(inverses)

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        return {self.name: True} if any(self.inverses[setup.main_zone]) else {}

    def summary(self, setup: Setup) -> Iterator[str]:
        if any(map(any, self.inverses)):
            yield f"unclip: the shift that {_cause(setup)} gives the mean was undone"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        yield f"The bias that {_cause(setup)} gives the mean was then removed."


def _cause(setup: Setup) -> str:
    return setup.noise.planes[0].bias_cause if setup.noise else "clipping or a magnitude"
