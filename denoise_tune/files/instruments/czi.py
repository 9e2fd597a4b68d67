"""Zeiss's CZI, through its maker's library. Each scene is an image, with its tiles put together."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from ...image import Image
from ..record import Array, Container, Series
from .common import image_from, loaded, scanned

_TYPES = {
    "Gray8": "u1",
    "Gray16": "u2",
    "Gray32Float": "f4",
    "Bgr24": "u1",
    "Bgr48": "u2",
    "Bgr96Float": "f4",
}
# Views, phases, illuminations, rotations and blocks are frames, like time and depth.
_ORDER = "BVHIRTCZ"


def series(path: Path) -> list[Series]:
    with czi.open_czi(str(path)) as file:
        return [
            Series(f"scene {number + 1}")
            for number in sorted(file.scenes_bounding_rectangle) or [0]
        ]


def _load(
    path: Path, scene: Any, ranges: dict[str, range], shape: tuple[int, ...], dtype: Any, part: Any
) -> Array:
    """`shape` has the axes of `ranges`, and then a plane's."""
    chosen = [np.asarray(each)[own] for each, own in zip(ranges.values(), part, strict=False)]
    planes = []
    with czi.open_czi(str(path)) as file:
        area = (
            file.total_bounding_rectangle_no_pyramid
            if scene is None
            else file.scenes_bounding_rectangle_no_pyramid[scene]
        )
        for place in product(*(each.ravel().tolist() for each in chosen)):
            plane = file.read(area, dict(zip(ranges, place, strict=True)), scene)[..., ::-1]
            planes.append(plane.reshape(shape[len(ranges) :])[part[len(ranges) :]])
    return np.array(planes, dtype).reshape(
        *(n for each in chosen for n in each.shape), *planes[0].shape
    )


def read(container: Container, max_samples: int) -> Image:
    with czi.open_czi(str(container.path)) as file:
        areas, box, kinds = (
            file.scenes_bounding_rectangle_no_pyramid,
            file.total_bounding_box,
            file.pixel_types.values(),
        )
        scene = sorted(areas)[container.index] if areas else None
        area = file.total_bounding_rectangle_no_pyramid if scene is None else areas[scene]
        xml = ElementTree.fromstring(file.raw_metadata)
    ranges = {name: range(*box[name]) for name in _ORDER if len(range(*box.get(name, (0, 1)))) > 1}
    sizes = {name: len(each) for name, each in ranges.items()} | {"Y": area.h, "X": area.w}
    sizes |= {"S": 3} if any(kind.startswith("Bgr") for kind in kinds) else {}
    steps: dict[str, tuple[Any, str]] = {
        each.get("Id", ""): (1e6 * float(each.findtext("Value") or 0), "µm")
        for each in xml.iterfind(".//Scaling/Items/Distance")
    }
    dimensions = ".//Information/Image/Dimensions"
    times = np.array((xml.findtext(f"{dimensions}/T/Positions/List/Offsets") or "").split(), float)
    interval = xml.findtext(f"{dimensions}/T/Positions/Interval/Increment")
    steps["T"] = np.mean(np.diff(times)) if len(times) > 1 else interval, "s"
    axes, shape, named = scanned(sizes, steps)
    dtype = np.result_type(*(_TYPES[kind] for kind in kinds))
    pixels = loaded(
        partial(_load, container.path, scene, ranges, shape, dtype), shape, dtype, axes, max_samples
    )
    names = tuple(each.get("Name", "") for each in xml.iterfind(f"{dimensions}/Channels/Channel"))
    bits = int(xml.findtext(".//Information/Image/ComponentBitCount") or 0)
    return image_from(pixels, axes, container, named, bits, channel_names=names)
