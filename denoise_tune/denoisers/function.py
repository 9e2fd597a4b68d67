"""A plain function of an image as a denoiser, with its output checked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import cause_of, checked_output
from ..noise.fields import Array
from .protocol import Denoiser, Params

# Nothing is known of how far a user's function looks.
UNKNOWN_HALO = 64


class Filter(Denoiser):
    """A denoiser that takes one setting at a time, and knows nothing of missing pixels."""

    def run(self, plane: Array, **params: Any) -> Any:
        raise NotImplementedError

    def path(self, plane: Array, settings: Sequence[Params]) -> Iterator[Array]:
        missing = np.isnan(plane)
        if missing.all():
            yield from (plane.copy() for _ in settings)
            return
        whole = _filled(plane, missing) if missing.any() else plane
        for params in settings:
            estimate = self._checked_run(whole, params)
            estimate[missing] = np.nan
            yield estimate

    def _checked_run(self, plane: Array, params: Params) -> Array:
        call = f"{self.name}({', '.join(f'{key}={value!r}' for key, value in params.items())})"

        def attempt(copy: Array) -> Any:
            try:
                return self.run(copy, **params)
            except MemoryError:
                raise
            except Exception as error:
                raise ValueError(f"The denoiser {call} raised {cause_of(error)}") from error

        return checked_output(attempt, plane, call)


@dataclass(frozen=True)
class UserFunction(Filter):
    function: Callable[..., Any]
    name: str

    jumps = True
    is_ours = False
    most_pixels = 2**25

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UserFunction":
        named = getattr(function, "func", function)  # a partial
        name = getattr(named, "__qualname__", type(named).__qualname__).rpartition("<locals>.")[2]
        return cls(function, f"{getattr(named, '__module__', None) or 'user'}:{name}")

    def run(self, plane: Array, /, **params: Any) -> Any:  # type: ignore[override]
        return self.function(plane, **params)

    def halo(self, params: Params, sigma: float) -> float:
        return UNKNOWN_HALO


def _filled(plane: Array, missing: np.ndarray[Any, Any]) -> Array:
    """Each missing pixel takes the value of the nearest one that is there."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    return np.asarray(plane[tuple(nearest)])
