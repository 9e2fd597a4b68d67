"""A treatment as plain data."""

from dataclasses import asdict
from typing import Any, get_args

from ..checks import finite, positive, whole
from ..denoisers.protocol import Denoiser
from ..image.joint import BlockAxes
from ..image.layout import LayoutKind
from ..noise.model import Noise
from ..noise.record import map_from_record, noise_from_record, noise_to_record
from .denoise import Denoise
from .migrations import from_flat_record
from .stage import Setup
from .table import named
from .treatment import Treatment

NEWEST_FORMAT = 4
_MAP_KEYS = ("levels", "main", "frames", "grid")


def to_record(treatment: Treatment) -> dict[str, Any]:
    noise = _stored_noise(treatment)
    return {
        "layout": treatment.layout,
        "axes": asdict(treatment.axes),
        "map": treatment.map and {key: getattr(treatment.map, key) for key in _MAP_KEYS},
        "noise": noise and noise_to_record(noise),
        "missing": treatment.missing,
        "is_searched": treatment.is_searched,
        "strength": treatment.strength,
        "stages": [{"name": stage.name, **stage.to_record()} for stage in treatment.stages],
    }


def from_record(record: Any, own: Denoiser | None = None) -> Treatment:
    """Undo `to_record`, with `own` for a user's function. Raises ValueError for anything else."""
    try:
        record = record if "stages" in record else from_flat_record(record)
        if record["layout"] not in get_args(LayoutKind):
            raise TypeError(f"there is no layout {record['layout']!r}")
        noise_map = None if record["map"] is None else map_from_record(record["map"])
        noise = None if record["noise"] is None else noise_from_record(record["noise"], noise_map)
        setup = Setup(record["layout"], _axes_of(record["axes"]), noise, noise_map)
        stages = tuple(named(s["name"]).from_record(s, setup, own) for s in record["stages"])
        missing = None if record.get("missing") is None else finite(record["missing"], "missing")
        treatment = Treatment(
            **vars(setup),
            stages=stages,
            missing=missing,
            is_searched=record.get("is_searched") is True,
            strength=positive(record.get("strength", 1), "strength"),
        )
        if sum(isinstance(stage, Denoise) for stage in stages) != 1:
            raise TypeError("it must denoise once")
        if treatment.reads_noise and not noise:
            raise TypeError("it lacks its noise")
        return treatment
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"its treatment is incomplete or unknown ({error})") from error


def _stored_noise(treatment: Treatment) -> Noise | None:
    """A covariance is as large as the image, and is kept only if a stage reads it."""
    noise = treatment.noise
    return None if noise and noise.covariance and not treatment.reads_noise else noise


def _axes_of(record: Any) -> BlockAxes:
    letters = record["letters"]
    if not (letters.isalpha() and letters.isupper() and {"Y", "X"} <= set(letters)):
        raise TypeError(f"{letters!r} are no axes")
    return BlockAxes(letters, whole(record["samples"], "samples"))
