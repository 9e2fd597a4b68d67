"""TIFF, with BigTIFF, ImageJ and OME."""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
