"""Pieces of the picture, worked out as they are asked for."""

import secrets
import threading
from concurrent.futures import CancelledError
from contextlib import nullcontext
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..execution import Execution
from ..image import Array, Image
from ..image.region import Region
from ..image.source import Source
from ..tuning.error_map import error_map
from ..tuning.result import Fit
from ..tuning.steering import can_steer, look_at, steered

LAYERS = ("noisy", "denoised", "removed", "error")
# The longest side of an answer, and of a piece that is denoised for one.
MOST_SAMPLES, MOST_DENOISED = 512, 512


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
        self._turn, self._stale = 0, threading.Event()
        self._lock, self._alone = threading.Lock(), threading.Lock()
        self._steered = lru_cache(4)(self._at_strength)
        self._errors: dict[float, Source] = {}

    def get(self, query: Query) -> NDArray[np.float32]:
        """(channel, row, column), of every `step`-th pixel. A stale query is cancelled."""
        source, together = self._source, 3 if self._source.is_rgb else 1
        most = MOST_SAMPLES * query.step if query.layer in ("noisy", "error") else MOST_DENOISED
        limits = (
            source.frames,
            source.channels // together,
            source.shape[1],
            source.shape[0],
            most + 1,
            most + 1,
            2**20,
        )
        if (
            query.layer not in LAYERS
            or min(query.width, query.height, query.step) < 1
            or not all(0 <= value < limit for value, limit in zip(query[1:8], limits, strict=True))
        ):
            raise ValueError("There is no such tile.")
        ends = zip((query.y, query.x), (query.height, query.width), source.shape, strict=True)
        spans = tuple(slice(start, min(size, start + length)) for start, length, size in ends)
        sparse = Region(query.frame, tuple(slice(s.start, s.stop, query.step) for s in spans))
        if query.layer == "noisy":
            block = source.read_with_padding(sparse)
        elif query.layer == "error":
            block = self._error_map(query).read_with_padding(sparse)
        else:
            noisy = source.read_with_padding(sparse)
            block = self._denoised(query, spans)[:, :: query.step, :: query.step]
            block = np.where(np.isnan(block), noisy, block)
            block = noisy - block if query.layer == "removed" else block
        return block[together * query.channel :][:together].clip(-3e38, 3e38).astype("<f4")

    def drop_requests(self) -> None:
        self._stale.set()

    def _cancel_for(self, query: Query) -> threading.Event:
        with self._lock:
            if query.turn > self._turn:
                self._stale.set()
                self._turn, self._stale = query.turn, threading.Event()
            if query.turn < self._turn:
                raise CancelledError
            return self._stale

    def _at_strength(self, strength: float) -> Fit:
        if self.tuning is None:
            raise CancelledError
        return steered(self.tuning, strength) if can_steer(self.tuning) else self.tuning

    def _denoised(self, query: Query, spans: tuple[slice, ...]) -> Array:
        cancel, tuning = self._cancel_for(query), self._steered(query.strength)
        with (
            nullcontext() if tuning.treatment.traits.thread_safe else self._alone,
            Execution(1, cancel=cancel) as execution,
        ):
            return look_at(tuning, query.frame, spans, execution)

    def _error_map(self, query: Query) -> Source:
        cancel = self._cancel_for(query)
        with self._alone:
            if query.strength not in self._errors:
                errors = error_map(self._steered(query.strength), cancel)
                self._errors = {query.strength: Source(Image(errors, self.image.axes))}
            return self._errors[query.strength]
