"""Choosing the weights of a blend for each group."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..denoisers.blend import Blend
from ..denoisers.members import BlendRecipe
from ..denoisers.protocol import Step
from ..denoisers.table import BLEND
from ..execution import Execution
from ..image import Array
from ..risk.blend import blend_weights, error_products
from .choose import Choice, make_curve
from .estimators import Bootstrap
from .groups import ChannelGroup, SampledBlock
from .light import with_light_kept
from .plan import Plan
from .sweep import Point, pooled

# An error in the noise model does not average out over pixels, and free weights would exploit it.
# So each pixel adds this share of σ² to the doubt about them. In white noise that costs 0.01 dB.
MISMATCH = 5e-4


def fit_blends(
    groups: Sequence[ChannelGroup], recipe: BlendRecipe, plan: Plan, execution: Execution
) -> list[Choice]:
    """Half of the draws fit the weights, and the other half measure the result."""
    assert isinstance(plan.chooser, Bootstrap)
    bootstrap = replace(plan.chooser, draws=2 * -(-plan.chooser.draws // 2))
    signs = 1 + bootstrap.antithetic
    blends = []
    for group in groups:
        members = recipe.blend(group.sigma, group.coarse_sigma, group.photons).members
        blends.append(Blend({k: with_light_kept(m, group, execution) for k, m in members.items()}))
    tasks = [
        partial(_products, bootstrap, block, blend, draw, sign)
        for group, blend in zip(groups, blends, strict=True)
        for block in group.blocks
        for draw, sign in np.ndindex(bootstrap.draws, signs)
    ]
    results = iter(list(execution.map(tasks, len(tasks))))
    choices = []
    for group, blend in zip(groups, blends, strict=True):
        shape = len(group.blocks), bootstrap.draws, signs
        products = np.array([next(results) for _ in np.ndindex(shape)])
        products = products.reshape(*shape, *products.shape[1:]).mean(axis=2)
        choices.append(_choice(group, blend, products, bootstrap.name, execution))
    return choices


def _products(
    bootstrap: Bootstrap, block: SampledBlock, blend: Blend, draw: int, sign: int
) -> Array:
    pair = bootstrap.pairs(block, draw)[sign]
    estimates = [member.run(pair.train, block.field) for member in blend.members.values()]
    return error_products(pair, estimates, block.metric)


def _choice(
    group: ChannelGroup, blend: Blend, products: Array, name: str, execution: Execution
) -> Choice:
    fitting, fresh = np.split(products, 2, axis=1)
    shares = np.array([block.weight for block in group.blocks])
    total = np.einsum("p,pdab->ab", shares / shares.mean(), fitting) / fitting.shape[1]
    variance = (group.coarse_sigma / group.sigma) ** 2
    weights, freedom = blend_weights(total, variance + MISMATCH * group.count / shares.mean())

    def point(mixture: Array) -> Point:
        risks = np.einsum("a,pdab,b->pd", mixture, fresh, mixture)
        return pooled(group, np.stack([risks, risks * np.nan, 0 * risks], axis=-1), drawn=True)

    # Fresh draws do not remove the optimism of having fitted the weights to this image's noise.
    optimism = 2 * freedom * variance * shares.mean() / group.count
    whole = point(weights)
    points = [*map(point, np.eye(len(weights))), whole._replace(risk=whole.risk + optimism)]
    labels = list(blend.members)
    curves = {name: make_curve([*labels, BLEND], points, -1, group)}
    step = Step(blend, {"weights": dict(zip(labels, weights.tolist(), strict=True))}, group.sigma)
    if group.blocks[0].reference:
        tasks = [partial(_true_errors, block, blend, weights) for block in group.blocks]
        errors = np.array(list(execution.map(tasks, len(tasks)))).T
        scores = (np.stack([each, each * np.nan, 0 * each], axis=-1)[:, None] for each in errors)
        true = [pooled(group, each, drawn=False) for each in scores]
        curves["true"] = make_curve([*labels, BLEND], true, -1, group)
    return Choice(curves, dict.fromkeys(curves, step), points[-1].risk * group.variance)


def _true_errors(block: SampledBlock, blend: Blend, weights: Array) -> list[float]:
    assert block.reference is not None
    estimates = [each.run(block.observed, block.field) for each in blend.members.values()]
    return [
        block.reference.error(x) for x in (*estimates, np.einsum("a,a...->...", weights, estimates))
    ]
