"""Long work on a thread of its own, which the page watches and may cancel."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

from ..checks import cause_of
from ..runs.errors import FileFailure, WrongCall
from .wording import for_page

REFUSALS = (FileFailure, WrongCall, ValueError, TypeError, OSError)
Message = tuple[str, str]  # its kind, and its text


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

    def say(self, kind: str, text: str) -> None:
        self.messages.append((kind, text))

    def start(self, action: Callable[["Job"], None]) -> None:
        def run() -> None:
            try:
                action(self)
            except CancelledError:
                self.say("note", f"{self.label} was cancelled.")
            except REFUSALS as error:
                self.say("error", for_page(str(error)))
            except Exception as error:  # The page must never wait for a thread that has died.
                self.say("error", f"unexpected {cause_of(error)}")
            finally:
                self.is_running = False

        self.is_running = True
        threading.Thread(target=run, daemon=True).start()
