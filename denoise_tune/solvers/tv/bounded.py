"""A solution to within a bound, for a picture that will be rounded anyway. It needs no proof.

Any feasible flow u gives x = y − Dᵀu, and the duality gap Σ (λ|Dx| − u·Dx) is at least half of
that x's squared distance from the exact solution.
"""

import numpy as np
from numpy.typing import NDArray

from ...execution import checkpoint
from ..jit import kernel
from .approximate import LONGEST_PASS, Descent, Flow, Guess, run_pass
from .layout import Layout

Floats = NDArray[np.float64]
# Beyond this many iterations, the exact solver is as quick.
MOST_ITERATIONS = 768


def solve_within(image: Floats, lam: float, tolerance: float) -> Floats | None:
    """A plane whose root mean square distance from the solution is under `tolerance`, or None."""
    grid = Layout.of(*image.shape)
    y, x = np.full((2, grid.size), np.nan)
    grid.picture(y)[:] = image
    descent = Descent.of(y, (lam, lam), grid, Guess.of((lam, lam), grid))
    done, wanted = 0, LONGEST_PASS
    while wanted <= MOST_ITERATIONS:
        while done < wanted:
            checkpoint()
            run_pass(descent, grid, done, LONGEST_PASS // 2)
            done += LONGEST_PASS // 2
        bound = np.sqrt(2 * max(_mean_gap(y, descent.guess.flow, lam, grid, x), 0))
        if bound <= tolerance:
            return np.ascontiguousarray(grid.picture(x))
        wanted = int(done * bound / tolerance) + 1  # The bound falls about as 1/iterations.
    return None


@kernel
def _mean_gap(y: Floats, flow: Flow, lam: float, grid: Layout, x: Floats) -> float:
    """Fills `x`."""
    first, last, row = grid.chunk, grid.size - grid.chunk, grid.strides[0]
    for p in range(first, last):
        x[p] = y[p] - lam * (flow[0, p] - flow[0, p - row] + flow[1, p] - flow[1, p - 1])
    total, count = 0.0, 1
    for p in range(first, last):
        down, across = x[p] - x[p + row], x[p] - x[p + 1]
        total += abs(down) - flow[0, p] * down if down == down else 0.0
        total += abs(across) - flow[1, p] * across if across == across else 0.0
        count += x[p] == x[p]
    return lam * total / count
