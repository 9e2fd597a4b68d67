"""The settings that a search may try. Each has a place, by which its risk is remembered."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np

from ..checks import is_number
from ..denoisers.function import Command, UserFunction
from ..denoisers.protocol import Denoiser, Params, StrengthGrid
from ..ranges import Range

BUDGET = 40
# Where a grid leaves out a built-in denoiser's strength, it gets this many half-strides each way.
STRENGTHS_EACH_WAY = 5
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)

Place = tuple[Any, ...]  # for each parameter, its value in a range or its index in a list


@dataclass(frozen=True)
class Line:
    """A space of one dimension: strengths in equal ratios, numbered from a first guess."""

    strengths: StrengthGrid
    sets: str | Callable[[float], Params]  # the parameter, or all that a strength sets

    def places(self) -> list[Any]:
        return list(range(self.strengths.lowest, self.strengths.highest + 1))

    def setting(self, place: int) -> Params:
        value = self.strengths.at(place)
        return {self.sets: value} if isinstance(self.sets, str) else self.sets(value)


@dataclass(frozen=True)
class Space:
    """A user's lists and ranges. Lists alone are tried in every combination."""

    values: dict[str, list[Any] | Range]
    budget: int = BUDGET  # the most settings that are tried, if it has a range

    @classmethod
    def of(cls, grid: Any, denoiser: Denoiser, budget: int = BUDGET) -> "Space | None":
        command = denoiser.function if isinstance(denoiser, UserFunction) else None
        if isinstance(command, Command):
            grid = {} if grid is None else grid
        if grid is None:
            if isinstance(denoiser, UserFunction):
                raise ValueError(
                    f"The denoiser {denoiser.name} needs a grid of values to try, such as "
                    'grid={"h": Range(5, 50)}, or --param h=5:50. '
                    "To score it as it is, pass denoiser=[g]."
                )
            return None
        if denoiser.grid_refusal:
            raise ValueError(denoiser.grid_refusal)
        if not isinstance(grid, Mapping):
            grid = {_first_parameter(denoiser): grid}
        values = {name: _checked(name, each, denoiser) for name, each in grid.items()}
        if isinstance(command, Command):
            command.check(list(values))
        if not (values or denoiser.traits.packs) or not all(values.values()):
            raise ValueError(
                "grid is empty: list values to try, or leave it out to have them found."
            )
        return cls(values, budget)

    @property
    def ranges(self) -> dict[str, Range]:
        return {name: each for name, each in self.values.items() if isinstance(each, Range)}

    def completed(self, denoiser: Denoiser, sigma: float) -> "Space":
        strengths = denoiser.strengths(sigma)
        if strengths is None or denoiser.strength in self.values:
            return self
        steps = range(-STRENGTHS_EACH_WAY, STRENGTHS_EACH_WAY + 1)
        indices = [step * -(-strengths.stride // 2) for step in steps]
        values = [strengths.at(i) for i in indices if strengths.lowest <= i <= strengths.highest]
        own = Range(values[0], values[-1]) if self.ranges and strengths.stride > 1 else values
        return replace(self, values={**self.values, denoiser.strength: own})

    def places(self) -> list[Any]:
        """Of its lists."""
        lists = (each for each in self.values.values() if isinstance(each, list))
        return list(product(*(range(len(each)) for each in lists)))

    def setting(self, place: Place) -> Params:
        pairs = zip(self.values.items(), place, strict=True)
        return {name: at if isinstance(each, Range) else each[at] for (name, each), at in pairs}

    def place_at(self, point: Iterable[float]) -> Place:
        """From a point of the unit cube."""
        pairs = zip(self.values.values(), point, strict=True)
        return tuple(a.at(x) if isinstance(a, Range) else int(x * len(a)) for a, x in pairs)

    def choices_at(self, place: Place) -> Place:
        pairs = zip(self.values.values(), place, strict=True)
        return tuple(at for each, at in pairs if isinstance(each, list))

    def shares_at(self, place: Place) -> list[float]:
        """How far along each range it lies."""
        return [each.share_of(self.setting(place)[name]) for name, each in self.ranges.items()]

    def moved(self, place: Place, shares: Iterable[float]) -> Place:
        along, pairs = iter(shares), zip(self.values.values(), place, strict=True)
        return tuple(each.at(next(along)) if isinstance(each, Range) else at for each, at in pairs)

    def neighbours(self, place: Place) -> Iterator[Place]:
        """Those that differ in one list: by a step, if that holds numbers."""
        for axis, each in enumerate(self.values.values()):
            for at in range(len(each)) if isinstance(each, list) else ():
                if isinstance(each, list) and (
                    abs(at - place[axis]) < 2 or not is_number(each[at])
                ):
                    yield *place[:axis], at, *place[axis + 1 :]


def has_range(grid: Any) -> bool:
    each = grid.values() if isinstance(grid, Mapping) else [grid]
    return any(isinstance(values, Range) for values in each)


def _first_parameter(denoiser: Denoiser) -> str:
    if not isinstance(denoiser, UserFunction):
        return denoiser.strength
    parameter = next(islice(denoiser.parameters.values(), 1, None), None)
    fixed = getattr(denoiser.function, "keywords", {})  # by a partial
    if parameter and parameter.name not in fixed and parameter.kind in _BY_NAME:
        return parameter.name
    raise ValueError(
        f'Name the parameter of {denoiser.name} in the grid, as in grid={{"h": [1, 2]}}.'
    )


def _checked(name: Any, values: Any, denoiser: Denoiser) -> list[Any] | Range:
    if not isinstance(name, str):
        raise TypeError(f"The keys of grid must be names of parameters, not {name!r}.")
    if name in denoiser.measured:
        raise ValueError(
            f"{denoiser.name} takes {name} from the noise. Vary {denoiser.strength} instead."
        )
    if isinstance(values, Range):
        try:
            for share in (0, 0.5, 1):
                denoiser.checked(name, values.at(share))
        except TypeError as error:
            raise TypeError(f"{error} A range holds real numbers, so give a list.") from error
        return values
    if isinstance(values, np.ndarray):
        values = np.atleast_1d(values).tolist()
    elif isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    listed = [denoiser.checked(name, v.item() if isinstance(v, np.generic) else v) for v in values]
    if any(isinstance(each, Range) for each in listed):
        raise TypeError(f"A Range stands for all the values of {name}, and not in a list.")
    return sorted(set(listed)) if all(map(is_number, listed)) else listed
