"""Files that are either whole or absent."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .permissions import inherit_permissions
from .record import PathLike

UNFINISHED = ".unfinished-"
# Endings beside a new folder: the old one while they swap, and a note of the name that it had.
_REPLACED, _NOTE = ".replaced", ".note"


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a hidden file beside `path`, with the same ending, that replaces it on success."""
    target = Path(path)
    temporary = unfinished_in(target.parent, target.suffix)
    try:
        replaces = target.is_file()
        # Unlike tempfile, this leaves a new file's permissions to the umask.
        temporary.touch(0o600 if replaces else 0o666, exist_ok=False)
        try:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            if replaces:
                inherit_permissions(temporary, target)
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
    """As `atomic_path`, for a folder. The old one is deleted once the new one has its place."""
    target = Path(path).absolute()
    temporary = unfinished_in(target.parent)
    try:
        temporary.mkdir(0o700 if target.exists() else 0o777)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    try:
        # Already now, since a cluster's workers may write as other members of the group.
        inherit_permissions(temporary, target, adding=stat.S_IRWXU)
        yield temporary
        inherit_permissions(temporary, target)
        if os.path.lexists(target):
            temporary.with_suffix(_NOTE).write_bytes(os.fsencode(target.name))
            target.rename(temporary.with_suffix(_REPLACED))
        temporary.rename(target)
    finally:
        _settle(temporary)


def _settle(temporary: Path) -> None:
    """Tidy up after `atomic_folder`, wherever it stopped. If this fails, the old folder stays."""
    replaced, note = temporary.with_suffix(_REPLACED), temporary.with_suffix(_NOTE)
    if os.path.lexists(replaced):
        target = temporary.with_name(os.fsdecode(note.read_bytes()))
        if temporary.exists() or not os.path.lexists(target):
            replaced.rename(target)
    # Renamed first, so that nothing half deleted can be written to or put in the target's place.
    for folder in filter(os.path.lexists, (replaced, temporary)):
        remove(folder.rename(temporary.with_suffix(f".{secrets.token_hex(4)}")))
    note.unlink(missing_ok=True)


def unfinished_in(folder: Path, suffix: str = "") -> Path:
    """A new hidden name, of the kind that `remove_unfinished` looks for."""
    return folder / f"{UNFINISHED}{os.getpid()}-{secrets.token_hex(8)}{suffix}"


def remove(path: Path) -> None:
    """A file, or a store with all that it holds."""
    if path.is_dir() and not path.is_symlink():
        with suppress(OSError):
            path.chmod(stat.S_IRWXU)  # a read-only folder cannot be emptied
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_unfinished(folder: Path, writer: int) -> None:
    """Remove what the process with the id `writer` was writing in `folder` when it was stopped.

    A store that it had moved aside, and not yet replaced, is put back.
    """
    with suppress(OSError):
        for path in list(folder.glob(f"{UNFINISHED}{writer}-*")):
            with suppress(OSError):
                if path.suffix in ("", _REPLACED, _NOTE):
                    _settle(path.with_suffix(""))
                else:
                    remove(path)
