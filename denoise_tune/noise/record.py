"""A noise model as plain data, and arrays."""

from dataclasses import asdict, replace
from math import prod
from typing import Any

import numpy as np

from ..checks import finite, non_negative, positive, whole
from ..image.layout import Layout
from .clipping import Limits
from .covariance import Covariance
from .map import NoiseMap
from .model import Noise, Zone
from .plane import PlaneNoise
from .spectrum import KNOTS, BandSpectrum, GridSpectrum, Spectrum
from .table import special
from .variance import AffineVariance, ProportionalVariance, Table, TabulatedVariance, Variance

# No spectrum that is measured comes near this, whose exponential is still finite.
MOST_LOG_POWER = 50


def noise_to_record(noise: Noise) -> dict[str, Any]:
    """Without its map, which a treatment stores for itself."""
    zones = [
        {
            "sigma": zone.sigma,
            "layout": asdict(zone.layout),
            "planes": list(map(plane_to_record, zone.each(len(zone.layout.matrix)))),
        }
        for zone in noise.by_zone()
    ]
    record = {"kind": noise.kind, "estimated": noise.estimated, "zones": zones}
    record |= {"plane_factors": noise.plane_factors} if noise.plane_factors else {}
    return record | (
        {"covariance": {"array": given.covariance}} if (given := noise.covariance) else {}
    )


def noise_from_record(record: Any, noise_map: NoiseMap | None = None) -> Noise:
    """Raises TypeError, LookupError or ValueError for anything else."""
    zones = tuple(map(_zone, record["zones"]))
    if len(zones) != (len(noise_map.levels) if noise_map else 1):
        raise TypeError("its noise does not fit its map")
    sigma, planes, layout = zones[noise_map.main if noise_map else 0]
    noise = Noise(str(record["kind"]), sigma, planes, record["estimated"] is True, layout=layout)
    factors = tuple(non_negative(each, "factor") for each in record.get("plane_factors", ()))
    noise = replace(noise, plane_factors=factors)
    if "covariance" in record:
        return replace(noise, covariance=Covariance.of(record["covariance"]["array"]))
    return replace(noise, map=noise_map, zones=zones) if noise_map else noise


def plane_to_record(plane: PlaneNoise) -> dict[str, Any]:
    return {
        "model": plane.model,
        "variance": asdict(plane.variance),
        "limits": [end if np.isfinite(end) else None for end in plane.limits],
        "spectrum": _spectrum_to_record(plane.spectrum),
        "uncertainty": plane.uncertainty,
        "doubt": plane.doubt,
        "headroom": plane.headroom,
        "skew": plane.skew,
    }


def plane_from_record(record: Any) -> PlaneNoise:
    kind: type[PlaneNoise] = special(record["model"]) if record["model"] else PlaneNoise
    return kind(
        _variance(record["variance"]),
        limits_of(record["limits"]),
        record["spectrum"] and _spectrum(record["spectrum"]),
        uncertainty=positive(record.get("uncertainty", 1), "uncertainty"),
        doubt=non_negative(record.get("doubt", 0), "doubt"),
        headroom=positive(record.get("headroom", 1), "headroom"),
        skew=positive(record.get("skew", 1), "skew"),
    )


def map_from_record(record: Any) -> NoiseMap:
    found = NoiseMap(
        tuple(positive(level, "level") for level in record["levels"]),
        whole(record["main"], "main", 0),
        tuple(whole(zone, "zone", 0) for zone in record["frames"]),
        tuple(tuple(positive(spread, "spread") for spread in row) for row in record["grid"]),
    )
    has_grid = np.ndim(found.grid) == 2 and np.size(found.grid)
    if max((found.main, *found.frames)) >= len(found.levels) or not (found.frames or has_grid):
        raise TypeError("its zones do not fit its map")
    return found


def layout_from_record(record: Any) -> Layout:
    layout = Layout(whole(record["channels"], "channels"), record["kind"])
    unit = {"plain": 1, "opponent": 3, "grey": 3, "mosaic": 4}[layout.kind]
    if layout.channels % unit:
        raise TypeError("its layout does not fit its channels")
    return layout


def table_of(record: Any) -> Table:
    table = Table.of(*([finite(v, key) for v in record[key]] for key in ("levels", "values")))
    if not 0 < len(table.levels) == len(table.values):
        raise TypeError("a table needs a value for each level")
    return table


def limits_of(record: Any) -> Limits:
    ends = zip(record, Limits(), strict=True)
    return Limits(*(far if end is None else finite(end, "limits") for end, far in ends))


def _zone(record: Any) -> Zone:
    layout, planes = layout_from_record(record["layout"]), record["planes"]
    if len(planes) != layout.plane_count:
        raise TypeError("its noise does not fit its channels")
    return Zone(non_negative(record["sigma"], "σ"), tuple(map(plane_from_record, planes)), layout)


def _variance(record: Any) -> Variance:
    if "table" in record:
        return TabulatedVariance(table_of(record["table"]))
    if "share" in record:
        return ProportionalVariance(*(positive(record[key], key) for key in ("share", "floor")))
    gain, read_sigma = (non_negative(record[key], key) for key in ("gain", "read_sigma"))
    return AffineVariance(gain, read_sigma, finite(record["offset"], "offset"))


def _spectrum_to_record(spectrum: Spectrum | None) -> Any:
    if isinstance(spectrum, BandSpectrum):
        return [spectrum.levels, *spectrum.leanings]
    return asdict(spectrum) if isinstance(spectrum, GridSpectrum) else None


def _spectrum(record: Any) -> Spectrum:
    if isinstance(record, dict):
        powers = tuple(positive(power, "spectrum") for power in record["powers"])
        shape = tuple(whole(size, "spectrum") for size in record["shape"])
        if len(shape) != 3 or prod(shape) != len(powers) or max(powers) > len(powers):
            raise TypeError("its spectrum is not one that was measured")
        return GridSpectrum(powers, shape, str(record["depth"]))
    rows = [tuple(finite(value, "spectrum") for value in row) for row in record]
    if {len(row) for row in rows} != {len(KNOTS)} or np.abs(rows).max() > MOST_LOG_POWER:
        raise TypeError("its spectrum is not one that was measured")
    return BandSpectrum(rows[0], tuple(rows[1:]))
