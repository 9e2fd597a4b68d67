"""Image files, read as they are and written back with nothing lost. Knows no statistics."""

from .atomic import atomic_path, remove, remove_unfinished
from .reading import has_image_ending, is_scientific, looks_like_image, read_image
from .record import TooManySamplesError, UnreadableImageError
from .relabel import losses, output_suffix
from .samples import as_stored, bands, float32_like
from .store import adopt_store, check_replaceable, check_workers_see, is_own_store, is_store
from .writing import save, write_image

__all__ = [
    "TooManySamplesError",
    "UnreadableImageError",
    "adopt_store",
    "as_stored",
    "atomic_path",
    "bands",
    "check_replaceable",
    "check_workers_see",
    "float32_like",
    "has_image_ending",
    "is_own_store",
    "is_scientific",
    "is_store",
    "looks_like_image",
    "losses",
    "output_suffix",
    "read_image",
    "remove",
    "remove_unfinished",
    "save",
    "write_image",
]
