import errno
import os
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from denoise_tune.files import atomic_path, remove_unfinished
from denoise_tune.files.atomic import atomic_folder

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr/data").write_text("old")
    return tmp_path / "a.zarr"


def replace(folder):
    with atomic_folder(folder) as new:
        (new / "data").write_text("new")


def left_beside(folder):
    return {path.name: (path / "data").read_text() for path in folder.parent.iterdir()}


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize(
    ("failing", "done", "survivor"),
    [(1, False, "old"), (1, True, "old"), (2, False, "old"), (2, True, "new")],
)
def test_one_folder_survives_a_failed_rename(old, monkeypatch, error, failing, done, survivor):
    calls, rename = [], Path.rename

    def unreliable(source, target):
        calls.append(source)
        if len(calls) != failing:
            return rename(source, target)
        if done:
            rename(source, target)
        raise error

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(error):
        replace(old)
    assert left_beside(old) == {"a.zarr": survivor}


def test_a_folder_that_cannot_be_put_back_is_kept_until_it_can(old, monkeypatch):
    rename = Path.rename

    def never_to_the_target(source, target):
        if target == old:
            raise OSError(errno.EIO, "failing disk")
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", never_to_the_target)
        with pytest.raises(OSError, match="failing disk"):
            replace(old)
        remove_unfinished(old.parent, os.getpid())
    remove_unfinished(old.parent, os.getpid())
    assert left_beside(old) == {"a.zarr": "old"}


@pytest.mark.parametrize(("renames", "survivor"), [(1, "old"), (2, "new")])
def test_one_folder_survives_a_kill(old, renames, survivor):
    code = f"""
import os, pathlib
from denoise_tune.files.atomic import atomic_folder
calls = []
def fatal(source, target):
    calls.append(os.rename(source, target))
    if len(calls) == {renames}:
        os._exit(9)
pathlib.Path.rename = fatal
with atomic_folder({str(old)!r}) as new:
    (new / "data").write_text("new")
"""
    writer = subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert writer.wait() == 9
    remove_unfinished(old.parent, writer.pid)
    assert left_beside(old) == {"a.zarr": survivor}


@posix
@pytest.mark.parametrize("kept", [0o600, 0o640, 0o666, 0o400])
def test_a_file_keeps_its_mode_and_is_never_more_readable(old, kept):
    (old / "data").chmod(kept)
    with atomic_path(old / "data") as new:
        assert not mode(new) & ~kept & 0o077
    assert mode(old / "data") == kept


@posix
@pytest.mark.parametrize("kept", [0o700, 0o2770, 0o550])
def test_a_folder_keeps_its_mode_and_is_never_more_readable(old, kept):
    old.chmod(kept)
    with atomic_folder(old) as new:
        assert mode(new) == kept | 0o700
    assert mode(old) == kept
    assert list(old.parent.iterdir()) == [old]


@posix
@pytest.mark.parametrize("atomic", [atomic_path, atomic_folder])
def test_the_group_is_kept_or_else_loses_its_rights(old, monkeypatch, atomic):
    path = old if atomic is atomic_folder else old / "data"
    group = next(iter(set(os.getgroups()) - {os.getegid()}), 4321)
    try:
        os.chown(path, -1, group)
    except OSError:
        pytest.skip("needs a second group")
    path.chmod(0o750)
    with atomic(path):
        pass
    assert (path.stat().st_gid, mode(path)) == (group, 0o750)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    with atomic(path):
        pass
    assert mode(path) == 0o700


def test_an_access_list_is_kept_and_user_attributes_are_not(old):
    # The owner and one more user may read, and the group may not.
    entries = [(1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(old / "data", "user.checksum", b"of the old content")
        os.setxattr(old / "data", "system.posix_acl_access", access)
    except (AttributeError, OSError):
        pytest.skip("needs extended attributes")
    with atomic_path(old / "data"):
        pass
    assert os.getxattr(old / "data", "system.posix_acl_access") == access
    assert "user.checksum" not in os.listxattr(old / "data")
