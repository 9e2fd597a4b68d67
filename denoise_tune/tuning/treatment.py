"""All that is done to an image once its settings are known."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import finite, non_negative
from ..denoisers import Denoiser, FusedLasso, Params, Stabilised, restore
from ..image import Image
from ..lazy_arrays import is_lazy
from ..noise.clipping import Limits, Unclip
from ..noise.fields import Array
from ..noise.variance import Table
from .grid import as_array, is_number
from .lazy import treat_lazily
from .planes import Planes, mix
from .runner import Runner
from .sample import take_sample
from .windows import ALIGNMENT, Slices, Window, cut_up, even_spans

# Tiles are at most this long before their halo, which lies between these widths.
TILE = 1536
HALOS = (32, 384)


@dataclass(frozen=True)
class Step:
    """What is done to one plane."""

    denoiser: Denoiser
    params: Params
    sigma: float  # of the noise that it was tuned for, which sets the halo of its tiles

    @classmethod
    def nothing(cls) -> "Step":
        return cls(FusedLasso(), {"lam": 0.0}, 0.0)

    @property
    def halo(self) -> int:
        reach = self.denoiser.halo(self.params, self.sigma) if self.sigma else HALOS[1]
        return int(np.ceil(np.clip(reach, *HALOS) / ALIGNMENT)) * ALIGNMENT

    def run(self, plane: Array, core: Slices) -> Array:
        return np.ascontiguousarray(next(self.denoiser.path(plane, [self.params]))[core])


@dataclass(frozen=True)
class Treatment:
    steps: tuple[Step, ...]  # one for each plane
    opponent: bool = False
    unclip: tuple[Unclip | None, ...] = ()  # one for each channel, or none

    @classmethod
    def of_lam(cls, image: Image, lams: Sequence[float]) -> "Treatment":
        """The fused lasso at one λ, or at one for each channel."""
        planes = Planes(image)
        if len(lams) not in (1, planes.channels):
            raise ValueError(
                f"{len(lams)} values of λ were given, but the image has {planes.channels} "
                "channel(s): give one, or one for each."
            )
        each = np.broadcast_to([non_negative(lam, "λ") for lam in lams], planes.channels)
        steps = tuple(Step(FusedLasso(), {"lam": float(lam)}, 0.0) for lam in each)
        return cls(steps, opponent=planes.is_rgb and any(lams))

    def to_dict(self) -> dict[str, Any]:
        steps = [
            {"denoiser": step.denoiser.to_dict(), "params": step.params, "sigma": step.sigma}
            for step in self.steps
        ]
        unclip = [each and {**asdict(each.shift), "limits": each.limits} for each in self.unclip]
        return {"opponent": self.opponent, "steps": steps, "unclip": unclip}

    @classmethod
    def from_dict(cls, record: Any, own: Denoiser | None = None) -> "Treatment":
        """Undo `to_dict`, with `own` for a user's function. Raises ValueError for anything else."""
        try:
            steps = tuple(
                Step(
                    *restore(step["denoiser"], step["params"], own),
                    non_negative(step["sigma"], "σ"),
                )
                for step in record["steps"]
            )
            unclip, opponent = tuple(map(_unclip_of, record["unclip"])), record["opponent"]
            if not steps or len(unclip) not in (0, len(steps)) or not isinstance(opponent, bool):
                raise TypeError("its steps, unclip and opponent do not fit together")
            return cls(steps, opponent, unclip)
        except (AttributeError, LookupError, TypeError) as error:
            raise ValueError(f"its treatment is incomplete or unknown ({error})") from error

    @property
    def denoiser(self) -> str:
        return self._active_steps[0].denoiser.name

    @property
    def _active_steps(self) -> Sequence[Step]:
        return [step for step in self.steps if step != Step.nothing()] or self.steps

    def params(self, by_channel: bool, padded: bool = False) -> dict[str, Any]:
        """Every parameter by name, and each further step that is taken."""
        each: dict[str, list[Any]] = {
            name: [step.params.get(name, 0.0 if is_number(value) else None) for step in self.steps]
            for name, value in self._active_steps[0].params.items()
        }
        if any(stabilised := [isinstance(step.denoiser, Stabilised) for step in self.steps]):
            each["stabilise"] = stabilised
        params = {name: as_array(v) if by_channel else v[0] for name, v in each.items()}
        further = {"unclip": any(self.unclip), "keep_padding": padded}
        return params | {name: True for name, taken in further.items() if taken}

    def apply(self, image: Image | Planes, workers: int | None = None, executor: Any = None) -> Any:
        thread_safe = all(step.denoiser.is_ours for step in self.steps)
        with Runner(workers, executor=executor, thread_safe=thread_safe) as runner:
            planes = image if isinstance(image, Planes) else Planes(image)
            return self.for_range_of(planes).run(planes, runner)

    def for_range_of(self, planes: Planes) -> "Treatment":
        """A channel that passes the limits was not clipped at them, and must not be cut to them."""
        if not any(self.unclip) or planes.channels != len(self.unclip):
            return self
        sample = take_sample(planes)
        unclip = [
            None
            if each and any(each.limits.are_passed(t[c // sample.copies]) for t in sample.tiles)
            else each
            for c, each in enumerate(self.unclip)
        ]
        return replace(self, unclip=tuple(unclip))

    def run(self, planes: Planes, runner: Runner) -> Any:
        """The treated image: an array, or a Dask array if the image is a lazy one."""
        if planes.channels != len(self.steps) or (self.opponent and not planes.is_rgb):
            wanted = "RGB" if self.opponent else f"{len(self.steps)} channel(s)"
            raise ValueError(
                f"This treatment is for {wanted}, but the image has {planes.channels} channel(s)."
            )
        if is_lazy(planes.values):
            return treat_lazily(self, planes, serial=runner.workers == 1)
        result = np.array(planes.values, planes.result_type, order="C")
        basis = planes.basis(self.opponent)
        cores = cut_up(planes.frames, *self.spans(planes.shape))
        tasks = (
            task
            for core in cores
            for window in [core.widened(self.halo, planes.shape)]
            for task in self.tasks(planes.read(window), basis, window, core, planes.shape)
        )
        parts = runner.map(tasks, len(cores) * len(self.steps), queued=2)
        for core in cores:
            self.finish(list(islice(parts, len(self.steps))), basis, planes.view(result, core))
        if np.ma.isMaskedArray(planes.values):
            return np.ma.array(result, mask=np.ma.getmaskarray(planes.values).copy())
        return result

    @property
    def halo(self) -> int:
        return max(step.halo for step in self.steps)

    def spans(self, shape: tuple[int, int]) -> tuple[list[slice], list[slice]]:
        """The rows and columns of the tiles. They depend on nothing but the shape and the steps."""
        whole = shape[0] * shape[1] <= max(step.denoiser.most_pixels for step in self.steps)
        rows, columns = (even_spans(size, size if whole else TILE) for size in shape)
        return rows, columns

    def tasks(
        self, samples: Array, basis: Array, window: Window, core: Window, shape: tuple[int, int]
    ) -> Iterator[partial[Array]]:
        """One for each plane of a tile, given the samples of the window around it."""
        for plane, step in zip(mix(basis, samples), self.steps, strict=True):
            own = core.widened(step.halo, shape)
            yield partial(
                step.run, np.ascontiguousarray(plane[own.within(window)]), core.within(own)
            )

    def finish(self, parts: list[Array], basis: Array, target: NDArray[Any]) -> None:
        """Write a tile's denoised planes over `target`, which keeps its missing pixels."""
        channels = mix(basis.T, np.stack(parts))
        for channel, unclip in zip(channels, self.unclip, strict=False):
            if unclip:
                channel[:] = unclip(channel)
        denoised = channels.reshape(target.shape)
        np.copyto(target, denoised, where=~np.isnan(denoised))


def single_strength(params: dict[str, Any], varied: Sequence[str]) -> Any:
    """The value of the one parameter that was varied, if that is a number in each channel."""
    value = params.get(varied[0]) if len(varied) == 1 else None
    is_array = isinstance(value, np.ndarray) and value.dtype != object
    return value if is_number(value) or is_array else None


def _unclip_of(record: Any) -> Unclip | None:
    if record is None:
        return None
    shift = Table.of(*([finite(v, "unclip") for v in record[key]] for key in ("levels", "values")))
    if not 0 < len(shift.levels) == len(shift.values):
        raise TypeError("unclip needs a value for each level")
    ends = zip(record["limits"], Limits(), strict=True)
    return Unclip(
        shift,
        Limits(*(open_end if end is None else finite(end, "limits") for end, open_end in ends)),
    )
