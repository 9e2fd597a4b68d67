"""All that one tuning is asked to do."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..best import best_choices
from ..checks import finite, positive, whole
from ..denoisers.find import find_denoiser
from ..denoisers.function import UserFunction
from ..denoisers.protocol import Denoiser
from ..denoisers.table import FUSED_LASSO
from ..execution import Progress
from ..image.joint import AUTO, BlockAxes
from ..noise.model import Noise
from ..repair.kinds import asked_for
from ..streams import Seed, entropy
from .space import BUDGET, Space, has_range


@dataclass(frozen=True)
class Request:
    """The arguments of `tune`, and a few more."""

    image: Any = None
    sigma: float | None = None
    denoiser: Any = None
    best: bool = False
    grid: Any = None
    budget: int = BUDGET
    native: bool = False
    joint: str | None = None
    alphas: Sequence[float] = (0.1, 0.3, 0.5)
    draws: int | Sequence[int] | None = None
    antithetic: bool = True
    select: str | None = None
    strength: float = 1.0
    noise: str | Noise | None = None
    flat: Sequence[int] | None = None
    mosaic: bool | None = None
    repeats: Any = None
    dark: Any = None
    flat_field: Any = None
    repair: str | Sequence[str] | None = None
    keep_flux: bool = False
    channel_axis: int | None = None
    axes: str | None = None
    limits: tuple[float, float] | None = None
    missing: float | None = None
    truth: Any = None
    fast: bool = False
    rng: Seed = 0
    workers: int | None = None
    executor: Any = None
    progress: Progress | None = None
    cancel: threading.Event | None = None

    is_steered: bool = False  # whether the curves must reach far enough for a slider
    writes: bool = False  # whether its result goes straight to a file
    repeat_axis: str = ""  # along which `repeats` lay in their file

    def checked(self) -> "Request":
        """In the one form that the tuner reads."""
        for name in ("best", "keep_flux", "native"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {value!r}.")
        request = replace(self, rng=entropy(self.rng), strength=positive(self.strength, "strength"))
        whole(self.budget, "budget")
        if self.missing is not None:
            is_nan = isinstance(self.missing, float) and np.isnan(self.missing)
            request = replace(request, missing=None if is_nan else finite(self.missing, "missing"))
        has_model = self.sigma is not None or self.noise not in (None, "auto")
        if self.repeats is not None and (has_model or self.flat is not None):
            raise ValueError("Repeats show the noise itself, so they take no sigma, noise or flat.")
        if self.best:
            is_own = not (self.denoiser is None or find_denoiser(self.denoiser).traits.any_shape)
            choices = best_choices(self.denoiser, self.joint, is_own=is_own)
            request = replace(request, **choices)
        return replace(request, repair=asked_for(request.repair), flat=self._checked_flat())

    @property
    def seed(self) -> int:
        """Of a request that has been checked."""
        return entropy(self.rng)

    @property
    def seeks_joint(self) -> bool:
        return isinstance(self.joint, str) and self.joint.lower() == AUTO

    def for_image(self, kind: np.dtype[Any], axes: str) -> "Request":
        """A native denoiser is told the file's type, and sees all colours at once."""
        denoiser = find_denoiser(FUSED_LASSO if self.denoiser is None else self.denoiser)
        if not (self.native or denoiser.traits.is_native):
            return self
        if not isinstance(denoiser, UserFunction):
            raise ValueError(f"native is for a function of your own, not for {denoiser.name}.")
        native = replace(denoiser, sample_type="uint8" if kind.kind == "b" else kind.name)
        is_whole = "S" in axes and not self.seeks_joint
        joint = f"{self.joint or ''}S" if is_whole else self.joint
        return replace(self, denoiser=native, joint=joint)

    def method(self, axes: BlockAxes) -> tuple[Denoiser, Space | None]:
        """What is tuned, for blocks with these axes."""
        denoiser = find_denoiser(FUSED_LASSO if self.denoiser is None else self.denoiser, axes)
        if isinstance(denoiser, UserFunction) and (has_range(self.grid)):
            denoiser = replace(denoiser, packs=True)
        grid = Space.of(self.grid, denoiser, self.budget)
        if denoiser.traits.keeps_events and not (axes.joint or self.joint):
            raise ValueError(
                f"{denoiser.name} works along a series: name its axes with joint (--joint), such "
                'as "T", "C" or "TZ", or let "auto" find them.'
            )
        if self.seeks_joint and not denoiser.traits.any_shape:
            raise ValueError(
                'joint="auto" is for the built-in denoisers. Name the axes that your function '
                'takes, such as joint="Z".'
            )
        return denoiser, grid

    def _checked_flat(self) -> tuple[int, ...] | None:
        if self.flat is None:
            return None
        if np.shape(self.flat) not in ((4,), (5,)):
            raise ValueError(
                f"flat must be (x, y, width, height), and perhaps a frame, not {self.flat!r}."
            )
        if self.sigma is not None or self.noise not in (None, "auto"):
            raise ValueError("flat measures the noise, so it takes no sigma or noise.")
        return (*(whole(number, "Each number of flat", 0) for number in self.flat), 0)[:5]
