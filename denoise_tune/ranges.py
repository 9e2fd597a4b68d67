"""A stretch of a parameter's values. Importing this loads no numerical library."""

import math
from dataclasses import dataclass
from numbers import Real

DIGITS = 3  # so that a setting can be read, and typed again


@dataclass(frozen=True)
class Range:
    """The real numbers from `low` to `high`, to be searched: on a log scale if `low` is above 0.

    Examples
    --------
    >>> Range(1, 100).at(0.5)
    10.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        ends = self.low, self.high
        if not all(isinstance(end, Real) and not isinstance(end, bool) for end in ends):
            raise TypeError(f"A Range takes two numbers, not {self.low!r} and {self.high!r}.")
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise ValueError(
                f"A range runs from a lower to a higher finite number, not {self.low:g} to "
                f"{self.high:g}."
            )

    def at(self, share: float) -> float:
        """The value that far along, to a few digits."""
        low, high = float(self.low), float(self.high)
        value = low ** (1 - share) * high**share if low > 0 else low + share * (high - low)
        unit = min(value, high - low) if low > 0 else high - low
        rounded = round(float(value), DIGITS - 1 - math.floor(math.log10(unit)))
        return min(max(rounded, low), high)

    def share_of(self, value: float) -> float:
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)
