"""The one reader of pixels."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..execution import checkpoint
from ..lazy_arrays import is_lazy
from .correction import Correction
from .holes import Markers, is_marked, move_off_markers
from .joint import BlockAxes, joined_axes
from .layout import OPPONENT_NAMES, Layout
from .padding import Padding, find_padding
from .record import Array, Image, holds_no_data
from .region import Region, Slices, cut_up, even_spans

SAMPLE_NAMES = {"lab": ("L", "a", "b"), "cmyk": ("cyan", "magenta", "yellow", "black")}
# The side of the pieces in which a whole image is gone through, and of a lazy one's excerpt.
PIECE = 1024
MOSAIC = Layout(4, "mosaic")

Place = tuple[int, ...]  # of one 2D plane, along every axis but C, S, Y and X


class Source:
    """An image in memory or on disk, as frames. `joint` names axes that are part of each frame.

    A region is read as a block: float64 (channel, any of depth, row, column), with NaN for
    missing pixels. Of a Dask or Zarr array, only that region is loaded. A `mosaic` is seen
    as four channels.
    """

    def __init__(self, image: Image, joint: str | None = None, mosaic: bool = False) -> None:
        self.original, self.is_mosaic = image, mosaic
        image = MOSAIC.split(image) if mosaic else image
        joined = joined_axes(image.axes, joint)
        self.letters = "".join(joined.get(at, letter) for at, letter in enumerate(image.axes))
        self.image = image
        self.values: Any = image.values
        lengths = self.values.shape
        sizes = dict(zip(self.letters, lengths, strict=True))
        others = [at for at, letter in enumerate(self.letters) if letter not in "CSYX"]
        self._depth_axes = [at for at in others if at in joined]
        self.spatial_axes = [*self._depth_axes, *map(self.letters.index, "YX")]
        self.frame_axes = [at for at in others if at not in joined]
        self.shape = tuple(lengths[at] for at in self.spatial_axes)
        self.frame_shape = tuple(lengths[at] for at in self.frame_axes)
        self.frames = prod(self.frame_shape)
        self.plane_shape = tuple(lengths[at] for at in others)  # of the places of its planes
        seen = "".join(self.letters[at] for at in sorted({*joined, *self.spatial_axes}))
        self.axes = BlockAxes(seen if joined else "YX", sizes.get("S", 1))
        self.channels = sizes.get("C", 1) * self.axes.samples
        self.layout = MOSAIC if mosaic else Layout(self.channels)
        self.is_rgb = self.axes.samples == 3 and image.colour not in ("lab", "bands")
        self.groups = self.axes.groups(self.channels)
        # Whether results have an entry for each group of channels.
        self.by_group = (
            any(letter in sizes and letter not in seen for letter in "CS") and not mosaic
        )
        self.is_lazy = is_lazy(self.values)
        self.result_type = np.float32 if self.values.dtype.str[1:] == "f4" else np.float64
        self._paddings: dict[Place, Padding | None] = {}
        self.corrections: dict[Place, Correction] = {}
        self._excerpt: tuple[Region, Array] | None = None

    @property
    def named(self) -> Image:
        """The image as it was given, with the letters that `joint` gave to unnamed axes."""
        return replace(self.original, axes=self.letters[self.is_mosaic :])

    @property
    def stack_axes(self) -> str:
        """The letters of the axes of frames that could be joined."""
        letters = (self.letters[at] for at in self.frame_axes if self.values.shape[at] > 1)
        return "".join(letter for letter in letters if self.letters.count(letter) == 1)

    def joining(self, joint: str) -> "Source":
        """The same image, with other axes as part of each frame."""
        if joint == self.axes.joint:
            return self
        return self._shared_with(Source(self.original, joint, self.is_mosaic))

    def by_plane(self) -> "Source":
        """The same image, with each slice as a frame."""
        if not self.axes.depth:
            return self
        channels = "".join(letter for letter in self.axes.joint if letter in "CS")
        return self._shared_with(Source(self.named, channels, self.is_mosaic))

    def corrected(self, corrections: dict[Place, Correction]) -> "Source":
        """The same image, which `read` gives with these repairs."""
        other = copy(self)
        other.corrections = corrections
        return other

    def holding(self, window: Region, block: Array) -> "Source":
        """As if the image held this block in that window, and ended there."""
        other = copy(self)
        other._excerpt = window, block
        return other

    @property
    def held(self) -> Region | None:
        """That window, if it is `holding` a block."""
        return self._excerpt[0] if self._excerpt else None

    def around(self, region: Region, halo: int, *, along_depth: bool = True) -> Region:
        wider = region.widened(halo, self.shape)
        if not along_depth:
            wider = wider._replace(spans=(*region.spans[:-2], *wider.spans[-2:]))
        return wider.clipped(self._excerpt[0]) if self._excerpt else wider

    def like(self, pixels: Any, markers: Markers = ()) -> "Source":
        """Other pixels of the same shape, with markers of their own, seen in the same way."""
        image = Image(pixels, self.original.axes, markers=markers)
        return Source(image, self.axes.joint, self.is_mosaic)

    def read_beside(self, pixels: Any, region: Region) -> Array:
        """The block of other pixels of the same shape, with 0 wherever a repair replaced one."""
        block = self.like(pixels).read_with_padding(region)
        planes = block.reshape(len(block), -1, *block.shape[-2:]).swapaxes(0, 1)
        for plane, place in zip(planes, self.planes_of(region), strict=True):
            if found := self.corrections.get(place):
                Correction(found.places, 0 * found.values).apply(plane, region.spans[-2:])
        return block

    def backed_by(self, values: Any) -> "Source":
        """The same image, with its values taken from elsewhere."""
        other = copy(self)
        other.values = values
        other.original = other.image = replace(self.image, pixels=np.empty(0), metadata=None)
        return other

    def read(self, region: Region) -> Array:
        """With constant padding marked as missing too, and with any repairs."""
        if self._excerpt:
            return self._excerpt[1][region.within(self._excerpt[0])].copy()
        block = self.read_with_padding(region)
        planes = block.reshape(len(block), -1, *block.shape[-2:]).swapaxes(0, 1)
        for plane, place in zip(planes, self.planes_of(region), strict=True):
            if padding := self._padding(place):
                padding.blank(plane, region.spans[-2:])
            if correction := self.corrections.get(place):
                correction.apply(plane, region.spans[-2:])
        return block

    def read_with_padding(self, region: Region, channels: Slices = ()) -> Array:
        """`channels` picks a part of C and of S."""
        return self._load(self.index(region), channels)

    def write(self, target: Any, region: Region, block: Array) -> None:
        """Put a block into an array laid out like the image, which keeps its missing pixels."""
        part = self._view(target, self.index(region), self.letters)
        block = block.reshape(part.shape)
        np.copyto(part, block, where=(measured := ~np.isnan(block)))
        move_off_markers(part, block, measured, self.image.markers)

    def cut(self, array: Any, region: Region) -> NDArray[Any]:
        """The block of an array laid out like the image."""
        part = self._view(array, self.index(region), self.letters)
        return part.reshape(self.channels, *part.shape[2:])

    def pieces(self) -> list[Region]:
        """The whole image, in regions that take little memory."""
        spans = [[slice(at, at + 1) for at in range(size)] for size in self.shape[:-2]]
        return cut_up(self.frames, spans + [even_spans(size, PIECE) for size in self.shape[-2:]])

    @cached_property
    def peak(self) -> float:
        """The full scale: the span of the limits, or else of the values that are not missing."""
        low, high = self.image.limits or (np.inf, -np.inf)
        for block in map(self.read, () if self.image.limits else self.pieces()):
            low = np.fmin.reduce(block, axis=None, initial=low)
            high = np.fmax.reduce(block, axis=None, initial=high)
        return float(high) - float(low) if high > low else 1.0

    @property
    def is_padded(self) -> bool:
        """Whether padding has been found in what was read."""
        return any(self._paddings.values())

    def find_all_padding(self) -> None:
        for frame in range(self.frames):
            for place in self.planes_of(Region.whole(frame, self.shape)):
                self._padding(place)

    def names(self, layout: Layout | None = None) -> tuple[str, ...]:
        """Of each group of channels."""
        if not self.by_group:
            return ()
        rgb = OPPONENT_NAMES if layout and layout.kind == "opponent" else ("red", "green", "blue")
        names = rgb if self.is_rgb else SAMPLE_NAMES.get(self.image.colour, ())
        if len(names) == len(self.groups) and "S" not in self.axes.letters:
            return names
        return tuple(f"channel {number + 1}" for number in range(len(self.groups)))

    def index(self, region: Region) -> list[Any]:
        """The region, as an index into an array laid out like the image."""
        index: list[Any] = [slice(None)] * len(self.letters)
        place = np.unravel_index(region.frame, self.frame_shape) if self.frame_shape else ()
        axes, parts = self.frame_axes + self.spatial_axes, [*map(int, place), *region.spans]
        for at, part in zip(axes, parts, strict=True):
            index[at] = part
        return index

    def planes_of(self, region: Region) -> Iterator[Place]:
        """The place of each of its 2D planes in the image."""
        index = self.index(region)
        for depth in np.ndindex(region.shape[:-2]):
            for at, step, span in zip(self._depth_axes, depth, region.spans, strict=False):
                index[at] = span.start + step
            yield tuple(part for part in index if isinstance(part, int))

    def _shared_with(self, other: "Source") -> "Source":
        other._paddings, other.corrections = self._paddings, self.corrections
        return other

    def _padding(self, place: Place) -> Padding | None:
        if place not in self._paddings:
            self._paddings[place] = find_padding(partial(self._load_plane, place), self.shape[-2:])
        return self._paddings[place]

    def _load_plane(self, place: Place, rows: slice, columns: slice) -> Array:
        spans, steps = {"Y": rows, "X": columns, "C": slice(None), "S": slice(None)}, iter(place)
        return self._load([spans.get(letter) or next(steps) for letter in self.letters])

    def _load(self, index: list[Any], channels: Slices = ()) -> Array:
        checkpoint()
        stored = self._view(self.values, index, self.letters)[channels]
        block = np.array(stored, np.float64, order="C")
        missing = np.ma.getmask(stored) | (stored.dtype.kind == "f" and holds_no_data(block))
        missing = missing | is_marked(np.ma.getdata(stored), self.image.markers)
        if self.image.alpha is not None:
            place = [
                part for part, letter in zip(index, self.letters, strict=True) if letter != "S"
            ]
            alpha = self._view(self.image.alpha, place, self.letters.replace("S", ""))
            missing = missing | (alpha[channels[:1]] == 0)
        if np.any(missing):
            np.copyto(block, np.nan, where=missing)
        return block.reshape(-1, *block.shape[2:])

    @staticmethod
    def _view(array: Any, index: list[Any], letters: str) -> NDArray[Any]:
        """With the axes C, S, any of depth, Y and X."""
        kept = [letter for letter, part in zip(letters, index, strict=True) if type(part) is slice]
        kept = [letter for letter in "CS" if letter not in kept] + kept
        part: NDArray[Any] = np.asanyarray(array[tuple(index)])
        rank = {"C": 0, "S": 1, "Y": 3, "X": 4}
        order = sorted(range(len(kept)), key=lambda at: rank.get(kept[at], 2))
        return part[(np.newaxis,) * (len(kept) - part.ndim)].transpose(order)


def excerpts(*images: Image) -> list[Image]:
    """Images of one shape as they are or, if any is lazy, the centre of their middle frame."""
    if not any(is_lazy(image.pixels) for image in images):
        return list(images)
    centre = []
    for letter, size in zip(images[0].axes, images[0].pixels.shape, strict=True):
        length = PIECE if letter in "YX" else size if letter in "CS" else 1
        start = max(0, size // 2 - length // 2)
        centre.append(slice(start, start + length))
    return [replace(each, pixels=np.asarray(each.pixels[*centre]), alpha=None) for each in images]
