"""Which of a user's files may give way to a result."""

import os
from pathlib import Path

from . import recognise, store, table
from .reading import ImageFile
from .receipt import Receipt
from .record import PathLike

# What these hold besides an image cannot be listed, or is a patient's or a camera's only record.
_NEVER = ("instruments.hdf5", "instruments.npz", table.DICOM.module, table.RAW.module)


def check_replaceable(path: PathLike) -> None:
    """Raise ValueError if writing at `path` would harm a store or a folder."""
    store.check_outside_arrays(path)
    # A write follows links to the folder, and replaces one at the name itself.
    place = Path(os.path.realpath(Path(path).parent), Path(path).name)
    if not (os.path.isdir(place) or store.names_a_store(path)):  # noqa: PTH112 (never raises)
        return
    if not (receipt := Receipt.beside(place)).lets_replace(place):
        cause = "has been added to or changed" if receipt.digests else "has no receipt beside it"
        raise ValueError(
            f"{path}: only an untouched result of denoise-tune is replaced, and this {cause}; "
            "move it, or use another name"
        )


def more_than_a_picture(path: Path) -> str | None:
    """What a file is, in a few words, if more than one picture would be lost with it."""
    found = recognise.format_of_content(path, recognise.head_of(path))
    if found is None or found.kind != "library":
        return None
    if found.module in _NEVER:
        return f"a {found.name} file".replace("a HDF5", "an HDF5")
    try:
        if found.module == "instruments.fits":
            from astropy.io import fits

            with fits.open(path) as units:
                parts = sum(bool(unit.size) for unit in units)
        else:
            parts = len(ImageFile(path).series)
    except (OSError, ValueError):  # What cannot be read holds nothing that is known.
        return None
    return f"a {found.name} file of {parts} parts" if parts > 1 else None
