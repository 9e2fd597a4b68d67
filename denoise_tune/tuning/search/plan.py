"""Which curves to draw, and which of them chooses."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import positive, whole
from ...denoisers.protocol import Denoiser
from ...risk.bootstrap import independent_draws
from ...risk.estimators import Bootstrap, Estimator, NextFrame, Sure, Twin
from ..request import Request
from ..scene.sample import Sample

# The default pairs of draws cover about this many pixels: twice as many for a curve that chooses.
DRAWN_PIXELS = 2**17
FEWEST_PAIRS, MOST_PAIRS = 2, 5
LEAST_BLOCK, FEW_BLOCKS = 64 * 64, 8
# Without SURE, CB at this α chooses: its bias then costs under 0.01 dB.
SMALL_ALPHA = 0.01
# Beyond this or its inverse, one of CB's two copies keeps no digit of the image.
MOST_ALPHA = 1e30
# Antithetic pairs do not cancel the error of a denoiser that jumps, so it gets more of them.
MORE_FOR_JUMPS = 2


@dataclass(frozen=True)
class Plan:
    curves: list[Estimator]  # the most accurate first
    chooser: Estimator
    fast: bool
    seed: int
    is_wide: bool = False  # whether the curves reach far enough to steer by


def make_plan(
    denoiser: Denoiser,
    sample: Sample | None,
    request: Request,
    real_draws: int = 0,
    *,
    is_still: bool = False,
) -> Plan:
    """`real_draws` from repeats bound the pairs, since more would only repeat them."""
    most = real_draws or sys.maxsize
    draws, antithetic, select, seed = (
        request.draws,
        request.antithetic,
        request.select,
        request.seed,
    )
    alphas = [positive(alpha, "alpha") for alpha in np.ravel(np.array(request.alphas, object))]
    if not all(1 / MOST_ALPHA <= alpha <= MOST_ALPHA for alpha in alphas):
        raise ValueError(f"Each α must lie between {1 / MOST_ALPHA:g} and {MOST_ALPHA:g}.")
    listed = isinstance(draws, Sequence | np.ndarray)
    each: Any = (
        draws
        if listed
        else [2 * min(_pairs(sample, 1), most) if draws is None else draws] * len(alphas)
    )
    if len(each) != len(alphas):
        raise ValueError(f"draws lists {len(each)} values, but there are {len(alphas)} alphas.")
    shown = [
        Bootstrap(alpha, independent_draws(count, antithetic), antithetic, seed)
        for alpha, count in zip(alphas, each, strict=True)
    ]
    if draws is None or listed:
        pairs = _pairs(sample, 2) * (MORE_FOR_JUMPS if denoiser.traits.jumps else 1)
        is_ample = denoiser.traits.has_few_settings and sample and sample.pixels >= DRAWN_PIXELS
        pairs = 1 if denoiser.traits.is_costly or is_ample else min(pairs, most)
    else:
        pairs = -(-whole(draws, "draws") // 2)
    best: Estimator = (
        Sure() if denoiser.traits.has_groups else Bootstrap(SMALL_ALPHA, pairs, True, seed)
    )
    named = {best.name: best} | {curve.name: curve for curve in shown if curve.name != best.name}
    if denoiser.traits.packs:  # Each further curve would cost as many runs again.
        named = {(best := Twin()).name: best}
    if is_still:
        best = NextFrame()
        named = {best.name: best} | named
    if select == "true":
        raise ValueError('select cannot be "true": the clean image never affects the choice.')
    if select == "sure" and not denoiser.traits.has_groups:
        raise ValueError(
            f"There is no SURE for {denoiser.name}: it needs degrees of freedom, which only the "
            f"fused lasso has in closed form. Select one of {', '.join(named)}."
        )
    if select is not None and select not in named:
        raise ValueError(f"select must be one of {', '.join(named)}, not {select!r}.")
    is_costly = denoiser.traits.is_costly or denoiser.traits.packs
    chooser = named[select] if select else best
    curves = [chooser] if request.fast or is_costly else list(named.values())
    return Plan(curves, chooser, request.fast, seed, request.is_steered or request.strength != 1)


def _pairs(sample: Sample | None, effort: int) -> int:
    if sample is None or sample.share < 1:
        return 1  # the tiles are the independent draws
    # Among many blocks, each costs at least as much as a small picture.
    count = len(sample.blocks)
    pixels = max(sample.pixels, LEAST_BLOCK * count if count > FEW_BLOCKS else 0)
    return int(np.clip(effort * DRAWN_PIXELS // pixels, FEWEST_PAIRS, effort * MOST_PAIRS))
