"""One image's rankings: of the denoisers, and of results for its probe that were made by hand."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..denoisers.table import FUSED_LASSO
from ..files import read_image, write_image
from ..image import Image
from ..referee.compare import standings_so_far
from ..referee.judge import judged
from ..referee.probe import Probe
from ..referee.ranking import Standings
from ..report.ranking import behind_text, ranking_record
from ..report.wording import setting_text
from ..runs.denoiser import current_folder_first
from ..tuning.request import Request
from .jobs import REFUSALS, Job
from .result import Result
from .workspace import Workspace


class Comparison:
    def __init__(self, workspace: Workspace, shown: Result) -> None:
        self._workspace, self._opened, self._basis = workspace, shown.opened, _basis_of(shown)
        joint = shown.choices.joint
        if joint == "AUTO":  # A ranking needs its axes named.
            joint = shown.facts["joint"] if shown.facts else ""
        self._choices = replace(shown.choices, denoiser=FUSED_LASSO, joint=joint)
        self._by_hand: dict[str, Image] = {}
        self._refused: dict[str, str] = {}
        self._tuned = self._judged = _table(Standings([]))

    def is_for(self, shown: Result | None) -> bool:
        """Whatever its denoiser and frames, which a row sets."""
        return shown is not None and _basis_of(shown) == self._basis

    def state(self) -> dict[str, Any]:
        by_hand = self._judged | {"failures": dict(self._refused)}
        return {"joint": self._choices.joint, "tuned": self._tuned, "by_hand": by_hand}

    def run(self, job: Job) -> None:
        request = replace(self._request(), progress=job.progress, cancel=job.cancel)
        recipes = self._workspace.recipes
        with current_folder_first():
            for standings in standings_so_far(request, None, recipes.files):
                keys = [recipes.offer(each) for each in standings.places]
                self._tuned = _table(standings, keys)

    def probe(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            write_image(path := Path(folder, "probe.tif"), Probe.of(self._request()).picture)
            return path.read_bytes()

    def judge(self, path: Path) -> None:
        """Among those that came before. One that cannot be judged is listed with the cause."""
        try:
            results = self._by_hand | {path.name: read_image(path)}
            self._judged, self._by_hand = _table(judged(self._request(), results)), results
        except REFUSALS as error:
            self._refused[path.name] = str(error)

    def _request(self) -> Request:
        return self._workspace.ranking_request(self._opened, self._choices)


def _basis_of(shown: Result) -> tuple[Any, ...]:
    own = shown.choices
    return shown.opened.identity, own.noise, own.sigma, own.flat, own.repair, own.keep_flux


def _table(standings: Standings, denoisers: Sequence[str | None] = ()) -> dict[str, Any]:
    record = ranking_record(standings)
    rows = [
        {
            "name": row["name"],
            "error": row["error"],
            "behind": behind_text(row, record["rows"][0]),
            "setting": setting_text(row["params"] or {}),
            "denoiser": denoisers[at] if denoisers else None,
        }
        for at, row in enumerate(record["rows"])
    ]
    return record | {"rows": rows}
