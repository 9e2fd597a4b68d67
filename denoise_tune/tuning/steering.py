"""A strength other than the tuned one, and what it costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks import positive
from ..denoisers.table import BLEND
from ..execution import Execution
from ..image import Array
from ..image.region import spread_over
from .error.stated import means_of
from .result import Fit
from .scene.sample import Cell

POINTS = 49
# A blend has no curve, so its risk is measured at these factors, on a few parts with these sides.
BLEND_FACTORS, BLEND_PARTS = (0.25, 0.5, 2**-0.5, 1.0, 2**0.5, 2.0, 4.0), 2
BLEND_SIDES = {2: (112, 112), 3: (64, 32, 32)}
LEAST_GAIN = 0.02  # of the squared error. Less is no reason to leave the tuned strength.


class Profile(NamedTuple):
    """Each curve, as a mean over the channels, against a factor on each one's chosen strength."""

    factors: Array
    risks: dict[str, Array]
    costs: Array  # in decibels over the lowest point of the curve that chose
    is_stepped: bool = False  # whether nothing lies between the factors, as for a median's size
    lowest: float = 1.0  # Only a blend's can be another, since its strength is not searched for.

    def cost_at(self, factor: float) -> float:
        """NaN beyond what was measured."""
        return float(np.interp(factor, self.factors, self.costs, np.nan, np.nan))


def can_steer(fit: Fit) -> bool:
    has_one = len(fit.varied) == 1 and fit.lam is not None and np.any(fit.lam)
    return bool(fit.curves and (has_one or fit.denoiser == BLEND))


def profile_of(fit: Fit, execution: Execution | None = None) -> Profile:
    """Of a fit that has not been steered, over the factors that every channel was tried at."""
    if fit.denoiser == BLEND:
        return _profile_of_blend(fit, execution or Execution(1))
    rows = _rows(fit, fit.selected_by)
    low, high = max(logs[0] for logs, _ in rows), min(logs[-1] for logs, _ in rows)
    is_stepped = np.asarray(fit.lam).dtype.kind == "i"
    tried = rows[0][0] if is_stepped else np.linspace(low, high, POINTS)
    factors = np.exp(np.unique([*tried[(low <= tried) & (tried <= high)], 0]))
    risks = {name: _risk_at(fit, name, factors) for name in fit.curves}
    costs = _costs(fit, factors, risks[fit.selected_by], 1.0)
    return Profile(factors, risks, costs, is_stepped)


def steered(fit: Fit, factor: float) -> Fit:
    """With every strength multiplied. A strength between frames stays as it was tuned."""
    if positive(factor, "strength") == 1 or not fit.curves:
        return fit
    if not can_steer(fit):
        raise ValueError(
            f"{fit.denoiser} has no single strength here, so --strength has nothing to multiply."
        )
    return replace(fit, treatment=fit.treatment.steered(factor, "".join(fit.varied)), image=None)


def _profile_of_blend(fit: Fit, execution: Execution) -> Profile:
    from scipy.interpolate import PchipInterpolator

    cells = fit.scene.sample.cells
    parts = [_middle_of(cells[at]) for at in spread_over(len(cells), BLEND_PARTS)]
    means = (means_of(fit.treatment.steered(f), fit.scene, parts, execution) for f in BLEND_FACTORS)
    measured = [each.risk * each.stretch * fit.noise.sigma**2 for each in means]
    factors = np.geomspace(BLEND_FACTORS[0], BLEND_FACTORS[-1], POINTS)
    risks = PchipInterpolator(np.log(BLEND_FACTORS), measured)(np.log(factors))
    gain = measured[BLEND_FACTORS.index(1)] - min(measured)
    lowest = BLEND_FACTORS[np.argmin(measured)] if gain > LEAST_GAIN * fit.errors.risk else 1.0
    costs = _costs(fit, factors, risks, lowest)
    return Profile(factors, {fit.selected_by: risks}, costs, lowest=round(lowest, 2))


def _middle_of(cell: Cell) -> Cell:
    shape = cell.core.shape
    sides = (8,) * (len(shape) - 3) + BLEND_SIDES[min(len(shape), 3)]
    part = cell.core.centred(sides)
    return Cell(part, part, cell.weight)


def _costs(fit: Fit, factors: Array, risks: Array, lowest: float) -> Array:
    tuned, least = (risks[np.argmin(np.abs(np.log(factors / each)))] for each in (1, lowest))
    error = max(fit.errors.risk + least - tuned, fit.errors.risk / 2)  # as `error_of` has it
    return np.asarray(10 * np.log10(1 + (risks - least).clip(0) / (error or np.nan)))


def _rows(fit: Fit, name: str) -> list[tuple[Array, Array]]:
    """For each channel that has noise: the logarithms of the factors that were tried, and risks."""
    curve, chosen = fit.curves[name], np.atleast_1d(fit.curves[fit.selected_by].best)
    rows = []
    for grid, risk, best in zip(
        np.atleast_2d(curve.grid), np.atleast_2d(curve.risk), chosen, strict=True
    ):
        values, first = np.unique(grid, return_index=True)
        if best > 0:
            rows.append((np.log(values[values > 0] / best), risk[first][values > 0]))
    return rows


def _risk_at(fit: Fit, name: str, factors: Array) -> Array:
    from scipy.interpolate import PchipInterpolator

    total = np.zeros(len(factors))
    for logs, risks in _rows(fit, name):
        inside = np.log(factors).clip(logs[0], logs[-1])
        total += PchipInterpolator(logs, risks)(inside) if len(logs) > 1 else risks[0]
    return total / np.size(fit.lam)
