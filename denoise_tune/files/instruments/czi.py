"""Zeiss's CZI, through its maker's library. Each scene is an image, with its tiles put together."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from ...image import Image
from ..record import Array, Container, Series
from .common import Scan, read_scan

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


class _Place(NamedTuple):
    scene: int | None
    area: tuple[int, int, int, int]  # X, Y, width and height
    ranges: dict[str, range]  # of the frames
    scan: Scan


def _scan(file: Any) -> Scan:
    """What all scenes share, which is all but their sizes."""
    xml = ElementTree.fromstring(file.raw_metadata)
    steps: dict[str, tuple[Any, str]] = {
        each.get("Id", ""): (1e6 * float(each.findtext("Value") or 0), "µm")
        for each in xml.iterfind(".//Scaling/Items/Distance")
    }
    dimensions = ".//Information/Image/Dimensions"
    times = np.array((xml.findtext(f"{dimensions}/T/Positions/List/Offsets") or "").split(), float)
    interval = xml.findtext(f"{dimensions}/T/Positions/Interval/Increment")
    steps["T"] = np.mean(np.diff(times)) if len(times) > 1 else interval, "s"
    dtype = np.result_type(*(_TYPES[kind] for kind in file.pixel_types.values()))
    bits = int(xml.findtext(".//Information/Image/ComponentBitCount") or 0)
    names = tuple(each.get("Name", "") for each in xml.iterfind(f"{dimensions}/Channels/Channel"))
    return Scan({}, dtype, bits, steps, names)


def series(path: Path) -> list[Series]:
    with czi.open_czi(str(path)) as file:
        scan, box = _scan(file), file.total_bounding_box
        areas = file.scenes_bounding_rectangle_no_pyramid
        areas = areas or {None: file.total_bounding_rectangle_no_pyramid}
        colours = {"S": 3} if any("Bgr" in kind for kind in file.pixel_types.values()) else {}
    ranges = {name: each for name in _ORDER if len(each := range(*box.get(name, (0, 1)))) > 1}
    frames, found = {name: len(each) for name, each in ranges.items()}, []
    for scene, (x, y, width, height) in sorted(areas.items()):
        sizes = frames | {"Y": height, "X": width} | colours
        place = _Place(scene, (x, y, width, height), ranges, scan._replace(sizes=sizes))
        found.append(Series(f"scene {(scene or 0) + 1}", shape=tuple(sizes.values()), place=place))
    return found


def _load(path: Path, place: _Place, shape: tuple[int, ...], part: Any) -> Array:
    scene, area, ranges, scan = place
    chosen = [np.asarray(each)[own] for each, own in zip(ranges.values(), part, strict=False)]
    planes = []
    with czi.open_czi(str(path)) as file:
        for at in product(*(each.ravel().tolist() for each in chosen)):
            plane = file.read(area, dict(zip(ranges, at, strict=True)), scene)
            # Blue is stored first, and a grey channel may stand beside those in colour.
            plane = plane[..., ::-1] if "S" in scan.sizes else plane[..., 0]
            planes.append(np.broadcast_to(plane, shape[len(ranges) :])[part[len(ranges) :]])
    frames = (length for each in chosen for length in each.shape)
    return np.array(planes, scan.dtype).reshape(*frames, *planes[0].shape)


def read(container: Container, max_samples: int) -> Image:
    load = partial(_load, container.path, place := container.entry.place)
    return read_scan(place.scan, load, container, max_samples, seekable=True)
