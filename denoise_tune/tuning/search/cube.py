"""Finds the least risk over ranges and lists, in few tries.

Points that are spread over the whole space come first, since a weak setting that changes nothing
is a plateau on which a local search would stop. The ranges are then refined for each promising
choice from the lists in turn.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...execution import Execution
from ...image import Array
from ..space import Space
from .objective import Objective, Place, measure

SPREAD = 4  # points for each dimension, up to a third of the budget
FIRST_STEP, LAST_STEP = 0.15, 0.02  # as shares of a range
# A risk, in σ², around which differences begin to count as ratios. The optimiser fits parabolas.
SMALL_RISK = 0.1
BEYOND_HOPE = 0.3  # on that scale, behind the best: about 1.5 dB


class _Spent(Exception):
    """The budget is."""


def search_space(objective: Objective, space: Space, execution: Execution) -> None:
    """Leaves what it has tried in the objective."""
    from scipy.optimize import minimize
    from scipy.stats import qmc

    losses: dict[Place, float] = {}
    budget = space.budget

    def tried(places: Iterable[Place]) -> None:
        new = [place for place in dict.fromkeys(places) if place not in losses]
        allowed = new[: budget - len(losses)]
        measure({objective: allowed}, [objective.chooser], execution)
        losses.update({each: np.arcsinh(objective.risk(each) / SMALL_RISK) for each in allowed})
        if new != allowed:
            raise _Spent

    def loss(shares: Array, start: Place) -> float:
        tried([place := space.moved(start, shares)])
        return min(losses[place], max(filter(np.isfinite, losses.values())) + 1)

    size, refined = len(space.values), set[Place]()
    with suppress(_Spent):
        points = qmc.Sobol(size, seed=0).random(64)[: min(SPREAD * size, budget // 3)]
        tried(map(space.place_at, [np.full(size, 0.5), *points]))
        objective.tried(objective.chooser)  # which raises if all have failed
        while waiting := [place for place in losses if space.choices_at(place) not in refined]:
            start = min(waiting, key=losses.__getitem__)
            if losses[start] > min(losses.values()) + BEYOND_HOPE:
                break
            shares = space.shares_at(start)
            # Later starts lie near a minimum already, and must leave tries for the others.
            most = (5 if refined else 8) * len(shares) + 1
            steps = {"initial_tr_radius": FIRST_STEP, "final_tr_radius": LAST_STEP, "maxfev": most}
            bounds = [(0, 1)] * len(shares)
            minimize(loss, shares, (start,), "COBYQA", bounds=bounds, options=steps)
            refined.add(space.choices_at(start))
            tried(space.neighbours(min(losses, key=losses.__getitem__)))
