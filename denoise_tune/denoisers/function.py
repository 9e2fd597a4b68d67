"""A plain function of an image as a denoiser, with its output checked."""

import inspect
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import cause_of, checked_output
from ..execution import checkpoint
from ..image import Array
from ..image.joint import BlockAxes
from ..noise.fields import NoiseField
from .protocol import Denoiser, Params, Step, Traits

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


class Command(ABC):
    """A program, as a function of a picture in its file's type."""

    template: str

    @abstractmethod
    def __call__(self, picture: NDArray[Any], axes: str, params: Params) -> Any: ...

    @abstractmethod
    def check(self, parameters: list[str]) -> None:
        """Raise ValueError unless it can be run with just these."""

    @abstractmethod
    def pasted(self, params: Params, image: str | None) -> str: ...


@dataclass(frozen=True)
class UserFunction(Filter):
    function: Callable[..., Any]
    name: str
    axes: BlockAxes = BlockAxes()  # noqa: RUF009 (frozen)
    sample_type: str = ""  # the file's, if it is given that and not floats
    packs: bool = False

    def __post_init__(self) -> None:
        is_native = bool(self.sample_type) or isinstance(self.function, Command)
        traits = Traits(
            jumps=True,
            is_adaptive=False,
            thread_safe=False,
            any_shape=False,
            any_planes=False,
            wants_even_noise=False,
            packs=self.packs or is_native,
            is_native=is_native,
            most_pixels=2**31 if is_native else 2**25,
            most_voxels=2**31 if is_native else Traits.most_voxels,
        )
        object.__setattr__(self, "traits", traits)
        if isinstance(self.function, Command):
            object.__setattr__(self, "in_words", f"the command {self.name}")

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UserFunction":
        if isinstance(function, Command):
            return cls(function, function.template)
        named = getattr(function, "func", function)  # a partial
        name = getattr(named, "__qualname__", type(named).__qualname__).rpartition("<locals>.")[2]
        return cls(function, f"{getattr(named, '__module__', None) or 'user'}:{name}")

    def seeing(self, axes: BlockAxes) -> Denoiser:
        return replace(self, axes=axes)

    def run(self, block: Array, params: Params) -> Array:
        image = np.ascontiguousarray(self.axes.as_in_image(block))
        image = as_type(image, self.sample_type or "f8")
        if isinstance(self.function, Command):
            output = self.function(image, self.axes.letters, params)
        else:
            keywords, hint = self._with_channel_axis(params), self._given(image)
            output = self.call(lambda copy: self.function(copy, **keywords), image, params, hint)
        if self.traits.is_native:
            _check_scale(output, image, self.describe(params))
        estimate = np.empty(block.shape)
        self.axes.as_in_image(estimate)[...] = output
        return estimate

    def command(self, params: Params, image: str | None) -> str | None:
        return self.function.pasted(params, image) if isinstance(self.function, Command) else None

    def to_dict(self) -> dict[str, Any]:
        record = {"name": self.name, "sample_type": self.sample_type}
        return record | {"is_command": isinstance(self.function, Command), "packs": self.packs}

    def restored(self, record: Any, sigma: float, restore: Callable[[Any], Step]) -> Step:
        about, params = record["denoiser"], dict(record["params"])
        if (kind := about.get("sample_type", "")) and np.dtype(kind).kind not in "iuf":
            raise TypeError(f"{kind} is no type of samples")
        if isinstance(self.function, Command):
            self.function.check(list(params))
        return Step(
            replace(self, sample_type=kind, packs=about.get("packs") is True), params, sigma
        )

    def _given(self, image: NDArray[Any]) -> str:
        if self.sample_type:
            return f" It was given {image.dtype} values of shape {image.shape}."
        if self.axes.joint:
            return f" With joint it was given the axes {self.axes.letters}, of shape {image.shape}."
        return (
            f" It was given one 2D plane of floats, of shape {image.shape}. {HOW_TO_JOIN} "
            "For the file's own type and colours, pass native=True (--native)."
        )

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


def as_type(values: Array, sample_type: Any) -> NDArray[Any]:
    if (kind := np.dtype(sample_type)).kind == "f":
        return values.astype(kind, copy=False)
    return np.rint(values).clip(np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)


def _check_scale(output: NDArray[Any], image: NDArray[Any], call: str) -> None:
    given, got = (
        each.ravel()[:: 1 + image.size // 2**16].astype(float) for each in (image, output)
    )
    if not np.isfinite(output).all():
        raise SettingFailed(f"The result of {call} holds NaN or infinite values.")
    spread = given.std() or abs(given[0]) or np.inf
    if abs(got.mean() - given.mean()) > spread / 2 or got.std() > 1.5 * spread:
        raise SettingFailed(
            f"The result of {call} is on another scale: it runs from {got.min():.4g} to "
            f"{got.max():.4g}, but its input from {given.min():.4g} to {given.max():.4g}."
        )


def filled(block: Array, missing: np.ndarray[Any, Any]) -> Array:
    return np.array(list(map(_filled, block, missing))) if missing.any() else block


def _filled(channel: Array, missing: np.ndarray[Any, Any]) -> Array:
    """Each missing pixel takes the value of the nearest one that is there."""
    from scipy.ndimage import distance_transform_edt

    if missing.all():
        return np.zeros(channel.shape)
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    return np.asarray(channel[tuple(nearest)])
