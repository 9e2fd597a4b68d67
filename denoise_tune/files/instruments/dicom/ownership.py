"""Whether a folder is a result of ours."""

from pathlib import Path

import pydicom

from ...sniffing import dicom_files_in, is_clutter
from .derivation import is_marked


def is_own_folder(folder: Path) -> bool:
    """Whether it holds nothing but slices that we wrote, and what a file browser leaves."""
    files = dicom_files_in(folder)
    members = [member for member in folder.iterdir() if not is_clutter(member)]
    return len(files) == len(members) and all(map(_is_own_slice, files))


def _is_own_slice(path: Path) -> bool:
    try:
        return is_marked(pydicom.dcmread(path, stop_before_pixels=True, force=True))
    except Exception:  # A damaged header raises errors of every class.
        return False
