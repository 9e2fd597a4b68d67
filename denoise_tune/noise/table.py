"""The noise models by name. Importing this loads no numerical library."""

from importlib import import_module
from typing import Any

# One model, of a variance times a spectrum, of which each name allows more.
GENERAL = ("white", "poisson-gaussian", "correlated")
# Models of their own, as a module and its `SpecialNoise`. Each shifts the mean or takes logarithms,
# so it is used only when it is asked for.
SPECIAL = {
    "rician": (".special.rician", "Rician"),
    "speckle": (".special.speckle", "Speckle"),
}


def model_names() -> tuple[str, ...]:
    return ("auto", *GENERAL, *SPECIAL)


def special(name: str) -> Any:
    module, class_name = SPECIAL[name]
    return getattr(import_module(module, __package__), class_name)
