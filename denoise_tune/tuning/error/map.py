"""The error of a whole treatment, place by place: its terms, smoothed."""

from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ...execution import Execution
from ...image import Array, Image
from ...image.region import Region, cut_up
from ...image.source import PIECE, Source
from ...lazy_arrays import extra
from ...stages.treatment import Treatment
from ..scene.scene import Scene
from .terms import SQUARE as CELL
from .terms import Terms, draws_for, square_sums, terms_of

# In cells: the blur of the part that follows the denoiser's freedom, and of the noisier rest.
FINE, COARSE = 0.7, 1.6
LEAST_SHARE = 0.4


def error_map(treatment: Treatment, scene: Scene, risk: float, execution: Execution) -> Any:
    """The root mean square error in the image's layout, with NaN for missing pixels."""
    source, noise = scene.source, scene.noise
    *depth, rows, columns = source.shape
    cells = np.full(
        (2, source.frames, source.channels, *depth, -(-rows // CELL), -(-columns // CELL)),
        np.nan,
        np.float32,
    )
    draws = draws_for(source.frames * prod(source.shape) // 4)
    for region in cut_up(source.frames, treatment.tiles(source)) if noise.sigma else ():
        window = source.around(region, treatment.halo)
        terms = terms_of(treatment, scene, region, window, draws, execution)
        cells[:, region.frame][_in_cells(region)] = cell_terms(terms)
    share = risk / noise.sigma / noise.sigma if noise.sigma else 0.0
    squares = Smoothing.fitted(cells[0], cells[1], share).of(cells[0], cells[1])
    fits = not noise.sigma or 1e-30 < noise.sigma < 1e30
    return _enlarged(
        noise.sigma * np.sqrt(squares, dtype=np.float32 if fits else np.float64), source
    )


def _in_cells(region: Region) -> tuple[slice, ...]:
    across = (slice(span.start // CELL, -(-span.stop // CELL)) for span in region.spans[-2:])
    return slice(None), slice(None), *region.spans[:-2], *across


def cell_terms(found: Terms) -> Array:
    """The means of its terms and of their freedom, over the cells of each slice."""
    terms = np.array([found.risk + found.faults, found.freedom]) * found.stretch.clip(1, 4)
    sums, counts = square_sums(terms)
    return np.asarray(sums / np.where(counts, counts, np.nan))


class Smoothing(NamedTuple):
    """From cells of (frame, channel, …) to squared errors, with numbers for each channel.

    The error follows the denoiser's local freedom, which is measured far more surely than the
    terms. What that leaves unexplained is smoothed more, and kept as far as it is not noise.
    """

    slope: Array
    constant: Array
    kept: Array
    usual_freedom: Array
    scale: float = 1.0

    @classmethod
    def fitted(cls, terms: Array, freedom: Array, risk: float) -> "Smoothing":
        """Such that their mean is `risk`."""
        known = ~np.isnan(terms)

        def mean(values: Array) -> Array:
            others = (0, *range(2, terms.ndim))
            total = np.sum(values, others, np.float64, where=known, keepdims=True)
            return np.asarray(total / np.maximum(known.sum(others, keepdims=True), 1), np.float32)

        guide, level = (_blur(each, COARSE, known) for each in (freedom, terms))
        centred = guide - mean(guide)
        slope = (mean(centred * level) / np.maximum(mean(centred**2), 1e-12)).clip(0, 3)
        constant = mean(terms - slope * freedom)
        first, second = _halves(terms - slope * freedom - constant, known)
        both = (first + second) / 2
        kept = (mean(first * second) / np.maximum(mean(both**2), 1e-12)).clip(0, 1)
        found = cls(slope, constant, kept, mean(np.abs(guide)))
        usual = np.mean(found.of(terms, freedom), where=known) if risk > 0 and known.any() else 0
        return found._replace(scale=float(risk / usual)) if usual else found

    def of(self, terms: Array, freedom: Array) -> Array:
        known = ~np.isnan(terms)
        first, second = _halves(terms - self.slope * freedom - self.constant, known)
        smooth = self.slope * _blur(freedom, FINE, known) + self.constant
        smooth += self.kept * (first + second) / 2
        # Noise in the terms can take them to zero, but some noise passes wherever there is freedom.
        least = np.maximum(np.abs(_blur(freedom, COARSE, known)), self.usual_freedom / 4)
        return np.asarray(self.scale * np.maximum(smooth, LEAST_SHARE * least))


def _halves(rest: Array, known: Any) -> list[Array]:
    """Two interleaved halves of the cells share the rest's signal, but not its noise."""
    odd = np.add.outer(*map(np.arange, rest.shape[-2:])) % 2 == 1
    return [_blur(rest, COARSE, known & half) for half in (odd, ~odd)]


def _blur(values: Array, width: float, where: Any) -> Array:
    from scipy.ndimage import gaussian_filter

    smooth = partial(gaussian_filter, sigma=width, axes=range(2, values.ndim))
    return np.asarray(
        smooth(np.where(where, values, 0)) / np.maximum(smooth(np.float32(1) * where), 1e-6)
    )


def _enlarged(cells: Array, source: Source) -> Any:
    plain = source.joining("")
    depth = range(2, cells.ndim - 2)
    # From (frame, channel, any of depth, …) to a plane for each place in the image.
    by_place = np.moveaxis(cells, 1, -3).reshape(
        *source.frame_shape, *source.shape[:-2], source.channels, *cells.shape[-2:]
    )
    order = np.argsort([*source.frame_axes, *source.spatial_axes[: len(depth)]]).tolist()
    by_plane = by_place.transpose(*order, -3, -2, -1).reshape(plain.frames, *by_place.shape[-3:])
    if source.is_lazy:
        whole = _enlarged_lazily(by_plane, plain)
    else:
        whole = np.full(plain.values.shape, np.nan, cells.dtype)
        for region in plain.pieces():
            plain.write(whole, region, interpolated(by_plane, region) + 0 * plain.read(region))
    return source.layout.merged(whole, source.original)


def _enlarged_lazily(cells: Array, plain: Source) -> Any:
    """Chunk by chunk, as the image is read."""

    def enlarge(pixels: Any, block_info: Any = None) -> Any:
        spans = [slice(*ends) for ends in block_info[0]["array-location"]]
        place = [spans[at].start for at in plain.frame_axes]
        frame = int(np.ravel_multi_index(place, plain.frame_shape)) if place else 0
        block = interpolated(cells, Region(frame, tuple(spans[at] for at in plain.spatial_axes)))
        own = Source(Image(pixels, letters))
        whole, result = Region.whole(0, own.shape), np.full(pixels.shape, np.nan, cells.dtype)
        own.write(result, whole, block + 0 * own.read_with_padding(whole))
        return result

    letters, values = plain.letters, extra("dask.array").asarray(plain.values)
    chunks = [PIECE if letter in "YX" else -1 if letter in "CS" else 1 for letter in letters]
    return values.rechunk(chunks).map_blocks(
        enlarge, meta=np.empty((0,) * values.ndim, cells.dtype)
    )


def interpolated(cells: Array, region: Region) -> Array:
    block = cells[region.frame]
    for axis, span in enumerate(region.spans, 1):
        last = block.shape[axis] - 1
        place = ((np.arange(span.start, span.stop) + 0.5) / CELL - 0.5).clip(0, last)
        low, share = place.astype(int), (place % 1).reshape(-1, *[1] * (2 - axis))
        block = (1 - share) * block.take(low, axis) + share * block.take(
            np.minimum(low + 1, last), axis
        )
    return np.asarray(block)
