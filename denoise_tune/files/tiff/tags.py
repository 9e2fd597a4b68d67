"""Which TIFF tags are carried over, and the checks made on them before tifffile is let in."""

from typing import BinaryIO

from .. import exif, ifd

DESCRIPTION, SOFTWARE, COLOUR_MAP, XMP, IPTC, PROFILE = 270, 305, 320, 700, 33723, 34675
IMAGEJ_TAGS = (50838, 50839)
# What EXIF shares with TIFF: camera, software, dates, people, ratings and Windows' captions.
SHARED_WITH_EXIF = {
    *(DESCRIPTION, 271, 272, exif.ORIENTATION, SOFTWARE, 306, 315, 316, 318, 319, 33432),
    *(18246, 18249, *range(40091, 40096), ifd.EXIF, ifd.GPS),
}
RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION, exif.RESOLUTION_UNIT)
# tifffile will not write a tag that points to a directory. These codes sort into the same places,
# keep room for the directory, and are renamed afterwards.
STAND_INS = {ifd.EXIF: ifd.EXIF - 1, ifd.GPS: ifd.GPS - 1}
# How the pixels are stored, and their extremes. A new file has its own, so nothing is lost.
_STORAGE = {
    *(*range(254, 267), 273, *range(277, 282), 284, 288, 289, 292, 293, 317, COLOUR_MAP),
    *(*range(322, 329), 330, *range(338, 343), 347, *range(400, 406), *range(512, 522)),
    *(*range(529, 533), *range(32995, 32999), 50674),
}
# These point into the old file, hold its pixels, or make readers expect a maker's own layout.
_TIED_TO_THE_FILE = {
    *(290, 291, 301),  # response curves, whose length follows the depth
    *range(33445, 33453),  # Molecular Dynamics
    *(33471, 33560, 34361, 34362, 34386),  # Olympus
    *range(33628, 33632),  # MetaMorph
    *(34122, 34412, 37706, 43314),  # IPLab, Zeiss LSM, TVIPS, NIH Image
    *(37724, 52545),  # Photoshop's layers, and C2PA's signature of the pixels
    *(65324, 65325, *range(65420, 65460)),  # Hamamatsu
    ifd.INTEROPERABILITY,
    *STAND_INS.values(),
}
_LAST_STRUCTURAL = 347


def is_metadata(entry: ifd.Entry) -> bool:
    return entry.code not in _STORAGE


def is_portable(entry: ifd.Entry) -> bool:
    """Whether a tag stays true in a new file. The types after DOUBLE are made for offsets."""
    plain = entry.type <= ifd.DOUBLE or entry.code in (ifd.EXIF, ifd.GPS)
    return plain and is_metadata(entry) and entry.code not in _TIED_TO_THE_FILE


def text_of(tags: ifd.Tags, code: int) -> bytes:
    return (data_of(tags, code) or b"").rstrip(b"\0")


def data_of(tags: ifd.Tags, code: int) -> bytes | None:
    value = tags.get(code)
    return value.data if isinstance(value, ifd.Value) else None


def vet(file: BinaryIO) -> ifd.Directories:
    """Refuse truncations that tifffile only logs."""
    directories = ifd.Directories(file)
    if not directories.first:
        raise EOFError
    for offset in directories.chain():
        for entry in directories.entries(offset):
            if entry.code <= _LAST_STRUCTURAL and entry.start + entry.size > directories.size:
                raise EOFError
    return directories
