"""Pieces of the picture, worked out as they are asked for."""

import secrets
import threading
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..execution import Execution
from ..files import colouring_of
from ..image import Array, Image
from ..image.region import Region, Slices
from ..image.source import Source
from ..tuning.looking import Look
from ..tuning.result import Fit
from ..tuning.steering import can_steer, steered
from .whole import Rendered, WholeLook

LAYERS = ("noisy", "denoised", "removed", "error")
# The longest side of an answer, and of a piece that is denoised for one.
MOST_SAMPLES, MOST_DENOISED = 512, 512
TRACE_REACH, LONGEST_TRACE = 2, 500  # in pixels to each side, and in frames


class Query(NamedTuple):
    layer: str
    frame: int
    channel: int
    x: int
    y: int
    width: int
    height: int
    step: int
    turn: int  # rises whenever the page wants something else
    strength: float


class Tiles:
    def __init__(self, image: Image, tuning: Fit | None = None) -> None:
        self.id, self.image = secrets.token_hex(4), image
        self._source, self.tuning = Source(image), tuning
        self._together, self._colouring = 3 if self._source.is_rgb else 1, colouring_of(image)
        self._turn, self._stale = 0, threading.Event()
        self._lock, self._alone = threading.Lock(), threading.Lock()
        self._look = lru_cache(2)(self._at_strength)

    def get(self, query: Query) -> NDArray[Any]:
        """(channel, row, column), of every `step`-th pixel. A stale query is cancelled."""
        spans, step = self._spans(query), query.step
        if query.layer == "noisy" and step > 1:
            block = self._sparse(query, spans)
        else:
            block = noisy = self._source.read_with_padding(Region(query.frame, spans))
            if query.layer != "noisy":
                block = self._treated(query, spans)
                block = (
                    block + 0 * noisy
                    if query.layer == "error"
                    else np.where(np.isnan(block), noisy, block)
                )
                block = noisy - block if query.layer == "removed" else block
            if self._colouring and query.layer in LAYERS[:2]:
                block = self._colouring.of_mosaic(block[0])
            block = block[:, ::step, ::step]
        if not self._colouring:
            block = block[self._together * query.channel :][: self._together]
        # Single precision holds any sample of 16 bits, and half as much is sent.
        is_short = self.image.pixels.dtype.itemsize <= 2 or self.image.pixels.dtype == np.float32
        return block.clip(-3e38, 3e38).astype("<f4") if is_short else block.astype("<f8")

    def trace(self, query: Query, axis: int) -> dict[str, Any]:
        """The mean around a pixel, before and after, along one of the axes of frames."""
        source, _ = self._source, self._spans(query)
        if not 0 <= axis < len(source.frame_shape):
            raise ValueError("There is no such axis.")
        ends = zip((query.y, query.x), source.shape, strict=True)
        spans = tuple(
            slice(max(0, at - TRACE_REACH), min(n, at + TRACE_REACH + 1)) for at, n in ends
        )
        place = [int(at) for at in np.unravel_index(query.frame, source.frame_shape)]
        length = source.frame_shape[axis]
        first = int(np.clip(place[axis] - LONGEST_TRACE // 2, 0, max(0, length - LONGEST_TRACE)))
        channels, means = np.s_[self._together * query.channel :], []
        for step in range(first, min(length, first + LONGEST_TRACE)):
            at = (*place[:axis], step, *place[axis + 1 :])
            frame = int(np.ravel_multi_index(at, source.frame_shape))
            noisy = source.read_with_padding(Region(frame, spans))
            denoised = self._treated(query._replace(layer="denoised", frame=frame), spans)
            means.append([each[channels][: self._together].mean() for each in (noisy, denoised)])
        noisy, denoised = np.transpose(means)
        return {"first": first, "noisy": noisy, "denoised": denoised}

    def _spans(self, query: Query) -> Slices:
        source = self._source
        most = MOST_SAMPLES * query.step if query.layer == "noisy" else MOST_DENOISED
        counts = source.frames, source.channels // self._together, *source.shape[::-1]
        limits = *counts, most + 1, most + 1, 2**20
        if (
            query.layer not in LAYERS
            or min(query.width, query.height, query.step) < 1
            or not all(0 <= value < limit for value, limit in zip(query[1:8], limits, strict=True))
        ):
            raise ValueError("There is no such tile.")
        ends = zip((query.y, query.x), (query.height, query.width), source.shape, strict=True)
        return tuple(slice(start, min(size, start + length)) for start, length, size in ends)

    def _sparse(self, query: Query, spans: Slices) -> Array:
        def shifted(*shifts: int) -> Array:
            own = (
                slice(s.start + n, s.stop, query.step) for s, n in zip(spans, shifts, strict=True)
            )
            return self._source.read_with_padding(Region(query.frame, tuple(own)))

        if not self._colouring:
            return shifted(0, 0)
        first, *others = (shifted(*site)[0] for site in np.ndindex(2, 2))
        sites = np.array([first] * 4)
        for site, own in zip(sites[1:], others, strict=True):
            site[: len(own), : own.shape[1]] = own
        return self._colouring.of_sites(sites)

    def _cancel_for(self, query: Query) -> threading.Event:
        with self._lock:
            if query.turn > self._turn:
                self._stale.set()
                self._turn, self._stale = query.turn, threading.Event()
            if query.turn < self._turn:
                raise CancelledError
            return self._stale

    def drop_requests(self) -> None:
        self._stale.set()

    def _at_strength(self, strength: float) -> Look | WholeLook:
        if self.tuning is None:
            raise CancelledError
        if isinstance(self.tuning, Rendered):
            return WholeLook(self.tuning, self._source)
        return Look(steered(self.tuning, strength) if can_steer(self.tuning) else self.tuning)

    def _treated(self, query: Query, spans: Slices) -> Array:
        cancel, look = self._cancel_for(query), self._look(query.strength)
        is_safe = self.tuning and self.tuning.treatment.traits.thread_safe
        alone: AbstractContextManager[Any] = nullcontext() if is_safe else self._alone
        with alone, Execution(1, cancel=cancel) as execution:
            make = look.errors if query.layer == "error" else look.denoised
            return make(query.frame, spans, execution)
