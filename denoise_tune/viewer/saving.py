"""Writing results, and telling which of those that were written are still there."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..report.summary import title
from ..runs.errors import FileFailure, WrongCall
from ..runs.job import Skipped, process
from ..runs.plan import Task
from ..runs.tuning_folder import REPORT
from ..tuning.result import Fit
from .choices import Choices
from .jobs import Job
from .result import Result
from .wording import for_page
from .workspace import Opened, Stamp, Workspace, stamp_of


class Saved(NamedTuple):
    file: int
    stamp: Stamp  # the input's
    choices: Choices | None  # None if it got the treatment of the file `like`
    like: str = ""


class Saver:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._written: dict[Path, tuple[Stamp, Saved]] = {}

    def files_with_results(self) -> set[int]:
        return {each.file for each in self._present()}

    def status(self, opened: Opened, choices: Choices) -> str:
        own = [each for each in self._present() if each.file == opened.file]
        if any((each.stamp, each.choices) == (opened.stamp, choices) for each in own):
            return "Saved"
        if any(each.choices and each.choices.series == opened.series for each in own):
            return "Changed since it was saved"
        like = next((each.like for each in own if each.like), None)
        return f"Saved like {like}, and not as shown here" if like else "Not saved"

    def save(self, result: Result, others: list[int], kept: list[int], job: Job) -> None:
        """Then gives its treatment to the `others`, but for those that are `kept`."""
        opened, task = result.opened, self._workspace.task(result.opened.file, result.settings)
        task = task._replace(options=replace(task.options, several_inputs=False))
        saved = Saved(opened.file, opened.stamp, result.settings)
        report = self._write(task, saved, job, result.tiles.tuning)
        if opened.series:
            job.say("note", "Only this image of the file was denoised.")
        if not others:
            return
        counts, applied = Counter(saved=1, kept=len(kept)), Path(report["tuning_folder"], REPORT)
        tasks = self._workspace.tasks_applying(applied, task.options)
        for file in (each for each in others if each not in kept):
            try:
                self._write(tasks[file], Saved(file, frozenset(), None, task.path.name), job)
                counts["saved"] += 1
            except (FileFailure, WrongCall) as error:
                counts["left out"] += 1
                job.say("error", f"Left out {for_page(str(error))}")
        tally = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        job.say("tally", f"{counts.total()} files: {tally}.")

    def _present(self) -> list[Saved]:
        written = list(self._written.items())
        return [saved for path, (stamp, saved) in written if stamp_of(path, is_deep=False) == stamp]

    def _write(self, task: Task, saved: Saved, job: Job, ready: Fit | None = None) -> Any:
        """Returns the report."""
        self._workspace.written_in |= {task.destination.parent, task.destination.folder}
        done = process(*task, job.progress, ready)
        output = done.output if isinstance(done, Skipped) else Path(done["output"])
        self._written[output] = stamp_of(output, is_deep=False), saved
        if isinstance(done, Skipped):
            job.say("saved", f"{output} is there already, made with these settings.")
            return done.report
        evidence = f", and its evidence in {done['tuning_folder']}" * bool(done["files"])
        job.say("saved", f"Wrote {output}{evidence}")
        for each in (done, *done["other_series"]):
            for text in each["warnings"]:
                job.say("warning", f"{title(each)}: {for_page(text)}")
        return done
