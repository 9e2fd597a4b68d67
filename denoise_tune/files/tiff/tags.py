"""Which TIFF tags are carried over, and the checks made on them before tifffile is let in."""

from typing import BinaryIO

from .. import exif, ifd
from ..record import UnreadableImageError
from ..table import CAMERA_RAW

DESCRIPTION, SOFTWARE, COLOUR_MAP, XMP, PROFILE = 270, 305, 320, 700, 34675
IMAGEJ_TAGS = (50838, 50839)
# What EXIF shares with TIFF: camera, software, dates, people, ratings and Windows' captions.
SHARED_WITH_EXIF = {
    *(DESCRIPTION, 271, 272, exif.ORIENTATION, SOFTWARE, 306, 315, 316, 318, 319, 33432),
    *(18246, 18249, *range(40091, 40096), ifd.EXIF, ifd.GPS),
}
_RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION, exif.RESOLUTION_UNIT)
# Names of the document, page and inks, IPTC, and GeoTIFF's keys.
_OWN = (269, 285, 333, 33723, 34735, *IMAGEJ_TAGS)
_FIRST_PRIVATE = 32768
_LAST_STRUCTURAL = 347
_COMPRESSION, _PHOTOMETRIC, _SUB_DIRECTORIES, _CFA_PATTERN, _DNG = 259, 262, 330, 33422, 50706
_RAW_VALUES = {
    _PHOTOMETRIC: {32803, 34892},
    _COMPRESSION: {262, 32767, 32769, 32770, 32772, 34713, 65535},
}


def is_own(code: int, kind: int) -> bool:
    """Whether a tag is one that only TIFF holds, and that stays true in a new file."""
    # Private text and doubles, such as a microscope's settings, cannot be offsets into the file.
    private = code >= _FIRST_PRIVATE and kind in (ifd.ASCII, ifd.DOUBLE)
    return code in _OWN or (private and code not in SHARED_WITH_EXIF)


def carried(directories: ifd.Directories, offset: int) -> ifd.Tags:
    codes = {*SHARED_WITH_EXIF, *_RESOLUTION, XMP, PROFILE}
    return directories.tags(offset, lambda tag: tag.code in codes or is_own(tag.code, tag.type))


def data_of(tags: ifd.Tags, code: int) -> bytes | None:
    value = tags.get(code)
    return value.data if isinstance(value, ifd.Value) else None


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


def vet(file: BinaryIO) -> ifd.Directories:
    """Refuse raw files, whose first page is a preview, and truncations that tifffile only logs."""
    directories = ifd.Directories(file)
    if not directories.first:
        raise EOFError
    for index, offset in enumerate(directories.chain()):
        if index < 4 and _is_raw(directories, offset):
            raise UnreadableImageError(f"this is {CAMERA_RAW}")
        for entry in directories.entries(offset):
            if entry.code <= _LAST_STRUCTURAL and entry.start + entry.size > directories.size:
                raise EOFError
    return directories
