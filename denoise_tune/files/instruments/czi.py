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


class _Layout(NamedTuple):
    """What all scenes share."""

    ranges: dict[str, range]
    dtype: np.dtype[Any]
    is_colour: bool
    bits: int
    steps: dict[str, tuple[Any, str]]
    channel_names: tuple[str, ...]


class _Place(NamedTuple):
    scene: int | None
    area: tuple[int, int, int, int]  # X, Y, width and height
    layout: _Layout

    @property
    def sizes(self) -> dict[str, int]:
        sizes = {name: len(each) for name, each in self.layout.ranges.items()}
        sizes |= {"Y": self.area[3], "X": self.area[2]}
        return sizes | ({"S": 3} if self.layout.is_colour else {})


def _layout(file: Any) -> _Layout:
    box, kinds = file.total_bounding_box, file.pixel_types.values()
    xml = ElementTree.fromstring(file.raw_metadata)
    steps: dict[str, tuple[Any, str]] = {
        each.get("Id", ""): (1e6 * float(each.findtext("Value") or 0), "µm")
        for each in xml.iterfind(".//Scaling/Items/Distance")
    }
    dimensions = ".//Information/Image/Dimensions"
    times = np.array((xml.findtext(f"{dimensions}/T/Positions/List/Offsets") or "").split(), float)
    interval = xml.findtext(f"{dimensions}/T/Positions/Interval/Increment")
    steps["T"] = np.mean(np.diff(times)) if len(times) > 1 else interval, "s"
    return _Layout(
        {name: range(*box[name]) for name in _ORDER if len(range(*box.get(name, (0, 1)))) > 1},
        np.result_type(*(_TYPES[kind] for kind in kinds)),
        any(kind.startswith("Bgr") for kind in kinds),
        int(xml.findtext(".//Information/Image/ComponentBitCount") or 0),
        steps,
        tuple(each.get("Name", "") for each in xml.iterfind(f"{dimensions}/Channels/Channel")),
    )


def series(path: Path) -> list[Series]:
    with czi.open_czi(str(path)) as file:
        layout, areas = _layout(file), file.scenes_bounding_rectangle_no_pyramid
        areas = areas or {None: file.total_bounding_rectangle_no_pyramid}
    places = [_Place(scene, tuple(areas[scene]), layout) for scene in sorted(areas)]
    return [
        Series(f"scene {(each.scene or 0) + 1}", shape=tuple(each.sizes.values()), place=each)
        for each in places
    ]


def _load(path: Path, place: _Place, part: Any) -> Array:
    ranges = place.layout.ranges
    plane_shape = tuple(place.sizes.values())[len(ranges) :]
    chosen = [np.asarray(each)[own] for each, own in zip(ranges.values(), part, strict=False)]
    planes = []
    with czi.open_czi(str(path)) as file:
        for at in product(*(each.ravel().tolist() for each in chosen)):
            plane = file.read(place.area, dict(zip(ranges, at, strict=True)), place.scene)
            # Blue is stored first, and a grey channel may stand beside those in colour.
            plane = plane[..., ::-1] if place.layout.is_colour else plane[..., 0]
            planes.append(np.broadcast_to(plane, plane_shape)[part[len(ranges) :]])
    return np.array(planes, place.layout.dtype).reshape(
        *(n for each in chosen for n in each.shape), *planes[0].shape
    )


def read(container: Container, max_samples: int) -> Image:
    place: _Place = container.series[container.index].place
    layout = place.layout
    axes, shape, named = scanned(place.sizes, layout.steps)
    pixels = loaded(partial(_load, container.path, place), shape, layout.dtype, axes, max_samples)
    return image_from(
        pixels, axes, container, named, layout.bits, channel_names=layout.channel_names
    )
