"""A whole image, rendered tile by tile: at once, or for a Dask or Zarr array when it is used."""

import threading
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..execution import Execution
from ..image.region import Region, cut_up
from ..image.source import Source
from ..lazy_arrays import extra
from .treatment import Treatment

_ONE_AT_A_TIME = threading.Lock()


def render_whole(treatment: Treatment, source: Source, execution: Execution) -> Any:
    """In the image's own layout, with missing pixels as they were."""
    result = _render_tiles(treatment, source, execution)
    return source.layout.merged(result, source.original)


def _render_tiles(treatment: Treatment, source: Source, execution: Execution) -> Any:
    tiles = treatment.tiles(source)
    if source.is_lazy:
        return _as_dask_array(treatment, source, tiles, serial=execution.workers == 1)
    result, regions = (
        np.array(source.values, source.result_type, order="C"),
        cut_up(source.frames, tiles),
    )
    for region, block in zip(
        regions, treatment.render_each(source, regions, execution), strict=True
    ):
        source.write(result, region, block)
    if np.ma.isMaskedArray(source.values):
        return np.ma.array(result, mask=np.ma.getmaskarray(source.values).copy())
    return result


def _as_dask_array(
    treatment: Treatment, source: Source, tiles: list[list[slice]], *, serial: bool
) -> Any:
    da, values = extra("dask.array"), source.values
    spans = dict(zip(source.spatial_axes, tiles, strict=True))
    lengths = {at: tuple(span.stop - span.start for span in each) for at, each in spans.items()}
    chunks = tuple(
        lengths.get(at, 1 if at in source.frame_axes else -1) for at in range(values.ndim)
    )
    windows = cores = (
        values.rechunk(chunks) if hasattr(values, "dask") else da.from_array(values, chunks)
    )
    if cut := {at: each for at, each in spans.items() if len(each) > 1}:
        source.find_all_padding()  # which a tile cannot tell from its own part of the frame
    # Dask's own `overlap` refuses a halo that is wider than a tile.
    for at, each in cut.items():
        wider = (slice(max(0, s.start - treatment.halo), s.stop + treatment.halo) for s in each)
        parts = [windows[*[slice(None)] * at, span].rechunk({at: -1}) for span in wider]
        windows = da.concatenate(parts, axis=at)
    render = _RenderTile(treatment, source.backed_by(None), tiles, serial)
    meta = np.empty((0,) * values.ndim, source.result_type)
    return da.map_blocks(render, windows, chunks=cores.chunks, meta=meta)


@dataclass(frozen=True)
class _RenderTile:
    treatment: Treatment
    source: Source
    tiles: list[list[slice]]
    serial: bool  # for a function that may not be thread-safe

    def __call__(self, pixels: NDArray[Any], block_id: tuple[int, ...]) -> NDArray[Any]:
        source = self.source
        place = [block_id[at] for at in source.frame_axes]
        spans = zip(source.spatial_axes, self.tiles, strict=True)
        core = Region(
            int(np.ravel_multi_index(place, source.frame_shape)) if place else 0,
            tuple(each[block_id[at]] for at, each in spans),
        )
        window = _Part(pixels, source.index(core.widened(self.treatment.halo, source.shape)))
        with _ONE_AT_A_TIME if self.serial else nullcontext():
            block = self.treatment.render(source.backed_by(window), core)
        result = np.expand_dims(window[source.index(core)], source.frame_axes)
        result = result.astype(source.result_type)
        source.write(_Part(result, source.index(core)), core, block)
        return result


@dataclass(frozen=True)
class _Part:
    """A loaded part of an array, which is indexed as the whole would be."""

    pixels: NDArray[Any]
    place: list[Any]

    def __getitem__(self, index: Any) -> NDArray[Any]:
        return np.asanyarray(self.pixels[tuple(map(_relative, index, self.place))])


def _relative(part: int | slice, outer: int | slice) -> int | slice:
    origin = outer if isinstance(outer, int) else outer.start or 0
    if isinstance(part, int):
        return part - origin
    return slice(part.start - origin, part.stop - origin) if origin else part
