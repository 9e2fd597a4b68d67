"""A denoiser from what a user passes, or from what a report records."""

import shlex
from dataclasses import replace
from functools import partial
from typing import Any

from ..checks import positive
from ..image.joint import BlockAxes
from ..noise.record import plane_from_record
from .blend import Blend
from .function import UserFunction
from .protocol import Denoiser, Step
from .stabilised import Stabilised
from .table import BUILT_IN, built_in


def find_denoiser(given: Any, axes: BlockAxes = BlockAxes()) -> Denoiser:  # noqa: B008 (frozen)
    """From a name, a function, or a list of them to blend; for blocks with these axes."""
    if not isinstance(given, list | tuple):
        found = _one(given).seeing(axes)
    elif not given:
        raise ValueError("The list of denoisers to blend is empty.")
    elif any(isinstance(part, Blend) for part in map(_one, given)):
        raise ValueError("A blend cannot be a member of another: list its members themselves.")
    elif any(part.traits.is_native for part in map(_one, given)):
        raise ValueError("A Program cannot be a member of a blend. Rank it with compare().")
    else:
        found = Blend(tuple(map(_one, given)), axes)
    if axes.joins_channels and not found.traits.joins_channels:
        able = [name for name in BUILT_IN if built_in(name).traits.joins_channels]
        raise ValueError(
            f"{found.name} sees one channel at a time. To join channels, take one of "
            f"{', '.join(able)}, or a function of your own."
        )
    return found


def restore(record: Any, sigma: float, axes: BlockAxes, own: Denoiser | None) -> Step:
    """Undo `Step.to_dict`, checking the parameters. Nothing is imported: `own` is a user's
    function."""
    name = record["denoiser"]["name"]
    if not (name in BUILT_IN or (own and own.name == name)):
        if record["denoiser"].get("is_command"):
            raise ValueError(
                "it was made with a command. A report never causes one to run, so give that very "
                f"one again, if you trust it: --command {shlex.quote(name)}"
            )
        raise ValueError(
            f"it was made with the denoiser {name}. A report never causes code to be imported, "
            f"so name it again: --denoiser {name} (in Python, denoiser= the function)"
        )
    denoiser = _one(name if name in BUILT_IN else own).seeing(axes)
    step = denoiser.restored(record, sigma, partial(restore, sigma=sigma, axes=axes, own=own))
    if not (scale := record["denoiser"].get("stabilised")):
        return step
    if (noise := plane_from_record(scale["noise"])).transform is None:
        raise ValueError("its gain must be above zero, for the noise to be stabilised")
    unit, boost = (positive(scale[key], key) for key in ("sigma", "boost"))
    return replace(step, denoiser=Stabilised(step.denoiser, noise, unit, boost))


def _one(given: Any) -> Denoiser:
    if isinstance(given, str):
        given = built_in(given)
    if isinstance(given, Denoiser):
        return given
    if not callable(given):
        raise TypeError(f"denoiser must be a name, a function or a list of them, not {given!r}.")
    return UserFunction.of(given)
