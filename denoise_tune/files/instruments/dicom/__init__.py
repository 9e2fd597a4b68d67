"""DICOM, through pydicom: a file, or a folder of slices. An output is marked as derived."""

from .listing import series
from .reader import read
from .writer import as_read_back, rewrite

__all__ = ["as_read_back", "read", "rewrite", "series"]
