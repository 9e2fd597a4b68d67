"""What these formats share: scaled integers, lazy reading, and naming axes."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ...image import Image
from ...image.axes import colour_of
from ...image.holes import Markers, is_marked, markers_of, move_off_markers
from ...lazy_arrays import extra, is_lazy
from ..record import (
    FRAME_LETTERS,
    Array,
    Container,
    Metadata,
    UnreadableImageError,
    check_size,
    limits_of,
    metadata_of,
    native,
)
from ..spacing import Step, spacing_of

# A volume of more samples stays on disk, if Dask is installed.
LAZY_SAMPLES = 2**26


@dataclass(frozen=True)
class Scaling:
    """value = slope × sample + intercept, and `blank` is a sample that stands for none."""

    dtype: np.dtype[Any]
    slope: float = 1.0
    intercept: float = 0.0
    blank: int | None = None

    @property
    def value_type(self) -> np.dtype[Any]:
        dtype, bits = self.dtype.newbyteorder("="), 8 * self.dtype.itemsize
        # FITS has no unsigned words or signed bytes, and shifts them by half their range.
        shifts = {("i", 2 ** (bits - 1)): "u", ("u", -(2 ** (bits - 1))): "i"}
        kind = shifts.get((dtype.kind, self.intercept), dtype.kind * (not self.intercept))
        if self.slope != 1 or not kind:
            return np.dtype(np.float64)
        exact = np.dtype(f"{kind}{dtype.itemsize}")
        return exact if self.blank is None else np.promote_types(exact, np.float32)

    @property
    def step(self) -> float:
        """How finely the samples hold values near the intercept, or 0 if they are the values."""
        if self.value_type.kind != "f":
            return 0.0
        if self.dtype.kind != "f":
            return abs(self.slope)
        is_scaled = (self.slope, self.intercept) != (1, 0)
        return is_scaled * float(np.finfo(self.dtype).eps) * (abs(self.slope) + abs(self.intercept))

    def values(self, samples: Array) -> Array:
        values = samples.astype(self.value_type)
        if values.dtype.kind != "f":
            return np.asarray(values + np.array(int(self.intercept)).astype(values.dtype))
        if (self.slope, self.intercept) != (1, 0):
            values = values * self.slope + self.intercept
        if self.blank is not None:
            values[samples == self.blank] = np.nan
        return values

    def samples(self, values: Array, markers: Markers = ()) -> Array:
        """No measured value is rounded to the blank, or to the sample of one of the `markers`."""
        dtype = self.dtype.newbyteorder("=")
        if values.dtype.kind != "f":
            shift = np.array(int(self.intercept)).astype(values.dtype)
            return np.asarray(values - shift).astype(dtype)
        exact = (values.astype(np.float64) - self.intercept) / self.slope
        if dtype.kind == "f":
            samples = exact.astype(dtype)
        else:
            low, high = np.iinfo(dtype).min, np.nextafter(np.iinfo(dtype).max + 1, 0)
            samples = np.rint(np.nan_to_num(exact)).clip(low, high).astype(dtype)
        holes = is_marked(values, markers) | np.isnan(values)
        if self.blank is not None:
            samples[np.isnan(values)] = self.blank
        taken = np.unique(samples[holes]).tolist() + [self.blank] * (self.blank is not None)
        move_off_markers(samples, exact, ~holes, markers_of(*taken))
        return samples


@dataclass(frozen=True)
class _OnDisk:
    """It opens the file for each part, so it can be sent to another process."""

    load: Callable[[Any], Array]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, part: Any) -> Array:
        return native(self.load(part))


def loaded(
    load: Callable[[Any], Array],
    shape: Sequence[int],
    dtype: Any,
    axes: str,
    max_samples: int,
    *,
    seekable: bool = True,
) -> Any:
    """The pixels, of which `load` gives any part; lazily for a large volume."""
    shape, dtype = tuple(map(int, shape)), np.dtype(dtype)
    check_size(shape, max_samples)
    if dtype.kind not in "buif":
        raise UnreadableImageError(
            f"it holds {dtype} values; save real numbers, such as their magnitude"
        )
    if not (seekable and len(shape) > 2 and math.prod(shape) > LAZY_SAMPLES and find_spec("dask")):
        return np.require(native(load((slice(None),) * len(shape))), requirements=("C", "W", "E"))
    dtype = native(np.empty(0, dtype)).dtype
    chunks = tuple(-1 if letter in "YXS" else 1 for letter in axes)
    meta = np.empty((0,) * len(shape), dtype)
    return extra("dask.array").from_array(
        _OnDisk(load, shape, dtype), chunks, name=False, meta=meta, fancy=False
    )


def image_from(
    pixels: Any,
    axes: str,
    container: Container,
    steps: Iterable[Step] = (),
    bits: int | None = None,
    unread: tuple[str, ...] = (),
    **known: Any,
) -> Image:
    """`bits` is how many of an unsigned sample's the instrument fills."""
    limits = limits_of(pixels.dtype)
    if bits and pixels.dtype.kind == "u" and not is_lazy(pixels) and pixels.max() < 2**bits:
        limits = 0, min(2**bits - 1, np.iinfo(pixels.dtype).max)
    metadata = Metadata(container=replace(container, **known), unread=unread)
    colour = colour_of(axes, pixels.shape)
    return Image(pixels, axes, None, limits, colour, metadata, spacing_of(steps, axes))


def lettered(wanted: Iterable[str | None]) -> str:
    """The letters, with a spare one for each that is missing or taken."""
    wanted, letters = list(wanted), ""
    for letter in wanted:
        spare = (each for each in FRAME_LETTERS if each not in wanted and each not in letters)
        letters += letter if letter and letter not in letters else next(spare)
    return letters


class Scan(NamedTuple):
    """What a microscope's file says of one image."""

    sizes: dict[str, int]
    dtype: np.dtype[Any]
    bits: int
    steps: dict[str, tuple[Any, str]]
    channel_names: tuple[str, ...]


def scanned(
    sizes: dict[str, int], steps: dict[str, tuple[Any, str]]
) -> tuple[str, tuple[int, ...], list[Step]]:
    """The axes, shape and steps of a scan. Without Y, its slowest line axis stands for the rows."""
    names, shape = list(sizes), list(sizes.values())
    letters = list(names)
    for needed in "XY":
        if needed not in letters:
            free = [at for at, letter in enumerate(letters) if letter not in "CSYX"]
            if free:
                letters[free[-1]] = needed
            else:
                at = len(letters) - ("S" in letters) - (needed == "Y")
                letters[at:at], names[at:at], shape[at:at] = [needed], [""], [1]
    axes = lettered(letter if letter.isascii() and len(letter) == 1 else None for letter in letters)
    pairs = zip(axes, names, strict=True)
    return axes, tuple(shape), [(letter, *steps[name]) for letter, name in pairs if name in steps]


def read_scan(
    scan: Scan, load: Callable[..., Array], origin: Container, max_samples: int, *, seekable: bool
) -> Image:
    """`load` takes the image's shape and the part that is wanted."""
    axes, shape, steps = scanned(scan.sizes, scan.steps)
    pixels = loaded(partial(load, shape), shape, scan.dtype, axes, max_samples, seekable=seekable)
    return image_from(pixels, axes, origin, steps, scan.bits, channel_names=scan.channel_names)


def origin_of(image: Image) -> Container:
    """Of an image that is known to come from an instrument's file."""
    origin = metadata_of(image).container
    assert origin is not None
    return origin
