"""As much of a noise model as denoisers read, as plain data."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..checks import finite, non_negative, whole
from ..image.colour import Basis
from .clipping import Limits
from .model import Noise
from .plane import PlaneNoise
from .spectrum import KNOTS, Spectrum
from .variance import AffineVariance, Table, TabulatedVariance, Variance

# No spectrum that is measured comes near this, whose exponential is still finite.
MOST_LOG_POWER = 50


def noise_to_record(noise: Noise) -> dict[str, Any]:
    """A given covariance belongs to one image, and is stored as white noise."""
    given = noise.covariance and (PlaneNoise(AffineVariance(read_sigma=noise.sigma)),)
    planes = [
        {
            "variance": asdict(plane.variance),
            "limits": [end if np.isfinite(end) else None for end in plane.limits],
            "spectrum": plane.spectrum and [plane.spectrum.levels, *plane.spectrum.leanings],
            "rician": plane.rician,
        }
        for plane in (given or noise.planes) * (len(noise.basis.matrix) // len(noise.planes))
    ]
    return {"basis": asdict(noise.basis), "planes": planes}


def noise_from_record(record: Any) -> Noise:
    """Raises TypeError, LookupError or ValueError for anything else."""
    basis = Basis(whole(record["basis"]["channels"], "channels"), record["basis"]["kind"])
    planes = tuple(
        PlaneNoise(
            _variance(p["variance"]),
            limits_of(p["limits"]),
            p["spectrum"] and _spectrum(p["spectrum"]),
            rician=p.get("rician") is True,
        )
        for p in record["planes"]
    )
    if (
        basis.kind not in ("plain", "opponent", "grey")
        or len(planes) * basis.copies != basis.channels
    ):
        raise TypeError("its noise does not fit its channels")
    return Noise("stored", 0.0, planes, basis=basis)


def table_of(record: Any) -> Table:
    table = Table.of(*([finite(v, key) for v in record[key]] for key in ("levels", "values")))
    if not 0 < len(table.levels) == len(table.values):
        raise TypeError("a table needs a value for each level")
    return table


def limits_of(record: Any) -> Limits:
    ends = zip(record, Limits(), strict=True)
    return Limits(*(far if end is None else finite(end, "limits") for end, far in ends))


def _variance(record: Any) -> Variance:
    if "table" in record:
        return TabulatedVariance(table_of(record["table"]))
    gain, read_sigma = (non_negative(record[key], key) for key in ("gain", "read_sigma"))
    return AffineVariance(gain, read_sigma, finite(record["offset"], "offset"))


def _spectrum(record: Any) -> Spectrum:
    rows = [tuple(finite(value, "spectrum") for value in row) for row in record]
    if {len(row) for row in rows} != {len(KNOTS)} or np.abs(rows).max() > MOST_LOG_POWER:
        raise TypeError("its spectrum is not one that was measured")
    return Spectrum(rows[0], tuple(rows[1:]))
