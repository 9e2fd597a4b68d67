"""Zarr stores, which are read and written chunk by chunk and never held whole."""

from .folders import SUFFIX, check_outside_arrays, is_store, names_a_store
from .reader import image_of, read
from .visibility import check_workers_see
from .writer import losses, outline, stored_lazily, write

__all__ = [
    "SUFFIX",
    "check_outside_arrays",
    "check_workers_see",
    "image_of",
    "is_store",
    "losses",
    "names_a_store",
    "outline",
    "read",
    "stored_lazily",
    "write",
]
