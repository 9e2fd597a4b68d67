"""What a file's headers add to its stored samples, and an export must carry in other ways."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..image import Image
from .record import Array, frame_count, metadata_of


class Rescale(NamedTuple):
    """value = slope × sample + intercept."""

    slope: float = 1.0
    intercept: float = 0.0

    def values(self, samples: Array) -> Array:
        return samples * self.slope + self.intercept

    def samples(self, values: Array) -> Array:
        return (values - self.intercept) / self.slope


@dataclass(frozen=True)
class Table:
    """The value of each sample from `first` on. Samples beyond its ends take the value there."""

    first: int
    entries: tuple[float, ...]

    def values(self, samples: Array) -> Array:
        """Denoised samples lie between the entries, and so do their values."""
        return np.asarray(np.interp(samples - self.first, range(len(self.entries)), self.entries))

    def samples(self, values: Array) -> Array:
        steps = np.diff(self.entries)
        if (steps > 0).any() and (steps < 0).any():
            raise ValueError(
                "the image's lookup table both rises and falls, so other values cannot be brought "
                "to its units; export all the files to .tif first"
            )
        entries, places = np.unique(self.entries, return_index=True)
        return np.asarray(np.interp(values, entries, places + self.first))


Scale = Rescale | Table


def packing_in(attributes: Mapping[str, Any]) -> Rescale | None:
    """What the attributes of an HDF5 or Zarr array declare, after the CF conventions."""
    try:
        slope, intercept = (
            float(np.asarray(attributes.get(key, default)).item())
            for key, default in (("scale_factor", 1), ("add_offset", 0))
        )
    except (OSError, TypeError, ValueError):  # no single numbers
        return None
    is_declared = "scale_factor" in attributes or "add_offset" in attributes
    return Rescale(slope, intercept) if is_declared and slope else None


class Placement(NamedTuple):
    """Where a volume lies in the patient."""

    affine: Array  # from (column, row, slice, 1) to millimetres right, forwards and up
    order: Array  # the frame for each (time, slice)
    error: float  # how many millimetres a slice lies from where the affine puts it, at most
    milliseconds: float | None  # from one time to the next


@dataclass(frozen=True, eq=False)
class Meaning:
    scales: tuple[Scale, ...] = ()  # from samples to real values, for all frames or for each
    is_rescaled: bool = False  # whether reading has applied them already
    black: int | None = None  # if low samples are shown as white: a sample plus its inverse
    placement: Placement | None = None
    is_of_patient: bool = False  # so that a guess at left and right would mislead
    own_losses: tuple[str, ...] = ()  # sentences on what even its own format cannot take back


def meaning_of(image: Image) -> Meaning:
    """A format gives it as the `meaning` of its container's details."""
    metadata = metadata_of(image)
    origin = metadata.container
    return getattr(origin and origin.details, "meaning", Meaning(metadata.scales))


def placement_of(image: Image) -> Placement | None:
    """None also for an image that has lost frames since it was read."""
    placement = meaning_of(image).placement
    return placement if placement and placement.order.size == frame_count(image) else None
