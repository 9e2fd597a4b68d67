"""Turn a feasible flow into the exact solution.

Throughout, `value` = y − Dᵀ`flow` with |flow| ≤ λ. A group is a set of pixels that are `joined`;
every other edge is saturated. The solution is optimal once each group has one value and no
saturated edge runs uphill. So each group is levelled by routing flow inside it, is split along a
minimum cut where that fails, and is merged with any neighbour whose level contradicts their edge.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, kernel
from .layout import Layout

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

# Differences under this share of |level| + λ are float64 rounding.
ROUNDING = 2.0**-44
# After this many rounds of merging, join everything and only split, which is sure to end.
MERGE_ROUNDS = 48
# Later rounds change few pixels, and look only at the runs of this many that hold them.
RUN = 64

# Directions are right, down, left, up: bit 0 gives the axis, and bit 1 the way along it.
LEFT = 2
MISSING, UNSEEN = -1, 0


class Graph(NamedTuple):
    lam: float
    stride: int
    value: Floats
    flow: Floats  # each pixel's edge to the right, then its edge downwards
    joined: NDArray[np.uint8]  # a bit per direction
    label: Indices
    members: Indices  # of the group at hand, parents before children
    parent: NDArray[np.uint8]  # the direction from each member to its parent
    side: NDArray[np.int8]  # ±1 where a pixel is cut off above or below the group's level
    pending: NDArray[np.bool_]  # not yet levelled, so still able to take any flow
    queue: Indices
    arrival: NDArray[np.uint8]  # 1 + the direction in which a search reached each pixel
    seeds: Indices  # of pieces still to be levelled
    merged: Indices
    changed: NDArray[
        np.bool_
    ]  # for each run of pixels: whether one was levelled since the last merge
    budget: NDArray[np.int64]  # pixel visits left

    @classmethod
    def of(cls, y: Floats, lam: float, grid: Layout, budget: int) -> "Graph":
        size = grid.size
        return cls(
            lam=lam,
            stride=grid.stride,
            value=y.copy(),
            flow=np.zeros(2 * size),
            joined=np.zeros(size, np.uint8),
            label=np.full(size, MISSING, np.int32),
            members=np.empty(size, np.int32),
            parent=np.empty(size, np.uint8),
            side=np.zeros(size, np.int8),
            pending=np.zeros(size, np.bool_),
            queue=np.empty(size, np.int32),
            arrival=np.zeros(size, np.uint8),
            seeds=np.empty(2 * size, np.int32),
            merged=np.empty(size, np.int32),
            changed=np.zeros(size // RUN + 2, np.bool_),
            budget=np.array([budget], np.int64),
        )


@inline
def _neighbour(g: Graph, p: int, direction: int) -> int:
    return p + (g.stride if direction & 1 else 1) * (1 - (direction & 2))


@inline
def _edge(p: int, q: int, direction: int) -> np.uint64:
    return np.uint64(2 * min(p, q) + (direction & 1))


@inline
def _outflow(g: Graph, p: int, q: int, direction: int) -> float:
    return float(g.flow[_edge(p, q, direction)] * (1 - (direction & 2)))


@inline
def _join(g: Graph, p: int, q: int, direction: int) -> None:
    g.joined[p] |= 1 << direction
    g.joined[q] |= 1 << (direction ^ 2)


@inline
def _flood(g: Graph, seed: int, label: int) -> tuple[int, float]:
    """List and label the group of `seed`. Returns its size and its mean value above the seed's."""
    g.members[0] = seed
    g.label[seed] = label
    base, total = g.value[seed], 0.0
    head, size = 0, 1
    while head < size:
        p = int(g.members[np.uint64(head)])
        head += 1
        total += g.value[np.uint64(p)] - base
        g.pending[np.uint64(p)] = True
        links = g.joined[np.uint64(p)]
        for direction in range(4):
            # No branch: whether a neighbour is new is a coin toss that the CPU would lose.
            q = np.uint64(_neighbour(g, p, direction))
            old = g.label[q]
            new = ((links >> direction) & 1) & (old != label)
            g.label[q] = old + new * (label - old)
            g.members[np.uint64(size)] = q
            g.parent[np.uint64(size)] = direction ^ 2
            size += new
    return size, total / size


@inline
def _search(g: Graph, source: int, sign: int, tolerance: float) -> tuple[int, int]:
    """Find the nearest pixel that can take the source's excess: (it or -1, pixels visited)."""
    g.queue[0] = source
    g.arrival[source] = 5
    head, size = 0, 1
    while head < size:
        p = int(g.queue[head])
        head += 1
        for direction in range(4):
            q = _neighbour(g, p, direction)
            if g.label[q] != g.label[source] or g.arrival[q] or g.side[q] == sign:
                continue
            if sign * _outflow(g, p, q, direction) < g.lam - tolerance:
                g.arrival[q] = direction + 1
                g.queue[size] = q
                size += 1
                if g.pending[q] or sign * g.value[q] < -tolerance:
                    return q, size
    return -1, size


@inline
def _augment(g: Graph, source: int, sink: int, sign: int) -> None:
    """Send as much of the source's excess as fits along the path that `_search` found."""
    amount = sign * g.value[source]
    if not g.pending[sink]:
        amount = min(amount, -sign * g.value[sink])
    for sending in (False, True):
        q = sink
        while q != source:
            direction = int(g.arrival[q]) - 1
            p = _neighbour(g, q, direction ^ 2)
            if sending:
                g.flow[_edge(p, q, direction)] += sign * amount * (1 - (direction & 2))
                _join(g, p, q, direction)
            else:
                amount = min(amount, g.lam - sign * _outflow(g, p, q, direction))
            q = p
    g.value[source] -= sign * amount
    g.value[sink] += sign * amount


@inline
def _detour(g: Graph, source: int, tolerance: float) -> bool:
    """Route an excess by augmenting paths. If it is trapped, mark the trap and return False."""
    sign = 1 if g.value[source] > 0 else -1
    while sign * g.value[source] > tolerance and g.budget[0] >= 0:
        sink, visited = _search(g, source, sign, tolerance)
        g.budget[0] -= visited
        if sink >= 0:
            _augment(g, source, sink, sign)
        for k in range(visited):
            g.arrival[g.queue[k]] = 0
            if sink < 0:
                g.side[g.queue[k]] = sign
        if sink < 0:
            return False
    g.value[source] = 0.0
    return True


@inline
def _route(g: Graph, size: int, tolerance: float) -> bool:
    """Move each member's excess, held in `value`, towards the seed. This is a maximum flow."""
    routed = True
    for k in range(size - 1, 0, -1):
        p, direction = int(g.members[np.uint64(k)]), g.parent[np.uint64(k)] & 3
        q = _neighbour(g, p, direction)
        g.pending[np.uint64(p)] = False
        excess = g.value[np.uint64(p)]
        moved = g.flow[_edge(p, q, direction)] + excess * (1 - (direction & 2))
        if abs(moved) <= g.lam:
            g.flow[_edge(p, q, direction)] = moved
            g.value[np.uint64(q)] += excess
            g.value[np.uint64(p)] = 0.0
        elif not _detour(g, p, tolerance):
            routed = False
    g.pending[g.members[0]] = False
    return routed


@inline
def _split(g: Graph, size: int, strict: bool, waiting: int) -> int:
    """Cut the trapped pixels out of a group, and add every member to the seeds.

    Only the traps of the sign opposite to the seed's excess are certain to be a level set.
    `strict` cuts no others, so that no cut ever has to be undone.
    """
    doubtful = 1 if g.value[g.members[0]] > 0 else -1
    label = g.label[g.members[0]]
    certain = 0
    for p in g.members[: size * strict]:
        certain += g.side[p] == -doubtful
    if certain:
        for p in g.members[:size]:
            if g.side[p] == doubtful:
                g.side[p] = 0
    for p in g.members[:size]:
        if g.side[p]:
            for direction in range(4):
                q = _neighbour(g, p, direction)
                if g.label[q] == label and g.side[q] != g.side[p]:
                    g.joined[p] &= 15 ^ (1 << direction)
                    g.joined[q] &= 15 ^ (1 << (direction ^ 2))
    for p in g.members[:size]:
        g.side[p] = 0
        g.label[p] = UNSEEN
        g.seeds[waiting] = p
        waiting += 1
    return waiting


@inline
def _level(g: Graph, seed: int, label: int, strict: bool) -> int:
    """Solve the group of `seed` exactly, with the flows around it fixed. Returns the last label."""
    g.seeds[0], waiting = seed, 1
    g.label[seed] = UNSEEN
    while waiting and g.budget[0] >= 0:
        waiting -= 1
        seed = int(g.seeds[waiting])
        if g.label[seed] != UNSEEN:
            continue
        label += 1
        size, rise = _flood(g, seed, label)
        g.budget[0] -= size
        base = g.value[seed]
        level, left = base + rise, 0.0
        for k in range(size):
            p = np.uint64(g.members[k])
            g.value[p] = (g.value[p] - base) - rise
            left += g.value[p]
        # After a poor guess the mean is a sum of large terms, whose rounding the seed would get.
        if abs(left) > ROUNDING * (abs(level) + g.lam):
            level += left / size
            for k in range(size):
                g.value[np.uint64(g.members[k])] -= left / size
        if _route(g, size, ROUNDING * (abs(level) + g.lam)):
            g.value[seed] = 0.0
        else:
            waiting = _split(g, size, strict, _compact(g, waiting, size))
        for k in range(size):
            p = np.uint64(g.members[k])
            g.value[p] += level
            g.changed[p // np.uint64(RUN)] = True
    return label


@inline
def _compact(g: Graph, waiting: int, needed: int) -> int:
    """Make room among the seeds by dropping those whose groups are done."""
    if waiting + needed <= g.seeds.size:
        return waiting
    kept = 0
    for k in range(waiting):
        g.seeds[kept] = g.seeds[k]
        kept += g.label[g.seeds[k]] == UNSEEN
    return kept


@inline
def _merge(g: Graph, first: int, last: int, everywhere: bool, everything: bool) -> int:
    """Join the ends of each edge that runs uphill, and list one end of each."""
    count, below = 0, g.stride // RUN
    for run in range(first // RUN, (last - 1) // RUN + 1):
        changed = g.changed[run] | g.changed[run + 1]
        if everywhere or changed or g.changed[run + below] or g.changed[run + below + 1]:
            for p in range(max(first, run * RUN), min(last, (run + 1) * RUN)):
                if _merge_at(g, p, everything):
                    g.merged[count] = p
                    count += 1
    g.changed[:] = False
    return count


@inline
def _merge_at(g: Graph, p: int, everything: bool) -> bool:
    here = g.value[np.uint64(p)]
    limit = -ROUNDING * (abs(here) + g.lam)
    found = False
    for direction in range(2):
        q = _neighbour(g, p, direction)
        drop = here - g.value[np.uint64(q)]
        slope = drop * np.copysign(1.0, g.flow[np.uint64(2 * p + direction)])
        if slope < limit or (everything and drop == drop):
            _join(g, p, q, direction)
            found = True
    return found


@inline
def _start(g: Graph, guess: NDArray[np.float32], first: int, last: int) -> None:
    """Apply the guessed flow, and take the components of its unsaturated edges for the groups."""
    for p in range(first, last):
        here = np.uint64(p)
        if np.isnan(g.value[here]):
            continue
        outflow, links = 0.0, 0
        for direction in range(4):
            q = _neighbour(g, p, direction)
            share = float(guess[direction & 1, np.uint64(min(p, q))])
            outflow += share * (1 - (direction & 2))
            links |= ((abs(share) < 1) & ~np.isnan(g.value[np.uint64(q)])) << direction
            if direction < LEFT:
                g.flow[_edge(p, q, direction)] = g.lam * share
        g.value[here] -= g.lam * outflow
        g.joined[here] = links
        g.label[here] = UNSEEN


@kernel
def certify(g: Graph, guess: NDArray[np.float32], grid: Layout, rounds: int) -> bool:
    """Turn `g.value` from y into the solution, or return False once `g.budget` is spent."""
    first, last = grid.chunk, grid.size - grid.chunk
    _start(g, guess, first, last)
    count, label = last - first, UNSEEN
    for turn in range(rounds + 2):
        stale = label
        for k in range(count):
            p = g.merged[k] if turn else first + k
            if g.joined[p] and g.label[p] <= stale:
                label = _level(g, int(p), label, turn > rounds)
                if g.budget[0] < 0:
                    return False
        count = _merge(g, first, last, turn in (0, rounds), turn == rounds) if turn <= rounds else 0
        if not count:
            break
    return True
