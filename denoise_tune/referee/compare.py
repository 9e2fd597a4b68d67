"""Several denoisers, each tuned on one scene, and then scored on one probe."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..denoisers.find import find_denoiser
from ..denoisers.function import UserFunction
from ..execution import STEPS, Progress
from ..tuning.fit import Tuner, fitted
from ..tuning.request import Request
from ..tuning.result import Fit
from .probe import Probe, Score
from .ranking import Standings, check_named, standings_on
from .recipes import Entry, usual_entries


def standings_so_far(
    request: Request, denoisers: Any = None, recipes: Sequence[Path] = ()
) -> Iterator[Standings]:
    """After each denoiser. One that fails is left out, unless all do."""
    given = None if denoisers is None else _entries(denoisers, request.native)
    # One curve each, from one pair of draws, as a program gets.
    probe = Probe.of(replace(request, native=False, fast=True, draws=request.draws or 2))
    entries = given or usual_entries(probe.scene, recipes)
    fits: dict[str, Fit] = {}
    scores: dict[str, Score] = {}
    seconds, failures = {}, {}
    for number, (name, entry) in enumerate(entries.items()):
        progress = request.progress and partial(_share, request.progress, number, len(entries))
        own = replace(probe.scene.request, **entry._asdict(), progress=progress)
        start = time.monotonic()
        try:
            fit = fitted(
                Tuner(probe.scene.asked(own), probe.tuner.stages), renders=False, is_ranked=True
            )
            with fit.execution(None, request.cancel) as execution:
                scores[name] = probe.score_of_fit(fit, execution)
            fits[name], seconds[name] = fit, time.monotonic() - start
        except ValueError as error:
            failures[name] = str(error)
        if scores:
            found = standings_on(probe, scores, lambda winner: fits[winner].errors)
            places = [
                p._replace(fit=fits.get(p.name), seconds=seconds.get(p.name)) for p in found.places
            ]
            yield replace(found, places=places, failures=dict(failures))
    if not scores:
        raise ValueError("Every denoiser failed. {}: {}".format(*next(iter(failures.items()))))


def _entries(denoisers: Any, native: bool) -> dict[str, Entry]:
    check_named(denoisers, "denoisers must be {name: denoiser, or (denoiser, grid)}")
    entries = {}
    for name, each in denoisers.items():
        denoiser, grid = each if isinstance(each, tuple) else (each, None)
        found = find_denoiser(denoiser)
        if isinstance(found, UserFunction) and grid is None:  # It is scored as it is.
            denoiser, grid = replace(found, packs=True), {}
        entries[str(name)] = Entry(denoiser, grid, native and isinstance(found, UserFunction))
    return entries


def _share(progress: Progress, number: int, count: int, done: int, total: int) -> None:
    progress(int(STEPS * (number + done / total) / count), STEPS)
