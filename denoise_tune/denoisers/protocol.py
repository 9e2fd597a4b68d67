"""What the tuner needs from a denoiser."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..checks import is_number
from ..execution import Execution
from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import NoiseField
from ..risk.curve import Curve
from ..risk.estimators import Estimator
from ..risk.sampled import ChannelGroup

Params = dict[str, Any]

# Neighbouring strengths differ by 9%, and half of that costs the fused lasso under 0.01 dB.
STEPS_PER_OCTAVE = 8


@dataclass(frozen=True)
class StrengthGrid:
    """The strengths that a search may try, numbered from a first guess."""

    guess: float
    lowest: int = -8 * STEPS_PER_OCTAVE
    highest: int = 20 * STEPS_PER_OCTAVE
    stride: int = STEPS_PER_OCTAVE // 2  # indices a stride, until the minimum is bracketed
    per_octave: int = STEPS_PER_OCTAVE

    def at(self, index: int) -> float:
        return float(self.guess * 2 ** (index / self.per_octave))

    def finer(self) -> "StrengthGrid":
        """The same, with a strength between every two."""
        if self.stride == 1:  # It is as fine as its denoiser needs.
            return self
        return StrengthGrid(
            self.guess, 2 * self.lowest, 2 * self.highest, 2 * self.stride, 2 * self.per_octave
        )


@dataclass(frozen=True)
class Traits:
    has_groups: bool = False  # its output is made of fused groups, which gives SURE
    jumps: bool = False  # its output may be discontinuous, which takes more draws
    is_adaptive: bool = True  # it smooths less at detail, and so comes near the least error
    thread_safe: bool = True
    any_shape: bool = True  # it may be given any crop, and any axis that is worth joining
    any_planes: bool = True  # such as a mosaic's sites, or chroma where it joins frames
    wants_even_noise: bool = True  # so a blend gives it the noise's stabilised scale
    joins_channels: bool = True  # it can be given several at once
    reads_noise: bool = False  # if not, `path` may be given None for the noise
    probes: bool = False  # its fit uses SURE, which needs draws of correlated noise
    is_costly: bool = False  # so it gets one curve, and one pair of draws
    has_few_settings: bool = False  # so on a large sample, one pair of draws will fit them
    sees_series: bool = False  # it needs long stretches of a series, which may be several axes
    keeps_events: bool = False  # so brief events that it misses in a film are restored
    packs: bool = False  # it is given all the blocks of a sample in one picture
    is_native: bool = False  # it takes the picture as a file holds it, and its result is final
    most_pixels: int = 2**22  # larger planes are denoised in tiles
    most_voxels: int = 2**24  # in a block with joint axes, halo included

    @classmethod
    def of_all(cls, parts: Iterable["Traits"]) -> "Traits":
        """Of whatever runs all of these and sums their outputs."""
        each = list(parts)
        return cls(
            jumps=any(part.jumps for part in each),
            is_adaptive=all(part.is_adaptive for part in each),
            thread_safe=all(part.thread_safe for part in each),
            any_shape=all(part.any_shape for part in each),
            any_planes=all(part.any_planes for part in each),
            joins_channels=any(part.joins_channels for part in each),
            sees_series=any(part.sees_series for part in each),
            reads_noise=any(part.reads_noise for part in each),
            packs=any(part.packs for part in each),
            is_native=any(part.is_native for part in each),
            most_pixels=max(part.most_pixels for part in each),
            most_voxels=min(part.most_voxels for part in each),
        )


class Denoiser:
    """A built-in one is a module, and a line in `table.py`."""

    name: str
    in_words = ""  # for a paper, with whom to credit
    grid_refusal = ""  # why it takes no grid, if it fits itself
    strength = ""  # the parameter that a search sets, if there is one
    depth_strength = ""  # and a second, along depth, at 0 for which slices are denoised apart
    measured: tuple[str, ...] = ()  # parameters that only record the noise, which no grid may set
    traits = Traits()

    def seeing(self, axes: BlockAxes) -> "Denoiser":
        """The same, for blocks with these axes."""
        return self

    def scaled(self, step: "Step", parameter: str, factor: float) -> "Step":
        if not is_number(value := step.params.get(parameter)):
            return step
        assert value is not None
        new = max(1, round(value * factor)) if isinstance(value, int) else value * factor
        return Step(step.denoiser, step.params | {parameter: new}, step.sigma)

    def within(self, tolerance: float) -> "Denoiser":
        """The same, or a quicker one whose root mean square distance from it is under this."""
        return self

    def stand_ins(self) -> list["Denoiser"]:
        """Quicker ones, by the best of which the worth of joining axes is judged."""
        return [self]

    def fit(self, groups: Sequence[ChannelGroup], search: "Search") -> list["Choice"]:
        """A setting for each group, with the evidence for it."""
        return search.best_settings(self, groups)

    def strengths(self, sigma: float) -> StrengthGrid | None:
        """Where to look for the best strength at this noise level, if that is known."""
        return None

    def defaults(self, sigma: float) -> Params:
        """The parameters that are not searched."""
        return {}

    def checked(self, name: str, value: Any) -> Any:
        """A value that a user gave for a parameter."""
        return value

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        """Denoise a block of (channel, any of depth, row, column) with each setting in turn.

        Missing pixels are NaN, and stay so.
        """
        raise NotImplementedError

    def halo(self, params: Params, sigma: float) -> float:
        """How many pixels away a tile's edge must be, for it to leave no trace."""
        raise NotImplementedError

    def looks_along_depth(self, params: Params) -> bool:
        """If not, it needs its halo along rows and columns only."""
        return True

    def gain(self, block: Array, estimate: Array) -> Array | float:
        """With groups: how far a pixel moves its group's level, times the group's size."""
        return 1.0

    def shown(self, params: Params) -> Params:
        """The parameters as users see them."""
        return params

    def parts_of(self, step: "Step") -> list["Step"]:
        """The steps that it comes down to."""
        return [step]

    def describe(self, params: Params) -> str:
        """One setting, in a few words."""
        return f"{self.name}, {self.strength} = {params[self.strength]:.3g}"

    def command(self, params: Params, image: str | None) -> str | None:
        """What a shell would be given, to treat that file at this setting."""
        return None

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name}

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], "Step"]) -> "Step":
        """Undo `Step.to_dict`, checking the parameters. `restore` does so for any members."""
        params = record["params"]
        if self.strength:
            params = {self.strength: params[self.strength], **self.defaults(1), **params}
        return Step(self, {key: self.checked(key, value) for key, value in params.items()}, sigma)


def depth_of(denoiser: Denoiser, axes: BlockAxes) -> str:
    """The letter of the one axis of depth, if any, for a denoiser that has no more."""
    if len(axes.depth) > 1:
        raise ValueError(
            f"{denoiser.name} joins one axis beside Y and X: choose {' or '.join(axes.depth)}, or "
            "auto for the one that gains more. components and blend join several."
        )
    return axes.depth


@dataclass(frozen=True)
class Step:
    """A denoiser at one setting."""

    denoiser: Denoiser
    params: Params
    sigma: float  # of the noise that it was set for, or 0 if that is not known

    @property
    def halo(self) -> float:
        return self.denoiser.halo(self.params, self.sigma) if self.sigma else math.inf

    def run(self, block: Array, noise: NoiseField | None) -> Array:
        return next(self.denoiser.path(block, noise, [self.params]))

    def to_dict(self) -> dict[str, Any]:
        return {"denoiser": self.denoiser.to_dict(), "params": self.params}


@dataclass(frozen=True, eq=False)
class Choice:
    """What was fitted to one group."""

    curves: dict[str, Curve]
    steps: dict[str, Step]  # at each curve's minimum
    risk: float  # the best estimate of the error at the chooser's minimum
    depth_curves: dict[str, Curve] = field(default_factory=dict)  # over the strength in depth
    failures: tuple[str, ...] = ()  # why each setting that failed did so


class Search(Protocol):
    """What the tuner lends to a denoiser that is being fitted."""

    @property
    def chooser(self) -> Estimator: ...

    @property
    def execution(self) -> Execution: ...

    def best_settings(self, denoiser: Denoiser, groups: Sequence[ChannelGroup]) -> list[Choice]:
        """From the user's grid or along the denoiser's strengths, with the curves asked for."""

    def by_sure(self, denoiser: Denoiser, groups: Sequence[ChannelGroup]) -> list[Step]:
        """The best strengths of a denoiser that has groups."""

    def rough_risk(self, step: Step, group: ChannelGroup, samples: int) -> float:
        """In units of σ², from one pair of draws on about so many of its samples."""
