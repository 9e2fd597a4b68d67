"""One browser tab: its choices, its results and its jobs. No other tab can reach them."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from .choices import Choices
from .comparing import Comparison
from .jobs import REFUSALS, Job
from .result import Result
from .saving import Saver
from .tiles import Tiles
from .workspace import Workspace

MOST_RESULTS = 3  # whose pixels are held. Of the others, the choices are kept.
SAVING, TUNING, COMPARING = "saving", "tuning", "comparing"


class Tab:
    def __init__(self, workspace: Workspace, saver: Saver) -> None:
        self._workspace, self._saver, self._lock = workspace, saver, threading.RLock()
        self._file: int | None = None
        self._choices = workspace.first_choices
        self._earlier: dict[tuple[int, str], Choices] = {}  # by file and image, the latest last
        self._removed: set[int] = set()
        self._shown: Result | None = None
        self._results: dict[str, Result] = {}  # by id, the one shown latest last
        self._left: Result | None = None  # shown left of the divider, in place of the noisy image
        self._comparison: Comparison | None = None
        self._is_comparison_due = workspace.compares_at_once
        # The page follows the first that runs.
        self._jobs = {SAVING: Job(), TUNING: Job(), COMPARING: Job()}

    def state(self) -> dict[str, Any]:
        with self._lock:
            # Jobs are looked at first. The page stops asking once none runs, so all that is read
            # after that must be final.
            job, file, shown, command = self._running(), self._file, self._shown, ""
            with suppress(*REFUSALS):
                command = (
                    self._workspace.command_line(shown.opened, shown.settings) if shown else ""
                )
            names, saved = self._workspace.files, self._saver.files_with_results()
            kind = next((kind for kind, each in self._jobs.items() if each is job), None)
            left, ranked = self._left, self._comparison
            return {
                "files": [
                    {"number": at, "name": names[at], "is_saved": at in saved}
                    for at in self._files()
                ],
                "file": file,
                "choices": asdict(self._choices),
                "first_choices": asdict(self._workspace.first_choices),
                "command": command,
                "job": job and {"kind": kind, "label": job.label, "share": job.share},
                "ranking": ranked.state() if ranked and ranked.is_for(shown) else None,
                "left": left and {"result": left.tiles.id, **asdict(left.settings)},
                "result": shown and shown.tiles.id,
                "image": shown and shown.opened.facts,
                "tuning": shown and shown.facts,
                "status": self._saver.status(shown.opened, shown.settings) if shown else "",
                "messages": [each for job in self._jobs.values() for each in job.messages],
            }

    def tiles(self, result: str) -> Tiles | None:
        held = (self._shown, self._left, self._results.get(result))
        return next((each.tiles for each in held if each and each.tiles.id == result), None)

    def open(self, file: int | None = None, series: str | None = None) -> None:
        """Without a file, as after a reload, the tab goes on where it was."""
        with self._lock:
            if file is None and (file := self._file) is None:
                if files := self._files():
                    self.open(files[0])
            elif (file, series) != (self._file, None):
                self.choose(file, asdict(self._choices_for(file, series)))
            elif not self._running():
                shown = self._shown
                if not (shown and shown.facts and shown.opened.is_current()):
                    self._show(file)

    def choose(self, file: int, choices: Mapping[str, Any]) -> None:
        """Any change but that of the strength tunes again, as does one that has no result yet."""
        with self._lock:
            self._workspace.check(file)
            wanted = self._choices.changed(dict(choices))
            is_same = file == self._file and wanted.tunes_as(self._choices)
            self._file = file
            self._take(file, wanted)
            for job in self._jobs.values():
                if not job.is_running:
                    job.messages = []
            is_tuning = is_same and self._jobs[TUNING].is_running
            if is_same and self._shown and (is_tuning or self._shown.facts):
                self._hold(self._shown._replace(choices=wanted))
            elif not is_tuning:
                self._show(file)

    def remove(self, file: int) -> None:
        """From this tab's list. The file itself stays."""
        with self._lock:
            self._removed.add(self._workspace.check(file))
            if file == self._file:
                self._stop_tuning()
                self._jobs[COMPARING].cancel.set()
                self._file = self._shown = self._left = None
                self.open(next((each for each in self._files() if each > file), None))

    def save(self, result: str, strength: float | None, others: str) -> list[str]:
        """`others` is "none", or for treating all alike "ask", "replace" or "keep". Returns the
        files whose results are in the way, if the user must first be asked about them."""
        with self._lock:
            if self._jobs[SAVING].is_running:
                raise ValueError("A save is under way.")
            if (chosen := self._results.get(result)) is None:
                raise ValueError("That result is no longer held. Reload the page.")
            file, workspace = chosen.opened.file, self._workspace
            if not chosen.opened.is_current():
                self._show(file)
                self._jobs[SAVING] = Job()
                self._jobs[SAVING].say(
                    "error", "Not saved: the file has changed, and is read anew."
                )
                return []
            rest = [] if others == "none" else workspace.others_than(file, self._files())
            existing = workspace.with_results(rest)
            if existing and others == "ask":
                return [workspace.files[number] for number in existing]
            chosen = chosen._replace(choices=chosen.choices.changed({"strength": strength}))
            kept = existing if others == "keep" else []
            self._start(SAVING, "Saving", partial(self._saver.save, chosen, rest, kept))
            return []

    def compare(self) -> None:
        with self._lock:
            self._jobs[COMPARING].cancel.set()
            if self._comparison and self._comparison.state()["joint"] != self._choices.joint:
                self._comparison = None
            self._start(COMPARING, "Comparing", self.comparison().run)

    def comparison(self) -> Comparison:
        """That of the image on show."""
        with self._lock:
            if self._shown is None:
                raise ValueError("Open an image first.")
            if not (self._comparison and self._comparison.is_for(self._shown)):
                self._comparison = Comparison(self._workspace, self._shown)
            return self._comparison

    def pin(self, result: str | None) -> None:
        """Keeps it on the left of the divider. None brings back the noisy image."""
        with self._lock:
            self._left = self._results.get(result or "")

    def cancel(self) -> None:
        if job := self._running():
            job.cancel.set()

    def release(self) -> None:
        """Frees an idle tab's pixels. It tunes again when it next needs them."""
        with self._lock:
            if not self._running():
                self._shown, self._left, self._comparison, self._results = None, None, None, {}

    def close(self) -> None:
        for job in self._jobs.values():
            job.cancel.set()
        for result in list(self._results.values()):
            result.tiles.drop_requests()

    def _files(self) -> list[int]:
        return [at for at in range(len(self._workspace.files)) if at not in self._removed]

    def _running(self) -> Job | None:
        return next((job for job in self._jobs.values() if job.is_running), None)

    def _start(self, kind: str, label: str, action: Callable[[Job], None]) -> None:
        self._jobs[kind] = Job(label)
        self._jobs[kind].start(action)

    def _stop_tuning(self) -> None:
        self._jobs[TUNING].cancel.set()
        self._jobs[TUNING] = Job()

    def _choices_for(self, file: int, series: str | None) -> Choices:
        for (number, image), choices in reversed(self._earlier.items()):
            if number == file and series in (None, image):
                return choices
        # A new image takes the method of the last, but not what was set for that picture.
        first = self._workspace.first_choices
        is_recipe = self._choices.denoiser in self._workspace.recipes.flags
        return replace(
            self._choices,
            denoiser=first.denoiser if is_recipe else self._choices.denoiser,
            sigma=first.sigma,
            strength=first.strength,
            flat="" if self._earlier else first.flat,
            series=series or first.series,
        )

    def _take(self, file: int, choices: Choices) -> None:
        self._earlier.pop((file, choices.series), None)
        self._choices = self._earlier[file, choices.series] = choices

    def _hold(self, result: Result) -> None:
        """Shows it, at the strength that is set."""
        self._take(result.opened.file, replace(result.choices, strength=self._choices.strength))
        self._shown = result = result._replace(choices=self._choices)
        if self._left and self._left.opened.identity != result.opened.identity:
            self._left = None
        if self._comparison and not self._comparison.is_for(result):
            self._jobs[COMPARING].cancel.set()
        if result.facts:
            self._results.pop(result.tiles.id, None)
            latest = [*self._results.items(), (result.tiles.id, result)]
            self._results = dict(latest[-MOST_RESULTS:])

    def _show(self, file: int) -> None:
        """The picture of the present choices. No other stays on show while that is made."""
        self._stop_tuning()
        choices, held = self._choices, filter(None, [self._shown, *self._results.values()])
        own = [r for r in held if (r.opened.file, r.opened.series) == (file, choices.series)]
        opened = next((each.opened for each in own if each.opened.is_current()), None)
        self._shown = None
        if opened:
            choices = choices.suited_to(opened.facts, self._workspace.first_choices)
            for each in own:
                if each.facts and each.opened is opened and each.choices.tunes_as(choices):
                    return self._hold(each._replace(choices=choices))
            self._hold(Result(opened, choices, Tiles(opened.noisy)))
        label = "Tuning" if opened else "Reading"
        return self._start(TUNING, label, partial(self._tune, file, choices, self._shown))

    def _tune(self, file: int, choices: Choices, noisy: Result | None, job: Job) -> None:
        def publish(result: Result) -> None:
            with self._lock:
                job.progress(0, 1)  # A job that was replaced ends here.
                self._hold(result)
                if result.facts and self._is_comparison_due:
                    self._is_comparison_due = False
                    self.compare()

        try:
            if noisy is None:
                opened = self._workspace.read(file, choices)
                choices = choices.suited_to(opened.facts, self._workspace.first_choices)
                publish(noisy := Result(opened, choices, Tiles(opened.noisy)))
            job.label = "Tuning"
            publish(noisy.tuned(self._workspace.request(noisy.opened, choices), job))
        except BaseException:
            with self._lock:  # The file's last result comes back, with its settings.
                own = [each for each in self._results.values() if each.opened.file == file]
                if own and job is self._jobs[TUNING] and own[-1].opened.is_current():
                    self._choices = own[-1].choices
                    self._hold(own[-1])
            raise
