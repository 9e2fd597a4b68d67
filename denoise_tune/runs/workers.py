"""Runs jobs in processes of their own.

Compiled code cannot be interrupted, but a process can be killed, so Ctrl-C never waits for it.
Plots hold the GIL, so only processes draw them side by side. And a crash costs just one file.
"""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import NamedTuple, Self

from ..checks import cause_of
from ..execution import available_cores
from ..files import TooManySamplesError, remove_unfinished
from ..report.storage import Report
from .errors import FileFailure, WrongCall
from .job import Skipped, process
from .plan import Task

# Above this an image has work for every core, and several at once would multiply the memory.
SMALL_SAMPLES = 2**22
TICK_SECONDS = 0.2
# Windows waits on few handles at once. This is the limit that `concurrent.futures` sets there.
MOST_WORKERS = 61 if sys.platform == "win32" else sys.maxsize
# A fork inherits the loaded libraries. It is unsafe on macOS, and absent on Windows.
_CONTEXT = (
    multiprocessing.get_context("fork")
    if sys.platform == "linux"
    else multiprocessing.get_context("spawn")
)

Outcome = Report | FileFailure | WrongCall | Skipped


class _Share(NamedTuple):
    """How much of its job a worker has done."""

    done: float


class _TooLarge:
    """A worker's answer to an image whose header claims more samples than it was allowed."""

    def __init__(self, failure: FileFailure) -> None:
        self.failure = failure


class Workers:
    """Use as a context manager. On leaving, no worker runs and no unfinished file remains."""

    def __init__(self, tasks: Sequence[Task], cores: int | None) -> None:
        self._tasks = tasks
        self._cores = cores or available_cores()
        self._width = min(self._cores, len(tasks), MOST_WORKERS)
        self._waiting = deque(range(len(tasks)))
        self._large: set[int] = set()
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.process.kill()
        for worker in self._workers:
            worker.reap()

    def outcomes(self, show: Callable[[float], None]) -> Iterator[Outcome]:
        """Each task's outcome, in order. `show` is often told how many tasks' worth is done."""
        ready: dict[int, Outcome] = {}
        for index in range(len(self._tasks)):
            while index not in ready:
                self._hand_out()
                busy = self._busy()
                show(index + len(ready) + sum(worker.share for worker in busy))
                speaking = wait([worker.pipe for worker in busy], TICK_SECONDS)
                for worker in busy:
                    if worker.pipe in speaking:
                        ready |= self._hear(worker)
            yield ready.pop(index)

    def _busy(self) -> list["_Worker"]:
        return [worker for worker in self._workers if worker.task is not None]

    def _hand_out(self) -> None:
        """Small images run side by side, and a large one alone."""
        while self._waiting:
            running = {worker.index for worker in self._busy()}
            alone = self._large & {*running, self._waiting[0]}
            if len(running) >= (1 if alone else self._width):
                return
            index = self._waiting.popleft()
            self._idle_worker().take(index, self._sized(index))

    def _sized(self, index: int) -> Task:
        """Each image is first tried as a small one, which costs a large one only its header."""
        task = self._tasks[index]
        if self._width == 1 or index in self._large:
            return task
        threads = -(-self._cores // self._width)
        if task.options.names_a_function and task.options.jobs is None:
            threads = 1  # only --jobs says that a user's function is safe in threads
        limit = min(task.options.max_samples, SMALL_SAMPLES)
        return task._replace(options=replace(task.options, jobs=threads, max_samples=limit))

    def _idle_worker(self) -> "_Worker":
        for worker in self._workers:
            if worker.task is None:
                return worker
        self._workers.append(_Worker())
        return self._workers[-1]

    def _hear(self, worker: "_Worker") -> dict[int, Outcome]:
        index, task = worker.index, self._tasks[worker.index]
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            self._workers.remove(worker)
            return {index: FileFailure(f"{task.path}: {_cause_of_death(worker.reap())}")}
        if isinstance(message, _Share):
            worker.share = message.done
            return {}
        given, worker.task = worker.task, None
        if not isinstance(message, _TooLarge):
            return {index: message}
        if given is task:
            return {index: message.failure}
        self._large.add(index)
        self._waiting.appendleft(index)
        return {}


class _Worker:
    def __init__(self) -> None:
        self.task: Task | None = None
        self.index, self.share = 0, 0.0
        self.pipe, far_end = _CONTEXT.Pipe()
        self.process = _CONTEXT.Process(target=_serve, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def take(self, index: int, task: Task) -> None:
        self.task, self.index, self.share = task, index, 0.0
        with suppress(OSError):  # its death shows when it is next heard
            self.pipe.send(task)

    def reap(self) -> int | None:
        """Wait for a dying worker, tidy up after it, and return its exit code."""
        self.process.join()
        self.pipe.close()
        assert self.process.pid is not None
        _kill_group(self.process.pid)
        if self.task is not None:
            _tidy(self.task, self.process.pid)
        return self.process.exitcode


def _serve(pipe: Connection) -> None:
    # Ctrl-C reaches every process of the command, and only the first should answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if inherited := sys.modules.get("dask.threaded"):  # whose pool a fork leaves with no threads
        vars(inherited)["default_pool"] = None
    current: list[Task] = []
    threading.Thread(target=_end_with_parent, args=(current,), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            if task.options.runs_others_code and not current:
                _allow_children(pipe)
            current[:] = [task]
            pipe.send(_attempt(task, pipe))


def _allow_children(pipe: Connection) -> None:
    """A user's function may start processes, which then end with their worker."""
    # The parent's own record still says daemon, so that its exit never waits for a worker.
    multiprocessing.current_process().daemon = False
    if sys.platform != "win32":
        os.setpgid(0, 0)
        os.register_at_fork(after_in_child=pipe.close)  # An open copy would hide a crash.


def _kill_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # It led none, or none is left.
            os.killpg(leader, signal.SIGKILL)


def _attempt(task: Task, pipe: Connection) -> Outcome | _TooLarge:
    try:
        # What a user's function prints must not end up among the results.
        with redirect_stdout(sys.stderr if task.options.runs_others_code else sys.stdout):
            return process(*task, lambda done, total: pipe.send(_Share(done / max(total, 1))))
    except WrongCall as error:
        return error
    except FileFailure as error:
        return _TooLarge(error) if isinstance(error.__cause__, TooManySamplesError) else error
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return FileFailure(
            f"{task.path}: unexpected {cause_of(error)} ({Path(place.filename).name}, line "
            f"{place.lineno}). This is a fault in denoise-tune: please report it."
        )


def _end_with_parent(current: list[Task]) -> None:
    """A command that was killed must not go on writing."""
    if parent := multiprocessing.parent_process():
        parent.join()
        for task in current:
            _tidy(task, os.getpid())
        _kill_group(os.getpid())
        os._exit(1)


def _tidy(task: Task, writer: int) -> None:
    for folder in (task.destination.parent, task.destination.folder, Path(tempfile.gettempdir())):
        remove_unfinished(folder, writer)


def _cause_of_death(code: int | None) -> str:
    if sys.platform != "win32" and code == -signal.SIGKILL:
        return "its process was killed, most likely for lack of memory. Try fewer --jobs."
    return f"its process crashed with exit code {code}."
