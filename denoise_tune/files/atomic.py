"""Files that are either whole or absent."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .record import PathLike

UNFINISHED = ".unfinished-"


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a hidden file beside `path`, with the same ending, that replaces it on success."""
    target = Path(path)
    temporary = _hidden_beside(target)
    try:
        # Unlike tempfile, this leaves the permissions to the umask.
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        if error.errno and error.filename in (None, temporary, str(temporary)):
            # The user has never heard of the temporary name.
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """As `atomic_path`, for a folder. The one that it replaces is deleted."""
    target = Path(path).absolute()
    temporary, replaced = _hidden_beside(target), _hidden_beside(target)
    temporary.mkdir()
    try:
        yield temporary
        if target.exists():
            target.rename(replaced)
        temporary.rename(target)
    finally:
        remove(temporary)
        remove(replaced)


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f"{UNFINISHED}{os.getpid()}-{secrets.token_hex(8)}{target.suffix}")


def remove(path: Path) -> None:
    """A file, or a store with all that it holds."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_unfinished(folder: Path, writer: int) -> None:
    """Remove what the process with the id `writer` was writing in `folder` when it was stopped."""
    with suppress(OSError):
        for path in folder.glob(f"{UNFINISHED}{writer}-*"):
            remove(path)
