"""The built-in denoisers by name. Importing this loads no numerical library."""

from importlib import import_module
from typing import Any

FUSED_LASSO, BLEND = "fused-lasso", "blend"

# Each one's module and class.
BUILT_IN = {
    FUSED_LASSO: ("fused_lasso", "FusedLasso"),
    "patches": ("patches", "Patches"),
    "tv": ("filters", "IsotropicTV"),
    "nl-means": ("filters", "NonLocalMeans"),
    "wavelet": ("filters", "Wavelet"),
    "gaussian": ("filters", "Gaussian"),
    "median": ("filters", "Median"),
}
NAMES = (*BUILT_IN, BLEND)


def built_in(name: str) -> Any:
    if name == BLEND:
        raise ValueError("A blend cannot be a member of another: list its members themselves.")
    if name not in BUILT_IN:
        raise ValueError(
            f"There is no denoiser {name!r}: choose from {', '.join(NAMES)}, or give a function."
        )
    module, class_name = BUILT_IN[name]
    return getattr(import_module(f".{module}", __package__), class_name)()
