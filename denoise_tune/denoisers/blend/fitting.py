"""Choosing the weights of a blend for each group."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...execution import Execution
from ...image import Array
from ...risk.blend import blend_weights, error_products
from ...risk.curve import make_curve
from ...risk.estimators import Paired
from ...risk.sampled import ChannelGroup, Point, SampledBlock, pooled
from ..light import is_sparse, with_light_kept
from ..protocol import Choice, Search, Step
from ..table import BLEND
from .cost import own_cost, price
from .weighted import WeightedSum

# An error in the noise model does not average out over pixels, and free weights would exploit it.
# So each pixel adds this share of σ² to the doubt about them. In white noise that costs 0.01 dB.
MISMATCH = 5e-4


def fit_weights(
    groups: Sequence[ChannelGroup],
    sums: Sequence[WeightedSum],
    search: Search,
    *,
    is_priced: bool,
) -> list[Choice]:
    """Half of the draws fit the weights, and the other half measure the result. A single pair does
    both, where samples far outnumber weights."""
    chooser, execution = search.chooser, search.execution
    assert isinstance(chooser, Paired)
    draws = 1 if chooser.draws <= 1 else 2 * -(-chooser.draws // 2)
    signs = 1 + getattr(chooser, "antithetic", False)
    blends = [
        # Weights that vary would not keep the total of the light.
        WeightedSum(
            tuple(with_light_kept(each.members, group, execution)),
            each.labels,
            is_convex=each.is_convex and not each.traits.sees_series,
        )
        if is_sparse(group)
        else each
        for group, each in zip(groups, sums, strict=True)
    ]
    tasks = [
        partial(_products, chooser, block, blend, draw, sign)
        for group, blend in zip(groups, blends, strict=True)
        for block in group.blocks
        for draw, sign in np.ndindex(draws, signs)
    ]
    results = iter(list(execution.map(tasks, len(tasks))))
    choices = []
    for group, blend in zip(groups, blends, strict=True):
        shape = len(group.blocks), draws, signs
        products = np.array([next(results) for _ in np.ndindex(shape)])
        products = products.reshape(*shape, *products.shape[1:]).mean(axis=2)
        due = partial(price, group, groups) if is_priced else None
        choices.append(_choice(group, blend, products, chooser.name, execution, due))
    return choices


def _products(
    chooser: Paired, block: SampledBlock, blend: WeightedSum, draw: int, sign: int
) -> Array:
    pair = chooser.pairs(block, draw)[sign]
    return error_products(pair, blend.estimates(pair.train, block.field), block.metric)


def _choice(
    group: ChannelGroup,
    blend: WeightedSum,
    products: Array,
    name: str,
    execution: Execution,
    due: Callable[[float], float] | None,
) -> Choice:
    half = products.shape[1] // 2
    fitting, fresh = products[:, : half or 1], products[:, half:]
    shares = np.array([block.weight for block in group.blocks])
    total = np.einsum("p,pdab->ab", shares / shares.mean(), fitting) / fitting.shape[1]
    variance = (group.coarse_sigma / group.sigma) ** 2
    # Negative weights would exploit the errors of a forecast spectrum, which are large.
    convex, plain = group.is_in_doubt or group.is_guessed or blend.is_convex, len(blend.members)
    doubt = variance + (not convex) * MISMATCH * group.count / shares.mean()

    def point(mixture: Array) -> Point:
        risks = np.einsum("a,pdab,b->pd", mixture, fresh, mixture)
        return pooled(group, np.stack([risks, risks * np.nan, 0 * risks], axis=-1), drawn=True)

    # Each candidate is weights, with the freedom that finding them took.
    def fitted(members: set[int], count: int) -> tuple[Array, float]:
        """On the first so many estimates, as far as they are these members'."""
        owners = [*range(plain), *(at for at in range(plain) if at != blend.lead)]
        used, weights = [at for at in range(count) if owners[at] in members], np.zeros(len(total))
        weights[used], freedom = blend_weights(total[np.ix_(used, used)], doubt, convex=convex)
        return weights, freedom

    kept = set(range(plain))
    for at, member in enumerate(blend.members):
        if due and blend.lead and (cost := own_cost(member, blend.members[blend.lead])):
            risk, without = (point(fitted(own, len(total))[0]).risk for own in (kept, kept - {at}))
            kept -= {at} if max(without - risk, 1e-3 * risk) < due(risk) * cost else set()
    candidates = [fitted(kept, count) for count in sorted({plain, len(total)})]
    alone = np.eye(len(total))[:plain]
    candidates += [(weights, candidates[0][1]) for weights in alone]

    def judged(weights: Array, freedom: float) -> tuple[Point, Array]:
        # Fresh draws do not remove the optimism of having fitted the weights to this image's noise.
        whole, optimism = point(weights), 2 * freedom * variance * shares.mean() / group.count
        return whole._replace(risk=whole.risk + optimism), weights

    # Weights vary over the image, or more than one member counts, only if fresh draws agree.
    whole, weights = min((judged(*each) for each in candidates), key=lambda each: each[0].risk)
    points, labels = [*map(point, alone), whole], blend.labels
    curves = {name: make_curve([*labels, BLEND], points, -1, group)}
    step = Step(blend, blend.params_of(weights), group.sigma)
    if group.blocks[0].reference:
        tasks = [partial(_true_errors, block, blend, weights) for block in group.blocks]
        errors = np.array(list(execution.map(tasks, len(tasks)))).T
        scores = (np.stack([each, each * np.nan, 0 * each], axis=-1)[:, None] for each in errors)
        true = [pooled(group, each, drawn=False) for each in scores]
        curves["true"] = make_curve([*labels, BLEND], true, -1, group)
    return Choice(curves, dict.fromkeys(curves, step), whole.risk * group.variance)


def _true_errors(block: SampledBlock, blend: WeightedSum, weights: Array) -> list[float]:
    assert block.reference is not None
    estimates = blend.estimates(block.observed, block.field)
    whole = np.einsum("a,a...->...", weights, estimates)
    return [block.reference.error(x) for x in (*estimates[: len(blend.members)], whole)]
