"""Nikon's ND2, through nd2. Each stage position is an image."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from ...image import Image
from ..record import Array, Container, Series
from .common import Scan, read_scan


def _scan(file: Any) -> Scan:
    """What all positions share."""
    channels = file.metadata.channels or []
    steps: dict[str, tuple[Any, str]] = {}
    for volume in [each.volume for each in channels[:1]]:
        known = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True)
        steps |= {letter: (step, "µm") for letter, step, is_known in known if is_known}
    for loop in file.experiment:
        if loop.type == "TimeLoop":
            steps["T"] = (loop.parameters.periodMs or loop.parameters.periodDiff.avg) / 1000, "s"
    names = tuple(each.channel.name for each in channels)
    bits = file.attributes.bitsPerComponentSignificant
    sizes = {name: size for name, size in file.sizes.items() if name != "P"}
    return Scan(sizes, file.dtype, bits, steps, names)


def series(path: Path) -> list[Series]:
    with path.open("rb") as handle, nd2.ND2File(handle) as file:
        scan, count = _scan(file), file.sizes.get("P", 1)
    shape = tuple(scan.sizes.values())
    return [Series(f"position {number + 1}", shape=shape, place=scan) for number in range(count)]


def _load(path: Path, position: int, shape: tuple[int, ...], part: Any) -> Array:
    """`shape` has the loops' axes but for the positions, and then a frame's."""
    with path.open("rb") as handle, nd2.ND2File(handle) as file:
        loops = {name: size for name, size in file.sizes.items() if name not in tuple("CYXS")}
        numbers = np.arange(math.prod(loops.values())).reshape(tuple(loops.values()))
        if "P" in loops:
            numbers = np.asarray(numbers.take(position, list(loops).index("P")))
        frame_shape, within = shape[numbers.ndim :], part[numbers.ndim :]
        chosen = np.asarray(numbers[part[: numbers.ndim]])
        kept_shape = np.broadcast_to(0, frame_shape)[within].shape
        pixels = np.empty((*chosen.shape, *kept_shape), file.dtype)
        # A colour camera's samples are stored with blue first, and nd2 leaves them so.
        order = -1 if "S" in file.sizes and not file.is_legacy else 1
        for at, number in np.ndenumerate(chosen):
            pixels[at] = file.read_frame(number).reshape(frame_shape)[..., ::order][within]
    return pixels


def read(container: Container, max_samples: int) -> Image:
    load = partial(_load, container.path, container.index)
    return read_scan(container.entry.place, load, container, max_samples, seekable=True)
