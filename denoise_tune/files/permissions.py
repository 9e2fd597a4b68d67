"""Who may read and write a file, handed on to the one that replaces it."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_ACL = "system.posix_acl_access"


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
