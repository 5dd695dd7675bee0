"""Sixteen float32 values at a time, for kernels that the compiler does not vectorise well by itself.

LLVM maps these onto whatever vectors the processor has. They hold 16 reals, or 8 complex numbers as
I and Q in turn, and exist only inside kernels. Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from hil.dsp.arrays import Integers, Reals, subkernel

WIDTH = 16
START: Any = np.int64(0)  # as an argument, a plain 0 would have its subkernel compiled again
Lanes: TypeAlias = Any
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FAST = ["contract"]  # a product and a sum may become one instruction


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES, _REAL = _LanesType(), types.float32


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _instruction(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Any]:
    """Makes `emit(builder, *values)` callable from a kernel, with arguments of these kinds."""

    def declare(emit: Callable[..., Any]) -> Any:
        def typed(*_: Any) -> Any:
            return result(*kinds), lambda _, builder, __, values: emit(builder, *values)

        by_count = (lambda c, a: typed(), lambda c, a, b: typed(), lambda c, a, b, d, e: typed())
        return intrinsic(by_count[len(kinds) // 2])

    return declare


def _shuffle(builder: Any, value: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    if (kind.dtype, kind.layout) != (_REAL, "C"):
        raise TypeError("lanes need a contiguous float32 array")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """From this place in the array, taken as flat."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _LANES(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), emit


@_instruction(_LANES, _REAL, _REAL)
def pairs(builder: Any, re: Any, im: Any) -> Any:
    """One complex number in every pair of lanes."""
    vector = ir.Constant(_VECTOR, None)
    for place, value in enumerate((re, im)):
        vector = builder.insert_element(vector, value, ir.IntType(32)(place))
    return _shuffle(builder, vector, [0, 1] * (WIDTH // 2))


@_instruction(_LANES, _REAL)
def spread(builder: Any, value: Any) -> Any:
    """One number in every lane."""
    return _shuffle(
        builder, builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0)), [0] * WIDTH
    )


@_instruction(_LANES, _LANES, _LANES, _LANES, _LANES)
def where_greater(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


@_instruction(_LANES, _LANES)
def absolute(builder: Any, value: Any) -> Any:
    whole = ir.VectorType(ir.IntType(32), WIDTH)
    return builder.bitcast(
        builder.and_(builder.bitcast(value, whole), ir.Constant(whole, [0x7FFFFFFF] * WIDTH)), _VECTOR
    )


@_instruction(_LANES, _LANES)
def turned(builder: Any, value: Any) -> Any:
    """Complex numbers times j."""
    swapped = _shuffle(builder, value, [place ^ 1 for place in range(WIDTH)])
    return builder.fmul(swapped, ir.Constant(_VECTOR, [-1.0, 1.0] * (WIDTH // 2)), flags=_FAST)


@_instruction(_LANES, _LANES)
def _reals(builder: Any, value: Any) -> Any:
    return _shuffle(builder, value, [place & ~1 for place in range(WIDTH)])


@_instruction(_LANES, _LANES)
def _imaginaries(builder: Any, value: Any) -> Any:
    return _shuffle(builder, value, [place | 1 for place in range(WIDTH)])


@_instruction(_REAL, _LANES)
def total(builder: Any, value: Any) -> Any:
    for distance in (8, 4, 2, 1):
        value = builder.fadd(value, _shuffle(builder, value, [place ^ distance for place in range(WIDTH)]))
    return builder.extract_element(value, ir.IntType(32)(0))


def _define(sign: Callable[..., Any], name: str) -> None:
    apply = _instruction(_LANES, _LANES, _LANES)(
        lambda builder, a, b: getattr(builder, name)(a, b, flags=_FAST)
    )
    overload(sign)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


for _sign, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_sign, _name)


@subkernel
def product(a: Lanes, b: Lanes) -> Lanes:
    """Of complex numbers."""
    return a * _reals(b) + turned(a) * _imaginaries(b)


@subkernel
def complex_total(value: Lanes) -> complex:
    return complex(total(value * pairs(1, 0)), total(value * pairs(0, 1)))


@subkernel
def weighted_sum(
    out: Reals, first: int, count: int, x: Reals, start: int, taps: Reals, offsets: Integers
) -> None:
    """out[first + i] = sum of taps[j] x[start + i + offsets[j]], for i under count: any real filter."""
    if count < WIDTH:
        for i in range(count):
            value = np.float32(0)
            for j in range(len(taps)):
                value += taps[j] * x[start + i + offsets[j]]
            out[first + i] = value
        return
    whole = count - count % (4 * WIDTH)
    for i in range(0, whole, 4 * WIDTH):
        a = b = c = d = spread(0)
        for j in range(len(taps)):
            tap, at = spread(taps[j]), start + i + offsets[j]
            a, b = a + tap * load(x, at), b + tap * load(x, at + WIDTH)
            c, d = c + tap * load(x, at + 2 * WIDTH), d + tap * load(x, at + 3 * WIDTH)
        store(out, first + i, a)
        store(out, first + i + WIDTH, b)
        store(out, first + i + 2 * WIDTH, c)
        store(out, first + i + 3 * WIDTH, d)
    for i in range(whole, count, 2 * WIDTH):  # the last vectors overlap, to end at the end
        one, other = min(i, count - WIDTH), min(i + WIDTH, count - WIDTH)
        a = b = spread(0)
        for j in range(len(taps)):
            tap, at = spread(taps[j]), start + offsets[j]
            a, b = a + tap * load(x, at + one), b + tap * load(x, at + other)
        store(out, first + one, a)
        store(out, first + other, b)
