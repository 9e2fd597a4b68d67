"""Converting an image for another format than its own, so that it means the same there.

Reading gives the samples as they are stored. The headers that say how to take them stay behind
in an export, so what they say is done to the samples.
"""

from dataclasses import replace
from typing import Any

from ..image import Image
from . import table
from .content import opened
from .meaning import Placement, meaning_of, placement_of
from .record import Container, PathLike, metadata_of, top_of
from .relabel import as_in_file
from .spacing import spacing_of
from .table import Format
from .units import in_real_values

_FITS, _NIFTI = "instruments.fits", "instruments.nifti"
# These hold arrays, with no top or bottom. None is an image that came from no file.
_ARRAYS = (None, "npy", "instruments.npz", "instruments.hdf5", "instruments.mrc", _NIFTI)


def exported(image: Image, target: Format = table.TIFF) -> Image:
    """The image as `target` must hold it. The default also serves OME-TIFF and Zarr."""
    if metadata_of(image).format == target.module and not metadata_of(image).scales:
        return image
    meaning = meaning_of(image)
    if _is_rescaled(image, target):
        image = in_real_values(image)
    elif meaning.black is not None and not meaning.is_rescaled:
        image = _inverted(image, meaning.black)
    if target.module == _NIFTI and (placement := placement_of(image)):
        image = _in_slice_order(image, placement)
    if (rows := _rows_to_turn(image, target)) is not None:
        turn = (slice(None),) * rows + (slice(None, None, -1),)
        alpha = None if image.alpha is None else image.alpha[turn]
        image = replace(image, pixels=image.pixels[turn], alpha=alpha)
    return image


def turned_as_in(path: PathLike, array: Any, like: Image) -> Any:
    """An array of the image's shape, which then lies as the image does when written to `path`."""
    target = table.format_of_name(path) if table.has_ending(path) else None
    if target is None or metadata_of(like).format == target.module:
        return array
    rows = _rows_to_turn(as_in_file(path, like), target)
    return array if rows is None else array[(slice(None),) * rows + (slice(None, None, -1),)]


def losses(image: Image, target: Format = table.TIFF) -> list[str]:
    """Sentences on the meaning that `exported` cannot carry."""
    meaning, sentences = meaning_of(image), []
    is_rescaled = _is_rescaled(image, target)
    if meaning.scales and not is_rescaled:
        sentences.append(
            f"{target.name} gets the stored values, without their rescale to units such as "
            "Hounsfield's; .tif and .nii keep that."
        )
    if meaning.black is not None and (is_rescaled or meaning.is_rescaled):
        sentences.append(
            f"{target.name} keeps the rescaled values, but not that low ones are shown as white, "
            "so the picture looks like a negative."
        )
    if target.module == _NIFTI and meaning.is_of_patient:
        if not (placement := placement_of(image)):
            sentences.append(
                "The input places no regular volume in the patient, so the NIfTI has no "
                "orientation: do not tell left from right by it."
            )
        elif error := placement.error:
            sentences.append(
                "The slices are unevenly spaced, which NIfTI cannot hold, so some are placed up "
                f"to {error:.2g} mm off."
            )
    return sentences


def _is_rescaled(image: Image, target: Format) -> bool:
    """Formats for pictures have only unsigned integers."""
    return bool(meaning_of(image).scales) and target.bits is None


def _inverted(image: Image, black: int) -> Image:
    black = top_of(image) if image.pixels.dtype.kind == "u" else black
    markers = tuple((black - high, black - low) for low, high in image.markers)
    return replace(image, pixels=image.pixels.dtype.type(black) - image.pixels, markers=markers)


def _in_slice_order(image: Image, placement: Placement) -> Image:
    """An enhanced file has its frames in any order, with all times on one axis."""
    rows, order = image.axes.index("Y"), placement.order
    frames = image.pixels.reshape(-1, *image.pixels.shape[rows:])
    letters = "".join(letter for letter, size in zip("TZ", order.shape, strict=True) if size > 1)
    axes = letters + image.axes[rows:]
    spacing = spacing_of([("T", placement.milliseconds, "ms")], axes) | image.spacing
    return replace(image, pixels=frames[order.squeeze()], axes=axes, spacing=spacing)


def _rows_to_turn(image: Image, target: Format) -> int | None:
    """The axis of the rows, if one format begins at the bottom and the other at the top."""
    metadata = metadata_of(image)
    if metadata.format in _ARRAYS or metadata.npy_layout or target.module in _ARRAYS:
        return None
    if target.module == _FITS:
        return image.axes.index("Y")
    if metadata.format == _FITS and metadata.container and _is_bottom_up(metadata.container):
        return int(image.pixels.ndim - 2)  # whatever letter --axes gave them
    return None


def _is_bottom_up(origin: Container) -> bool:
    """Astronomical cameras' programs write ROWORDER, in the image's header or in the first."""
    from .instruments.fits_units import header_at  # Loaded here, since it brings astropy with it.

    with opened(origin.unchanged_path()) as file:
        own, first = (header_at(file, at) for at in (origin.entry.place.start, 0))
    return str(own.get("ROWORDER") or first.get("ROWORDER")).strip().upper() != "TOP-DOWN"
