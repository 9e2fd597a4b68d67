"""What the page is working on. It lives here, so that a reload loses nothing."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import IO, Any, Protocol

from ..checks import cause_of, positive
from ..execution import Progress
from ..image import Image
from ..report.record import as_json_types
from ..tuning.request import Request
from ..tuning.tune import tuned
from .describe import about_image, about_tuning
from .tiles import Tiles


class Desk(Protocol):
    """The command's part: its files, its checks and its way of saving."""

    errors: tuple[type[Exception], ...]

    @property
    def files(self) -> list[str]: ...

    @property
    def first_choices(self) -> dict[str, Any]: ...

    def read(self, file: int) -> Image: ...

    def request(self, file: int, image: Image, choices: Mapping[str, Any]) -> Request: ...

    def command_line(self, file: int, choices: Mapping[str, Any]) -> str: ...

    def save(
        self, file: int, choices: Mapping[str, Any], to_all: bool, progress: Progress
    ) -> Iterator[tuple[str, str]]:
        """Yields messages, each with its kind."""

    def receive(self, name: str) -> tuple[IO[bytes], Callable[[bool], int | None]]: ...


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
    tiles: Tiles | None = None
    image_facts: dict[str, Any] | None = None
    tuning_facts: dict[str, Any] | None = None


class Session:
    def __init__(self, desk: Desk) -> None:
        self.desk, self.choices = desk, desk.first_choices
        self.work, self.saving = Work(0, Job("", is_running=False)), Job("", is_running=False)
        if desk.files:
            self._start(0)

    def state(self) -> Any:
        work, command = self.work, ""
        with suppress(*self.desk.errors):
            command = self.desk.command_line(work.file, self.choices) if self.desk.files else ""
        job = next((each for each in (self.saving, work.job) if each.is_running), None)
        return as_json_types(
            {
                "files": self.desk.files,
                "file": work.file,
                "choices": self.choices,
                "first_choices": self.desk.first_choices,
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
        if set(changes) != {"strength"} and self.desk.files:
            self.choices["strength"] = 1.0 if "denoiser" in changes else self.choices["strength"]
            self._start(self.work.file, self.work)

    def open(self, file: int) -> None:
        if not (type(file) is int and 0 <= file < len(self.desk.files)):
            raise ValueError(f"There is no file number {file!r}.")
        # These were set for another picture.
        self.choices = self.choices | {"flat": "", "strength": self.desk.first_choices["strength"]}
        self._start(file)

    def save(self, to_all: bool) -> None:
        if self.saving.is_running or not self.desk.files:
            raise ValueError("A save is under way." if self.desk.files else "There is no image.")
        job = self.saving = Job("Saving")
        messages = self.desk.save(self.work.file, dict(self.choices), to_all, job.progress)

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
            work.tiles, work.image_facts = Tiles(earlier.tiles.image), earlier.image_facts
        self.work = work
        self._in_background(work.job, lambda: self._tune(work, choices))

    def _tune(self, work: Work, choices: dict[str, Any]) -> None:
        job = work.job
        if work.tiles is None:
            work.tiles = Tiles(self.desk.read(work.file))
            work.image_facts = about_image(work.tiles.image)
            is_foreign = choices["joint"] != "AUTO" and not set(choices["joint"]) <= set(
                work.tiles.image.axes
            )
            if (
                is_foreign
                and choices["joint"] != self.desk.first_choices["joint"]
                and work is self.work
            ):
                choices["joint"] = self.choices["joint"] = ""
        image, job.label = work.tiles.image, "Tuning"
        request = self.desk.request(work.file, image, choices)
        request = replace(
            request, strength=1.0, renders=False, progress=job.progress, cancel=job.cancel
        )
        try:
            # The minimum comes first, so that there is a picture while the curves are drawn.
            for fast in (True,) if choices["denoiser"] == "blend" else (True, False):
                tuning = tuned(replace(request, fast=fast))
                work.tiles = Tiles(image, tuning)
                work.tuning_facts = about_tuning(tuning) | {"id": work.tiles.id}
                job.label, job.share = "Drawing the curves", 0.0
        except (ValueError, TypeError) as error:
            job.messages.append(("error", f"{self.desk.files[work.file]}: {error}"))

    def _in_background(self, job: Job, action: Callable[[], None]) -> None:
        def run() -> None:
            try:
                action()
            except CancelledError:
                job.messages.append(("note", f"{job.label} was cancelled."))
            except self.desk.errors as error:
                job.messages.append(("error", str(error)))
            except Exception as error:  # The page must never wait for a thread that has died.
                job.messages.append(("error", f"unexpected {cause_of(error)}"))
            finally:
                job.is_running = False

        threading.Thread(target=run, daemon=True).start()
