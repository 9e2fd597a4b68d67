"""Images: their axes, colours and regions, and the one reader of their pixels."""

from .record import Array, Colour, Image, holds_no_data

__all__ = ["Array", "Colour", "Image", "holds_no_data"]
