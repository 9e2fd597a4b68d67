"""From pixels to a store like the one that was read."""

import shutil
import warnings
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...image import Image
from ...image.holes import Limits, Markers, marker_values
from ...lazy_arrays import extra
from .. import fill_values
from ..atomic import UNFINISHED
from ..pyramid import box_edges, box_means, in_runs
from ..receipt import Receipt
from ..record import Array, PathLike, metadata_of
from ..samples import as_stored
from .folders import document, is_store
from .reader import ONLY_FULL_SIZE, Level, StoreDetails

# The side of a new store's chunks, and about that of the blocks in which any store is written.
_CHUNK, _BLOCK = 512, 1536


def stored_lazily(pixels: Any, like: Image) -> Any:
    """`as_stored`, block by block."""
    convert = partial(_as_stored, dtype=like.pixels.dtype, limits=like.limits, markers=like.markers)
    return extra("dask.array").asarray(pixels).map_blocks(convert, dtype=like.pixels.dtype)


def _as_stored(block: Array, dtype: np.dtype[Any], limits: Limits, markers: Markers) -> Array:
    blank = _blank(block.shape, dtype, markers)
    return as_stored(block, Image(blank, "", limits=limits, markers=markers))


def _blank(shape: tuple[int, ...], dtype: np.dtype[Any], markers: Markers) -> Array:
    """Missing pixels, since integers take these in place of NaN."""
    return np.broadcast_to(np.array([*marker_values(markers, dtype), 0][0], dtype), shape)


def write(
    path: PathLike, pixels: Any, like: Image, unfinished: AbstractContextManager[Path]
) -> Any:
    """Returns the full-size array. `unfinished` gives the folder that becomes `path`."""
    zarr, stored = extra("zarr"), stored_lazily(pixels, like)
    if stored.shape != like.pixels.shape:
        raise ValueError(f"pixels have shape {stored.shape} but `like` has {like.pixels.shape}")
    details = metadata_of(like).store or _new_details(like)
    levels = [replace(details.levels[0], shape=stored.shape)]
    with unfinished as folder:
        if group := _group_to_carry_over(like):
            levels += details.levels[1:]
            group = group.resolve()
            # The result may lie in the group, and must not take in its forerunner.
            result = Path(path).resolve()
            left_out = {
                result,
                Receipt.beside(result).path,
                *(group / level.name for level in levels),
            }
            _copy_members(group, folder, left_out)
        elif details.group_attributes is not None:
            zarr_format, attributes = details.options["zarr_format"], details.group_attributes
            zarr.create_group(folder, zarr_format=zarr_format, attributes=attributes)
        fitted = [_fitted(level, stored.dtype, details.dtype) for level in levels]
        fitted = [_declaring(level, stored.dtype, like.markers) for level in fitted]
        _write_levels(folder, stored, fitted, like)
        if stored.dtype != details.dtype or fitted != levels:
            _refresh_consolidated(folder, (level.name for level in levels))
    return zarr.open_array(Path(path).absolute() / levels[0].name, mode="r")


def _group_to_carry_over(like: Image) -> Path | None:
    """Levels and labels fit no other shape than the one that was read."""
    details: StoreDetails | None = metadata_of(like).store
    if details and details.group and like.pixels.shape == details.levels[0].shape:
        return details.group if is_store(details.group) else None
    return None


def _fitted(level: Level, dtype: np.dtype[Any], original: np.dtype[Any]) -> Level:
    """Without the codecs that were made for another type, or that would round floats."""
    options = dict(level.options)
    if options.get("filters") and (dtype != original or dtype.kind == "f"):
        transpose = extra("zarr.codecs").TransposeCodec
        options["filters"] = tuple(f for f in options["filters"] if isinstance(f, transpose))
    if dtype != original:
        options.pop("serializer", None)
    return replace(level, options=options)


def _declaring(level: Level, dtype: np.dtype[Any], markers: Markers) -> Level:
    """With attributes that declare the markers, for pixels of this type."""
    attributes = dict(level.options.get("attributes", {}))
    for key, values in fill_values.undeclared(level.attributes, markers, dtype).items():
        attributes[key] = values.tolist()
    fill = attributes.get(fill_values.FILL)
    if dtype.kind == "f" and type(fill) is int and level.options["zarr_format"] == 3:
        attributes[fill_values.FILL] = fill_values.as_text(dtype.type(fill))
    return replace(level, options=level.options | {"attributes": attributes})


def _write_levels(folder: Path, pixels: Any, levels: list[Level], like: Image) -> None:
    from .guarded import open_guarded

    written: list[tuple[Level, Any]] = []
    for level in levels:
        extra("zarr").create_array(
            folder, name=level.name or None, shape=level.shape, dtype=pixels.dtype, **level.options
        )
        if 0 in level.shape:
            continue
        target = open_guarded(folder / level.name, "r+")
        # From the nearest larger level, so that the full size is read once.
        for larger, array in reversed(written):
            if all(map(int.__ge__, larger.shape, level.shape)):
                pixels = _shrunk(
                    array, larger, level, _block(array.chunks, like.axes), like.markers
                )
                break
        # Whole chunks in each block, so that no two tasks write to one file.
        _store(pixels.rechunk(_block(target.shards or target.chunks, like.axes)), target)
        written.append((level, target))


@dataclass(frozen=True)
class _Checked:
    """An array whose first block is read again once it is written."""

    array: Any

    def __setitem__(self, place: tuple[slice, ...], block: Array) -> None:
        self.array[place] = block
        is_first = not any(span.start for span in place)
        if is_first and not np.array_equal(self.array[place], block, block.dtype.kind == "f"):
            raise ValueError(
                "the Zarr store failed its check (its pixels came back changed), so nothing was "
                "written. Its codecs may be lossy: use the ending .tif"
            )


def _store(pixels: Any, target: Any) -> None:
    """Dask's own threads would go on writing after an error, and hang a process forked later."""
    config = extra("dask").config
    with ThreadPoolExecutor(
        config.get("num_workers", None) or extra("dask.system").CPU_COUNT
    ) as pool:
        pixels.store(_Checked(target), lock=False, pool=config.get("pool", None) or pool)


def _block(chunk: tuple[int, ...], axes: str) -> tuple[int, ...]:
    sides = zip(axes, chunk, strict=True)
    return tuple(side * max(1, _BLOCK // side if axis in "YX" else 1) for axis, side in sides)


def _new_details(like: Image) -> StoreDetails:
    sizes = zip(like.axes, like.pixels.shape, strict=True)
    chunks = tuple(min(n, _CHUNK) if axis in "YXS" else 1 for axis, n in sizes)
    options = {"chunks": chunks, "dimension_names": list(like.axes.lower())}
    return StoreDetails((Level("", like.pixels.shape, options),), like.pixels.dtype)


def losses(like: Image) -> list[str]:
    metadata = metadata_of(like)
    if _group_to_carry_over(like):
        others = ["Only the group's first image is denoised, and the others are copied."]
        unread = [sentence for sentence in metadata.unread if sentence != ONLY_FULL_SIZE]
        return unread + (others if metadata.store.has_other_images else [])
    if metadata.store or (like.metadata is None and like.alpha is None):
        return list(metadata.unread)
    return ["Zarr keeps the pixels and axes alone, without alpha or metadata.", *metadata.unread]


def outline(like: Image) -> Image:
    """The image with blank pixels that take no memory."""
    return replace(like, pixels=_blank(like.pixels.shape, like.pixels.dtype, like.markers))


def _copy_members(source: Path, target: Path, left_out: Collection[Path]) -> None:
    """Byte for byte, so no codec is needed. Links are followed, since they would break."""
    for member in source.iterdir():
        if member.name.startswith(UNFINISHED) or member in left_out:
            continue
        if not member.is_dir():
            shutil.copyfile(member, target / member.name)
        elif member.is_symlink() and source.resolve().is_relative_to(member.resolve()):
            raise ValueError(f"{member} links to a folder around it, so it cannot be copied")
        else:
            (target / member.name).mkdir()
            _copy_members(member, target / member.name, left_out)


def _refresh_consolidated(store: Path, levels: Iterable[str]) -> None:
    """Groups may hold a copy of their arrays' metadata, which readers trust over the arrays."""
    groups = {store / parent for name in levels for parent in Path(name).parents}
    for group in sorted(groups, reverse=True):
        copy = document(group, "zarr.json").get("consolidated_metadata")
        if copy or document(group, ".zmetadata"):
            with warnings.catch_warnings(action="ignore"):  # that the input had it is enough
                extra("zarr").consolidate_metadata(group)


def _shrunk(
    array: Any, larger: Level, smaller: Level, block: tuple[int, ...], markers: Markers
) -> Any:
    """A Dask array of the smaller level, which reads `array` in pieces of about `block`."""
    stated = [b / a if a else 0 for a, b in zip(larger.scale, smaller.scale, strict=False)]
    factors = stated if len(stated) == array.ndim else [0] * array.ndim
    edges, read, made = [], [], []
    for size, count, factor, side in zip(larger.shape, smaller.shape, factors, block, strict=True):
        every = box_edges(size, count, (factor, size / count))
        pieces = in_runs(every, max(1, side * count // size))
        edges.append([piece - piece[0] for piece in pieces])
        read.append(tuple(np.diff([*(piece[0] for piece in pieces), size]).tolist()))
        made.append(tuple(len(piece) - 1 for piece in pieces))
    meta = np.empty((0,) * array.ndim, array.dtype)
    source = extra("dask.array").from_array(array, tuple(read), meta=meta)
    return source.map_blocks(partial(_shrunk_block, edges, markers), chunks=tuple(made), meta=meta)


def _shrunk_block(
    edges: list[list[Array]], markers: Markers, block: Array, block_id: tuple[int, ...]
) -> Array:
    return box_means(
        block, [pieces[at] for pieces, at in zip(edges, block_id, strict=True)], markers
    )
