"""Turn whatever a user passes as an image into one `Image`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..checks import finite, real_array, whole
from ..lazy_arrays import is_lazy
from .axes import checked_axes, named_axes
from .holes import markers_of
from .record import Image


def as_image(
    image: Any,
    channel_axis: int | None = None,
    axes: str | None = None,
    limits: tuple[float, float] | None = None,
    name: str = "image",
    joint: Any = None,
) -> Image:
    if not isinstance(image, Image):
        values = _array(image, name)
        if is_lazy(values) and channel_axis is None:
            axes = axes or named_axes(values)
        joins_channels = isinstance(joint, str) and set(joint.upper()) & set("CS")
        if (
            joins_channels
            and axes is None
            and channel_axis is None
            and values.shape[2:][-1:] in ((3,), (4,))
        ):
            channel_axis = -1
        pixels = image if np.ma.isMaskedArray(image) else values
        image = Image(pixels, _axes(values.shape, channel_axis, axes), limits=_type_limits(values))
    elif channel_axis is not None or axes is not None:
        image = replace(image, axes=_axes(image.pixels.shape, channel_axis, axes))
    if limits is not None:
        image = replace(image, limits=_checked_limits(limits))
    assert isinstance(image, Image)
    return image


def with_missing(image: Image, value: float | None) -> Image:
    """With a value that its user declares to mark missing pixels, beside any that its file does."""
    if value is None:
        return image
    declared = markers_of(value, dtype=image.pixels.dtype)
    return replace(image, markers=tuple(dict.fromkeys((*image.markers, *declared))))


def as_image_like(image: Any, model: Image, name: str = "image") -> Image:
    """Take a bare array to have the model's axes, with more or fewer frames in front."""
    if isinstance(image, Image):
        return image
    extra = _array(image, name).ndim - len(model.axes)
    if extra > 0 and model.axes.endswith("X") and np.shape(image)[-1] in (3, 4):
        raise ValueError(
            f"{name} has shape {np.shape(image)}, which looks like colour, but the tuned image had "
            f"the axes {model.axes}. Pass each channel, or move the channels to the front."
        )
    axes = "Q" * extra + model.axes[max(0, -extra) :]
    if set(model.axes) & set("CSYX") - set(axes):
        raise ValueError(f"{name} has shape {np.shape(image)}, but needs the axes {model.axes}.")
    return replace(as_image(image, axes=axes, name=name), colour=model.colour)


def _array(image: Any, name: str) -> Any:
    if type(image).__module__.startswith("zarr") and not is_lazy(image):
        raise TypeError(f"{name} is a Zarr group: pass one of its arrays, or read_image(path).")
    if not is_lazy(image):
        return real_array(image, name)
    if np.isnan(image.shape).any():
        raise ValueError(f"{name} has chunks of unknown size: call compute_chunk_sizes() first.")
    real_array(np.broadcast_to(np.zeros((), image.dtype), image.shape), name)
    return image


def _type_limits(values: np.ndarray[Any, Any]) -> tuple[float, float] | None:
    """Wider integers are counts or Python's defaults, and their type says nothing of a scale."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize > 2:
        return None
    info = np.iinfo(values.dtype)
    return float(info.min), float(info.max)


def _checked_limits(limits: Any) -> tuple[float, float]:
    if np.shape(limits) != (2,):
        raise ValueError(f"limits must be (lowest, highest), not {limits!r}.")
    low, high = (finite(limit, "limits") for limit in limits)
    if not low < high:
        raise ValueError(f"limits must be (lowest, highest), not ({low:g}, {high:g}).")
    return low, high


def _axes(shape: tuple[int, ...], channel_axis: int | None, axes: str | None) -> str:
    if len(shape) < 2:
        raise ValueError(f"An image needs at least 2 axes, but this has shape {shape}.")
    if axes is not None:
        if channel_axis is not None:
            raise ValueError("Give channel_axis or axes, not both.")
        return checked_axes(axes, shape)
    if channel_axis is None:
        if len(shape) > 2 and shape[-1] in (3, 4):
            raise ValueError(
                f"Shape {shape} could be colour or a narrow stack: pass channel_axis=-1 for "
                f'colour, or name the axes, as in axes="{"Q" * (len(shape) - 2)}YX".'
            )
        return "Q" * (len(shape) - 2) + "YX"
    position = whole(channel_axis, "channel_axis", least=-len(shape))
    if position >= len(shape) or len(shape) < 3:
        raise ValueError(f"channel_axis={position} does not fit an image of shape {shape}.")
    letters = list("Q" * (len(shape) - 3) + "YX")
    letters.insert(position % len(shape), "S" if shape[position] == 3 else "C")
    return "".join(letters)
