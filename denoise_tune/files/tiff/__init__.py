"""TIFF, with BigTIFF, ImageJ and OME."""

from .reader import read, steps
from .writer import write

__all__ = ["read", "steps", "write"]
