"""Taking a sensor's faults out, before anything else sees the image."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..checks import finite, other_channels
from ..denoisers.protocol import Denoiser
from ..image.correction import Correction
from ..image.source import Place, Source
from ..noise.model import Noise
from ..noise.record import noise_from_record, noise_to_record
from ..repair.kinds import AUTO, HOT_PIXELS, KINDS, STRIPES, asked_for
from ..repair.survey import (
    Specks,
    corrections_for,
    distinct_pixels,
    spikes_left,
    stripes_left,
    strongest,
)
from .stage import Setup, Stage, Tuner


@dataclass(frozen=True)
class Repair(Stage):
    """Each image is searched anew, by the rule and the noise that are stored here."""

    kinds: tuple[str, ...]
    noise: Noise
    cautious: bool = False  # as a repair is that was not asked for by name
    specks: Specks = None
    found: dict[Place, Correction] = field(default_factory=dict, compare=False)  # in the image

    name = "repair"

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        scene, asked = tuner.scene, tuner.scene.request.repair
        found = scene.faults.kinds if AUTO in asked else ()
        if not (kinds := tuple(kind for kind in KINDS if kind in (*asked, *found))):
            return None
        stage = cls(kinds, strongest(scene.noise), AUTO in asked, scene.faults.specks)
        return stage.suited_to(scene.source, Setup())

    @property
    def repairs(self) -> tuple[str, ...]:
        return self.kinds

    def suited_to(self, source: Source, setup: Setup) -> Self:
        if self.noise.layout.channels != source.channels:
            raise other_channels(self.noise.layout.channels, source.channels)
        return replace(
            self,
            found=corrections_for(
                source, self.kinds, self.noise, cautious=self.cautious, specks=self.specks
            ),
        )

    def repaired(self, source: Source) -> Source:
        return source.corrected(self.found)

    def hidden_risk(self, source: Source) -> float:
        risk = spikes_left(source, self.noise, self.specks) if HOT_PIXELS in self.kinds else 0.0
        if STRIPES in self.kinds:
            risk += stripes_left(source.corrected({}), cautious=self.cautious)
        return risk

    def to_record(self) -> dict[str, Any]:
        return {
            "kinds": self.kinds,
            "noise": noise_to_record(self.noise),
            "cautious": self.cautious,
            "specks": self.specks,
        }

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        return cls(
            asked_for(record["kinds"]),
            noise_from_record(record["noise"]),
            record.get("cautious") is True,
            None
            if (specks := record.get("specks")) is None
            else tuple(finite(v, "speck") for v in specks),
        )

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        return {self.name: list(self.kinds)}

    def facts(self) -> dict[str, Any]:
        return {"repaired": self._changes()}

    def summary(self, setup: Setup) -> Iterator[str]:
        changes = self._changes()
        yield "repair: faults of the sensor were taken out first"
        if HOT_PIXELS in self.kinds:
            yield f"  {changes['hot_pixels']:,} hot or dead pixel(s) were replaced"
        ways = [way for way in ("rows", "columns") if changes[way]]
        for way in ways:
            yield f"  {changes[way]:,} {way} were shifted, by about {changes[f'{way}_spread']:.3g}"
        if STRIPES in self.kinds and not ways:
            yield "  no stripes were found"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        changes = self._changes()
        if HOT_PIXELS in self.kinds:
            yield (
                f"Hot and dead pixels were repaired: {changes['hot_pixels']} pixels were replaced "
                "by the median of their neighbours."
            )
        if STRIPES in self.kinds:
            yield (
                f"Stripes were repaired: an estimated offset was subtracted from {changes['rows']} "
                f"rows and {changes['columns']} columns."
            )

    def _changes(self) -> dict[str, Any]:
        """Over all frames and channels. A pixel counts once, however many frames it is wrong in."""
        planes = self.found.values()
        counts: dict[str, Any] = {"hot_pixels": distinct_pixels(plane.places for plane in planes)}
        for way in ("rows", "columns"):
            offsets = [each for plane in planes if (each := getattr(plane, way)) is not None]
            moved = np.concatenate([each[each != 0] for each in offsets] or [np.empty(0)])
            counts |= {way: len(moved), f"{way}_spread": float(moved.std()) if moved.size else 0.0}
        return counts
