"""A picture that the page can show and save, with all that it came from."""

from dataclasses import replace
from typing import Any, NamedTuple

from ..tuning.fit import fit
from ..tuning.request import Request
from .choices import Choices
from .describe import about_tuning
from .jobs import Job
from .tiles import Tiles
from .whole import Rendered
from .workspace import Opened


class Result(NamedTuple):
    """Until it is tuned, it is the noisy image alone. Requests name it by its tiles' id."""

    opened: Opened
    choices: Choices
    tiles: Tiles
    facts: dict[str, Any] | None = None

    @property
    def settings(self) -> Choices:
        """Its choices, with the strength as a number."""
        profile = self.facts and self.facts["profile"]
        best = profile["lowest"] if profile else 1.0
        return replace(self.choices, strength=self.choices.strength or best)

    def tuned(self, request: Request, job: Job) -> "Result":
        tuning = fit(replace(request, progress=job.progress, cancel=job.cancel), renders=False)
        if not request.is_steered:  # A row's setting is given, so it has no range to widen.
            kept = (each for each in tuning.warnings if getattr(each, "code", "") != "end-of-grid")
            tuning = replace(tuning, warnings=tuple(kept))
        with tuning.execution(None, job.cancel) as execution:
            if tuning.treatment.traits.packs or not request.is_steered:
                tuning = Rendered.of(tuning, execution)
            facts = about_tuning(tuning, execution)
        image = replace(tuning.source, axes=tuning.scene.source.original.axes)
        return self._replace(tiles=Tiles(image, tuning), facts=facts)
