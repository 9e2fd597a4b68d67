"""What the tuner needs from a denoiser."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import NoiseField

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
    thread_safe: bool = True
    any_input: bool = True  # it may be given any shape, scale or colour basis
    joins_channels: bool = True  # it can be given several at once
    reads_noise: bool = False  # if not, `path` may be given None for the noise
    most_pixels: int = 2**22  # larger planes are denoised in tiles
    most_voxels: int = 2**24  # in a block with joint axes, halo included

    @classmethod
    def of_all(cls, parts: Iterable["Traits"]) -> "Traits":
        """Of whatever runs all of these and sums their outputs."""
        each = list(parts)
        return cls(
            jumps=any(part.jumps for part in each),
            thread_safe=all(part.thread_safe for part in each),
            any_input=all(part.any_input for part in each),
            joins_channels=any(part.joins_channels for part in each),
            reads_noise=any(part.reads_noise for part in each),
            most_pixels=max(part.most_pixels for part in each),
            most_voxels=min(part.most_voxels for part in each),
        )


class Denoiser(ABC):
    name: str
    strength = ""  # the parameter that a search sets, if there is one
    depth_strength = ""  # and a second, along depth, at 0 for which slices are denoised apart
    measured: tuple[str, ...] = ()  # parameters that only record the noise, which no grid may set
    traits = Traits()

    def seeing(self, axes: BlockAxes) -> "Denoiser":
        """The same, for blocks with these axes."""
        return self

    def strengths(self, sigma: float) -> StrengthGrid | None:
        """Where to look for the best strength at this noise level, if that is known."""
        return None

    def defaults(self, sigma: float) -> Params:
        """The parameters that are not searched."""
        return {}

    def checked(self, name: str, value: Any) -> Any:
        """A value that a user gave for a parameter."""
        return value

    @abstractmethod
    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        """Denoise a block of (channel, any of depth, row, column) with each setting in turn.

        Missing pixels are NaN, and stay so.
        """

    @abstractmethod
    def halo(self, params: Params, sigma: float) -> float:
        """How many pixels away a tile's edge must be, for it to leave no trace."""

    def gain(self, block: Array, estimate: Array) -> Array | float:
        """With groups: how far a pixel moves its group's level, times the group's size."""
        return 1.0

    def format_version(self, params: Params) -> int:
        """The oldest format of reports whose every reader repeats this setting rightly."""
        return 1

    def describe(self, params: Params) -> str:
        """One setting, in a few words."""
        return f"{self.name}, {self.strength} = {params[self.strength]:.3g}"

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name}


def depth_of(denoiser: Denoiser, axes: BlockAxes) -> str:
    """The letter of the one axis of depth, if any, for a denoiser that has no more."""
    if len(axes.depth) > 1:
        raise ValueError(
            f"{denoiser.name} joins one axis beside Y and X: choose {' or '.join(axes.depth)}, or "
            "auto for the one that gains more."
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
