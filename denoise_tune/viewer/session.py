"""What the page is working on. It lives here, so that a reload loses nothing."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..checks import cause_of, positive
from ..report.record import Run, as_json_types
from ..tuning.fit import fit
from .describe import about_image, about_tuning
from .tiles import Tiles
from .workspace import REFUSALS, Workspace


@dataclass
class Job:
    label: str
    share: float = 0.0
    is_running: bool = True
    cancel: threading.Event = field(default_factory=threading.Event)
    messages: list[tuple[str, str]] = field(default_factory=list)

    def progress(self, done: int, total: int) -> None:
        if self.cancel.is_set():
            raise CancelledError
        self.share = done / max(total, 1)


@dataclass
class Work:
    """One file under one set of choices. A newer one simply takes its place."""

    file: int
    job: Job
    run: Run | None = None
    tiles: Tiles | None = None
    image_facts: dict[str, Any] | None = None
    tuning_facts: dict[str, Any] | None = None


class Session:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.choices = workspace, workspace.first_choices
        self.work, self.saving = Work(0, Job("", is_running=False)), Job("", is_running=False)
        if workspace.files:
            self._start(0)

    def state(self) -> Any:
        work, command = self.work, ""
        with suppress(*REFUSALS):
            command = (
                self.workspace.command_line(work.file, self.choices) if self.workspace.files else ""
            )
        job = next((each for each in (self.saving, work.job) if each.is_running), None)
        return as_json_types(
            {
                "files": self.workspace.files,
                "file": work.file,
                "choices": self.choices,
                "first_choices": self.workspace.first_choices,
                "command": command,
                "job": job and {"label": job.label, "share": job.share},
                "is_saving": self.saving.is_running,
                "image": work.image_facts,
                "tuning": work.tuning_facts,
                "messages": work.job.messages + self.saving.messages,
            }
        )

    def choose(self, changes: Mapping[str, Any]) -> None:
        """Any change but that of the strength tunes again, as does none at all."""
        for name, value in changes.items():
            if name == "strength":
                positive(value, name)
            elif name not in self.choices or type(value) is not type(self.choices[name]):
                raise ValueError(f"There is no choice {name} = {value!r}.")
        self.choices = self.choices | dict(changes)
        if set(changes) != {"strength"} and self.workspace.files:
            self.choices["strength"] = 1.0 if "denoiser" in changes else self.choices["strength"]
            self._start(self.work.file, self.work)

    def open(self, file: int) -> None:
        if not (type(file) is int and 0 <= file < len(self.workspace.files)):
            raise ValueError(f"There is no file number {file!r}.")
        # These were set for another picture.
        self.choices = self.choices | {
            "flat": "",
            "strength": self.workspace.first_choices["strength"],
        }
        self._start(file)

    def save(self, to_all: bool) -> None:
        if self.saving.is_running or not self.workspace.files:
            raise ValueError(
                "A save is under way." if self.workspace.files else "There is no image."
            )
        job = self.saving = Job("Saving")
        shown = self.work.tiles.tuning if self.work.tiles else None
        messages = self.workspace.save(
            self.work.file, dict(self.choices), to_all, job.progress, shown
        )

        def save() -> None:
            for message in messages:
                job.messages.append(message)

        self._in_background(job, save)

    def cancel(self) -> None:
        (self.saving if self.saving.is_running else self.work.job).cancel.set()

    def close(self) -> None:
        for job in (self.saving, self.work.job):
            job.cancel.set()
        if self.work.tiles:
            self.work.tiles.drop_requests()

    def _start(self, file: int, earlier: Work | None = None) -> None:
        self.work.job.cancel.set()
        if self.work.tiles:
            self.work.tiles.drop_requests()
        if not self.saving.is_running:
            self.saving.messages = []
        work, choices = Work(file, Job("Reading")), dict(self.choices)
        if earlier and earlier.tiles:
            work.run = earlier.run
            work.tiles, work.image_facts = Tiles(earlier.tiles.image), earlier.image_facts
        self.work = work
        self._in_background(work.job, lambda: self._tune(work, choices))

    def _tune(self, work: Work, choices: dict[str, Any]) -> None:
        job = work.job
        if work.tiles is None:
            work.run = self.workspace.read(work.file)
            work.tiles = Tiles(work.run.noisy)
            work.image_facts = about_image(work.tiles.image)
            is_foreign = choices["joint"] != "AUTO" and not set(choices["joint"]) <= set(
                work.tiles.image.axes
            )
            if (
                is_foreign
                and choices["joint"] != self.workspace.first_choices["joint"]
                and work is self.work
            ):
                choices["joint"] = self.choices["joint"] = ""
        assert work.run is not None
        job.label = "Tuning"
        request = self.workspace.request(work.file, work.run, choices)
        try:
            tuning = fit(replace(request, progress=job.progress, cancel=job.cancel), renders=False)
            work.tiles = Tiles(tuning.seen.original, tuning)
            work.tuning_facts = about_tuning(tuning) | {"id": work.tiles.id}
        except (ValueError, TypeError) as error:
            job.messages.append(("error", f"{self.workspace.files[work.file]}: {error}"))

    def _in_background(self, job: Job, action: Callable[[], None]) -> None:
        def run() -> None:
            try:
                action()
            except CancelledError:
                job.messages.append(("note", f"{job.label} was cancelled."))
            except REFUSALS as error:
                job.messages.append(("error", str(error)))
            except Exception as error:  # The page must never wait for a thread that has died.
                job.messages.append(("error", f"unexpected {cause_of(error)}"))
            finally:
                job.is_running = False

        threading.Thread(target=run, daemon=True).start()
