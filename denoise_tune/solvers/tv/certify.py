"""Turn a feasible flow into the exact solution.

Throughout, `value` = y − Dᵀ`flow` with |flow| ≤ λ. A group is a set of pixels that are `joined`;
every other edge is saturated. The solution is optimal once each group has one value and no
saturated edge runs uphill. So each group is levelled by routing flow inside it, is split along a
minimum cut where that fails, and is merged with any neighbour whose level contradicts their edge.
"""

from collections.abc import Iterable
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, kernel
from .approximate import Flow, Guess, Strengths
from .layout import Layout

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

# Differences under this share of |level| + λ are float64 rounding.
ROUNDING = 2.0**-44
# After this many rounds of merging, join everything and only split, which is sure to end.
MERGE_ROUNDS = 48
# Later rounds change few pixels, and look only at the runs of this many that hold them.
RUN = 64

# A direction is twice its axis, plus 1 if it points backwards. `joined` has a bit for each, and
# this one for a pixel that is among the seeds.
LISTED = 128
MISSING, UNSEEN = -1, 0


class Graph(NamedTuple):
    lams: Strengths
    strongest: float
    offset: NDArray[np.int64]  # to the neighbour in each direction
    capacity: Floats  # λ in each direction
    value: Floats
    flow: Floats  # pixel by pixel, along the edge forwards on each axis
    joined: NDArray[np.uint8]
    label: Indices
    members: Indices  # of the group at hand, parents before children
    parent: NDArray[np.uint8]  # the direction from each member to its parent
    side: NDArray[np.int8]  # ±1 where a pixel is cut off above or below the group's level
    pending: NDArray[np.bool_]  # not yet levelled, so still able to take any flow
    queue: Indices
    arrival: NDArray[np.uint8]  # 1 + the direction in which a search reached each pixel
    seeds: Indices  # of pieces still to be levelled
    merged: Indices
    changed: NDArray[np.bool_]  # for each run: whether a pixel was levelled since the last merge
    budget: NDArray[np.int64]  # pixel visits left

    @classmethod
    def of(
        cls, y: Floats, lams: Strengths, grid: Layout, budget: int, spare: Iterable[Flow] = ()
    ) -> "Graph":
        """Takes over y, and any `spare` rows of its size."""
        size = grid.size
        rows = (row.view(np.int32) for row in spare)
        label, members, queue, seeds, merged = islice(
            chain(rows, (np.empty(size, np.int32) for _ in range(5))), 5
        )
        label.fill(MISSING)
        return cls(
            lams=lams,
            strongest=max(lams),
            offset=np.array([way * s for s in grid.strides for way in (1, -1)], np.int64),
            capacity=np.repeat(lams, 2),
            value=y,
            flow=np.zeros(len(lams) * size),
            joined=np.zeros(size, np.uint8),
            label=label,
            members=members,
            parent=np.empty(size, np.uint8),
            side=np.zeros(size, np.int8),
            pending=np.zeros(size, np.bool_),
            queue=queue,
            arrival=np.zeros(size, np.uint8),
            seeds=seeds,
            merged=merged,
            changed=np.zeros(size // RUN + 2, np.bool_),
            budget=np.array([budget], np.int64),
        )


@inline
def _neighbour(g: Graph, p: int, direction: int) -> int:
    return p + int(g.offset[np.uint64(direction)])


@inline
def _way(direction: int) -> int:
    return 1 - 2 * (direction & 1)


@inline
def _edge(g: Graph, p: int, q: int, direction: int) -> np.uint64:
    return np.uint64(len(g.lams) * min(p, q) + (direction >> 1))


@inline
def _room(g: Graph, p: int, q: int, direction: int, sign: int) -> float:
    """How much more of an excess of this sign can go from p to q."""
    outflow = g.flow[_edge(g, p, q, direction)] * _way(direction)
    return float(g.capacity[np.uint64(direction)] - sign * outflow)


@inline
def _join(g: Graph, p: int, q: int, direction: int) -> None:
    g.joined[p] |= 1 << direction
    g.joined[q] |= 1 << (direction ^ 1)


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
        for direction in range(2 * len(g.lams)):
            # No branch: whether a neighbour is new is a coin toss that the CPU would lose.
            q = np.uint64(_neighbour(g, p, direction))
            old = g.label[q]
            new = ((links >> direction) & 1) & (old != label)
            g.label[q] = old + new * (label - old)
            g.members[np.uint64(size)] = q
            g.parent[np.uint64(size)] = direction ^ 1
            size += new
    return size, total / size


@inline
def _search(g: Graph, source: int, sign: int, tolerance: float) -> tuple[int, int]:
    """Find the nearest pixel that can take the source's excess: (it or -1, pixels visited)."""
    g.queue[0] = source
    g.arrival[source] = 1
    head, size = 0, 1
    while head < size:
        p = int(g.queue[head])
        head += 1
        for direction in range(2 * len(g.lams)):
            q = _neighbour(g, p, direction)
            if g.label[q] != g.label[source] or g.arrival[q] or g.side[q] == sign:
                continue
            if _room(g, p, q, direction, sign) > tolerance:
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
            p = _neighbour(g, q, direction ^ 1)
            if sending:
                g.flow[_edge(g, p, q, direction)] += sign * amount * _way(direction)
                _join(g, p, q, direction)
            else:
                amount = min(amount, _room(g, p, q, direction, sign))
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
        p, direction = int(g.members[np.uint64(k)]), g.parent[np.uint64(k)] & 7
        q = _neighbour(g, p, direction)
        g.pending[np.uint64(p)] = False
        excess = g.value[np.uint64(p)]
        moved = g.flow[_edge(g, p, q, direction)] + excess * _way(direction)
        if abs(moved) <= g.capacity[np.uint64(direction)]:
            g.flow[_edge(g, p, q, direction)] = moved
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
            for direction in range(2 * len(g.lams)):
                q = _neighbour(g, p, direction)
                if g.label[q] == label and g.side[q] != g.side[p]:
                    g.joined[p] &= 255 ^ (1 << direction)
                    g.joined[q] &= 255 ^ (1 << (direction ^ 1))
    for p in g.members[:size]:
        g.side[p] = 0
        g.label[p] = UNSEEN
        if not g.joined[p] & LISTED:
            g.joined[p] |= LISTED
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
        g.joined[seed] &= 255 ^ LISTED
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
        if abs(left) > ROUNDING * (abs(level) + g.strongest):
            level += left / size
            for k in range(size):
                g.value[np.uint64(g.members[k])] -= left / size
        if _route(g, size, ROUNDING * (abs(level) + g.strongest)):
            g.value[seed] = 0.0
        else:
            waiting = _split(g, size, strict, waiting)
        for k in range(size):
            p = np.uint64(g.members[k])
            g.value[p] += level
            g.changed[p // np.uint64(RUN)] = True
    return label


@inline
def _merge(g: Graph, first: int, last: int, everywhere: bool, everything: bool) -> int:
    """Join the ends of each edge that runs uphill, and list one end of each."""
    count = 0
    for run in range(first // RUN, (last - 1) // RUN + 1):
        changed = everywhere
        for axis in range(len(g.lams)):
            beyond = run + g.offset[2 * axis] // RUN
            changed |= g.changed[beyond] | g.changed[beyond + 1]
        if changed:
            for p in range(max(first, run * RUN), min(last, (run + 1) * RUN)):
                if _merge_at(g, p, everything):
                    g.merged[count] = p
                    count += 1
    g.changed[:] = False
    return count


@inline
def _merge_at(g: Graph, p: int, everything: bool) -> bool:
    here = g.value[np.uint64(p)]
    limit = -ROUNDING * (abs(here) + g.strongest)
    found = False
    for axis in range(len(g.lams)):
        q = _neighbour(g, p, 2 * axis)
        drop = here - g.value[np.uint64(q)]
        slope = drop * np.copysign(1.0, g.flow[np.uint64(len(g.lams) * p + axis)])
        if slope < limit or (everything and drop == drop):
            _join(g, p, q, 2 * axis)
            found = True
    return found


@inline
def _start(g: Graph, guess: Guess, grid: Layout) -> None:
    """Apply the guessed flow, and take the components of its unsaturated edges for the groups."""
    for p in range(grid.chunk, grid.size - grid.chunk):
        here = np.uint64(p)
        if np.isnan(g.value[here]):
            continue
        outflow, links = 0.0, 0
        for axis in range(len(g.lams)):
            before, after = np.uint64(p - grid.strides[axis]), np.uint64(p + grid.strides[axis])
            edge, bound = np.uint64(len(g.lams) * p + axis), guess.bounds[axis]
            onward, inward = guess.flow[axis, here], guess.flow[axis, before]
            g.flow[edge] = g.lams[axis] * (onward / bound)
            outflow += g.flow[edge] - g.flow[edge - np.uint64(len(g.lams) * grid.strides[axis])]
            links |= ((abs(onward) < bound) & ~np.isnan(g.value[after])) << (2 * axis)
            links |= ((abs(inward) < bound) & ~np.isnan(g.value[before])) << (2 * axis + 1)
        g.value[here] -= outflow
        g.joined[here] = links
        g.label[here] = UNSEEN


@kernel
def certify(g: Graph, guess: Guess, grid: Layout, rounds: int) -> bool:
    """Turn `g.value` from y into the solution, or return False once `g.budget` is spent."""
    first, last = grid.chunk, grid.size - grid.chunk
    _start(g, guess, grid)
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
