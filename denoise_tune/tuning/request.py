"""All that one tuning is asked to do."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..execution import Progress
from ..noise.model import Noise
from ..streams import Seed


@dataclass(frozen=True)
class Request:
    """The arguments of `tune`, and three more."""

    image: Any
    sigma: float | None = None
    denoiser: Any = "fused-lasso"
    grid: Any = None
    joint: str | None = None
    alphas: Sequence[float] = (0.1, 0.3, 0.5)
    draws: int | Sequence[int] | None = None
    antithetic: bool = True
    select: str | None = None
    noise: str | Noise | None = None
    mosaic: bool | None = None
    repair: str | Sequence[str] | None = None
    keep_flux: bool = False
    channel_axis: int | None = None
    axes: str | None = None
    limits: tuple[float, float] | None = None
    truth: Any = None
    fast: bool = False
    rng: Seed = 0
    workers: int | None = None
    executor: Any = None
    progress: Progress | None = None
    cancel: threading.Event | None = None

    strength: float | None = None  # a factor on the tuned one, which also draws wider curves
    flat: tuple[int, ...] | None = None  # x, y, width, height and frame of an area of pure noise
    renders: bool = True  # if not, the result has no image
