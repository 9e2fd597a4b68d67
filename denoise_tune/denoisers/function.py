"""A plain function of an image as a denoiser, with its output checked."""

import inspect
import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import cause_of, checked_output
from ..execution import checkpoint
from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import NoiseField
from .protocol import Denoiser, Params, Traits

# Nothing is known of how far a user's function looks.
UNKNOWN_HALO = 64
HOW_TO_JOIN = 'For RGB pass joint="S", and for a volume joint="Z" (--joint).'


class SettingFailed(ValueError):
    """A denoiser gave no usable result at one setting."""


class Filter(Denoiser):
    """A denoiser that takes one setting at a time, and knows nothing of missing pixels."""

    def run(self, block: Array, params: Params) -> Array:
        raise NotImplementedError

    def path(
        self, block: Array, noise: NoiseField | None, settings: Sequence[Params]
    ) -> Iterator[Array]:
        missing = np.isnan(block)
        if missing.all():
            yield from (block.copy() for _ in settings)
            return
        whole = filled(block, missing)
        for params in settings:
            checkpoint()
            estimate = self.run(whole, params)
            estimate[missing] = np.nan
            yield estimate

    def call(
        self, function: Callable[[Array], Any], image: Array, params: Params, hint: str = ""
    ) -> Array:
        """Whatever goes wrong is put down to the denoiser at these parameters."""
        call = f"{self.name}({', '.join(f'{key}={value!r}' for key, value in params.items())})"

        def attempt(copy: Array) -> Any:
            try:
                return function(copy)
            except MemoryError:
                raise
            except Exception as error:
                raise ValueError(f"The denoiser {call} raised {cause_of(error)}") from error

        try:
            return checked_output(attempt, image, call)
        except ValueError as error:
            raise SettingFailed(f"{str(error).rstrip('.')}.{hint}") from error.__cause__


@dataclass(frozen=True)
class SliceBySlice(Filter):
    """What a filter would do to a volume if it were not joined."""

    inner: Filter

    def __post_init__(self) -> None:
        for name in ("name", "strength", "traits", "strengths", "defaults"):
            object.__setattr__(self, name, getattr(self.inner, name))

    def run(self, block: Array, params: Params) -> Array:
        return np.stack([self.inner.run(plane, params) for plane in block.swapaxes(0, 1)], axis=1)

    def halo(self, params: Params, sigma: float) -> float:
        return self.inner.halo(params, sigma)


@dataclass(frozen=True)
class UserFunction(Filter):
    function: Callable[..., Any]
    name: str
    axes: BlockAxes = BlockAxes()  # noqa: RUF009 (frozen)

    traits = Traits(
        jumps=True,
        is_adaptive=False,
        thread_safe=False,
        any_shape=False,
        any_planes=False,
        wants_even_noise=False,
        most_pixels=2**25,
    )

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UserFunction":
        named = getattr(function, "func", function)  # a partial
        name = getattr(named, "__qualname__", type(named).__qualname__).rpartition("<locals>.")[2]
        return cls(function, f"{getattr(named, '__module__', None) or 'user'}:{name}")

    def seeing(self, axes: BlockAxes) -> Denoiser:
        return replace(self, axes=axes)

    def run(self, block: Array, params: Params) -> Array:
        image = np.ascontiguousarray(self.axes.as_in_image(block))
        keywords = self._with_channel_axis(params)
        if self.axes.joint:
            hint = f" With joint it was given the axes {self.axes.letters}, of shape {image.shape}."
        else:
            hint = f" It was given one 2D plane, of shape {image.shape}. {HOW_TO_JOIN}"
        estimate = np.empty(block.shape)
        output = self.call(lambda copy: self.function(copy, **keywords), image, params, hint)
        self.axes.as_in_image(estimate)[...] = output
        return estimate

    def halo(self, params: Params, sigma: float) -> float:
        return UNKNOWN_HALO

    def describe(self, params: Params) -> str:
        fixed = {**getattr(self.function, "keywords", {}), **params}  # by a partial
        return ", ".join([self.name, *(f"{key} = {reprlib.repr(v)}" for key, v in fixed.items())])

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        with suppress(TypeError, ValueError):  # a compiled function may have no signature
            return dict(inspect.signature(self.function).parameters)
        return {}

    def _with_channel_axis(self, params: Params) -> Params:
        """A function that asks where the channels are is told, lest it take columns for them."""
        letters = self.axes.letters
        places = [letters.index(letter) - len(letters) for letter in "SC" if letter in letters]
        fixed = {**getattr(inspect.unwrap(self.function), "keywords", {}), **params}
        if "channel_axis" not in fixed:
            asked, place = self.parameters.get("channel_axis"), places[0] if places else None
            return {**params, "channel_axis": place} if asked and asked.default != place else params
        if fixed["channel_axis"] not in (None, *places, *(at + len(letters) for at in places)):
            advice = "Leave channel_axis out." if places else HOW_TO_JOIN
            sees = f"the axes {letters}" if self.axes.joint else "one plane at a time"
            raise ValueError(
                f"{self.name} has channel_axis={fixed['channel_axis']}, but it sees {sees}, with "
                f"no channels there. {advice}"
            )
        return params


def filled(block: Array, missing: np.ndarray[Any, Any]) -> Array:
    return np.array(list(map(_filled, block, missing))) if missing.any() else block


def _filled(channel: Array, missing: np.ndarray[Any, Any]) -> Array:
    """Each missing pixel takes the value of the nearest one that is there."""
    from scipy.ndimage import distance_transform_edt

    if missing.all():
        return np.zeros(channel.shape)
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    return np.asarray(channel[tuple(nearest)])
