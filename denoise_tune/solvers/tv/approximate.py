"""A nearly optimal dual solution, by accelerated projected gradient in float32.

In the dual, x = y − Dᵀu, where u is a flow along the edges with |u| ≤ λ. Here λ is the unit.
Row 0 of a flow holds each pixel's edge to the right, and row 1 its edge downwards.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..jit import inline, kernel
from .layout import VECTOR, Layout, aligned_zeros

Flow = NDArray[np.float32]

# Up to this many iterations follow each other down the image, so each chunk is loaded once for all.
SHORTEST_PASS, LONGEST_PASS = 16, 64
# They take turns in pairs, for a few chunks each, which keeps even a wide image in the cache.
CHUNKS_PER_TURN = 8
# These set speed alone, never the answer: they balance this stage against the exact one.
GAP_TARGET, LENIENT_ITERATIONS = 0.003, 150
PATIENCE = 4096
STEP = 0.16  # with momentum, anything under 1/6 is stable on a grid
DAMPING = 3
GAP_SAMPLES = 16
# Flows move a pixel by 4 at most, so a step of this size saturates its edge anyway.
CEILING = 16
# The rows of the working block. DROP is y's fall along each edge: unlike y itself, it keeps its
# digits in float32 at any λ. INFLOW is x − y, and AHEAD is the flow carried on by its momentum.
INFLOW, DROP, FLOW, AHEAD, ROWS = 0, 1, 3, 5, 7


class Descent(NamedTuple):
    block: NDArray[np.float32]  # in the rows named above

    @classmethod
    def of(cls, y: NDArray[np.float64], lam: float, grid: Layout, start: Flow | None) -> "Descent":
        block = aligned_zeros(ROWS * y.size).reshape(ROWS, -1)
        _set_drops(block, y, lam, grid.stride)
        if start is not None:
            block[FLOW:AHEAD] = block[AHEAD:] = start
        return cls(block)

    @property
    def flow(self) -> Flow:
        return self.block[FLOW:AHEAD]


@kernel
def _set_drops(block: Flow, y: NDArray[np.float64], lam: float, stride: int) -> None:
    for axis in range(2):
        reach = stride if axis else 1
        drops, heads = block[DROP + axis], y[reach:]
        for p in range(heads.size):
            drop = (y[p] - heads[p]) / lam
            drops[p] = CEILING if drop > CEILING else -CEILING if drop < -CEILING else drop


@intrinsic  # type: ignore[untyped-decorator]
def _advance(_: Any, block: Any, size: Any, p: Any, stride: Any, momentum: Any) -> Any:
    """One iteration on VECTOR pixels from p: renew x a row further down, then step their edges.

    Written as explicit vectors, because the compiler cannot prove that the loop around it is safe
    to vectorise. LLVM splits them to fit any CPU.
    """

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        block, size, p, stride, momentum = arguments
        vector = ir.VectorType(ir.FloatType(), VECTOR)
        data = context.make_array(signature.args[0])(context, code, block).data

        def address(row: int, at: Any, shift: int = 0) -> Any:
            index = code.add(code.add(code.mul(size, size.type(row)), at), at.type(shift))
            return code.bitcast(code.gep(data, [index]), vector.as_pointer())

        def load(row: int, at: Any, shift: int = 0) -> Any:
            return code.load(address(row, at, shift), align=4)

        def constant(value: float) -> Any:
            return vector([value] * VECTOR)

        def keep_if(test: str, value: Any, bound: Any) -> Any:
            return code.select(code.fcmp_ordered(test, value, bound), value, bound)

        below = code.add(p, stride)
        inflow = code.fadd(
            code.fsub(load(AHEAD, below, -1), load(AHEAD, below)),
            code.fsub(load(AHEAD + 1, p), load(AHEAD + 1, below)),
        )
        code.store(inflow, address(INFLOW, below), align=4)
        # Loaded after the store, which they overlap in a narrow image.
        here, right = load(INFLOW, p), load(INFLOW, p, 1)

        first = code.insert_element(constant(0), momentum, ir.IntType(32)(0))
        carry = code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), VECTOR)(None))
        for axis, head in enumerate((right, inflow)):
            drop = code.fadd(load(DROP + axis, p), code.fsub(here, head))
            moved = code.fadd(load(AHEAD + axis, p), code.fmul(constant(STEP), drop))
            clipped = keep_if(">", keep_if("<", moved, constant(1)), constant(-1))
            flow = code.select(code.fcmp_ordered("==", moved, moved), clipped, constant(0))
            ahead = code.fadd(flow, code.fmul(carry, code.fsub(flow, load(FLOW + axis, p))))
            code.store(flow, address(FLOW + axis, p), align=4)
            code.store(ahead, address(AHEAD + axis, p), align=4)

    return types.void(block, types.intp, types.intp, types.intp, types.float32), emit


@inline
def _pass(block: Flow, grid: Layout, done: int, count: int) -> None:
    """Run an even number of iterations, each a chunk or so behind the one before."""
    behind, end = grid.chunk + VECTOR, grid.size - grid.chunk
    for front in range(0, end + count * behind, CHUNKS_PER_TURN * behind):
        for first in range(0, count, 2):
            for chunk in range(CHUNKS_PER_TURN):
                for lag in range(first, first + 2):
                    start = front + (chunk - lag) * behind
                    momentum = np.float32((done + lag) / (done + lag + DAMPING))
                    for p in range(max(0, start), min(end, start + behind), VECTOR):
                        _advance(block, grid.size, p, grid.stride, momentum)


@inline
def _gap(block: Flow, grid: Layout) -> float:
    """The mean step across unsaturated edges, which is zero at the optimum, on a sample."""
    total, count = 0.0, 1
    spacing = max(4 * grid.chunk, grid.size // GAP_SAMPLES)
    for start in range(grid.chunk, grid.size - 2 * grid.chunk + 1, spacing):
        for p in range(start, start + grid.chunk):
            for axis in range(2):
                head = p + (grid.stride if axis else 1)
                step = abs(block[DROP + axis, p] + (block[INFLOW, p] - block[INFLOW, head]))
                counts = (step == step) & (abs(block[FLOW + axis, p]) < 1)
                total += step if counts else 0.0
                count += step == step
    return total / count


@kernel
def improve_flow(descent: Descent, grid: Layout, done: int, least: int) -> int:
    """Move the flow towards the optimum, keeping |flow| ≤ 1. Returns the iterations so far."""
    count = SHORTEST_PASS
    while True:
        _pass(descent.block, grid, done, count)
        done += count
        # Slow convergence means large groups, and their errors add up, so ask for more.
        target = GAP_TARGET * (1 + LENIENT_ITERATIONS / done) / done
        excess = _gap(descent.block, grid) / target
        if done >= least and (excess <= 1 or done >= PATIENCE):
            return done
        # The excess falls no faster than about the square of the iterations.
        needed = max(least, min(PATIENCE, done * np.sqrt(excess))) - done
        count = max(SHORTEST_PASS, min(LONGEST_PASS, 2 * int(needed / 2)))
