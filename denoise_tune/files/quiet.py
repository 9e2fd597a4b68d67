"""Keeps the codecs' log lines and astropy's warnings off the terminal."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# Not astropy's, which must make its own logger before anybody asks for it.
_LOGGERS = ("tifffile", "imagecodecs", "liffile", "nibabel.global", "pydicom")
_lock = threading.Lock()
_quiet_threads: list[int] = []
_filters = ExitStack()


def _is_audible(record: logging.LogRecord) -> bool:
    return threading.get_ident() not in _quiet_threads


@contextmanager
def quiet_codecs() -> Iterator[None]:
    """Drop what this thread makes the codecs log. The last one out removes the filters."""
    with _lock:
        if not _quiet_threads:
            for logger in map(logging.getLogger, _LOGGERS):
                logger.addFilter(_is_audible)
                _filters.callback(logger.removeFilter, _is_audible)
            # It warns of cards that break the standard, and those are the input's own.
            _filters.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module="astropy")
        _quiet_threads.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _quiet_threads.remove(threading.get_ident())
            if not _quiet_threads:
                _filters.close()
