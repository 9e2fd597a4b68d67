"""TIFF, with BigTIFF, ImageJ and OME."""

from .reader import names, read, steps
from .writer import write

__all__ = ["names", "read", "steps", "write"]
