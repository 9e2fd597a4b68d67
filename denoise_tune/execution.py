"""Where work runs: on threads or on a user's executor, with progress and a way to stop."""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, Self, TypeVar

from .checks import whole
from .lazy_arrays import extra

Progress = Callable[[int, int], object]
Result = TypeVar("Result")

# Tasks handed out for each worker. More would only hold their tiles in memory.
QUEUED = 4
POLL_SECONDS = 0.05
STEPS, OF_THE_REST = 10_000, 0.25  # of progress

_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


def checkpoint() -> None:
    """Raise `CancelledError` if the work at hand is no longer wanted."""
    if any(event.is_set() for event in _stops.get()):
        raise CancelledError


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Execution:
    """Use as a context manager. Results come in the order of the tasks, whoever ran them.

    Once `cancel` is set, no task is waited for, and each ends at its next `checkpoint`.
    """

    def __init__(
        self,
        workers: int | None = None,
        executor: Any = None,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
        *,
        thread_safe: bool = True,
    ) -> None:
        if progress is not None and not callable(progress):
            raise TypeError("progress must be a function of (done, total).")
        if cancel is not None and not hasattr(cancel, "is_set"):
            raise TypeError(f"cancel must be a threading.Event, not {type(cancel).__name__}.")
        if workers is None and not thread_safe:
            workers = 1
        self.workers = available_cores() if workers in (None, -1) else whole(workers, "workers")
        self._pool: Executor | None = None
        self._submit: Callable[[Any], Any] | None = None
        if isinstance(executor, Executor):
            self._submit = executor.submit
            self.workers = getattr(executor, "_max_workers", None) or available_cores()
        elif hasattr(executor, "nthreads"):  # a Dask client
            self._submit = partial(_submit_to_dask, executor)
            self.workers = max(1, sum(executor.nthreads().values()))
        elif executor is not None:
            raise TypeError("executor must be a concurrent.futures.Executor or a Dask client.")
        elif self.workers > 1 or cancel is not None:  # the caller's thread stays free to stop
            self._pool = ThreadPoolExecutor(self.workers)
            self._submit = partial(_submit_to_thread, self._pool)
        if isinstance(executor, ThreadPoolExecutor):
            self._submit = partial(_submit_to_thread, executor)
        self._progress, self._cancel = progress, cancel
        self._share, self._part_end, self._is_open_ended = 0.0, 1.0, False

    def __enter__(self) -> Self:
        self._left = threading.Event()  # so that no task outlasts an error or Ctrl-C
        self._outer = _stops.set((self._left, *filter(None, [self._cancel])))
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        _stops.reset(self._outer)
        if error:
            self._left.set()
        if self._pool:
            self._pool.shutdown(wait=error is None, cancel_futures=True)
        if error is None:
            self._report(STEPS)

    def begin_part(self, end: float, *, is_open_ended: bool) -> None:
        """What follows brings the progress to the share `end`. The next `map` is all of it, unless
        the part is open-ended: then each takes a share of what is left."""
        self._share, self._part_end = min(self._part_end, end) if self._share else 0.0, end
        self._is_open_ended = is_open_ended

    def map(
        self, tasks: Iterable[Callable[[], Result]], count: int, queued: int = QUEUED
    ) -> Iterator[Result]:
        step = (
            (self._part_end - self._share)
            * (OF_THE_REST if self._is_open_ended else 1)
            / max(count, 1)
        )
        for result in self._results(tasks, queued * self.workers):
            self._share = min(self._share + step, self._part_end)
            # More tasks may follow, so only the end of the run counts as complete.
            self._report(min(int(self._share * STEPS), STEPS - 1))
            checkpoint()
            yield result

    def meanwhile(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """Start a task on a spare thread if there is one. Call what is returned for its result."""
        return partial(self._result, _submit_to_thread(self._pool, task)) if self._pool else task

    def _results(self, tasks: Iterable[Callable[[], Result]], most: int) -> Iterator[Result]:
        if self._submit is None:
            yield from (task() for task in tasks)
            return
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self._submit(task))
                if len(pending) > most:
                    yield self._result(pending[0])
                    pending.popleft()
            while pending:
                yield self._result(pending[0])
                pending.popleft()
        finally:
            for future in pending:
                future.cancel()

    def _result(self, future: Any) -> Any:
        while self._cancel is not None and not future.done():
            checkpoint()
            with suppress(TimeoutError):
                future.exception(POLL_SECONDS)
        return future.result()

    def _report(self, done: int) -> None:
        if self._progress:
            self._progress(done, STEPS)


def _submit_to_thread(pool: Executor, task: Callable[[], Result]) -> Any:
    return pool.submit(copy_context().run, task)


def _submit_to_dask(client: Any, task: Callable[[], Result]) -> Any:
    # As bytes, since Dask waits for ever on a task that its workers cannot unpickle. Impure, or it
    # would hash every tile to name its task.
    return client.submit(_call_pickled, extra("cloudpickle").dumps(task), pure=False)


def _call_pickled(task: bytes) -> Any:
    return pickle.loads(task)()
