"""Who may read and write a file, handed on to the one that replaces it or is made of it."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_ACL = "system.posix_acl_access"


class Readers(NamedTuple):
    """Who besides its owner may read all that a result is made of."""

    others: bool = True
    group: int | None = None  # that may, if others may not

    def also_of(self, *paths: Path) -> "Readers":
        """Those of them who may read these files, or folders with all that they hold."""
        others, group = self
        for each in (each for path in paths for each in _with_members(path)):
            if not each.exists() or (status := each.stat()).st_mode & stat.S_IROTH:
                continue
            is_shared = status.st_mode & stat.S_IRGRP and (others or group == status.st_gid)
            others, group = False, status.st_gid if is_shared and not _has_list(each) else None
        return Readers(others, group)

    def restrict(self, path: Path, *, with_members: bool = True) -> None:
        if self.others or sys.platform == "win32":
            return
        for each in _with_members(path) if with_members else [path]:
            if self.group is not None:
                with suppress(OSError):
                    os.chown(each, -1, self.group)
            status = each.stat()
            is_shared = status.st_gid == self.group and not _has_list(each)
            barred = stat.S_IRWXO | (0 if is_shared else stat.S_IRWXG)
            with suppress(OSError):  # some file systems have no modes
                each.chmod(stat.S_IMODE(status.st_mode) & ~barred)


EVERYONE = Readers()


def _with_members(path: Path) -> list[Path]:
    return [path, *path.rglob("*")] if path.is_dir() else [path]


def _has_list(path: Path) -> bool:
    """With an access list, the mode's group bits do not tell what the group may do."""
    if sys.platform == "linux":
        with suppress(OSError):
            return bool(os.getxattr(path, _ACL))
    return False


def inherit_permissions(new: Path, old: Path, *, adding: int = 0) -> None:
    """Give `new` the owner, group, access list and mode of `old`, as far as that is allowed."""
    try:
        status = old.stat()
    except OSError:
        return
    mode = stat.S_IMODE(status.st_mode) | adding
    if sys.platform != "win32":
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    same_group = new.stat().st_gid == status.st_gid
    if not same_group:
        # Another group gets no more than everybody had.
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    if sys.platform == "linux":
        # With an access list, the mode's group bits are a mask, and mean something else without.
        with suppress(OSError):
            os.removexattr(new, _ACL)
        if same_group:
            with suppress(OSError):
                os.setxattr(new, _ACL, os.getxattr(old, _ACL))
    with suppress(OSError):  # some file systems have no modes
        new.chmod(mode)
