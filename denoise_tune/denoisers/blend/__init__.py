"""The blend: a weighted sum of denoisers, whose weights are fitted by the coupled bootstrap."""

from .denoiser import Blend
from .weighted import WeightedSum

__all__ = ["Blend", "WeightedSum"]
