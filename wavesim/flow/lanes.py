"""A number type for kernels that holds one value for each of `WIDTH` frames.

Code written with it reads as if it solved one frame, and each operation compiles to the widest
vector instructions the processor has. Lanes never mix, so a frame's result does not depend on the
frames beside it. Arrays keep the lanes on their last axis.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16


def lane_array(rows: int, columns: int, dtype: Any) -> np.ndarray:
    """Zeros of shape ``(rows, columns, WIDTH)`` that start on a cache line."""
    size = rows * columns * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(rows, columns, WIDTH)


class Lanes(types.Type):
    """`WIDTH` floats."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH)
        super().__init__(manager, lanes, vector)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, target: Lanes) -> Any:
    """Convert lanes to another precision, or copy a scalar into every lane."""
    vector = context.get_value_type(target)
    if kind == target:
        return value
    if isinstance(kind, Lanes):
        return (builder.fpext if target.dtype == types.float64 else builder.fptrunc)(value, vector)
    scalar = context.cast(builder, value, kind, target.dtype)
    first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """To ``array[row, column]``, or to the first of its lanes."""
    kind = signature.args[0]
    place = [context.cast(builder, args[i], signature.args[i], types.intp) for i in (1, 2)]
    place += [context.get_constant(types.intp, 0)] * (kind.ndim - 2)
    array = context.make_array(kind)(context, builder, args[0])
    return cgutils.get_item_pointer(context, builder, kind, array, place)


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """``array[row, column]`` as lanes. A 2D array gives its one value to all of them."""
    lanes = Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, signature, args)
        if array.ndim == 2:
            return _as_lanes(context, builder, builder.load(pointer), array.dtype, lanes)
        vector = context.get_value_type(lanes)
        return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=4, typ=vector)

    return (lanes(array, row, column), build) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """``array[row, column, :] = value``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = _as_lanes(context, builder, args[3], signature.args[3], Lanes(array.dtype))
        pointer = _pointer(context, builder, signature, args)
        builder.store(lanes, builder.bitcast(pointer, lanes.type.as_pointer()), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.ndim == 3
    return (types.void(array, row, column, value), build) if fits else None


@intrinsic
def gather(_: Any, array: Any, column: Any) -> Any:
    """``array[:WIDTH, column]`` of a 2D array with any strides, as float64 lanes."""
    lanes = Lanes(types.float64)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        index = context.cast(builder, args[1], column, types.intp)
        vector = context.get_value_type(Lanes(array.dtype))(None)
        for k in range(WIDTH):
            place = [context.get_constant(types.intp, k), index]
            value = builder.load(cgutils.get_item_pointer(context, builder, array, source, place))
            vector = builder.insert_element(vector, value, ir.IntType(32)(k))
        return _as_lanes(context, builder, vector, Lanes(array.dtype), lanes)

    return lanes(array, column), build


@intrinsic
def zero(_: Any, array: Any) -> Any:
    """Lanes of zeros, in the precision of an array."""
    lanes = Lanes(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """One lane, as a scalar."""
    return value.dtype(value, index), lambda _, builder, __, args: builder.extract_element(*args)


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """Type and code for an operation on lanes and scalars, in the widest precision of the lanes."""
    precisions = [kind.dtype for kind in kinds if isinstance(kind, Lanes)]
    lanes = Lanes(max(precisions, key=lambda dtype: dtype.bitwidth))

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, lanes) for pair in pairs))

    return lanes(*kinds), build


@intrinsic
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then if a > b else otherwise`` in each lane."""

    def emit(builder: Any, a: Any, b: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), *choices)

    return _elementwise(emit, a, b, then, otherwise)


def _function(name: str) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = 32 if isinstance(value.type.element, ir.FloatType) else 64
        kind = ir.FunctionType(value.type, [value.type])
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.{name}.v{WIDTH}f{bits}"
        )
        return builder.call(function, [value])

    return intrinsic(lambda _, value: _elementwise(emit, value))


sqrt, rint = _function("sqrt"), _function("rint")


def _define(instruction: str, *operators: Any) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=("contract",))

    operation = intrinsic(lambda _, a, b: _elementwise(emit, a, b))

    def choose(a: Any, b: Any) -> Any:
        applies = isinstance(a, Lanes) or isinstance(b, Lanes)
        return (lambda a, b: operation(a, b)) if applies else None

    choose.__annotations__ = {}  # Numba wants the same signature as the lambda's.
    for symbol in operators:
        overload(symbol)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
