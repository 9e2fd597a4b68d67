"""What the page is working on. It lives here, so that a reload loses nothing.

Every request names its file, and any that acts also its settings, so tabs cannot be confused.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from ..checks import cause_of
from ..report.record import as_json_types
from ..tuning.fit import fit
from .choices import Choices
from .describe import about_image, about_tuning, thumbnail
from .tiles import Tiles
from .workspace import REFUSALS, Message, Opened, Workspace

MOST_OPEN = 3  # files whose pixels are held. The others keep their settings.


@dataclass
class Job:
    label: str = ""
    share: float = 0.0
    is_running: bool = False
    cancel: threading.Event = field(default_factory=threading.Event)
    messages: list[Message] = field(default_factory=list)

    def progress(self, done: int, total: int) -> None:
        if self.cancel.is_set():
            raise CancelledError
        self.share = done / max(total, 1)

    def start(self, action: Callable[[], None]) -> None:
        def run() -> None:
            try:
                action()
            except CancelledError:
                self.messages.append(("note", f"{self.label} was cancelled."))
            except (*REFUSALS, ValueError, TypeError) as error:
                self.messages.append(("error", str(error)))
            except Exception as error:  # The page must never wait for a thread that has died.
                self.messages.append(("error", f"unexpected {cause_of(error)}"))
            finally:
                self.is_running = False

        self.is_running = True
        threading.Thread(target=run, daemon=True).start()


class Shown(NamedTuple):
    """A file's image, and its last tuning that succeeded."""

    opened: Opened
    tiles: Tiles
    image_facts: dict[str, Any]
    tuned_with: Choices | None = None
    tuning_facts: dict[str, Any] | None = None


@dataclass
class Work:
    """On one file."""

    choices: Choices
    job: Job = field(default_factory=Job)
    shown: Shown | None = None
    saved: dict[str, Choices] = field(default_factory=dict)  # for each of its series
    saved_like: str | None = None  # the file whose treatment it got instead


class Session:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.saving = workspace, Job()
        self._works: dict[int, Work] = {}
        self._open: OrderedDict[int, None] = OrderedDict()
        self._thumbnails: dict[int, bytes] = {}
        self._lock, self._reading = threading.RLock(), threading.Lock()
        self._latest = workspace.first_choices
        if workspace.files:
            self.open(0)

    def state(self, file: int | None, **more: Any) -> Any:
        """Of that file or, if the page names none, of the one that was last opened."""
        files, first = self.workspace.files, self.workspace.first_choices
        file = next(reversed(self._open), 0) if file is None else file
        work = self._work(file) if files else Work(first)
        # Jobs are looked at first. The page stops asking once none runs, so all that is read
        # after that must be final.
        is_saving = self.saving.is_running
        job = self.saving if is_saving else work.job if work.job.is_running else None
        shown, command = work.shown, ""
        with suppress(*REFUSALS):
            opened = shown.opened if shown else None
            command = self.workspace.command_line(file, work.choices, opened) if files else ""
        return as_json_types(
            {
                "files": [{"name": name, **self._saved(at)} for at, name in enumerate(files)],
                "file": file,
                "choices": asdict(work.choices),
                "first_choices": asdict(first),
                "command": command,
                "job": job and {"label": job.label, "share": job.share},
                "is_saving": is_saving,
                "series": shown.opened.names if shown else [],
                "tiles": shown and shown.tiles.id,
                "image": shown and shown.image_facts,
                "tuning": shown and shown.tuning_facts,
                "messages": work.job.messages + self.saving.messages,
                **more,
            }
        )

    def tiles(self, name: str) -> Tiles | None:
        each = (work.shown.tiles for work in list(self._works.values()) if work.shown)
        return next((tiles for tiles in each if tiles.id == name), None)

    def thumbnail(self, file: int) -> bytes:
        self._check(file)
        with self._reading:
            if file not in self._thumbnails:
                opened = self.workspace.read(file, self.workspace.first_choices)
                self._thumbnails[file] = thumbnail(opened.contents.members[0].image)
        return self._thumbnails[file]

    def open(self, file: int, left: int | None = None) -> None:
        """`left` is the file that the tab showed until now."""
        with self._lock:
            work = self._work(file)
            if left != file and (earlier := self._works.get(-1 if left is None else left)):
                earlier.job.cancel.set()
            self._open[file] = None
            self._open.move_to_end(file)
            while len(self._open) > MOST_OPEN:
                self._works[self._open.popitem(last=False)[0]].shown = None
            if not self.saving.is_running:
                self.saving.messages = []
            is_under_way = work.job.is_running and not work.job.cancel.is_set()
            if not (is_under_way or (work.shown and work.shown.tuned_with)):
                self._tune(file, work)

    def choose(self, file: int, given: Mapping[str, Any]) -> None:
        """Any change but that of the strength tunes again, as does one that has no result yet."""
        with self._lock:
            work = self._work(file)
            choices, before = work.choices.changed(given), work.choices
            work.choices = self._latest = choices
            if work.shown and work.shown.tuned_with and work.shown.tuned_with.tunes_as(choices):
                work.shown = work.shown._replace(tuned_with=choices)  # to come back to
            if not work.job.is_running:
                work.job.messages = []
            has_result = work.job.is_running or (work.shown and work.shown.tuned_with)
            if not (choices.tunes_as(before) and has_result):
                self._tune(file, work)

    def save(self, file: int, given: Mapping[str, Any], others: str) -> list[str]:
        """`others` is "none", or for treating all alike "ask", "replace" or "keep". Returns the
        files whose results are in the way, if the user must first be asked about them."""
        with self._lock:
            if self.saving.is_running:
                raise ValueError("A save is under way.")
            work, files = self._work(file), self.workspace.files
            existing = [] if others == "none" else self.workspace.others_with_results(file)
            if existing and others == "ask":
                return [files[number] for number in existing]
            self.choose(file, given)
            choices, shown, job = work.choices, work.shown, Job("Saving")
            is_ready = shown and shown.tuned_with and shown.tuned_with.tunes_as(choices)
            ready = shown and is_ready and shown.tiles.tuning and (shown.opened, shown.tiles.tuning)

            def treated_alike(number: int) -> None:
                other = self._work(number)
                other.saved, other.saved_like = {}, files[file]

            def messages() -> Any:
                report = yield from self.workspace.save(file, choices, job.progress, ready or None)
                work.saved, work.saved_like = work.saved | {choices.series: choices}, None
                if others != "none":
                    kept = existing if others == "keep" else []
                    yield from self.workspace.treat_alike(
                        file, report, kept, job.progress, treated_alike
                    )

            def save() -> None:
                for message in messages():
                    job.messages.append(message)

            self.saving = job
            job.start(save)
            return []

    def cancel(self, file: int) -> None:
        (self.saving if self.saving.is_running else self._work(file).job).cancel.set()

    def close(self) -> None:
        self.saving.cancel.set()
        for work in list(self._works.values()):
            work.job.cancel.set()
            if work.shown:
                work.shown.tiles.drop_requests()

    def _check(self, file: int) -> None:
        if not (type(file) is int and 0 <= file < len(self.workspace.files)):
            raise ValueError(f"There is no file number {file!r}.")

    def _work(self, file: int) -> Work:
        self._check(file)
        if file not in self._works:
            # A new file takes the method of the last, but not what was set for that picture.
            first = self.workspace.first_choices
            own = {name: getattr(first, name) for name in ("sigma", "series", "strength")}
            flat = "" if self._works else first.flat
            self._works[file] = Work(replace(self._latest, flat=flat, **own))
        return self._works[file]

    def _saved(self, file: int) -> dict[str, Any]:
        """The settings themselves, since only a tab knows whether they are those that it shows."""
        if (work := self._works.get(file)) is None:
            return {"saved": {}, "saved_like": None}
        saved = {series: asdict(choices) for series, choices in work.saved.items()}
        return {"saved": saved, "saved_like": work.saved_like}

    def _tune(self, file: int, work: Work) -> None:
        work.job.cancel.set()
        if not self.saving.is_running:
            self.saving.messages = []
        job = work.job = Job("Reading")

        def attempt() -> None:
            try:
                self._tuned(file, work, job)
            except BaseException:
                # The last result stays, so its settings come back.
                if job is work.job and work.shown and (last := work.shown.tuned_with):
                    work.choices = self._latest = last
                raise

        job.start(attempt)

    def _tuned(self, file: int, work: Work, job: Job) -> None:
        choices, shown, workspace = work.choices, work.shown, self.workspace
        is_new = shown is None or shown.opened.series != choices.series
        opened = shown.opened if shown and not is_new else workspace.read(file, choices)
        run = workspace.run_of(file, opened, choices)
        facts = shown.image_facts if shown and not is_new else about_image(run.noisy)
        job.progress(0, 1)
        if shown is None:
            work.shown = Shown(opened, Tiles(run.noisy), facts)
        is_own = choices.joint in ("AUTO", workspace.first_choices.joint)
        if not (is_own or set(choices.joint) <= set(run.noisy.axes)):  # It was another file's.
            choices = work.choices = replace(choices, joint="")
        job.label = "Tuning"
        request = workspace.request(file, run, choices)
        tuning = fit(replace(request, progress=job.progress, cancel=job.cancel), renders=False)
        with tuning.execution(None, job.cancel) as execution:
            found = about_tuning(tuning, execution)
        with self._lock:
            job.progress(1, 1)
            choices = replace(choices, strength=work.choices.strength)
            work.shown = Shown(
                opened,
                Tiles(replace(tuning.source, axes=tuning.scene.source.original.axes), tuning),
                facts,
                choices,
                found,
            )
