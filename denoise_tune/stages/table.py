"""The stages, in the order in which they are fitted and applied."""

from .angles import Unwrap, Wrap
from .average import Average
from .calibrate import Calibrate
from .denoise import Denoise
from .repair import Repair
from .restore import Restore
from .stage import Stage
from .unclip import Unclip

STAGES: list[type[Stage]] = [Calibrate, Unwrap, Average, Repair, Denoise, Restore, Unclip, Wrap]


def named(name: str) -> type[Stage]:
    return {kind.name: kind for kind in STAGES}[name]
