"""The simplest noise model that fits one image."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...execution import checkpoint
from ...image import Array
from ...image.colour import Basis
from ..kinds import MODELS
from ..model import Noise
from ..pilot import pilot
from ..plane import Evidence, PlaneNoise
from ..variance import root_mean_square
from .plane import ScaledPlane

# A doubtful slope in the spectrum is put down to noise if another colour plane plainly has such
# noise at this share of the strength.
LIKE_ANOTHER = 0.15
# Opponent planes whose variances differ by this factor show a correlation between channels.
LINKED = 1.5


class Tiles(NamedTuple):
    """What noise is measured on."""

    tiles: list[Array]  # each (distinct channel, row, column)
    shares: Array  # how much of the image each stands for
    basis: Basis
    limits: tuple[float, float] | None


class _PlaneFit(NamedTuple):
    noise: PlaneNoise
    evidence: Evidence | None
    doubt: str | None
    spread: float  # at the median brightness
    correlated: bool


def fit_noise(sample: Tiles, model: str = "auto") -> Noise:
    if model not in MODELS:
        raise ValueError(f"The noise model must be one of {', '.join(MODELS)}, not {model!r}.")
    is_colour, matrix = sample.basis.kind == "opponent", sample.basis.matrix
    # A few planes at a time, since each holds many times its pixels while it is measured.
    batches = np.split(matrix, len(matrix) // 3 if is_colour else len(matrix))
    fits = [fit for rows in batches for fit in _fit_planes(sample, rows, model)]
    found, evidence, doubts, spreads, correlated = zip(*fits, strict=True)
    unlike = max(spreads) > math.sqrt(LINKED) * min(spreads)
    linked = is_colour and model in ("auto", "correlated") and unlike
    if model == "auto":
        varying = not all(plane.is_constant for plane in found)
        independent = "poisson-gaussian" if varying else "white"
        model = "correlated" if linked or any(correlated) else independent
    doubts = tuple(dict.fromkeys(filter(None, doubts)))
    noise = Noise(model, 0.0, found, True, linked, evidence, doubts, basis=sample.basis)
    return with_sigma_of(noise, sample)


def with_sigma_of(noise: Noise, sample: Tiles) -> Noise:
    """With the root mean square that it has on these tiles, before any clipping."""
    levels = []
    for plane, row in zip(noise.each(len(sample.tiles[0])), sample.basis.matrix, strict=True):
        if plane.is_constant:
            levels.append(float(plane.variance.std(0.0)))
            continue
        checkpoint()
        pilots = ([pilot(y, plane.variance) for y in tile[row != 0]] for tile in sample.tiles)
        each = np.array([root_mean_square(plane.variance.std(np.array(p))) for p in pilots])
        levels.append(root_mean_square(each * np.sqrt(sample.shares / sample.shares.mean())))
    return replace(noise, sigma=root_mean_square(np.array(levels)))


def _fit_planes(sample: Tiles, rows: Array, model: str) -> Iterator[_PlaneFit]:
    planes = [
        ScaledPlane.of([tile[row != 0] for tile in sample.tiles], row[row != 0], sample.limits)
        for row in rows
    ]
    correlated = [model == "correlated" and plane.flat is not None for plane in planes]
    if model == "auto":
        correlated = _correlated(planes, len(rows) > 1)
    for plane, flag in zip(planes, correlated, strict=True):
        noise, evidence, doubt = plane.fit(model, flag)
        yield _PlaneFit(noise, evidence, doubt, float(noise.variance.std(plane.origin)), flag)


def _correlated(planes: list[ScaledPlane], is_colour: bool) -> list[bool]:
    slopes = [plane.slope for plane in planes]
    plain = [slope is not None and slope.is_sloped and slope.is_plain for slope in slopes]
    if not (is_colour and any(plain)):
        return plain
    pairs = zip(slopes, planes, strict=True)
    spreads = np.array([np.sqrt(slope.strength) * p.unit if slope else 0.0 for slope, p in pairs])
    highest = spreads[plain].max() / np.sqrt(LIKE_ANOTHER)
    return [bool(0 < spread <= highest) for spread in spreads]
