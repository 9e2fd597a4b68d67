"""MRC, through mrcfile. An output keeps the input's headers and byte order."""

import io
import math
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import utils
from mrcfile.mrcinterpreter import MrcInterpreter

from ...image import Image
from ..content import check_held, content_size, is_zipped, load_part, opened
from ..record import Array, Container, Series, UnreadableImageError
from .common import image_from, loaded, origin_of

_HEADER = 1024
_ANGSTROMS = {"Å": 1, "nm": 10, "µm": 1e4, "mm": 1e7}
# The header's 4-byte words that hold the extended header's size, and IMOD's stamp and flags.
_NSYMBT, _STAMP, _FLAGS = 23, 38, 39
_IMOD, _SIGNED_BYTES = 1146047817, 1


def _header(path: Path) -> Any:
    with opened(path) as file:
        if len(head := file.read(_HEADER)) < _HEADER:
            raise EOFError
    # mrcfile would set aside all the memory that the extended header claims.
    words = np.frombuffer(head, "i4").copy()
    words[_NSYMBT] = 0
    parsed = MrcInterpreter(io.BytesIO(words.tobytes()), permissive=True, header_only=True)
    return np.frombuffer(bytearray(head), parsed.header.dtype).reshape(()).view(np.recarray)


def _words(header: Any) -> Array:
    return np.asarray(header.reshape(1).view(header.mode.dtype, np.ndarray))


def _sample_type(header: Any) -> np.dtype[Any]:
    """Bytes are signed by the standard of 2014, but IMOD and older programs wrote them unsigned."""
    dtype, words = np.dtype(utils.data_dtype_from_header(header)), _words(header)
    if words[_STAMP] == _IMOD:
        is_unsigned = not words[_FLAGS] & _SIGNED_BYTES
    else:
        is_unsigned = header.dmin >= 0 and 127 < header.dmax < 256
    return np.dtype(np.uint8) if dtype == np.int8 and is_unsigned else dtype


def series(path: Path) -> list[Series]:
    header = _header(path)
    for name in ("nx", "ny", "nz", "nsymbt"):
        if header[name] < 0:
            raise UnreadableImageError(
                f"its header is damaged: {name} is {header[name]}; copy or export the file again"
            )
    shape = tuple(map(int, utils.data_shape_from_header(header)))
    claimed = int(header.nsymbt) + math.prod(shape) * _sample_type(header).itemsize
    check_held(claimed, content_size(path) - _HEADER)
    return [Series("image", shape=shape)]


def read(container: Container, max_samples: int) -> Image:
    path, header = container.path, _header(container.path)
    shape, dtype = container.series[0].shape, _sample_type(header)
    axes = ("IZYX" if header.ispg else "IYX")[-len(shape) :]
    load = partial(load_part, path, _HEADER + int(header.nsymbt), dtype, shape)
    pixels = loaded(load, shape, dtype, axes, max_samples, seekable=not is_zipped(path))
    with opened(path) as file:
        headers = file.read(_HEADER + int(header.nsymbt))
    counts = {axis: int(header[f"m{axis}"]) for axis in "xyz"}
    sizes = {axis: header.cella[axis] / n if n else 0 for axis, n in counts.items()}
    # Columns, rows and sections may each run along any axis of the cell.
    along = (int(header[name]) for name in ("mapc", "mapr", "maps"))
    steps = [
        (letter, sizes["xyz"[number - 1] if 0 < number < 4 else letter.lower()], "Å")
        for letter, number in zip("XYZ", along, strict=True)
    ]
    return image_from(pixels, axes, container, steps, details=(header.dtype, headers))


def write(path: Path, image: Image) -> None:
    pixels = image.pixels
    if "Z" in image.axes:
        pixels = np.moveaxis(pixels, image.axes.index("Z"), -3)
    with mrcfile.new(path, overwrite=True) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of NaN, which is kept
        file.set_data(pixels if pixels.ndim < 5 else pixels.reshape(-1, *pixels.shape[-3:]))
        file.header.label[0] = "Written by denoise-tune"  # in place of the time
        steps = (image.spacing.get(letter, (0, "")) for letter in "XYZ")
        file.voxel_size = tuple(step * _ANGSTROMS.get(unit, 0) for step, unit in steps)


def rewrite(path: Path, images: Sequence[Image]) -> None:
    """mrcfile would widen unsigned bytes, and swap only those fields that it knows."""
    layout, headers = origin_of(images[0]).details
    pixels, content = images[0].pixels, bytearray(headers)
    header = np.frombuffer(content, layout, 1).reshape(()).view(np.recarray)
    order = header.mode.dtype.byteorder
    header.mode = 0 if pixels.itemsize == 1 else utils.mode_from_dtype(pixels.dtype)
    header.map, header.machst = b"MAP ", utils.machine_stamp_from_byte_order(order)
    with np.errstate(invalid="ignore", over="ignore"):
        header.dmin, header.dmax = pixels.min(), pixels.max()
        header.dmean, header.rms = pixels.mean(dtype=np.float64), pixels.std(dtype=np.float32)
    if pixels.dtype == np.uint8 and _sample_type(header) != np.uint8:
        _words(header)[[_STAMP, _FLAGS]] = _IMOD, 0  # The range no longer shows it.
    with path.open("wb") as file:
        file.write(content)
        pixels.astype(pixels.dtype.newbyteorder(order), copy=False).tofile(file)
