"""TIFF, with BigTIFF, ImageJ and OME."""

from .imagej import adapted as as_read_back
from .reader import names, read, steps
from .writer import write

__all__ = ["as_read_back", "names", "read", "steps", "write"]
