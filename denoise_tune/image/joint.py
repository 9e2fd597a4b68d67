"""Which axes a denoiser sees at once, beside Y and X."""

from dataclasses import dataclass
from typing import Any

from .record import Array

AUTO = "auto"
# A longer film is taken in stretches, each with components of its own.
LONGEST_SERIES = 160


@dataclass(frozen=True)
class BlockAxes:
    """The axes that a denoiser sees, in the image's order. A block has them as (channel, any of
    depth, row, column)."""

    letters: str = "YX"
    samples: int = 1  # the length of the image's S axis

    @property
    def joint(self) -> str:
        return self.letters.replace("Y", "").replace("X", "")

    @property
    def depth(self) -> str:
        return self.joint.replace("C", "").replace("S", "")

    @property
    def joins_channels(self) -> bool:
        return self.joint != self.depth

    @property
    def series_depth(self) -> str:
        """Those of the depth's axes that are no space. Z is space beside any other joined axis."""
        return self.depth if self.joint == "Z" else self.depth.replace("Z", "")

    @property
    def time(self) -> str:
        """The letter of the joined axis that is time or, having no name, may be."""
        return "T" if "T" in self.depth else next((a for a in self.depth if a not in "ZEH"), "")

    def groups(self, channels: int) -> list[slice]:
        """The channels that are denoised together."""
        if "C" in self.letters and "S" not in self.letters:
            return [slice(first, channels, self.samples) for first in range(self.samples)]
        size = channels if "C" in self.letters else self.samples if "S" in self.letters else 1
        return [slice(first, first + size) for first in range(0, channels, size)]

    def as_in_image(self, block: Array) -> Array:
        """A view of one group's block with these axes."""
        lengths = {"C": -1, "S": self.samples}
        channels = [letter for letter in "CS" if letter in self.letters]
        order = "".join(channels) + self.depth + "YX"
        split = block.reshape(*map(lengths.__getitem__, channels), *block.shape[1:])
        return split.transpose([order.index(letter) for letter in self.letters])


def joined_axes(axes: str, joint: Any) -> dict[int, str]:
    """Where each letter of `joint` lies among an image's axes.

    Files and arrays often leave their frames unnamed, and a name then goes to such an axis.
    """
    if not isinstance(joint, str | None):
        raise TypeError(f'joint must be a string such as "Z", not {type(joint).__name__}.')
    wanted = [letter for letter in dict.fromkeys((joint or "").upper()) if letter not in "YX"]
    found = {axes.index(letter): letter for letter in wanted if axes.count(letter) == 1}
    for letter, other in ("CS", "SC"):
        if letter in wanted and letter not in axes and other in axes and other not in wanted:
            found[axes.index(other)] = other
            wanted.remove(letter)
    absent = [letter for letter in wanted if letter not in found.values()]
    unnamed = [at for at, letter in enumerate(axes) if letter not in "CSYXZT" and at not in found]
    if absent and (len(absent) != len(unnamed) or not set(absent) <= set("ZTC")):
        raise ValueError(
            f'joint="{joint}" names the axis {absent[0]}, but the image has the axes {axes}. '
            + (
                "Join some of those, or name them with axes= (--axes)."
                if len(axes) > 2
                else "It is a single plane, with nothing to join."
            )
        )
    return found | dict(zip(unnamed, absent, strict=False))
