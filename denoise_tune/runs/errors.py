"""The two ways in which the command fails, each told in one line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class WrongCall(Exception):
    """The arguments must change."""


class FileFailure(Exception):
    """A file could not be read, tuned or written."""


@contextmanager
def blamed_on(path: Path | str) -> Iterator[None]:
    """Turn the errors that bad input raises into a `FileFailure` that names `path` once."""
    try:
        yield
    except MemoryError as error:
        raise FileFailure(
            f"{path}: out of memory. Try --fast, fewer --jobs, or a smaller window or blur."
        ) from error
    except (ImportError, OSError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        named = cause.startswith((f"{path}:", f"{path} "))
        raise FileFailure(cause if named else f"{path}: {cause}") from error
