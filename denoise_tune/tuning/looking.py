"""A quick look at what a treatment does to a part of one plane, without treating the whole."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..execution import Execution
from ..image import Array
from ..image.mosaic import SITES
from ..image.region import Region, Slices, centre
from ..image.source import Source
from .error.map import Smoothing, cell_terms, interpolated
from .error.terms import SQUARE, terms_of
from .result import Fit

# A look sees only this far around itself, across and in depth, so it is a little off at its rim.
HALO, DEPTH_HALO = 16, 5
TOLERANCE = 0.08  # in σ, as a bound; the true distance is about a tenth of it
# Error terms are drawn once for each block of a fixed grid, so that no two parts disagree on them.
ERROR_BLOCK, ERROR_HALO, ERROR_TRIAL, KEPT_BLOCKS = 16 * SQUARE, 5 * SQUARE, 256, 4096
KEPT_SAMPLES = 2**25  # of the stretches of a series that were last denoised


class Look:
    """Planes are numbered as the image's own frames. Results are (channel, row, column)."""

    def __init__(self, fit: Fit) -> None:
        denoise = fit.treatment.denoise.within(TOLERANCE * fit.noise.sigma)
        self._treatment = fit.treatment.with_denoise(denoise)
        self._fit, self._source = fit, fit.scene.source
        self._stretches: OrderedDict[str, Array] = OrderedDict()
        self._smoothing: Smoothing | None = None
        self._lock = threading.Lock()
        self._blocks: Callable[[str], tuple[threading.Lock, list[Array]]]
        self._blocks = lru_cache(KEPT_BLOCKS)(lambda _: (threading.Lock(), []))

    def denoised(self, frame: int, spans: Slices, execution: Execution) -> Array:
        def render(region: Region) -> Array:
            if not self._fit.treatment.traits.sees_series:
                return self._render(region, execution)
            stretch = self._stretch_of(region)
            return self._kept(stretch, execution)[region.within(stretch)].copy()

        return self._plane(frame, spans, render)

    def errors(self, frame: int, spans: Slices, execution: Execution) -> Array:
        """As the error map has them, but for its random draws."""
        sigma = self._fit.noise.sigma

        def estimate(region: Region) -> Array:
            around = self._in_whole_blocks(self._around(region, ERROR_HALO, 0))
            squares = self._smoothed(self._terms(around, execution), region, execution)
            inner = Region(0, region.within(around)[-2:])
            return interpolated(sigma * np.sqrt(squares.reshape(1, -1, *squares.shape[-2:])), inner)

        return self._plane(frame, spans, estimate)

    def _smoothed(self, terms: Array, region: Region, execution: Execution) -> Array:
        """By one rule for all parts, so that they match."""
        with self._lock:
            if self._smoothing is None:
                middle = centre(self._source.shape[-2:], (ERROR_TRIAL, ERROR_TRIAL))
                trial = region._replace(spans=(*region.spans[:-2], *middle))
                share = self._fit.errors.risk / self._fit.noise.sigma**2
                errors, freedom = self._terms(self._in_whole_blocks(trial), execution)
                self._smoothing = Smoothing.fitted(errors, freedom, share)
        return self._smoothing.of(*terms)

    def _in_whole_blocks(self, region: Region) -> Region:
        whole = (
            slice(s.start - s.start % ERROR_BLOCK, min(size, s.stop + -s.stop % ERROR_BLOCK))
            for s, size in zip(region.spans[-2:], self._source.shape[-2:], strict=True)
        )
        return region._replace(spans=(*region.spans[:-2], *whole))

    def _terms(self, region: Region, execution: Execution) -> Array:
        def of_block(*spans: slice) -> Array:
            block = region._replace(spans=(*region.spans[:-2], *spans))
            lock, kept = self._blocks(repr(block))
            with lock:
                if not kept:
                    window = self._around(self._stretch_of(block), HALO, DEPTH_HALO)
                    terms = terms_of(self._treatment, self._fit.scene, block, window, 1, execution)
                    kept.append(cell_terms(terms)[:, None])
            return kept[0]

        rows, columns = (
            [slice(at, min(at + ERROR_BLOCK, s.stop)) for at in range(s.start, s.stop, ERROR_BLOCK)]
            for s in region.spans[-2:]
        )
        return np.block([[of_block(row, column) for column in columns] for row in rows])

    def _render(self, region: Region, execution: Execution) -> Array:
        source, window = self._source, self._around(region, HALO, DEPTH_HALO)
        held = source.holding(window, source.read(window))
        return next(self._treatment.render_each(held, [region], execution))

    def _kept(self, stretch: Region, execution: Execution) -> Array:
        with self._lock:
            if (key := repr(stretch)) not in self._stretches:
                while sum(each.size for each in self._stretches.values()) > KEPT_SAMPLES:
                    self._stretches.popitem(last=False)
                self._stretches[key] = self._render(stretch, execution)
            return self._stretches[key]

    def _stretch_of(self, region: Region) -> Region:
        """With all the frames that share its components."""
        treatment, spans = self._fit.treatment, list(region.spans)
        tiles = treatment.tiles(self._source) if treatment.traits.sees_series else []
        for at, (letter, each) in enumerate(zip(treatment.axes.depth, tiles, strict=False)):
            if letter in treatment.axes.series_depth:
                spans[at] = next(span for span in each if span.stop > spans[at].start)
        return region._replace(spans=tuple(spans))

    def _around(self, region: Region, halo: int, depth_halo: int) -> Region:
        shape, axes = self._source.shape, self._fit.treatment.axes
        series = axes.series_depth if self._fit.treatment.traits.sees_series else ""
        halos = [0 if letter in series else depth_halo for letter in axes.depth] + [halo] * 2
        wider = zip(region.spans, halos, shape, strict=True)
        return region._replace(
            spans=tuple(slice(max(0, s.start - h), min(n, s.stop + h)) for s, h, n in wider)
        )

    def _plane(self, frame: int, spans: Slices, make: Callable[[Region], Array]) -> Array:
        source, plain = self._source, Source(self._fit.source)
        steps: Any = np.unravel_index(frame, plain.frame_shape) if plain.frame_shape else ()
        place = {
            at + source.is_mosaic: int(n) for at, n in zip(plain.frame_axes, steps, strict=True)
        }
        own = [place[at] for at in source.frame_axes]
        number = int(np.ravel_multi_index(own, source.frame_shape)) if own else 0
        halved = tuple(slice(s.start // 2, (s.stop + 1) // 2) for s in spans)
        slices = (slice(place[at], place[at] + 1) for at in source.spatial_axes[:-2])
        block = make(Region(number, (*slices, *(halved if source.is_mosaic else spans))))
        block = block.reshape(len(block), *block.shape[-2:])
        if not source.is_mosaic:
            return block
        whole = np.empty((1, *(2 * size for size in block.shape[1:])))
        for site, (down, across) in zip(block, SITES, strict=True):
            whole[0, down::2, across::2] = site
        return whole[:, *(slice(s.start % 2, s.start % 2 + s.stop - s.start) for s in spans)]
