"""What a file's headers add to its stored samples, and an export must carry in other ways."""

from dataclasses import dataclass
from typing import NamedTuple

from ..image import Image
from .record import Array, frame_count, metadata_of


class Placement(NamedTuple):
    """Where a volume lies in the patient."""

    affine: Array  # from (column, row, slice, 1) to millimetres right, forwards and up
    order: Array  # the frame for each (time, slice)
    error: float  # how many millimetres a slice lies from where the affine puts it, at most


@dataclass(frozen=True, eq=False)
class Meaning:
    scales: tuple[tuple[float, float], ...] = ()  # (slope, intercept), for all frames or for each
    is_rescaled: bool = False  # whether reading has applied them already
    has_table: bool = False  # whether a table gives the values instead
    black: int | None = None  # if low samples are shown as white: a sample plus its inverse
    placement: Placement | None = None
    is_of_patient: bool = False  # so that a guess at left and right would mislead
    own_losses: tuple[str, ...] = ()  # sentences on what even its own format cannot take back


def meaning_of(image: Image) -> Meaning:
    """A format gives it as the `meaning` of its container's details."""
    origin = metadata_of(image).container
    return getattr(origin and origin.details, "meaning", Meaning())


def placement_of(image: Image) -> Placement | None:
    """None also for an image that has lost frames since it was read."""
    placement = meaning_of(image).placement
    return placement if placement and placement.order.size == frame_count(image) else None
