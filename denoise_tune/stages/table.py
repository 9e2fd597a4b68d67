"""The stages, in the order in which they are fitted and applied."""

from .denoise import Denoise
from .repair import Repair
from .restore import Restore
from .stage import Stage
from .unclip import Unclip

STAGES: list[type[Stage]] = [
    Repair,
    Denoise,
    Restore,
    Unclip,
]


def before_denoising() -> list[type[Stage]]:
    return STAGES[: STAGES.index(Denoise)]


def after_denoising() -> list[type[Stage]]:
    return STAGES[STAGES.index(Denoise) + 1 :]


def named(name: str) -> type[Stage]:
    return {kind.name: kind for kind in STAGES}[name]
