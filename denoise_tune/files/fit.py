"""How an image fits a format: what is refused, what is dropped, and which format to prefer."""

from dataclasses import replace

import numpy as np

from ..image import Image
from ..image.holes import is_marked, keep_holes, move_off_markers
from . import export, store, table
from .instruments.colour import Colouring
from .meaning import meaning_of
from .record import PathLike, frame_count, limits_of, listed, metadata_of, top_of
from .relabel import as_in_file
from .samples import as_stored, float32_like, lost_in_float32, rescaled
from .table import Feature, Format

_COLOUR_NAMES = {"rgb": "colour", "cmyk": "CMYK", "lab": "Lab colour", "bands": "extra bands"}


def standard(image: Image) -> Image:
    """An image made by hand, in the form that `read_image` gives: Y, X and S last."""
    axes = image.axes
    if len(axes) != image.pixels.ndim or axes.count("Y") != 1 or axes.count("X") != 1:
        raise ValueError(f"axes {axes!r} must name each axis of the pixels, with one Y and one X")

    def order(names: str) -> list[int]:
        return sorted(range(len(names)), key=lambda axis: "YXS".find(names[axis]))

    pixels = image.pixels.transpose(order(axes))
    alpha = None if image.alpha is None else image.alpha.transpose(order(axes.replace("S", "")))
    axes, colour = "".join(axes[axis] for axis in order(axes)), image.colour
    if "S" in axes and pixels.shape[-1] == 1:
        pixels, axes = pixels[..., 0], axes[:-1]
    if "S" not in axes:
        colour = "grey"
    elif colour == "grey":
        colour = "rgb" if pixels.shape[-1] == 3 else "bands"
    if pixels.dtype == bool:
        pixels, image = pixels.view(np.uint8), replace(image, limits=(0, 1))
    return replace(image, pixels=pixels, alpha=alpha, axes=axes, colour=colour)


def is_own(target: Format, image: Image) -> bool:
    """Whether it goes back into the instrument's format that it was read from."""
    return target.kind == "library" and metadata_of(image).format == target.module


def is_new_ome(path: PathLike, target: Format, image: Image) -> bool:
    origin = table.format_of_module(metadata_of(image).format)
    wanted = origin and (origin.writes == "none" or ".ome." in table.ending_of(path).lower())
    # Floats cannot go back into DICOM, and OME keeps their spacing.
    is_scan = origin is table.DICOM and image.pixels.dtype.kind == "f" and image.spacing
    is_new = metadata_of(image).as_ome or (metadata_of(image).container and (wanted or is_scan))
    return bool(target is table.TIFF and is_new)


def is_developed(target: Format, image: Image) -> bool:
    """A camera's mosaic becomes a picture in any format for pictures."""
    origin, is_raw = metadata_of(image).container, is_own(table.RAW, image)
    return bool(
        is_raw and origin and not origin.as_floats and (target.bits or target is table.TIFF)
    )


def colouring_of(image: Image) -> Colouring | None:
    """How to show it, if it is a camera's raw mosaic."""
    if not is_own(table.RAW, image):
        return None
    from .instruments import raw

    return raw.colouring(image)


def _obstacle(target: Format, image: Image) -> str | None:
    """What the format cannot hold at all."""
    dtype, y, origin = image.pixels.dtype, image.axes.index("Y"), metadata_of(image).container
    if target.writes == "own" and not (is_own(target, image) and origin and not origin.as_floats):
        return "floats" if is_own(target, image) else "an image from another format"
    if target.bits and (dtype.kind != "u" or dtype.itemsize > 2):
        return f"{dtype.name} samples"
    if image.colour not in (*target.colours, "grey") and not is_own(target, image):
        return _COLOUR_NAMES[image.colour]
    if not target.stacks and frame_count(image) > 1:
        return f"a stack of {frame_count(image)} frames"
    if max(image.pixels.shape[y : y + 2]) > target.max_side:
        return f"more than {target.max_side:,} pixels a side"
    return None


def _keeps_limits(target: Format, image: Image) -> bool:
    dtype, metadata = image.pixels.dtype, metadata_of(image)
    if dtype.kind == "f":
        return True
    if target.bits and top_of(image) >= 2**target.bits:
        return False
    if target.depths:
        return top_of(image) + 1 in [2**bits for bits in target.depths]
    if target.any_limit or (image.limits or limits_of(dtype)) == limits_of(dtype):
        return target.bits != 8 or dtype.itemsize == 1
    if target.module == metadata.format:
        return target.caveat is None
    narrow = [(0, 2**bits - 1) for bits in target.grey_bits]
    return image.colour == "grey" and image.limits in narrow


def _is_stretched(target: Format, image: Image) -> bool:
    """Formats of under 16 bits are for viewing, so other depths are brought to their full scale."""
    return (target.bits or 16) < 16 and not _keeps_limits(target, image)


def _dropped(target: Format, image: Image) -> list[str]:
    metadata, details = metadata_of(image), metadata_of(image).tiff
    frame_axes = image.axes[: image.axes.index("Y")]
    # A format that holds only colour cannot take a profile for grey.
    misfit = ("profile",) if image.colour not in target.colours else ()
    present: dict[Feature, tuple[object, str]] = {
        "alpha": (image.alpha is not None, "transparency"),
        "profile": (metadata.profile, "the colour profile"),
        "resolution": (metadata.resolution, "the resolution"),
        "exif": (metadata.exif, "EXIF"),
        "xmp": (metadata.xmp, "XMP"),
        "iptc": (metadata.iptc, "IPTC"),
        "comments": (metadata.comments, "the comments"),
        "png_chunks": (metadata.png_chunks, "the PNG's text and colour chunks"),
        "timing": (metadata.durations, "the frames' timing"),
        "axes": (
            frame_axes not in ("", "I", "T") and metadata.format != target.module,
            f"the axes ({image.axes})",
        ),
    }
    dropped = [
        name
        for feature, (there, name) in present.items()
        if there and (feature not in target.keeps or feature in misfit)
    ]
    if "tiff_details" not in target.keeps:
        if details.imagej or details.ome:
            dropped.append(f"the {'OME' if details.ome else 'ImageJ'} metadata and pixel size")
        elif details.tags or details.shaped or any(details.later_pages):
            dropped.append("the TIFF's own tags")
        if details.levels:
            dropped.append("the pyramid's smaller levels")
        if image.colour in ("cmyk", "lab", "bands") and not (target.bits or metadata.npy_layout):
            dropped.append("the meaning of the channels")
    if metadata.store and (metadata.store.group_attributes or metadata.store.options["attributes"]):
        dropped.append("the store's attributes")
    return dropped


def _losses(target: Format, image: Image) -> list[str]:
    sentences = [target.caveat] if target.caveat else []
    if _is_stretched(target, image):
        scaled = f"0–{top_of(image)} is scaled to 0–{2 ** (target.bits or 8) - 1}"
        sentences.append(f"{target.name} holds {target.bits} bits, so {scaled}.")
    elif not (_keeps_limits(target, image) or metadata_of(image).container):
        sentences.append(
            f"{target.name} keeps the values, but not that full scale is {top_of(image)}, "
            "so the picture may look dark."
        )
    if image.colour not in target.colours:
        sentences.append(f"{target.name} stores grey as RGB.")
    if _is_straightened(target, image):
        sentences.append(f"{target.name} has no premultiplied alpha, so colours are divided by it.")
    if dropped := _dropped(target, image):
        sentences.append(f"{target.name} drops {listed(dropped)}.")
    if "tiff_details" in target.keeps and metadata_of(image).tiff.imagej:
        from .tiff import imagej  # Loaded here, since it brings tifffile with it.

        sentences += imagej.changes(image)
    return sentences


def _is_straightened(target: Format, image: Image) -> bool:
    return metadata_of(image).premultiplied and image.alpha is not None and bool(target.bits)


def format_for(path: PathLike, image: Image) -> Format:
    """The format that the ending names, if it can hold the image."""
    origin = metadata_of(image).container
    is_folder = origin and origin.path.is_dir() and not table.has_ending(path)
    target = table.DICOM if is_folder else table.format_of_name(path)
    if obstacle := _obstacle(target, image):
        raise ValueError(f"{path}: {target.name} cannot hold {obstacle}; use the ending .tif")
    return target


def losses(path: PathLike, like: Image) -> list[str]:
    """Sentences on what is dropped by writing `like` under that path's ending.

    Raises ValueError for an unknown ending, or a format that cannot hold the image at all.
    """
    like = as_in_file(path, like)
    if store.names_a_store(path):
        return [*export.losses(like, table.ZARR), *store.losses(like)]
    like = standard(store.outline(like))
    target, metadata = format_for(path, like), metadata_of(like)
    if is_own(target, like):
        return [*meaning_of(like).own_losses, *metadata.unread]
    if is_developed(target, like):
        return [
            *filter(None, [target.caveat]),
            "The mosaic is developed to sRGB, without its metadata.",
        ]
    origin, headers = table.format_of_module(metadata.format), []
    has_ome = metadata.container or metadata.tiff.ome or metadata.as_ome
    if ".ome." in table.ending_of(path).lower() and not has_ome:
        headers = ["The input has no OME metadata, so the output is a TIFF without any."]
    if metadata.container and origin:
        kept = ", but for the axes, spacing and channel names" * is_new_ome(path, target, like)
        more = " and other images" * (len(metadata.container.series) > 1 and not kept)
        headers = [f"The output leaves out the {origin.name} file's headers{kept}{more}."]
    return [*_losses(target, like), *export.losses(like, target), *headers, *metadata.unread]


def output_suffix(like: Image) -> str:
    """The input's own ending unless its format would lose something, and then .png or .tif."""
    if metadata_of(like).store:
        return store.SUFFIX
    metadata = metadata_of(like)
    like = standard(as_in_file(f"image.{metadata.format}", like))
    if metadata.as_ome:
        return ".ome.tif"
    if (origin := metadata.container) and (known := table.format_of_module(metadata.format)):
        if known.writes == "none":
            return ".ome.tif"
        if _obstacle(known, like) and known.writes == "own":
            return ".ome.tif" if len(origin.series) > 1 else ".tif"
        is_usual = metadata.suffix.lower() in known.suffixes
        return "" if origin.path.is_dir() else metadata.suffix if is_usual else known.suffixes[0]
    own = [f for f in table.FORMATS if f.module == metadata.format and not metadata.lossy]
    own.sort(key=lambda f: metadata.suffix.lower() not in f.suffixes)
    able = [f for f in (*own, *table.FALLBACKS) if not _obstacle(f, like) and not f.caveat]
    best = min(able, key=lambda f: len(_losses(f, like)))
    return metadata.suffix if metadata.suffix.lower() in best.suffixes else best.suffixes[0]


def fitted(target: Format, image: Image) -> Image:
    """The image with the changes made that `losses` announces, and converted for the format."""
    image = export.exported(image, target)
    pixels, alpha = image.pixels, image.alpha
    if target.types and pixels.dtype.name not in target.types:
        if harm := lost_in_float32(pixels):
            raise ValueError(f"{target.name} would take these as float32, but {harm}; use .tif")
        pixels = as_stored(pixels, float32_like(image))
    if alpha is not None and _is_straightened(target, image):
        gain = np.float32(top_of(image)) / np.maximum(alpha, 1)
        gain = gain[..., None] if "S" in image.axes else gain
        pixels = rescaled(pixels, gain, pixels.dtype, top_of(image))
        keep_holes(pixels, image.pixels, image.markers, image.limits)
    if "alpha" not in target.keeps:
        alpha = None
    if _is_stretched(target, image):
        top = 2 ** (target.bits or 8) - 1
        gain, dtype = top / top_of(image), np.min_scalar_type(top)
        markers = tuple((round(low * gain), round(high * gain)) for low, high in image.markers)
        measured = np.logical_not(is_marked(pixels, image.markers))
        pixels = rescaled(pixels, gain, dtype)
        move_off_markers(pixels, pixels, measured, markers, (0, top))
        alpha = None if alpha is None else rescaled(alpha, gain, dtype)
        image = replace(image, limits=(0, top), markers=markers)
    if image.colour not in target.colours:
        pixels = np.broadcast_to(pixels[..., None], (*pixels.shape, 3))
        metadata = replace(metadata_of(image), profile=None)
        image = replace(image, axes=image.axes + "S", colour="rgb", metadata=metadata)
    return replace(image, pixels=pixels, alpha=alpha)
