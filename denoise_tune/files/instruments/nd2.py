"""Nikon's ND2, through nd2. Each stage position is an image."""

from functools import partial
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from ...image import Image
from ..record import Array, Container, Series
from .common import image_from, loaded, scanned


def series(path: Path) -> list[Series]:
    with path.open("rb") as handle, nd2.ND2File(handle) as file:
        return [Series(f"position {number + 1}") for number in range(file.sizes.get("P", 1))]


def _load(path: Path, position: int, shape: tuple[int, ...], part: Any) -> Array:
    with path.open("rb") as handle, nd2.ND2File(handle) as file:
        whole = file.to_dask(wrapper=False)
        if "P" in file.sizes:
            whole = whole[(slice(None),) * list(file.sizes).index("P") + (position,)]
        return np.array(whole.reshape(shape)[part].compute(scheduler="synchronous"))


def read(container: Container, max_samples: int) -> Image:
    with container.path.open("rb") as handle, nd2.ND2File(handle) as file:
        sizes = {name: size for name, size in file.sizes.items() if name != "P"}
        dtype, bits = file.dtype, file.attributes.bitsPerComponentSignificant
        channels = file.metadata.channels or []
        steps: dict[str, tuple[Any, str]] = {}
        for volume in [each.volume for each in channels[:1]]:
            known = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True)
            steps |= {letter: (step, "µm") for letter, step, is_known in known if is_known}
        for loop in file.experiment:
            if loop.type == "TimeLoop":
                steps["T"] = (
                    (loop.parameters.periodMs or loop.parameters.periodDiff.avg) / 1000,
                    "s",
                )
    axes, shape, named = scanned(sizes, steps)
    pixels = loaded(
        partial(_load, container.path, container.index, shape), shape, dtype, axes, max_samples
    )
    names = tuple(each.channel.name for each in channels)
    return image_from(pixels, axes, container, named, bits, channel_names=names)
