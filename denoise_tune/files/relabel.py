"""A file's pixels under other axes than its own, and the way back when they are written."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..image import Colour, Image
from ..image.axes import checked_axes, colour_of
from . import store
from .meaning import meaning_of
from .record import FRAME_LETTERS, Array, Metadata, PathLike, interleave, metadata_of


@dataclass(frozen=True)
class _Relabelled(Metadata):
    """With what the image was before it got other axes."""

    file_axes: str = ""
    file_colour: Colour = "grey"
    file_alpha: Array | None = None


def relabelled(path: PathLike, image: Image, axes: str) -> Image:
    # Other programs show a TIFF's separate planes before its rows, so a user may name them there.
    in_planes = metadata_of(image).tiff.planar and image.axes.endswith("YXS")
    if in_planes and isinstance(axes, str) and len(axes) > 2 and axes.upper().endswith("YX"):
        axes = axes[:-3] + axes[-2:] + axes[-3]
    if layout := metadata_of(image).npy_layout:
        image = _without_guess(image, layout[0])
    shape = image.pixels.shape
    axes = checked_axes(axes, shape, f"{path}: ")
    colour, alpha = image.colour, image.alpha
    if axes.find("S") != image.axes.find("S"):
        if colour == "lab":
            raise ValueError(f"{path}: Lab colour needs its S axis, as in {image.axes}")
        colour = colour_of(axes, shape)
        if alpha is not None and "S" in image.axes:
            alpha = np.broadcast_to(np.expand_dims(alpha, image.axes.index("S")), shape)
        if alpha is not None and "S" in axes:
            alpha = alpha.max(axis=axes.index("S"))
    metadata = _Relabelled(
        **vars(metadata_of(image)),
        file_axes=image.axes,
        file_colour=image.colour,
        file_alpha=image.alpha,
    )
    renamed = dict(zip(image.axes, axes, strict=True))
    spacing = {renamed[letter]: step for letter, step in image.spacing.items()}
    return replace(image, axes=axes, colour=colour, alpha=alpha, metadata=metadata, spacing=spacing)


def _without_guess(image: Image, shape: tuple[int, ...]) -> Image:
    """A .npy array as it was saved, under axes that make the writer leave it so."""
    axes = FRAME_LETTERS[: len(shape) - 2] + "YX"
    pixels = interleave(image).reshape(shape)
    return replace(image, pixels=pixels, axes=axes, alpha=None, colour="grey")


def as_in_file(path: PathLike, image: Image) -> Image:
    """The image as it is written to `path`: with its file's own axes, if it was given others."""
    metadata = image.metadata
    if not isinstance(metadata, _Relabelled) or len(metadata.file_axes) != len(image.axes):
        return image
    # A store takes any axes. An array has none of its own, so other formats need the given ones.
    if store.names_a_store(path) or (metadata.npy_layout and Path(path).suffix.lower() != ".npy"):
        return image
    alpha = image.alpha
    if alpha is not None and metadata.file_alpha is not None:
        moved = image.axes.find("S") != metadata.file_axes.find("S")
        alpha = metadata.file_alpha.astype(alpha.dtype) if moved else alpha
    return replace(image, axes=metadata.file_axes, colour=metadata.file_colour, alpha=alpha)


def as_new_file(part: Image) -> Image:
    """A part of a file's image, without what describes the whole. An instrument's image becomes an
    OME-TIFF, which keeps the spacing."""
    old = metadata_of(part)
    new = Metadata(
        old.format, old.suffix, old.lossy, old.profile, old.resolution, old.exif, old.xmp
    )
    if old.container or old.store or old.format == "tiff":
        is_ome = part.spacing.keys() - set("YX") or old.container or old.tiff.ome
        new = replace(new, format="tiff", suffix=".tif", as_ome=bool(is_ome and part.spacing))
    scales = meaning_of(part).scales
    return replace(part, metadata=replace(new, scales=scales if len(scales) == 1 else ()))
