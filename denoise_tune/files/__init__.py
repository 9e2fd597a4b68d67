"""Image files, read as they are and written back with nothing lost. Knows no statistics."""

from .atomic import (
    atomic_path,
    claim,
    folded,
    remove,
    remove_unfinished,
    scratch_folder,
    unfinished_in,
)
from .export import turned_as_in
from .fit import colouring_of, losses, output_suffix
from .permissions import Readers
from .reading import (
    ImageFile,
    is_scientific,
    looks_like_image,
    promises_image,
    read_image,
    series_of,
)
from .receipt import Receipt, digest_of, is_read_only
from .record import TooManySamplesError, UnreadableImageError, metadata_of
from .relabel import as_new_file
from .samples import as_stored, float32_like, lost_in_float32
from .sniffing import dicom_files_in
from .store import check_outside_arrays, check_workers_see, is_store
from .table import ending_of
from .table import has_ending as has_image_ending
from .writing import (
    check_holds,
    check_replaceable,
    more_than_a_picture,
    save,
    save_all,
    write_image,
)

__all__ = [
    "ImageFile",
    "Readers",
    "Receipt",
    "TooManySamplesError",
    "UnreadableImageError",
    "as_new_file",
    "as_stored",
    "atomic_path",
    "check_holds",
    "check_outside_arrays",
    "check_replaceable",
    "check_workers_see",
    "claim",
    "colouring_of",
    "dicom_files_in",
    "digest_of",
    "ending_of",
    "float32_like",
    "folded",
    "has_image_ending",
    "is_read_only",
    "is_scientific",
    "is_store",
    "looks_like_image",
    "losses",
    "lost_in_float32",
    "metadata_of",
    "more_than_a_picture",
    "output_suffix",
    "promises_image",
    "read_image",
    "remove",
    "remove_unfinished",
    "save",
    "save_all",
    "scratch_folder",
    "series_of",
    "turned_as_in",
    "unfinished_in",
    "write_image",
]
