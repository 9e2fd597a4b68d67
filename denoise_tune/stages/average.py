"""Taking the mean of repeated exposures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from ..checks import positive
from ..denoisers.protocol import Denoiser
from ..image.source import Source
from ..noise.repeats import combined, gains_of
from .stage import Exposures, Setup, Stage, Tuner

NOTABLE_GAIN = 1.02


@dataclass(frozen=True)
class Average(Stage):
    gains: tuple[float, ...]  # of each exposure that was tuned on, against their mean
    axis: str = ""  # along which they lay, if in one image
    is_weighted: bool = True  # by each one's noise. Formats up to 3 have plain means.

    name = "repeats"

    @classmethod
    def fit(cls, tuner: Tuner) -> Self | None:
        images, request = tuner.scene.exposures.images, tuner.scene.request
        axis = request.repeats if isinstance(request.repeats, str) else request.repeat_axis
        return cls(tuple(gains_of(images)), axis.upper()) if len(images) > 1 else None

    def prepared(self, exposures: Exposures) -> Exposures:
        """A lone image is taken to be such a mean already."""
        if len(exposures.images) == 1:
            return exposures
        mean, draws, warnings = combined(exposures.images, weighted=self.is_weighted)
        return exposures._replace(
            images=[mean], draws=draws, warnings=tuple(warnings), are_repeats=True
        )

    def to_record(self) -> dict[str, Any]:
        return {"gains": self.gains, "axis": self.axis, "is_weighted": self.is_weighted}

    @classmethod
    def from_record(cls, record: Any, setup: Setup, own: Denoiser | None) -> Self:
        if len(record["gains"]) < 2:
            raise TypeError("repeats need two exposures")
        gains = tuple(positive(gain, "gain") for gain in record["gains"])
        return cls(gains, str(record["axis"]), record.get("is_weighted") is True)

    def params(self, setup: Setup, by_group: bool) -> dict[str, Any]:
        return {self.name: len(self.gains)}

    def summary(self, setup: Setup) -> Iterator[str]:
        yield f"repeats: the strength is for the mean of {len(self.gains)} exposures"
        if (ratio := max(self.gains) / min(self.gains)) > NOTABLE_GAIN:
            yield f"  they differed in brightness by {ratio - 1:.0%}, and were matched"

    def methods(self, setup: Setup, source: Source) -> Iterator[str]:
        yield (
            f"{len(self.gains)} exposures were matched in brightness and averaged, with less "
            "weight on any that was noisier. Their differences served as draws of the noise in "
            "every estimate of the error."
        )
