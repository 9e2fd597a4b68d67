"""Eight floats at a time, as a type that kernels compute with. LLVM splits it to fit any CPU.

Numba's cache does not notice a change here, so delete `__pycache__` after one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_HALF = ir.VectorType(ir.FloatType(), LANES // 2)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


vector = _VectorType("vector")


def _address(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, code, arguments[0]).data
    return code.gep(data, [context.cast(code, arguments[1], signature.args[1], types.intp)])


def _as_vector(context: Any, code: Any, value: Any, kind: Any) -> Any:
    if kind == vector:
        return value
    number = context.cast(code, value, kind, types.float32)
    first = code.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return code.shuffle_vector(first, first, ir.Constant(_INDICES, None))


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, at: Any) -> Any:
    """From an element of a contiguous array on, whatever its shape."""

    def emit(context: Any, code: Any, *call: Any) -> Any:
        return code.load(
            code.bitcast(_address(context, code, *call), _VECTOR.as_pointer()), align=4
        )

    return vector(array, at), emit


@intrinsic  # type: ignore[untyped-decorator]
def spread(_: Any, array: Any, at: Any) -> Any:
    """One element, in every lane."""

    def emit(context: Any, code: Any, *call: Any) -> Any:
        return _as_vector(context, code, code.load(_address(context, code, *call)), types.float32)

    return vector(array, at), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        place = code.bitcast(_address(context, code, signature, arguments), _VECTOR.as_pointer())
        code.store(_as_vector(context, code, arguments[2], signature.args[2]), place, align=4)

    return types.void(array, at, value), emit


def _halves(context: Any, code: Any, signature: Any, arguments: Any) -> list[Any]:
    first = _address(context, code, signature, arguments)
    second = code.gep(first, [context.cast(code, arguments[2], signature.args[2], types.intp)])
    return [code.bitcast(place, _HALF.as_pointer()) for place in (first, second)]


@intrinsic  # type: ignore[untyped-decorator]
def load_halves(_: Any, array: Any, at: Any, gap: Any) -> Any:
    """Four elements, and the four that begin `gap` further on."""

    def emit(context: Any, code: Any, *call: Any) -> Any:
        low, high = (code.load(place, align=4) for place in _halves(context, code, *call))
        return code.shuffle_vector(low, high, ir.Constant(_INDICES, list(range(LANES))))

    return vector(array, at, gap), emit


@intrinsic  # type: ignore[untyped-decorator]
def store_halves(_: Any, array: Any, at: Any, gap: Any, value: Any) -> Any:
    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        for half, place in enumerate(_halves(context, code, signature, arguments)):
            lanes = ir.VectorType(ir.IntType(32), 4)([4 * half + lane for lane in range(4)])
            code.store(code.shuffle_vector(arguments[3], arguments[3], lanes), place, align=4)

    return types.void(array, at, gap, value), emit


@intrinsic  # type: ignore[untyped-decorator]
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        (sums,) = arguments
        for step in (4, 2, 1):
            partners = ir.Constant(_INDICES, [lane ^ step for lane in range(LANES)])
            sums = code.fadd(sums, code.shuffle_vector(sums, sums, partners))
        return code.extract_element(sums, ir.IntType(32)(0))

    return types.float32(value), emit


@intrinsic  # type: ignore[untyped-decorator]
def turn(
    _: Any, source: Any, at: Any, step: Any, target: Any, target_at: Any, target_step: Any
) -> Any:
    """Copy 8×8 elements, transposed. The steps are from one row to the next."""

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        def rows(first: int) -> list[Any]:
            kinds, values = signature.args[first:], arguments[first:]
            start = _address(context, code, types.void(*kinds), values)
            stride = context.cast(code, values[2], kinds[2], types.intp)
            places = (code.gep(start, [code.mul(stride, stride.type(i))]) for i in range(LANES))
            return [code.bitcast(place, _VECTOR.as_pointer()) for place in places]

        lines = [code.load(place, align=4) for place in rows(0)]
        for gap in (4, 2, 1):  # Swap the off-diagonal quarters, of ever smaller squares.
            upper = [lane + LANES - gap if lane & gap else lane for lane in range(LANES)]
            for i in (i for i in range(LANES) if not i & gap):
                lines[i], lines[i + gap] = (
                    code.shuffle_vector(lines[i], lines[i + gap], ir.Constant(_INDICES, order))
                    for order in (upper, [lane + gap for lane in upper])
                )
        for line, place in zip(lines, rows(3), strict=True):
            code.store(line, place, align=4)

    return types.void(source, at, step, target, target_at, target_step), emit


def _lane_by_lane(build: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on two vectors, either of which may be a number."""

    def operation(_: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return build(code, *(_as_vector(context, code, *pair) for pair in pairs))

        return vector(first, second), emit

    return intrinsic(operation)


def _define(symbols: tuple[Any, ...], instruction: str) -> None:
    operation = _lane_by_lane(
        lambda code, a, b: getattr(code, instruction)(a, b, flags=["contract"])
    )
    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: operation(a, b)) if vector in (a, b) else None
        )


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul,), "fmul")
_define((operator.truediv,), "fdiv")
least = _lane_by_lane(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
# 1 in each lane where the first is less than the second, and otherwise 0.
under = _lane_by_lane(
    lambda code, a, b: code.select(
        code.fcmp_ordered("<", a, b),
        ir.Constant(_VECTOR, [1.0] * LANES),
        ir.Constant(_VECTOR, None),
    )
)
zero = intrinsic(lambda _: (vector(), lambda *_: ir.Constant(_VECTOR, None)))
