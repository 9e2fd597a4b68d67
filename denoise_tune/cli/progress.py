"""The progress bar. It starts no thread, since workers are forked while it shows."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .terminal import showable

PATIENCE, LEAST_SHARE = 5, 0.02  # seconds, and a share of the work


class Bar:
    """Draws nothing unless somebody is watching."""

    def __init__(self, label: str, total: int, *, quiet: bool) -> None:
        self._total, self._done, self._start = total, 0.0, time.monotonic()
        self._display = None
        if quiet or sys.stderr is None or not sys.stderr.isatty():
            return

        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[left]}"),
            console=Console(stderr=True, emoji=False),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._display.add_task(showable(label, sys.stderr), total=total, left="")

    @contextmanager
    def shown(self) -> Iterator[None]:
        """The bar is erased on leaving, so that lines can be printed in its place."""
        if self._display is None:
            yield
        else:
            with self._display:
                yield

    def update(self, done: float) -> None:
        if self._display is not None:
            # A search may yet grow, and a bar that has once been full stops its clock for good.
            self._done = max(self._done, min(done, 0.99 * self._total))
            left = time_left(time.monotonic() - self._start, self._done / self._total)
            self._display.update(self._task, completed=self._done, left=left, refresh=True)


def time_left(elapsed: float, share: float) -> str:
    """Nothing until the pace shows."""
    if elapsed < PATIENCE or share < LEAST_SHARE:
        return ""
    seconds = elapsed * (1 - share) / share
    return (
        f"about {5 * math.ceil(seconds / 5)} s left"
        if seconds < 90
        else f"about {seconds / 60:.0f} min left"
    )
