"""Keeps the codecs' log lines off the terminal, for the calling thread alone."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Not astropy's, which must make its own logger before anybody asks for it.
_LOGGERS = ("tifffile", "imagecodecs", "liffile", "nibabel.global", "pydicom")
_lock = threading.Lock()
_quiet_threads: list[int] = []


def _is_audible(record: logging.LogRecord) -> bool:
    return threading.get_ident() not in _quiet_threads


@contextmanager
def quiet_codecs() -> Iterator[None]:
    """Drop what this thread makes the codecs log. The last one out removes the filter."""
    with _lock:
        _quiet_threads.append(threading.get_ident())
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(_is_audible)
    try:
        yield
    finally:
        with _lock:
            _quiet_threads.remove(threading.get_ident())
            if not _quiet_threads:
                for name in _LOGGERS:
                    logging.getLogger(name).removeFilter(_is_audible)
