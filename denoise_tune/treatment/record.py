"""A treatment as plain data: all of it for a report, or its parameters by name."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..checks import is_number, non_negative, positive, whole
from ..denoisers.find import restore
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.protocol import Denoiser, Step
from ..denoisers.stabilised import Stabilised
from ..image.joint import BlockAxes
from ..noise.clipping import Unclip
from ..noise.map import NoiseMap
from ..noise.record import limits_of, noise_from_record, noise_to_record, table_of
from ..repair.kinds import asked_for
from ..repair.survey import Repairs
from .flux import KeepFlux
from .treatment import Treatment

NEWEST_FORMAT = 2


def format_version(treatment: Treatment) -> int:
    """The oldest that will do, so that a release repeats all of a treatment or refuses it."""
    versions = (step.denoiser.format_version(step.params) for step in treatment.steps)
    further = (
        treatment.axes.joint,
        treatment.mosaic,
        treatment.map,
        treatment.flux,
        treatment.repairs,
    )
    return 2 if any(further) else max(versions)


def to_record(treatment: Treatment) -> dict[str, Any]:
    steps = [{**step.to_dict(), "sigma": step.sigma} for step in treatment.steps]
    unclip = [each and {**asdict(each.shift), "limits": each.limits} for each in treatment.unclip]
    record: dict[str, Any] = {"opponent": treatment.opponent, "steps": steps, "unclip": unclip}
    if treatment.axes.joint:
        record["axes"] = asdict(treatment.axes)
    if treatment.noise and treatment.reads_noise:
        record["noise"] = noise_to_record(treatment.noise)
    if treatment.mosaic:
        record["mosaic"] = True
    if treatment.flux:
        record["keep_flux"] = {"threshold": treatment.flux.threshold}
    if repairs := treatment.repairs:
        record["repair"] = {"kinds": repairs.kinds, "noise": noise_to_record(repairs.noise)}
    if treatment.map:
        record |= {"map": asdict(treatment.map), "zones": list(map(to_record, treatment.zones))}
    return record


def from_record(record: Any, own: Denoiser | None = None) -> Treatment:
    """Undo `to_record`, with `own` for a user's function. Raises ValueError for anything else."""
    try:
        axes = _axes_of(record["axes"]) if "axes" in record else BlockAxes()
        steps = tuple(restore(s, non_negative(s["sigma"], "σ"), axes, own) for s in record["steps"])
        unclip, opponent = tuple(map(_unclip_of, record["unclip"])), record["opponent"]
        if not steps or len(unclip) % len(steps) or not isinstance(opponent, bool):
            raise TypeError("its steps, unclip and opponent do not fit together")
        treatment = Treatment(steps, opponent, unclip, axes, mosaic=record.get("mosaic") is True)
        if "keep_flux" in record:
            threshold = positive(record["keep_flux"]["threshold"], "threshold")
            treatment = replace(treatment, flux=KeepFlux(threshold))
        if "repair" in record:
            kinds, noise = (record["repair"][key] for key in ("kinds", "noise"))
            repairs = Repairs(asked_for(kinds), noise_from_record(noise))
            treatment = replace(treatment, repairs=repairs)
        if treatment.reads_noise:
            treatment = replace(treatment, noise=noise_from_record(record["noise"]))
        return _with_zones(treatment, record, own) if "map" in record else treatment
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"its treatment is incomplete or unknown ({error})") from error


def leading_step(treatment: Treatment) -> Step:
    """The first that does anything."""
    return next((step for step in treatment.steps if step != UNCHANGED), treatment.steps[0])


def params_of(treatment: Treatment, by_group: bool, padded: bool = False) -> dict[str, Any]:
    """Every parameter by name, and each further step that is taken."""
    each: dict[str, list[Any]] = {
        name: [step.params.get(name, 0.0 if is_number(value) else None) for step in treatment.steps]
        for name, value in leading_step(treatment).params.items()
    }
    if any(stabilised := [isinstance(step.denoiser, Stabilised) for step in treatment.steps]):
        each["stabilise"] = stabilised
    params = {name: as_array(values) if by_group else values[0] for name, values in each.items()}
    params |= _factors(treatment, by_group)
    if treatment.repairs:
        params["repair"] = list(treatment.repairs.kinds)
    further = {"unclip": any(treatment.unclip), "keep_flux": treatment.flux, "keep_padding": padded}
    return params | {name: True for name, taken in further.items() if taken}


def single_strength(params: dict[str, Any], varied: Sequence[str]) -> Any:
    """The value of the one parameter that was varied, if that is a number in each channel."""
    value = params.get(varied[0]) if len(varied) == 1 else None
    is_array = isinstance(value, np.ndarray) and value.dtype != object
    return value if is_number(value) or is_array else None


def as_array(values: list[Any]) -> Any:
    """One element for each value, even if that is a tuple."""
    if all(is_number(value) for value in values):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def _factors(treatment: Treatment, by_group: bool) -> dict[str, Any]:
    """By what the strength is multiplied at each site of a mosaic, and in each frame or place."""
    name, found = leading_step(treatment).denoiser.strength, {}

    def strengths(zone: Treatment) -> Any:
        """For a denoiser that has no one strength, σ stands for it."""
        values = (step.params.get(name, step.sigma) for step in zone.steps)
        return np.array([value if is_number(value) else 0 for value in values], float)

    own = strengths(treatment)
    if treatment.mosaic and len(own) == 4:
        found["mosaic_factors"] = (own / (own[0] or 1)).reshape(2, 2)
    if noise := treatment.map:
        each = np.transpose([strengths(zone) / np.where(own, own, 1) for zone in treatment.zones])
        if noise.frames:
            factors = each[:, noise.frames]
        else:
            factors = np.array(
                [np.interp(np.log(noise.grid), np.log(noise.levels), e) for e in each]
            )
        found["frame_factors" if noise.frames else "place_factors"] = (
            factors if by_group else factors[0]
        )
    return found


def _with_zones(main: Treatment, record: Any, own: Denoiser | None) -> Treatment:
    stored, zones = record["map"], tuple(from_record(zone, own) for zone in record["zones"])
    noise = NoiseMap(
        tuple(positive(level, "level") for level in stored["levels"]),
        whole(stored["main"], "main", 0),
        tuple(whole(zone, "zone", 0) for zone in stored["frames"]),
        tuple(tuple(positive(spread, "spread") for spread in row) for row in stored["grid"]),
    )
    alike = all(not zone.map and len(zone.steps) == len(main.steps) for zone in zones)
    covered = (
        max(noise.frames) < len(zones)
        if noise.frames
        else np.ndim(noise.grid) == 2 and np.size(noise.grid)
    )
    if not (alike and covered and len(zones) == len(noise.levels) and zones[noise.main] == main):
        raise TypeError("its zones do not fit its map and its steps")
    return replace(main, map=noise, zones=zones)


def _axes_of(record: Any) -> BlockAxes:
    letters = record["letters"]
    if not (letters.isalpha() and letters.isupper() and {"Y", "X"} <= set(letters)):
        raise TypeError(f"{letters!r} are no axes")
    return BlockAxes(letters, whole(record["samples"], "samples"))


def _unclip_of(record: Any) -> Unclip | None:
    if record is None:
        return None
    return Unclip(table_of(record), limits_of(record["limits"]))
