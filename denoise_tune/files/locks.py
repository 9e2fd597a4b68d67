"""Lock files, which tell a running job from one that was killed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

# Windows deletes such a file when its process ends, so there its presence is the lock.
_NEW = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)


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
