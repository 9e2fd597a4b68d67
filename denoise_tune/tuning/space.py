"""The settings that a search may try. Each has a place, by which its risk is remembered."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from ..checks import is_number
from ..denoisers.function import UserFunction
from ..denoisers.protocol import Denoiser, Params, StrengthGrid

# Where a grid leaves out a built-in denoiser's strength, it gets this many half-strides each way.
STRENGTHS_EACH_WAY = 5
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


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
    """Every combination of the values that a user lists."""

    values: dict[str, list[Any]]

    @classmethod
    def of(cls, grid: Any, denoiser: Denoiser) -> "Space | None":
        if grid is None:
            if isinstance(denoiser, UserFunction):
                raise ValueError(
                    f"The denoiser {denoiser.name} needs a grid of values to try, such as "
                    'grid={"h": [5, 10, 20]}, or --param h=5,10,20. '
                    "To score it as it is, pass denoiser=[g]."
                )
            return None
        if denoiser.grid_refusal:
            raise ValueError(denoiser.grid_refusal)
        if not isinstance(grid, Mapping):
            grid = {_first_parameter(denoiser): grid}
        values = {name: _listed(name, each, denoiser) for name, each in grid.items()}
        if not values or not all(values.values()):
            raise ValueError(
                "grid is empty: list values to try, or leave it out to have them found."
            )
        return cls(values)

    def completed(self, denoiser: Denoiser, sigma: float) -> "Space":
        strengths = denoiser.strengths(sigma)
        if strengths is None or denoiser.strength in self.values:
            return self
        steps = range(-STRENGTHS_EACH_WAY, STRENGTHS_EACH_WAY + 1)
        indices = [step * -(-strengths.stride // 2) for step in steps]
        values = [strengths.at(i) for i in indices if strengths.lowest <= i <= strengths.highest]
        return Space({**self.values, denoiser.strength: values})

    def places(self) -> list[Any]:
        return list(product(*(range(len(each)) for each in self.values.values())))

    def setting(self, place: tuple[int, ...]) -> Params:
        return {name: each[at] for (name, each), at in zip(self.values.items(), place, strict=True)}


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


def _listed(name: Any, values: Any, denoiser: Denoiser) -> list[Any]:
    if not isinstance(name, str):
        raise TypeError(f"The keys of grid must be names of parameters, not {name!r}.")
    if name in denoiser.measured:
        raise ValueError(
            f"{denoiser.name} takes {name} from the noise. Vary {denoiser.strength} instead."
        )
    if isinstance(values, np.ndarray):
        values = np.atleast_1d(values).tolist()
    elif isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    listed = [denoiser.checked(name, v.item() if isinstance(v, np.generic) else v) for v in values]
    return sorted(set(listed)) if all(map(is_number, listed)) else listed
