"""Sixteen float32 values that a kernel holds in registers and works on at once.

numba vectorises only long, plain loops. The hottest of ours are short or keep several sums, so they use this
type, with +, -, * and /. LLVM maps it onto whatever vector registers the processor has. The default
fill takes 1.2 to 1.4 times as long with plain loops in their place.

Places are flat indices into C-contiguous arrays, and are not checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
Lanes = Any  # has no Python form: it exists only inside kernels

_VECTOR, _BYTES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(8), LANES)
_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic  # callers leave out the first argument
_FUSED = ("contract",)  # lets a product and a sum become one instruction


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """An empty float32 array that starts on a cache line, so that no load of whole lanes spans two."""
    size = math.prod(shape)
    spare = np.empty(size + LANES, np.float32)
    start = -(spare.ctypes.data // spare.itemsize) % LANES
    return spare[start : start + size].reshape(shape)


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _is_flat(array: Any, *dtypes: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype in dtypes and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any = _VECTOR) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@_intrinsic
def load(typing: Any, array: Any, place: Any) -> Any:
    """The values from `place` on, of a float32 or uint8 array."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = _BYTES if array.dtype == types.uint8 else _VECTOR
        values = builder.load(_address(context, builder, signature, arguments, kind), align=1)
        return builder.uitofp(values, _VECTOR) if kind is _BYTES else values

    return (_TYPE(array, types.intp), code) if _is_flat(array, types.float32, types.uint8) else None


@_intrinsic
def load_one(typing: Any, array: Any, place: Any) -> Any:
    """The value at `place` of a float32 array, in every lane."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = builder.load(_address(context, builder, signature, arguments, _VECTOR.element))
        return _widened(context, builder, number, types.float32)

    return (_TYPE(array, types.intp), code) if _is_flat(array, types.float32) else None


@_intrinsic
def store(typing: Any, array: Any, place: Any, values: Any) -> Any:
    """Write a vector of `values` into a contiguous float32 `array`, from the flat index `place` on."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, _TYPE), code) if _is_flat(array, types.float32) else None


@_intrinsic
def prefetch(typing: Any, array: Any, place: Any) -> Any:
    """Start to bring the values at `place` into the second-level cache. It may lie outside the array."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, number = _address(context, builder, signature, arguments, ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(2), number(1)])  # to read, that cache, data

    return (types.void(array, types.intp), code) if _is_flat(array, types.float32) else None


@_intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _TYPE(number), lambda context, builder, _, given: _widened(context, builder, given[0], number)


def _reduction(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation that makes one number of the lanes, always in the same order."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rest, indices = arguments[0], ir.VectorType(ir.IntType(32), LANES)
        for turn in (8, 4, 2, 1):
            turned = builder.shuffle_vector(rest, rest, indices([i ^ turn for i in range(LANES)]))
            rest = instruction(builder, rest, turned)
        return builder.extract_element(rest, ir.IntType(32)(0))

    return _intrinsic(lambda typing, values: (types.float32(_TYPE), code))


@_intrinsic
def root(typing: Any, values: Any) -> Any:
    """The square root of each lane."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(builder.module.declare_intrinsic(f"llvm.sqrt.v{LANES}f32", (), kind), arguments)

    return _TYPE(_TYPE), code


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _binary(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on two sets of lanes, either of which may be a number."""

    def typed(typing: Any, one: Any, other: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return instruction(builder, *(_widened(context, builder, *pair) for pair in pairs))

        return _TYPE(one, other), code

    return intrinsic(typed)


largest = _reduction(_larger)
summed = _reduction(lambda builder, a, b: builder.fadd(a, b))
maximum = _binary(_larger)
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
equal = _binary(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("==", a, b), _VECTOR))  # 1 or 0


def _operator(name: str) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, f"f{name[-3:]}")(a, b, flags=_FUSED))

    def chosen(one, other):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 - numba compares annotations
        return (lambda one, other: operation(one, other)) if _TYPE in (one, other) else None

    overload(getattr(operator, name))(chosen)
    overload(getattr(operator, f"i{name}"))(chosen)


for _name in ("add", "sub", "mul", "truediv"):
    _operator(_name)
