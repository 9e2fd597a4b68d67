"""A strength other than the tuned one: what it costs, and a quick look at what it does."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..checks import positive
from ..execution import Execution
from ..image import Array
from ..image.mosaic import SITES
from ..image.region import Region, Slices
from ..image.source import Source
from .result import Fit

AnyFit = TypeVar("AnyFit", bound=Fit)

POINTS = 49
# A look sees only this far around itself, across and in depth, so it is a little off at its rim.
HALO, DEPTH_HALO = 16, 5


class Profile(NamedTuple):
    """Each curve, as a mean over the channels, against a factor on each one's chosen strength."""

    factors: Array
    risks: dict[str, Array]
    costs: Array  # in decibels, by the curve that chose


def can_steer(fit: Fit) -> bool:
    return bool(fit.curves and len(fit.varied) == 1 and fit.lam is not None and np.any(fit.lam))


def profile_of(fit: Fit) -> Profile:
    """Of a fit that has not been steered."""
    rows = _rows(fit, fit.selected_by)
    low, high = np.median([logs[[0, -1]] for logs, _ in rows], axis=0)
    factors = np.exp(np.unique([*np.linspace(low, high, POINTS), 0]))
    risks = {name: _risk_at(fit, name, factors) for name in fit.curves}
    return Profile(factors, risks, cost_of(fit, factors))


def cost_of(fit: Fit, factors: Array) -> Array:
    """In decibels, or NaN where the least risk is too near zero to tell."""
    rise = _risk_at(fit, fit.selected_by, factors) - _risk_at(fit, fit.selected_by, np.ones(1))
    least = fit.evidence.assessment.risk
    return 10 * np.log10(1 + rise.clip(0) / least) if least > 0 else np.full(len(factors), np.nan)


def steered(fit: AnyFit, factor: float) -> AnyFit:
    """With every strength multiplied. A strength between frames stays as it was tuned."""
    if positive(factor, "strength") == 1 or not fit.curves:
        return fit
    if not can_steer(fit):
        raise ValueError(
            f"{fit.denoiser} has no single strength here, so --strength has nothing to multiply."
        )
    treatment = fit.treatment.with_denoise(fit.treatment.denoise.scaled(fit.varied[0], factor))
    subject = replace(fit.subject, treatment=treatment)
    return replace(fit, subject=subject, strength=factor, image=None)


def look_at(fit: Fit, frame: int, spans: Slices, execution: Execution) -> Array:
    """The result in these rows and columns of one plane, as (channel, row, column)."""
    source, plain = fit.seen, Source(fit.source)
    steps = np.unravel_index(frame, plain.frame_shape) if plain.frame_shape else ()
    place = {
        at + source.is_mosaic: int(step) for at, step in zip(plain.frame_axes, steps, strict=True)
    }
    number = (
        int(np.ravel_multi_index([place[at] for at in source.frame_axes], source.frame_shape))
        if source.frame_axes
        else 0
    )
    own = (
        tuple(slice(s.start // 2, (s.stop + 1) // 2) for s in spans) if source.is_mosaic else spans
    )
    region = Region(
        number, (*(slice(place[at], place[at] + 1) for at in source.spatial_axes[:-2]), *own)
    )
    halos = [DEPTH_HALO] * (len(source.shape) - 2) + [HALO] * 2
    wider = zip(region.spans, halos, source.shape, strict=True)
    window = Region(
        number, tuple(slice(max(0, s.start - h), min(n, s.stop + h)) for s, h, n in wider)
    )
    block = next(
        fit.treatment.render_each(source.holding(window, source.read(window)), [region], execution)
    )
    block = block.reshape(len(block), *block.shape[-2:])
    if not source.is_mosaic:
        return block
    whole = np.empty((1, *(2 * size for size in block.shape[1:])))
    for site, (down, across) in zip(block, SITES, strict=True):
        whole[0, down::2, across::2] = site
    return whole[:, *(slice(s.start % 2, s.start % 2 + s.stop - s.start) for s in spans)]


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
