"""The tuner: from an image to a choice of strength, and the denoised result."""

from .noise import estimate_noise
from .result import Curve, Tuning
from .tune import tune

__all__ = ["Curve", "Tuning", "estimate_noise", "tune"]
