"""Teaches Numba vectors of doubles, with which scalar code works on several numbers at once.

LLVM vectorizes a loop by itself, but checks its length and its arrays' overlap each time, which
takes longer than a short loop does. An array of the dtype `arguments.vector(n)` needs no loop:
its elements add, compare and mix with plain numbers, and each lane rounds as a number would.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

_NUMBERS = types.Float, types.Integer, types.Boolean


class _Lanes(types.Type):
    element: Any
    takes: tuple[Any, ...]  # the plain types that stand for the same in every lane

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"{type(self).__name__}{count}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.takes) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, self.takes) else None


class Vector(_Lanes):
    element, takes = types.float64, _NUMBERS


class Mask(_Lanes):
    """What comparing vectors gives."""

    element, takes = types.boolean, (types.Boolean,)


class _Indices(_Lanes):
    element, takes = types.int64, ()


@register_model(_Indices)
@register_model(Vector)
@register_model(Mask)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def _spread(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    empty, index = context.get_value_type(target)(ir.Undefined), ir.IntType(32)
    one = context.cast(builder, value, source, target.element)
    first = builder.insert_element(empty, one, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, target.count)(None))


for _plain in _NUMBERS:
    lower_cast(_plain, _Lanes)(_spread)


def _declare(function: Any, kind: type, result: type, count: int) -> None:
    """`function` of `count` operands, of which one at least is of this `kind`."""

    def typer(a: Any, b: Any = None) -> Any:
        own: Any = next((each for each in (a, b) if isinstance(each, kind)), None)
        return own and result(own.count)(*[own] * count)

    type_callable(function)(lambda context: typer)


def _teach(function: Any, kind: type, result: type, emit: Callable[..., Any], count: int) -> None:
    _declare(function, kind, result, count)

    @lower_builtin(function, *[kind] * count)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *values)


def _llvm(name: str) -> Callable[..., Any]:
    """One of LLVM's functions of doubles, or of vectors."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        declared = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _teach_by_lane(function: Any, count: int) -> None:
    """One of the library's functions, which take single numbers."""
    _declare(function, Vector, Vector, count)

    @lower_builtin(function, *[Vector] * count)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        single = context.get_function(function, types.float64(*[types.float64] * count))
        result = values[0]
        for lane in map(ir.IntType(32), range(signature.return_type.count)):
            value = single(builder, [builder.extract_element(each, lane) for each in values])
            result = builder.insert_element(result, value, lane)
        return result


for _name, _own in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    for _form in _name, f"i{_name}":
        _teach(getattr(operator, _form), Vector, Vector, getattr(ir.IRBuilder, _own), 2)
for _name, _own in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "=="):
    _teach(getattr(operator, _name), Vector, Mask, _comparison(_own), 2)
_teach(operator.ne, Vector, Mask, lambda builder, a, b: builder.fcmp_unordered("!=", a, b), 2)
_teach(operator.neg, Vector, Vector, ir.IRBuilder.fneg, 1)
_teach(operator.pow, Vector, Vector, _llvm("pow"), 2)
_teach(abs, Vector, Vector, _llvm("fabs"), 1)
_teach(math.sqrt, Vector, Vector, _llvm("sqrt"), 1)
_teach_by_lane(math.atan2, 2)
for _name in "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "log10":
    _teach_by_lane(getattr(math, _name), 1)
_teach(operator.and_, Mask, Mask, ir.IRBuilder.and_, 2)
_teach(operator.or_, Mask, Mask, ir.IRBuilder.or_, 2)
_teach(operator.invert, Mask, Mask, ir.IRBuilder.not_, 1)


def _widest(*kinds: Any) -> Any:
    return next((Vector(k.count) for k in kinds if isinstance(k, _Lanes)), types.float64)


def _of_doubles(name: str, *operands: Any) -> Any:
    kind = _widest(*operands)
    return kind(*[kind] * len(operands)), lambda _, builder, __, x: _llvm(name)(builder, *x)


# These take vectors or plain numbers.
fma: Any = intrinsic(lambda context, a, b, c: _of_doubles("fma", a, b, c))
rint: Any = intrinsic(lambda context, x: _of_doubles("rint", x))
floor: Any = intrinsic(lambda context, x: _of_doubles("floor", x))


def _negated_if_odd(context: Any, x: Any, parity: Any) -> Any:
    """By the lowest bit of the double `parity`."""
    kind = _widest(x, parity)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        bits = ir.VectorType(word, kind.count) if isinstance(kind, Vector) else word
        own, odd = (builder.bitcast(each, bits) for each in values)
        shift = bits([63] * kind.count if isinstance(kind, Vector) else 63)
        return builder.bitcast(builder.xor(own, builder.shl(odd, shift)), values[0].type)

    return kind(kind, kind), emit


def _where(context: Any, condition: Any, a: Any, b: Any) -> Any:
    kind = _widest(condition, a, b)
    return kind(condition, kind, kind), lambda _, builder, __, values: builder.select(*values)


def _any_of(context: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(mask.count)))

    return types.boolean(mask), emit


def _with_axis(array: Any, dtype: Any, length: int) -> Any:
    """The signature and code that give a contiguous array a last axis, of this dtype."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        old = context.make_array(array)(context, builder, values[0])
        new = context.make_array(signature.return_type)(context, builder)
        count, size = ir.IntType(64)(length), ir.IntType(64)(8 * array.dtype.count // length)
        context.populate_array(
            new,
            data=builder.bitcast(old.data, new.data.type),
            shape=[*cgutils.unpack_tuple(builder, old.shape), count],
            strides=[*cgutils.unpack_tuple(builder, old.strides), size],
            itemsize=size,
            meminfo=None,
        )
        return new._getvalue()

    result = types.Array(dtype, array.ndim + 1, "C", aligned=dtype != array.dtype)
    return (result(array), emit) if array.layout == "C" else None


def _registers(context: Any, like: Any, shape: Any) -> Any:
    """An array of `like`'s dtype and a constant shape, which LLVM can keep out of memory."""
    lengths = [length.literal_value for length in shape]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        new, index = context.make_array(signature.return_type)(context, builder), ir.IntType(64)
        element = context.get_data_type(like.dtype)
        size = context.get_abi_sizeof(element)
        context.populate_array(
            new,
            data=cgutils.alloca_once(builder, element, math.prod(lengths)),
            shape=[index(length) for length in lengths],
            strides=[index(size * math.prod(lengths[k + 1 :])) for k in range(len(lengths))],
            itemsize=size,
            meminfo=None,
        )
        return new._getvalue()

    return like.copy(ndim=len(lengths), layout="C")(like, shape), emit


def _lanes_of(context: Any, like: Any, numbers: Any, first: Any) -> Any:
    """A vector of `like`'s kind, of contiguous `numbers` from `first` on, and zero outside."""
    kind, index = like.dtype, ir.IntType(64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(numbers)(context, builder, values[1])
        start, size = (
            _spread(context, builder, types.int64, _Indices(kind.count), each)
            for each in (values[2], array.nitems)
        )
        lanes = builder.add(start, start.type([index(k) for k in range(kind.count)]))
        result = context.get_value_type(kind)
        at = builder.bitcast(builder.gep(array.data, [values[2]]), result.as_pointer())
        given = at, ir.IntType(32)(8), builder.icmp_unsigned("<", lanes, size), result(None)
        declared = ir.FunctionType(result, [each.type for each in given])
        name = f"llvm.masked.load.v{kind.count}f64.p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), given)

    return (kind(like, numbers, types.int64), emit) if numbers.layout == "C" else None


lanes_of: Any = intrinsic(_lanes_of)
registers: Any = intrinsic(prefer_literal=True)(_registers)
negated_if_odd: Any = intrinsic(_negated_if_odd)
where: Any = intrinsic(_where)
any_of: Any = intrinsic(_any_of)
# An array of vectors as one of doubles [..., lane], and as [..., replica] with a single replica.
by_lane: Any = intrinsic(lambda context, x: _with_axis(x, types.float64, x.dtype.count))
as_replica: Any = intrinsic(lambda context, x: _with_axis(x, x.dtype, 1))
