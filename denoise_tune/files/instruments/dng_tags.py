"""What a DNG says about showing its mosaic, of which LibRaw keeps only a part."""

import struct
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ...image.mosaic import SITES
from .. import ifd
from ..record import Array


def _codes(names: str) -> set[int]:
    return {tifffile.TIFF.TAGS[name] for name in names.split()}


VERSION, BACKWARD_VERSION, _COLOUR_MATRIX = 50706, 50707, 50721
SCALE, CROP_ORIGIN, CROP_SIZE, _ACTIVE_AREA = 50718, 50719, 50720, 50829
NEUTRAL, WHITE_XY = 50728, 50729
BLACK_REPEAT, BLACK, BLACK_BY_COLUMN, BLACK_BY_ROW = _BLACKS = range(50713, 50717)
_SUBFILE, _WIDTH, _HEIGHT, _PHOTOMETRIC, _SUB_DIRECTORIES, _CFA = 254, 256, 257, 262, 330, 32803
# These make sense only together, so all come from the input or none does.
_COLOUR = _codes(
    "ColorMatrix1 ColorMatrix2 ColorMatrix3 CameraCalibration1 CameraCalibration2 "
    "CameraCalibration3 ForwardMatrix1 ForwardMatrix2 ForwardMatrix3 CalibrationIlluminant1 "
    "CalibrationIlluminant2 CalibrationIlluminant3 IlluminantData1 IlluminantData2 IlluminantData3 "
    "AnalogBalance AsShotNeutral AsShotWhiteXY CameraCalibrationSignature ColorimetricReference "
    "ProfileCalibrationSignature ProfileName ProfileCopyright ProfileEmbedPolicy ProfileToneCurve "
    "ProfileHueSatMapDims ProfileHueSatMapData1 ProfileHueSatMapData2 ProfileHueSatMapData3 "
    "ProfileHueSatMapEncoding ProfileLookTableDims ProfileLookTableData ProfileLookTableEncoding"
)
_RENDERING = _codes(
    "BaselineExposureOffset BaselineSharpness LinearResponseLimit ShadowScale DefaultBlackRender "
    "DefaultScale BestQualityScale DefaultUserCrop BayerGreenSplit AntiAliasStrength "
    "ChromaBlurRadius LocalizedCameraModel CameraSerialNumber LensInfo XMP"
)
# Lens and shading corrections, whose coordinates are those of the active area.
CORRECTIONS = _codes("OpcodeList2 OpcodeList3")
_NOT_CARRIED = {
    "corrections of the stored samples": _codes("OpcodeList1"),
    "noise profile": _codes("NoiseProfile"),
    "gain table": _codes("ProfileGainTableMap"),
    "further colour profiles": {50933},  # ExtraCameraProfiles
}
_LAYOUT = {VERSION, CROP_ORIGIN, CROP_SIZE, _ACTIVE_AREA, _SUBFILE, _WIDTH, _HEIGHT, _PHOTOMETRIC}
_READ = _LAYOUT.union(
    _COLOUR, _RENDERING, CORRECTIONS, *_NOT_CARRIED.values(), [_SUB_DIRECTORIES, *_BLACKS]
)
_RATIO_TYPES = {ifd.RATIONAL: "<II", ifd.SIGNED_RATIONAL: "<ii"}


class Carried(NamedTuple):
    tags: ifd.Tags
    placed: ifd.Tags  # true only of the whole visible mosaic
    left_out: list[str]


def numbers(tags: ifd.Tags, code: int) -> list[Any]:
    """As exact fractions."""
    if not isinstance(value := tags.get(code), ifd.Value):
        return []
    if value.type not in _RATIO_TYPES:
        return list(map(Fraction, value.numbers))
    return [
        Fraction(n, d or 1) for n, d in struct.iter_unpack(_RATIO_TYPES[value.type], value.data)
    ]


def rationals(*values: Fraction | float, signed: bool = False) -> ifd.Value:
    kind = ifd.SIGNED_RATIONAL if signed else ifd.RATIONAL
    ratios = [Fraction(each).limit_denominator(10**4).as_integer_ratio() for each in values]
    return ifd.Value(kind, b"".join(struct.pack(_RATIO_TYPES[kind], *each) for each in ratios))


def own_tags(directories: ifd.Directories) -> ifd.Tags:
    """Those of a DNG's first directory and of its mosaic's. Other files have none."""

    def tags_at(offset: int | Fraction) -> ifd.Tags:
        return directories.tags(int(offset), lambda entry: entry.code in _READ)

    if VERSION not in (first := tags_at(directories.first)):
        return {}
    for each in (first, *map(tags_at, numbers(first, _SUB_DIRECTORIES))):
        if numbers(each, _PHOTOMETRIC) == [_CFA] and not any(numbers(each, _SUBFILE)):
            return first | each
    return {}


def _crop(origin: list[Any], size: list[Any], sizes: Any) -> ifd.Tags:
    """A crop of the whole sensor, given as X and Y, as the part of it that is visible."""
    start = np.subtract(origin, (sizes.left_margin, sizes.top_margin))
    start, end = np.maximum(start, 0), np.minimum(start + size, (sizes.width, sizes.height))
    if (end <= start).any():
        return {}
    return {
        CROP_ORIGIN: rationals(*start.tolist()),
        CROP_SIZE: rationals(*(end - start).tolist()),
    }


def visible_start(own: ifd.Tags, sizes: Any) -> tuple[int, int]:
    """The row and column of the active area at which LibRaw's visible mosaic begins."""
    top, left, *_ = numbers(own, _ACTIVE_AREA) or (0, 0)
    return sizes.top_margin - int(top), sizes.left_margin - int(left)


def carried(own: ifd.Tags, sizes: Any) -> Carried:
    """What goes into the output, from a file's `own_tags` and the sizes that LibRaw found."""
    if not own:
        aspect = {SCALE: rationals(sizes.pixel_aspect, 1)} if sizes.pixel_aspect != 1 else {}
        origin = [sizes.crop_left_margin, sizes.crop_top_margin]
        crop = _crop(origin, [sizes.crop_width, sizes.crop_height], sizes)
        return Carried(dict(aspect), crop, ["lens corrections"])
    wanted = _RENDERING | (_COLOUR if _COLOUR_MATRIX in own else set())
    whole = [0, 0, *numbers(own, _HEIGHT), *numbers(own, _WIDTH)]
    top, left, bottom, right = numbers(own, _ACTIVE_AREA) or whole
    x, y = numbers(own, CROP_ORIGIN) or (0, 0)
    placed = _crop([left + x, top + y], numbers(own, CROP_SIZE) or [0, 0], sizes)
    lost = [name for name, codes in _NOT_CARRIED.items() if codes & set(own)]
    # LibRaw moves an odd margin inwards, and the corrections would then be a pixel off.
    visible = sizes.top_margin, sizes.left_margin, sizes.height, sizes.width
    if visible == (top, left, bottom - top, right - left):
        placed |= {code: own[code] for code in CORRECTIONS & set(own)}
    elif CORRECTIONS & set(own):
        lost.append("lens corrections")
    tags = {code: own[code] for code in wanted & set(own)}
    if numbers(own, VERSION) > [1, 4, 0, 0]:
        tags[VERSION] = own[VERSION]
    return Carried(tags, placed, lost)


class BlackLevel(NamedTuple):
    """In exact fractions, from the first visible pixel on. It may vary within a site of the mosaic.

    A denoiser would smooth that pattern away, and a developer would then subtract it all the same.
    So it is taken out on reading, and put back on writing.
    """

    pattern: Array
    by_row: Array
    by_column: Array

    @classmethod
    def of(
        cls, own: ifd.Tags, start: tuple[int, int], shape: tuple[int, ...]
    ) -> "BlackLevel | None":
        """From a DNG's tags, or None. The visible mosaic begins at `start` in the active area."""
        if not own.keys() & {BLACK, BLACK_BY_ROW, BLACK_BY_COLUMN}:
            return None
        repeat = [int(side) for side in numbers(own, BLACK_REPEAT) or (1, 1)]
        pattern = np.resize(np.array(numbers(own, BLACK) or [0], object), repeat)
        lines = (
            np.resize(np.array(numbers(own, code)[at:] or [Fraction()], object), size)
            for code, at, size in zip((BLACK_BY_ROW, BLACK_BY_COLUMN), start, shape, strict=True)
        )
        return cls(np.roll(pattern, np.negative(start), (0, 1)), *lines)

    @property
    def tags(self) -> ifd.Tags:
        repeat = ifd.Value(ifd.SHORT, np.array(self.pattern.shape, "<u2").tobytes())
        lines = {BLACK_BY_ROW: self.by_row, BLACK_BY_COLUMN: self.by_column}
        whole = self.pattern.astype("<u4")
        is_whole = (whole == self.pattern).all()
        black = ifd.Value(ifd.LONG, whole.tobytes()) if is_whole else rationals(*self.pattern.flat)
        deltas = {code: rationals(*line, signed=True) for code, line in lines.items() if line.any()}
        return {BLACK_REPEAT: repeat, BLACK: black, **deltas}

    def excess(self) -> tuple[list[int], Array]:
        """Each site's least level, and how far each pixel's own lies above that."""
        pattern, by_row, by_column = (part.astype(np.float32) for part in self)
        rows, columns = np.arange(len(by_row)), np.arange(len(by_column))
        levels = pattern.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")
        levels = np.rint(levels + by_row[:, None] + by_column).clip(0).astype(np.uint16)
        sites = [levels[down::2, across::2] for down, across in SITES]
        least = [int(site.min()) for site in sites]
        for site in sites:
            site -= site.min()
        return least, levels


def shifted(pixels: Array, excess: Array, sign: int, white: int) -> Array:
    """With the excess added or subtracted. A saturated pixel stays saturated."""
    if not excess.any():
        return pixels
    moved = (pixels + sign * excess.astype(np.int32)).clip(0, white).astype(pixels.dtype)
    return np.where(pixels < white, moved, pixels)
