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
# `exits` has a bit for each direction with room for more flow, and these. It is 0 outside the group
# at hand, and for a member that has been drained.
OVERFULL, UNREACHED = 64, 128
FAR = 2**30  # the height of a pixel that was not reached
# Heights are found afresh after this many pushes for each member.
PUSHES = 0.3
SCATTERED = 16  # pixels for each member, from a group's first to its last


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
    exits: NDArray[np.uint8]
    height: Indices  # at most the number of steps to a pixel that lacks flow
    queue: Indices
    seeds: Indices  # of pieces still to be levelled
    merged: Indices
    changed: NDArray[np.bool_]  # for each run: whether a pixel was levelled since the last merge

    @classmethod
    def of(cls, y: Floats, lams: Strengths, grid: Layout, spare: Iterable[Flow] = ()) -> "Graph":
        """Takes over y, and any `spare` rows of its size."""
        size = grid.size
        rows = (row.view(np.int32) for row in spare)
        label, members, queue, height, seeds, merged = islice(
            chain(rows, (np.empty(size, np.int32) for _ in range(6))), 6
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
            exits=np.zeros(size, np.uint8),
            height=height,
            queue=queue,
            seeds=seeds,
            merged=merged,
            changed=np.zeros(size // RUN + 2, np.bool_),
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
def _room(g: Graph, p: int, q: int, direction: int) -> float:
    """How much more can flow from p to q."""
    outflow = g.flow[_edge(g, p, q, direction)] * _way(direction)
    return float(g.capacity[np.uint64(direction)] - outflow)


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
        g.exits[np.uint64(p)] = OVERFULL  # until it has been drained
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
def _send(g: Graph, p: int, q: int, direction: int, amount: float) -> None:
    g.flow[_edge(g, p, q, direction)] += amount * _way(direction)
    g.value[np.uint64(p)] -= amount
    g.value[np.uint64(q)] += amount


@inline
def _spill(g: Graph, p: int) -> None:
    """Send what fits of p's excess to any neighbours that are still to be drained."""
    for direction in range(2 * len(g.lams)):
        q = _neighbour(g, p, direction)
        if g.exits[np.uint64(q)]:
            room = _room(g, p, q, direction)
            least = room - 2 * g.capacity[np.uint64(direction)]
            _send(g, p, q, direction, min(max(g.value[np.uint64(p)], least), room))
            _join(g, p, q, direction)


@inline
def _drain(g: Graph, size: int) -> bool:
    """Move each member's excess, held in `value`, along the tree to the seed. Did it all fit?"""
    fits = True
    for k in range(size - 1, 0, -1):
        p, direction = int(g.members[np.uint64(k)]), g.parent[np.uint64(k)] & 7
        q = _neighbour(g, p, direction)
        excess, g.exits[np.uint64(p)] = g.value[np.uint64(p)], 0
        moved = g.flow[_edge(g, p, q, direction)] + excess * _way(direction)
        if abs(moved) <= g.capacity[np.uint64(direction)]:
            _send(g, p, q, direction, excess)
        else:
            _spill(g, p)
            fits &= g.value[np.uint64(p)] == 0
    return fits


@inline
def _sort_members(g: Graph, size: int) -> None:
    """Into the order of memory, unless they are too scattered to be worth finding again."""
    first = last = g.members[0]
    for k in range(size):
        first, last = min(first, g.members[np.uint64(k)]), max(last, g.members[np.uint64(k)])
    if last - first < SCATTERED * size:
        label, count = g.label[first], 0
        for p in range(first, last + 1):
            g.members[np.uint64(count)] = p
            count += g.label[np.uint64(p)] == label


@inline
def _find_exits(g: Graph, size: int, tolerance: float) -> None:
    label = g.label[g.members[0]]
    for k in range(size):
        p = int(g.members[np.uint64(k)])
        exits = OVERFULL * (g.value[np.uint64(p)] > tolerance)
        for direction in range(2 * len(g.lams)):
            q = _neighbour(g, p, direction)
            is_open = (g.label[np.uint64(q)] == label) & (_room(g, p, q, direction) > tolerance)
            exits |= is_open << direction
        g.exits[np.uint64(p)] = exits


@inline
def _list_lacking(g: Graph, size: int, tolerance: float) -> tuple[int, int]:
    """Queue the members that lack flow. Returns how many do, and how many are overfull."""
    lacking = overfull = 0
    for k in range(size):
        p = np.uint64(g.members[np.uint64(k)])
        lacks = g.value[p] < -tolerance
        overfull += g.value[p] > tolerance
        g.exits[p] = g.exits[p] & (255 ^ UNREACHED) | UNREACHED * (not lacks)
        g.height[p] = FAR
        g.queue[np.uint64(lacking)] = p
        lacking += lacks
    return lacking, overfull


@inline
def _find_heights(g: Graph, count: int, overfull: int) -> int:
    """Extend the queue to whatever can send it flow, nearest first. Returns its length."""
    head, height, end = 0, 0, count
    while head < count and overfull:
        if head == end:
            height, end = height + 1, count
        p = int(g.queue[np.uint64(head)])
        head += 1
        g.height[np.uint64(p)] = height
        overfull -= (g.exits[np.uint64(p)] & OVERFULL) > 0
        for direction in range(2 * len(g.lams)):
            q = np.uint64(_neighbour(g, p, direction))
            new = (g.exits[q] >> 7) & (g.exits[q] >> (direction ^ 1)) & 1
            g.exits[q] ^= UNREACHED * new
            g.queue[np.uint64(count)] = q
            count += new
    return head


@inline
def _push(g: Graph, p: int, tolerance: float) -> tuple[int, int]:
    """Send p's excess to lower neighbours. Returns a bit for each that this made overfull, and the
    height at which p would have another exit."""
    filled, least = 0, FAR
    for direction in range(2 * len(g.lams)):
        if not g.exits[np.uint64(p)] >> direction & 1:
            continue
        q = _neighbour(g, p, direction)
        if g.height[np.uint64(q)] >= g.height[np.uint64(p)]:
            least = min(least, g.height[np.uint64(q)] + 1)
            continue
        room = _room(g, p, q, direction)
        amount = min(room, g.value[np.uint64(p)])
        _send(g, p, q, direction, amount)
        _join(g, p, q, direction)
        fills = (g.value[np.uint64(q)] > tolerance) & (g.exits[np.uint64(q)] & OVERFULL == 0)
        filled |= fills << direction
        g.exits[np.uint64(q)] |= 1 << (direction ^ 1) | OVERFULL * fills
        g.exits[np.uint64(p)] ^= (room - amount <= tolerance) << direction
        if g.value[np.uint64(p)] <= tolerance:
            g.exits[np.uint64(p)] ^= OVERFULL
            return filled, FAR
    return filled, least


@inline
def _push_on(g: Graph, count: int, size: int, tolerance: float) -> None:
    """Let the first `count` of the queue push in turn, and rise where they are blocked."""
    head, tail = 0, count
    for _ in range(int(PUSHES * size) + 8):
        if head == tail:
            break
        p = int(g.queue[np.uint64(head)])
        head = head + 1 if head < size else 0
        filled, least = _push(g, p, tolerance)
        for direction in range(2 * len(g.lams)):
            if filled >> direction & 1:
                g.queue[np.uint64(tail)] = _neighbour(g, p, direction)
                tail = tail + 1 if tail < size else 0
        if least < size:
            g.height[np.uint64(p)] = least
            g.queue[np.uint64(tail)] = p
            tail = tail + 1 if tail < size else 0


@inline
def _route(g: Graph, size: int, tolerance: float) -> bool:
    """Route what is left by push and relabel (Goldberg and Tarjan, 1988). If some is trapped, the
    members whose height is FAR lie above a minimum cut."""
    _sort_members(g, size)
    _find_exits(g, size, tolerance)
    while True:
        lacking, overfull = _list_lacking(g, size, tolerance)
        if not (lacking and overfull):
            return True
        reached, has_moved = _find_heights(g, lacking, overfull), False
        # From the furthest, so that excesses gather as they go.
        for k in range(reached - 1, lacking - 1, -1):
            p = int(g.queue[np.uint64(k)])
            if g.exits[np.uint64(p)] & OVERFULL:
                has_moved = True
                _push(g, p, tolerance)
        if not has_moved:
            return False
        count = 0
        for k in range(reached):
            p = int(g.queue[np.uint64(k)])
            g.queue[np.uint64(count)] = p
            count += (g.exits[np.uint64(p)] & OVERFULL) > 0
        _push_on(g, count, size, tolerance)


@inline
def _split(g: Graph, size: int, waiting: int) -> int:
    """Part the group along its minimum cut, and add every member to the seeds."""
    label = g.label[g.members[0]]
    for p in g.members[:size]:
        if g.height[p] == FAR:
            for direction in range(2 * len(g.lams)):
                q = _neighbour(g, p, direction)
                if g.label[q] == label and g.height[q] != FAR:
                    g.joined[p] &= 255 ^ (1 << direction)
                    g.joined[q] &= 255 ^ (1 << (direction ^ 1))
    for p in g.members[:size]:
        g.label[p] = UNSEEN
        if not g.joined[p] & LISTED:
            g.joined[p] |= LISTED
            g.seeds[waiting] = p
            waiting += 1
    return waiting


@inline
def _level(g: Graph, seed: int, label: int) -> int:
    """Solve the group of `seed` exactly, with the flows around it fixed. Returns the last label."""
    g.seeds[0], waiting = seed, 1
    g.label[seed] = UNSEEN
    while waiting:
        waiting -= 1
        seed = int(g.seeds[waiting])
        g.joined[seed] &= 255 ^ LISTED
        if g.label[seed] != UNSEEN:
            continue
        label += 1
        size, rise = _flood(g, seed, label)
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
        is_one = _drain(g, size) or _route(g, size, ROUNDING * (abs(level) + g.strongest))
        if not is_one:
            waiting = _split(g, size, waiting)
        for k in range(size):
            p = np.uint64(g.members[k])
            g.value[p] = level if is_one else g.value[p] + level
            g.exits[p] = 0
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
def certify(g: Graph, guess: Guess, grid: Layout, rounds: int) -> None:
    """Turn `g.value` from y into the solution."""
    first, last = grid.chunk, grid.size - grid.chunk
    _start(g, guess, grid)
    count, label = last - first, UNSEEN
    for turn in range(rounds + 2):
        stale = label
        for k in range(count):
            p = g.merged[k] if turn else first + k
            if g.joined[p] and g.label[p] <= stale:
                label = _level(g, int(p), label)
        count = _merge(g, first, last, turn in (0, rounds), turn == rounds) if turn <= rounds else 0
        if not count:
            break
