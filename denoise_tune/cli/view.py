"""--view: serving the page until Ctrl-C."""

import os
import webbrowser
from contextlib import suppress

from ..files import remove_unfinished
from ..lazy_arrays import MissingExtraError, extra
from ..runs.errors import WrongCall
from ..runs.options import Call
from . import terminal


def show(call: Call) -> int:
    try:
        for module in ("starlette", "uvicorn"):
            extra(module, "view", "Pages")
    except MissingExtraError as error:
        raise WrongCall(f"--view: {error}") from error
    from ..viewer.server import Server
    from ..viewer.workspace import Workspace

    workspace = Workspace(call)
    try:
        server = Server(workspace, call.options.port or 0)
    except OSError as error:
        raise WrongCall(f"--port {call.options.port}: {error.strerror}. Take another") from error
    terminal.result([server.address])
    terminal.note("The page is at that address, for this machine only. Ctrl-C ends it.")
    with suppress(KeyboardInterrupt):
        server.run(None if call.options.no_browser else webbrowser.open)
    for folder in workspace.written_in:
        remove_unfinished(folder, os.getpid())
    return 0
