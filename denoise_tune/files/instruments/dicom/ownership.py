"""Whether a folder is a result of ours, and a whole one."""

from collections.abc import Sequence
from pathlib import Path

import pydicom
from pydicom.pixels.utils import get_expected_length

from ....image import Image
from ...record import bytes_left, metadata_of
from ...sniffing import dicom_files_in, is_clutter
from .derivation import is_marked


def is_own_folder(folder: Path) -> bool:
    """Whether it holds nothing but slices that we wrote, and what a file browser leaves."""
    files = dicom_files_in(folder)
    members = [member for member in folder.iterdir() if not is_clutter(member)]
    return len(files) == len(members) and all(map(_is_own_slice, files))


def holds_results_of(folder: Path, images: Sequence[Image]) -> bool:
    """Whether it has a whole slice of ours for each file of these images, read from DICOM."""
    origins = filter(None, (metadata_of(image).container for image in images))
    names = {file.name for origin in origins for file in origin.details.files}
    return all(_is_own_slice(folder / name, whole=True) for name in names)


def _is_own_slice(path: Path, *, whole: bool = False) -> bool:
    try:
        with path.open("rb") as file:
            header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
            # The pixels follow their element's tag, type and length, of 12 bytes.
            is_cut = whole and bytes_left(file) < 12 + get_expected_length(header)
            return is_marked(header) and not is_cut
    except Exception:  # A damaged header raises errors of every class.
        return False
