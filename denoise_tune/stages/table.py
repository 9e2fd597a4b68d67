"""The stages, in the order in which they are fitted and applied."""

from .average import Average
from .calibrate import Calibrate
from .denoise import Denoise
from .repair import Repair
from .restore import Restore
from .stage import Stage
from .unclip import Unclip

# These make the image itself, so they are fitted before it is observed.
PREPARATIONS: list[type[Stage]] = [Calibrate, Average]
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
    return {kind.name: kind for kind in (*PREPARATIONS, *STAGES)}[name]
