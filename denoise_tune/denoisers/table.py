"""The built-in denoisers by name. Importing this loads no numerical library."""

from importlib import import_module
from typing import Any

FUSED_LASSO, BLEND = "fused-lasso", "blend"

# Each one's module and class.
BUILT_IN = {
    FUSED_LASSO: (".fused_lasso", "FusedLasso"),
    "patches": (".patches", "Patches"),
    "components": (".components", "Components"),
    "tv": (".filters", "IsotropicTV"),
    "nl-means": (".filters", "NonLocalMeans"),
    "wavelet": (".filters", "Wavelet"),
    "gaussian": (".filters", "Gaussian"),
    "median": (".filters", "Median"),
    BLEND: (".blend", "Blend"),
}


def built_in(name: str) -> Any:
    if name not in BUILT_IN:
        raise ValueError(
            f"There is no denoiser {name!r}: choose from {', '.join(BUILT_IN)}, or give a function."
        )
    module, class_name = BUILT_IN[name]
    return getattr(import_module(module, __package__), class_name)()
