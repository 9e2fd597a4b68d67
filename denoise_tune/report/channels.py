"""One view of a tuning's curves, whatever its channels and whatever was varied."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..denoisers.blend import WeightedSum
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.stabilised import Stabilised
from ..denoisers.table import BLEND
from ..risk.curve import Curve
from ..tuning.result import Fit


class ChannelCurves(NamedTuple):
    name: str  # empty for a grey image
    curves: Mapping[str, Curve]  # with one-dimensional arrays; none if it has no noise
    weights: Mapping[str, float]  # of a blend's members, where the picture is flat
    busy_weights: Mapping[str, float] = {}  # and where it is busy, if they vary
    descriptions: Mapping[str, str] = {}
    depth_curves: Mapping[str, Curve] = {}  # over the strength along depth


def channels_of(tuning: Fit) -> list[ChannelCurves]:
    channels = []
    steps = tuning.treatment.steps
    for index, (name, step) in enumerate(zip(tuning.channels or ("",), steps, strict=False)):
        if step == UNCHANGED:  # its curves are only there to fill their rows
            channels.append(ChannelCurves(name, {}, {}))
            continue
        curves = {
            key: _row(curve, index) if tuning.channels else curve
            for key, curve in tuning.curves.items()
        }
        blend = step.denoiser.inner if isinstance(step.denoiser, Stabilised) else step.denoiser
        if not isinstance(blend, WeightedSum):
            channels.append(
                ChannelCurves(name, curves, {}, {}, {}, tuning.evidence.depth_curves[index])
            )
            continue
        words = [each.denoiser.describe(each.params) for each in blend.members]
        columns = (*blend.flat_and_busy(step.params), words)
        flat, busy, described = (dict(zip(blend.labels, each, strict=False)) for each in columns)
        channels.append(ChannelCurves(name, curves, flat, busy, described))  # type: ignore[arg-type]
    return channels


def is_blend(tuning: Fit) -> bool:
    return tuning.denoiser == BLEND


def has_strengths(tuning: Fit) -> bool:
    """Whether the curves run over one parameter, whose values are numbers."""
    grids = (curve.grid for channel in channels_of(tuning) for curve in channel.curves.values())
    return len(tuning.varied) == 1 and all(grid.dtype != object for grid in grids)


def settings_of(curve: Curve, varied: tuple[str, ...]) -> list[dict[str, Any]]:
    """The varied parameters at each point of a one-dimensional curve. A blend has none."""
    if len(varied) > 1:
        return list(curve.grid)
    return [dict.fromkeys(varied, value) for value in curve.grid.tolist()]


def best_setting(curve: Curve, varied: tuple[str, ...]) -> dict[str, Any]:
    return settings_of(curve, varied)[best_point(curve)]


def best_point(curve: Curve) -> int:
    """Where a one-dimensional curve has its best value."""
    if curve.grid.dtype != object:
        return int(np.searchsorted(curve.grid, curve.best))
    # By identity, since a user's values may be arrays, which have no plain equality.
    same = (index for index, value in enumerate(curve.grid) if value is curve.best)
    return next(same, int(np.argmin(curve.risk)))


def least_risk(curve: Curve) -> float:
    return float(curve.risk[best_point(curve)])


def _row(curve: Curve, index: int) -> Curve:
    grid = curve.grid[index]
    # A row may repeat a point, to be as long as the others.
    if grid.dtype == object:  # By identity, since such values may have no order or equality.
        points = np.sort(np.unique(list(map(id, grid)), return_index=True)[1])
    else:
        points = np.unique(grid, return_index=True)[1]
    risk, stderr, df = (rows[index][points] for rows in (curve.risk, curve.stderr, curve.df))
    return Curve(grid=grid[points], risk=risk, stderr=stderr, df=df, best=curve.best[index])
