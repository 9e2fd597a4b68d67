"""The command: arguments → files → tuning → report."""

import sys
from collections.abc import Sequence

from ..runs.errors import FileFailure, WrongCall
from . import terminal
from .arguments import parse

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run `denoise-tune` with `argv`, or the process's arguments, and return its exit status."""
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except WrongCall as error:
        terminal.error(str(error))
        return WRONG_CALL
    except FileFailure as error:
        terminal.error(str(error))
        return FAILED
    except KeyboardInterrupt:
        terminal.error("interrupted")
        return INTERRUPTED


def _run(argv: Sequence[str]) -> int:
    call = parse(argv)
    if isinstance(call, str):
        terminal.result(call.splitlines())
        return 0

    # Loaded this late so that help, and a wrong call's answer, wait for no numerical library.
    if call.options.view:
        from .view import show

        return show(call)
    if call.options.probe or call.options.judge:
        from . import by_hand

        by_hand.run(call.images, call.options)
        return 0
    from .batch import run

    return 0 if run(call.images, call.options) else FAILED
