"""Files that are either whole or absent, and locks that tell a running job from a killed one."""

import hashlib
import os
import secrets
import shutil
import stat
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from .permissions import EVERYONE, Readers, inherit_permissions
from .record import PathLike

if sys.platform != "win32":
    import fcntl

UNFINISHED = ".unfinished-"
# Endings beside a new folder: the old one while they swap, and a note of the name that it had.
_REPLACED, _NOTE = ".replaced", ".note"
_LOCK = ".lock"
# Windows deletes such a file when its process ends, so there its presence is the lock.
_NEW = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)


@contextmanager
def atomic_path(path: PathLike, readers: Readers = EVERYONE) -> Iterator[Path]:
    """Yield a hidden file beside `path`, with the same ending, that replaces it on success."""
    target = Path(path)
    with _unfinished(target, target.suffix) as temporary:
        replaces = target.is_file()
        # Unlike tempfile, this leaves a new file's permissions to the umask.
        temporary.touch(0o600 if replaces else 0o666, exist_ok=False)
        try:
            readers.restrict(temporary)
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            if replaces:
                inherit_permissions(temporary, target)
            readers.restrict(temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: PathLike, readers: Readers = EVERYONE) -> Iterator[Path]:
    """As `atomic_path`, for a folder. The old one is deleted once the new one has its place."""
    target = Path(path).absolute()
    with _unfinished(target) as temporary:
        temporary.mkdir(0o700 if target.exists() else 0o777)
        try:
            # Already now, since a cluster's workers may write as other members of the group.
            inherit_permissions(temporary, target, adding=stat.S_IRWXU)
            readers.restrict(temporary)
            yield temporary
            inherit_permissions(temporary, target)
            readers.restrict(temporary)
            if os.path.lexists(target):
                temporary.with_suffix(_NOTE).write_bytes(os.fsencode(target.name))
                target.rename(temporary.with_suffix(_REPLACED))
            temporary.rename(target)
        finally:
            _settle(temporary)


@contextmanager
def scratch_folder(beside: Path, readers: Readers) -> Iterator[Path]:
    with _unfinished(beside) as folder:
        try:
            folder.mkdir()
            readers.restrict(folder)
            yield folder
        finally:
            remove(folder)


def claim(path: Path) -> AbstractContextManager[bool]:
    """Yields whether no other run is writing under this name. None can until the block ends."""
    digest = hashlib.sha256(os.fsencode(folded(path.name))).hexdigest()[:16]
    return try_lock(path.with_name(f"{UNFINISHED}name-{digest}{_LOCK}"))


def folded(name: Path | str) -> str:
    """Many file systems tell neither cases nor the spellings of an accent apart."""
    return unicodedata.normalize("NFD", str(name)).casefold()


@contextmanager
def _unfinished(target: Path, suffix: str = "") -> Iterator[Path]:
    """A hidden name beside `target`, which other runs know to be in use."""
    name = unfinished_in(target.parent)
    try:
        with try_lock(name.with_suffix(_LOCK)):
            yield name.with_name(name.name + suffix)
    except OSError as error:
        if error.errno and str(error.filename or name).startswith(str(name)):
            # The user has never heard of the temporary name.
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise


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


def remove_unfinished(folder: Path, writer: int | None = None) -> None:
    """Remove what killed processes were writing in `folder`, or what the one with that id was.

    A store that had been moved aside, and not yet replaced, is put back.
    """
    writes = defaultdict(list)
    with suppress(OSError):
        for path in folder.glob(f"{UNFINISHED}*"):
            writes[path.with_suffix("")].append(path)
    for name, paths in writes.items():
        with suppress(OSError, ValueError, OverflowError):
            if _is_abandoned(name) if writer is None else _writer_of(name) == writer:
                _settle(name)
                # Trying a lock has removed it, so one that is there again is another run's.
                for path in (each for each in paths if writer or each.suffix != _LOCK):
                    remove(path)


def _writer_of(path: Path) -> int:
    number = path.name.split("-")[1]
    return int(number if number.isdecimal() else path.with_suffix(_LOCK).read_bytes())


def _is_abandoned(path: Path) -> bool:
    """A lock tells that across machines and containers. A process's id does on this one alone."""
    if (lock := path.with_suffix(_LOCK)).exists():
        with try_lock(lock) as is_free:
            return is_free
    if sys.platform == "win32":
        return True
    try:
        os.kill(_writer_of(path), 0)
    except ProcessLookupError:
        return True
    return False


@contextmanager
def try_lock(path: Path) -> Iterator[bool]:
    """Yield whether the lock was free. While it is held, its file has this process's id in it."""
    try:
        descriptor, is_new = os.open(path, _NEW, 0o666), True
    except FileExistsError:
        try:
            descriptor, is_new = os.open(path, os.O_RDWR), False
        except OSError:  # another user's, or only just released
            descriptor = None
    if descriptor is None:
        yield False
        return
    is_held = False
    try:
        if is_held := _acquire(descriptor, path, is_new=is_new):
            os.ftruncate(descriptor, 0)
            os.write(descriptor, str(os.getpid()).encode())
        yield is_held
    finally:
        if is_held:
            with suppress(OSError):
                path.unlink()
        os.close(descriptor)


def _acquire(descriptor: int, path: Path, *, is_new: bool) -> bool:
    if sys.platform == "win32":
        return is_new
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Its last holder may have removed it since it was opened.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (BlockingIOError, FileNotFoundError):
        return False
    except OSError:  # a file system without locks
        return is_new
