"""A nearly optimal dual solution, by accelerated projected gradient in float32.

In the dual, x = y − Dᵀu, where u is a flow along the edges with |u| ≤ λ. Here the largest λ is the
unit. Each row of a flow holds every pixel's edge to the next one along an axis.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...execution import checkpoint
from ..jit import inline, kernel
from .layout import VECTOR, Layout, aligned_zeros

Flow = NDArray[np.float32]
Strengths = tuple[float, ...]

# Up to this many iterations follow each other down the image, so each chunk is loaded once for all.
SHORTEST_PASS, LONGEST_PASS = 16, 64
# They take turns in pairs, for a few chunks each, which keeps even a wide image in the cache.
CHUNKS_PER_TURN = 8
# Slices of more pixels than the first are cut into bands of the second, for so many iterations.
LARGE_SLICE, BAND, BAND_DEPTH = 8192, 2048, 8
# These set speed alone, never the answer: they balance this stage against the exact one.
# The target is by the number of axes.
GAP_TARGETS, LENIENT_ITERATIONS = {2: 0.004, 3: 0.003}, {2: 1000, 3: 320}
# No group needs more than so many iterations for each pixel of the longest side, within limits.
CROSSINGS, PATIENCE = {2: 3, 3: 5}, (256, 4096)
TOTAL_STEP = 0.32  # with momentum, a grid is stable while the axes' steps add up to under 1/3
DAMPING = 2
GAP_SAMPLES = 16
# Flows move a pixel by 6 at most, so a step of this size saturates its edge anyway.
CEILING = 16
# A weaker axis is given this share of the unit, which is still far from float32's underflow.
LEAST_BOUND = 1e-20
# The rows of `slopes`. INFLOW is x − y. From DROP on comes y's fall along each axis: unlike y
# itself, it keeps its digits in float32 at any λ.
INFLOW, DROP = 0, 1


class Guess(NamedTuple):
    """A feasible flow."""

    flow: Flow
    bounds: tuple[np.float32, ...]  # the flow that saturates an edge, for each axis

    @classmethod
    def of(cls, lams: Strengths, grid: Layout, shares: Sequence[Flow | None] = ()) -> "Guess":
        """`shares` holds a picture for each axis, of its flow as a share of its λ."""
        bounds = tuple(np.float32(max(lam / max(lams), LEAST_BOUND)) for lam in lams)
        flow = aligned_zeros(len(lams), grid.size)
        for axis, share in enumerate(shares):
            if share is not None:
                np.multiply(share, bounds[axis], out=grid.picture(flow[axis]))
        return cls(flow, bounds)

    def into_shares(self, grid: Layout) -> tuple[Flow, ...]:
        """The inverse of `of`. It works in place, so the guess is spent."""
        for flow, bound in zip(self.flow, self.bounds, strict=True):
            if bound != 1:
                flow /= bound
        return tuple(grid.picture(flow) for flow in self.flow)


class Descent(NamedTuple):
    guess: Guess
    ahead: Flow  # the flow carried on by its momentum
    slopes: Flow
    steps: tuple[np.float32, ...]

    @classmethod
    def of(cls, y: NDArray[np.float64], lams: Strengths, grid: Layout, guess: Guess) -> "Descent":
        axes = len(lams)
        block = aligned_zeros(2 * axes + DROP, grid.size)
        block[:axes] = guess.flow
        descent = cls(guess, block[:axes], block[axes:], (np.float32(TOTAL_STEP / axes),) * axes)
        _set_drops(descent.slopes, y, max(lams), grid)
        return descent


@kernel
def _set_drops(slopes: Flow, y: NDArray[np.float64], unit: float, grid: Layout) -> None:
    for axis in range(len(grid.strides)):
        drops, heads = slopes[DROP + axis], y[grid.strides[axis] :]
        for p in range(heads.size):
            drop = (y[p] - heads[p]) / unit
            drops[p] = CEILING if drop > CEILING else -CEILING if drop < -CEILING else drop


@intrinsic  # type: ignore[untyped-decorator]
def _advance(
    _: Any, arrays: Any, bounds: Any, steps: Any, strides: Any, size: Any, p: Any, momentum: Any
) -> Any:
    """One iteration on VECTOR pixels from p: renew x one slice further on, then step their edges.

    Written as explicit vectors, because the compiler cannot prove that the loop around it is safe
    to vectorise. LLVM splits them to fit any CPU.
    """

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        arrays, bounds, steps, strides = (code_of(code, each) for each in arguments[:4])
        size, p, momentum = arguments[4:]
        strides[-1] = p.type(1)
        vector = ir.VectorType(ir.FloatType(), VECTOR)
        as_array = context.make_array(signature.args[0].dtype)
        flows, aheads, slopes = (as_array(context, code, array).data for array in arrays)

        def address(data: Any, row: int, at: Any) -> Any:
            index = code.add(code.mul(size, size.type(row)), at)
            return code.bitcast(code.gep(data, [index]), vector.as_pointer())

        def load(data: Any, row: int, at: Any) -> Any:
            return code.load(address(data, row, at), align=4)

        def spread(value: Any) -> Any:
            first = code.insert_element(vector(None), value, ir.IntType(32)(0))
            return code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), VECTOR)(None))

        def keep_if(test: str, value: Any, bound: Any) -> Any:
            return code.select(code.fcmp_ordered(test, value, bound), value, bound)

        below, inflow = code.add(p, strides[0]), None
        for axis, stride in enumerate(strides):
            net = code.fsub(load(aheads, axis, code.sub(below, stride)), load(aheads, axis, below))
            inflow = net if inflow is None else code.fadd(inflow, net)
        code.store(inflow, address(slopes, INFLOW, below), align=4)
        # Loaded after the store, which they overlap in a narrow image.
        here = load(slopes, INFLOW, p)
        heads = [inflow, *(load(slopes, INFLOW, code.add(p, stride)) for stride in strides[1:])]

        for axis, head in enumerate(heads):
            bound = spread(bounds[axis])
            drop = code.fadd(load(slopes, DROP + axis, p), code.fsub(here, head))
            moved = code.fadd(load(aheads, axis, p), code.fmul(spread(steps[axis]), drop))
            clipped = keep_if(">", keep_if("<", moved, bound), code.fneg(bound))
            flow = code.select(code.fcmp_ordered("==", moved, moved), clipped, vector(None))
            change = code.fsub(flow, load(flows, axis, p))
            ahead = code.fadd(flow, code.fmul(spread(momentum), change))
            code.store(flow, address(flows, axis, p), align=4)
            code.store(ahead, address(aheads, axis, p), align=4)

    def code_of(code: Any, items: Any) -> list[Any]:
        return [code.extract_value(items, k) for k in range(items.type.count)]

    return types.void(arrays, bounds, steps, strides, types.intp, types.intp, types.float32), emit


@inline
def _gap(d: Descent, grid: Layout) -> float:
    """The mean step across unsaturated edges, which is zero at the optimum, on a sample."""
    total, count = 0.0, 1
    spacing = max(4 * grid.chunk, grid.size // GAP_SAMPLES)
    for start in range(grid.chunk, grid.size - 2 * grid.chunk + 1, spacing):
        for axis in range(len(grid.strides)):
            drops, flow = d.slopes[DROP + axis, start:], d.guess.flow[axis, start:]
            tails, heads = d.slopes[INFLOW, start:], d.slopes[INFLOW, start + grid.strides[axis] :]
            bound = d.guess.bounds[axis]
            for p in range(grid.chunk):
                step = abs(drops[p] + (tails[p] - heads[p]))
                counts = (step == step) & (abs(flow[p]) < bound)
                total += step if counts else 0.0
                count += step == step
    return total / count


@kernel
def run_pass(d: Descent, grid: Layout, done: int, count: int) -> float:
    """Run an even number of iterations, each a chunk or so behind the last. Returns the gap."""
    arrays = d.guess.flow, d.ahead, d.slopes
    behind, end = grid.chunk + VECTOR, grid.size - grid.chunk
    for front in range(0, end + count * behind, CHUNKS_PER_TURN * behind):
        for first in range(0, count, 2):
            for chunk in range(CHUNKS_PER_TURN):
                for lag in range(first, first + 2):
                    start = front + (chunk - lag) * behind
                    momentum = np.float32((done + lag) / (done + lag + DAMPING))
                    for p in range(max(0, start), min(end, start + behind), VECTOR):
                        _advance(
                            arrays, d.guess.bounds, d.steps, grid.strides, grid.size, p, momentum
                        )
    return _gap(d, grid)


@kernel
def run_banded_pass(d: Descent, grid: Layout, done: int, count: int) -> float:
    """The same, for a volume whose slices outgrow the cache. A few iterations at a time go down a
    band of rows. It slants back by a row for each slice and iteration, as their needs do."""
    arrays = d.guess.flow, d.ahead, d.slopes
    slices, slant = grid.size // grid.chunk - 1, (grid.strides[1] // VECTOR + 2) * VECTOR
    for first in range(done, done + count, BAND_DEPTH):
        depth = min(BAND_DEPTH, done + count - first)
        for band in range(0, grid.chunk + (slices + depth) * slant, BAND):
            for front in range(slices + depth):
                start = band - front * slant
                for lag in range(max(0, front - slices + 1), min(depth, front + 1)):
                    momentum = np.float32((first + lag) / (first + lag + DAMPING))
                    corner, stop = (front - lag) * grid.chunk, min(grid.chunk, start + BAND)
                    for p in range(corner + max(0, start), corner + stop, VECTOR):
                        _advance(
                            arrays, d.guess.bounds, d.steps, grid.strides, grid.size, p, momentum
                        )
    return _gap(d, grid)


def improve_flow(descent: Descent, grid: Layout, done: int, least: int) -> int:
    """Move the flow towards the optimum, keeping it feasible. Returns the iterations so far."""
    count, axes = SHORTEST_PASS, len(grid.shape)
    run = run_banded_pass if axes == 3 and grid.chunk > LARGE_SLICE else run_pass
    most = int(np.clip(CROSSINGS[axes] * max(grid.shape), *PATIENCE))
    while True:
        checkpoint()
        gap = run(descent, grid, done, count)
        done += count
        # Slow convergence means large groups, and their errors add up, so ask for more.
        # The leniency is bounded at first, or a strong λ could stop after one pass by chance.
        leniency = LENIENT_ITERATIONS[axes] / (done + 2 * SHORTEST_PASS)
        target = GAP_TARGETS[axes] * (1 + leniency) / done
        excess = gap / target
        if done >= least and (excess <= 1 or done >= most):
            return done
        # The excess falls no faster than about the square of the iterations.
        needed = max(least, min(most, done * excess**0.5)) - done
        count = max(SHORTEST_PASS, min(LONGEST_PASS, 2 * int(needed / 2)))
