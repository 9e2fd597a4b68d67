"""A denoiser from what a user passes, or from what a report records."""

from typing import Any

from ..checks import finite, positive
from ..image.joint import BlockAxes
from ..noise.variance import AffineVariance
from .blend import Blend
from .function import UserFunction
from .protocol import Denoiser, Step
from .stabilised import Stabilised
from .table import BLEND, BUILT_IN, built_in


def find_denoiser(given: Any) -> Denoiser:
    if isinstance(given, str):
        given = built_in(given)
    if isinstance(given, Denoiser):
        return given
    if not callable(given):
        raise TypeError(f"denoiser must be a name, a function or a list of them, not {given!r}.")
    return UserFunction.of(given)


def restore(record: Any, sigma: float, axes: BlockAxes, own: Denoiser | None) -> Step:
    """Undo `Step.to_dict`, checking the parameters. Nothing is imported: `own` is a user's
    function."""
    described, params = record["denoiser"], record["params"]
    name = described["name"]
    if name == BLEND:
        members = {each["label"]: restore(each, sigma, axes, own) for each in described["members"]}
        blend = Blend(members, described.get("lead"))
        if blend.lead is not None and not members[blend.lead].sigma:
            raise TypeError("a blend with a lead needs its σ")
        labels = [*members, *(label for label in blend.local_labels if label in params["weights"])]
        weights = {label: finite(params["weights"][label], "weight") for label in labels}
        return Step(blend, {"weights": weights}, sigma)
    if not (name in BUILT_IN or (own and own.name == name)):
        raise ValueError(
            f"it was made with the denoiser {name}. A report never causes code to be imported, "
            f"so name it again: --denoiser {name}"
        )
    denoiser = find_denoiser(name if name in BUILT_IN else own).seeing(axes)
    if denoiser.strength:
        params = {denoiser.strength: params[denoiser.strength], **denoiser.defaults(1), **params}
    if scale := described.get("stabilised"):
        variance = AffineVariance(
            positive(scale["gain"], "gain"),
            *(finite(scale[key], key) for key in ("read_sigma", "offset")),
        )
        boost = positive(scale.get("boost", 1), "boost")
        denoiser = Stabilised(denoiser, variance, positive(scale["sigma"], "sigma"), boost)
    return Step(denoiser, {key: denoiser.checked(key, v) for key, v in params.items()}, sigma)
