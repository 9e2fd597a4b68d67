"""Telling formats that have no plain signature, without loading their libraries."""

import gzip
import re
import zlib
from contextlib import suppress
from itertools import islice
from pathlib import Path

from . import ifd

_COMPRESSION, _PHOTOMETRIC, _SUB_DIRECTORIES, _CFA_PATTERN, _DNG = 259, 262, 330, 33422, 50706
_RAW_VALUES = {
    _PHOTOMETRIC: {32803, 34892},
    _COMPRESSION: {262, 32767, 32769, 32770, 32772, 34713, 65535},
}
JP2 = b"\0\0\0\x0cjP  "
_CLUTTER = (".ds_store", "thumbs.db", "desktop.ini")


def is_zipped_fits(path: Path, head: bytes) -> bool:
    return _unzipped(path, head).startswith(b"SIMPLE  =")


def is_nifti(path: Path, head: bytes) -> bool:
    head = _unzipped(path, head)
    return head[344:348] == b"n+1\0" or head[4:8] == b"n+2\0"


def is_mrc(path: Path, head: bytes) -> bool:
    """Older files have no mark, and are known by their ending."""
    is_named = path.suffix.lower() in (".mrc", ".mrcs") and b"\0\0" in head[:4]
    return is_named or _unzipped(path, head)[208:212] in (b"MAP ", b"MAP\0")


def is_npz(path: Path, head: bytes) -> bool:
    length = int.from_bytes(head[26:28], "little")
    return head.startswith(b"PK\3\4") and head[30 : 30 + length].endswith(b".npy")


def is_dicom(path: Path, head: bytes) -> bool:
    """A folder of DICOM files, or an old file that begins with its first element."""
    return any(map(_is_dicom_file, path.iterdir())) if path.is_dir() else _is_dicom_head(head)


def dicom_files_in(folder: Path) -> list[Path]:
    return sorted(filter(_is_dicom_file, folder.iterdir()))


def is_clutter(path: Path) -> bool:
    """Whether it is a file that macOS or Windows leaves in a folder that is looked at."""
    name = path.name.lower()
    return (name in _CLUTTER or name.startswith("._")) and path.is_file()


def _is_dicom_file(path: Path) -> bool:
    with suppress(OSError):
        if not path.name.startswith(".") and path.is_file():
            with path.open("rb") as file:
                return _is_dicom_head(file.read(132))
    return False


def is_raw_tiff(path: Path, head: bytes) -> bool:
    """Its first page is only a preview."""
    if not head.startswith((b"II*\0", b"MM\0*")):
        return False
    with suppress(EOFError, ValueError), path.open("rb") as file:
        directories = ifd.Directories(file)
        return any(_is_raw(directories, offset) for offset in islice(directories.chain(), 4))
    return False


def _is_raw(directories: ifd.Directories, offset: int, *, descend: bool = True) -> bool:
    for entry in directories.entries(offset):
        if entry.code in (_CFA_PATTERN, _DNG):
            return True
        if entry.code in _RAW_VALUES:
            if _RAW_VALUES[entry.code].intersection(directories.value(entry).numbers):
                return True
        elif entry.code == _SUB_DIRECTORIES and descend:
            children = filter(None, directories.value(entry).numbers)
            if any(_is_raw(directories, child, descend=False) for child in children):
                return True
    return False


def _is_dicom_head(head: bytes) -> bool:
    old = re.match(rb"\x08\0[\0\x05\x08]\0(UL|CS|.\0\0\0)", head, re.DOTALL)
    return head[128:132] == b"DICM" or bool(old)


def _unzipped(path: Path, head: bytes) -> bytes:
    if head.startswith(b"\x1f\x8b"):
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as file:
            return file.read(512)
    return head


def is_old_nd2(path: Path, head: bytes) -> bool:
    """It begins as JPEG 2000 does, and ends with a map of its frames."""
    if not head.startswith(JP2):
        return False
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 40))
        return file.read().startswith(b"LABORATORY IMAGING ND BOX MAP")
