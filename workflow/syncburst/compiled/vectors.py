"""Teaches Numba vectors of doubles, with which scalar code works on several numbers at once.

LLVM vectorizes a loop by itself, but checks its length and its arrays' overlap each time, which
takes longer than a short loop does. An array from `compiler.as_vectors` needs no loop:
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
    typeof_impl,
)

from syncburst.compiled.compiler import Lanes

_NUMBERS = types.Float, types.Integer, types.Boolean
_INDEX = ir.IntType(64)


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


class _Complex(_Lanes):
    """Factors for a vector whose lanes are real and imaginary parts in turn."""

    element, takes = types.float64, ()


class Mask(_Lanes):
    """What comparing vectors gives."""

    element, takes = types.boolean, (types.Boolean,)


class _Indices(_Lanes):
    element, takes = types.int64, ()


class _Words(_Lanes):
    """Random bits. They stand for doubles wherever those are asked for."""

    element, takes = types.int32, ()


@register_model(_Words)
@register_model(_Complex)
@register_model(_Indices)
@register_model(Vector)
@register_model(Mask)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


@typeof_impl.register(Lanes)
def _type_of(array: Lanes, context: Any) -> Any:
    # Called aligned, LLVM would take each vector to start at a multiple of its whole size.
    layout: Any = "C" if array.flags.c_contiguous else "A"
    kind = _Complex if array.dtype[0].base.kind == "c" else Vector
    return types.Array(kind(array.itemsize // 8), array.ndim, layout, aligned=False)


def _spread(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    empty, index = context.get_value_type(target)(ir.Undefined), ir.IntType(32)
    one = context.cast(builder, value, source, target.element)
    first = builder.insert_element(empty, one, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, target.count)(None))


for _plain in _NUMBERS:
    lower_cast(_plain, _Lanes)(_spread)


@lower_cast(_Words, Vector)
def _to_doubles(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return builder.sitofp(value, context.get_value_type(target))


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


def _on_bits(operation: Callable[..., Any], *operands: Any) -> Any:
    """Of doubles, by an `operation` on their bits, which is also given a maker of constants."""
    kind = _widest(*operands)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_vector = isinstance(kind, Vector)
        bits = ir.VectorType(_INDEX, kind.count) if is_vector else _INDEX

        def each(number: int) -> Any:
            return bits([number] * kind.count if is_vector else number)

        found = operation(builder, each, *(builder.bitcast(x, bits) for x in values))
        return builder.bitcast(found, values[0].type)

    return kind(*[kind] * len(operands)), emit


def _negated_if_odd(context: Any, x: Any, parity: Any) -> Any:
    """By the lowest bit of the double `parity`."""
    return _on_bits(lambda do, each, a, b: do.xor(a, do.shl(b, each(63))), x, parity)


def _exponent_bits(context: Any, x: Any) -> Any:
    """2⁵² plus the biased exponent of a positive number."""
    return _on_bits(lambda do, each, a: do.or_(do.lshr(a, each(52)), each(0x433 << 52)), x)


def _as_exponent(context: Any, x: Any) -> Any:
    """The other way: the power of two whose biased exponent is in the lowest bits."""
    return _on_bits(lambda do, each, a: do.shl(a, each(52)), x)


def _where(context: Any, condition: Any, a: Any, b: Any) -> Any:
    kind = _widest(condition, a, b)
    return kind(condition, kind, kind), lambda _, builder, __, values: builder.select(*values)


def _shuffled(builder: Any, value: Any, source: Callable[[int], int]) -> Any:
    lanes = [source(k) for k in range(value.type.count)]
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _times(context: Any, factor: Any, x: Any) -> Any:
    """For a `factor` that may be complex."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(factor, _Complex):
            return builder.fmul(*values)
        real, imaginary = (_shuffled(builder, values[0], lambda k, j=j: k & ~1 | j) for j in (0, 1))  # type: ignore[misc]
        turned = builder.fmul(imaginary, real.type([-1.0, 1.0] * (factor.count // 2)))
        turned = builder.fmul(turned, _shuffled(builder, values[1], lambda k: k ^ 1))
        return builder.fadd(builder.fmul(real, values[1]), turned)

    kind = _widest(factor, x)
    return kind(factor if isinstance(factor, _Complex) else kind, kind), emit


def _of_both_parts(context: Any, like: Any, x: Any) -> Any:
    """x, or if `like` is complex, the sum of each pair in both of its lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(like, Vector):
            return values[1]
        return builder.fadd(values[1], _shuffled(builder, values[1], lambda k: k ^ 1))

    return x(like, x), emit


def _any_of(context: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(mask.count)))

    return types.boolean(mask), emit


def parts_of(context: Any, builder: Any, kind: Any, value: Any = None) -> Any:
    """An array's data, shape and so on."""
    return context.make_array(kind)(context, builder, value)


def _contiguous(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    new = parts_of(context, builder, kind)
    strides = [_INDEX(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    layout = {"shape": shape, "strides": strides, "itemsize": strides[-1]}
    context.populate_array(new, data=builder.bitcast(data, new.data.type), meminfo=None, **layout)
    return new._getvalue()


def _view(given: tuple[Any, ...], dtype: Any, ndim: int, reshape: Callable[..., Any]) -> Any:
    """The signature and code that show a contiguous array, the first `given`, in another way."""
    result = types.Array(dtype, ndim, "C", aligned=not isinstance(dtype, _Lanes))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        old = parts_of(context, builder, given[0], values[0])
        shape = reshape(builder, cgutils.unpack_tuple(builder, old.shape), old.nitems)
        return _contiguous(context, builder, result, old.data, shape)

    return (result(*given), emit) if given[0].layout == "C" else None


def _flat(context: Any, array: Any) -> Any:
    """With one axis, on which constant offsets show that rows do not overlap."""
    return _view((array,), array.dtype, 1, lambda builder, shape, size: [size])


def _with_axis(array: Any, dtype: Any, length: int) -> Any:
    return _view((array,), dtype, array.ndim + 1, lambda _, shape, __: [*shape, _INDEX(length)])


def _in_vectors(context: Any, array: Any, lanes: Any) -> Any:
    """As `compiler.as_vectors`, for a constant number of lanes."""
    count, kind = lanes.literal_value, _Words if array.dtype == types.int32 else Vector

    def reshape(builder: Any, shape: list[Any], size: Any) -> list[Any]:
        return [*shape[:-1], builder.udiv(shape[-1], _INDEX(count))]

    return _view((array, lanes), kind(count), array.ndim, reshape)


def _registers(context: Any, like: Any, shape: Any) -> Any:
    """An array of `like`'s dtype and a constant shape, which LLVM can keep out of memory."""
    lengths = [length.literal_value for length in shape]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(like.dtype), math.prod(lengths))
        return _contiguous(context, builder, signature.return_type, data, [*map(_INDEX, lengths)])

    return like.copy(ndim=len(lengths), layout="C")(like, shape), emit


def _lanes_of(context: Any, like: Any, numbers: Any, first: Any) -> Any:
    """A vector of `like`'s kind, of contiguous `numbers` from `first` on, and zero outside."""
    kind = like.dtype

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = parts_of(context, builder, numbers, values[1])
        start, size = (
            _spread(context, builder, types.int64, _Indices(kind.count), each)
            for each in (values[2], array.nitems)
        )
        lanes = builder.add(start, start.type([*map(_INDEX, range(kind.count))]))
        result = context.get_value_type(kind)
        at = builder.bitcast(builder.gep(array.data, [values[2]]), result.as_pointer())
        given = at, ir.IntType(32)(8), builder.icmp_unsigned("<", lanes, size), result(None)
        declared = ir.FunctionType(result, [each.type for each in given])
        name = f"llvm.masked.load.v{kind.count}f64.p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), given)

    return (kind(like, numbers, types.int64), emit) if numbers.layout == "C" else None


flat: Any = intrinsic(_flat)
in_vectors: Any = intrinsic(prefer_literal=True)(_in_vectors)
lanes_of: Any = intrinsic(_lanes_of)
registers: Any = intrinsic(prefer_literal=True)(_registers)
negated_if_odd: Any = intrinsic(_negated_if_odd)
exponent_bits: Any = intrinsic(_exponent_bits)
as_exponent: Any = intrinsic(_as_exponent)
where: Any = intrinsic(_where)
any_of: Any = intrinsic(_any_of)
times: Any = intrinsic(_times)
of_both_parts: Any = intrinsic(_of_both_parts)
# An array of vectors as one of doubles [..., lane], and as [..., replica] with a single replica.
by_lane: Any = intrinsic(lambda context, x: _with_axis(x, types.float64, x.dtype.count))
as_replica: Any = intrinsic(lambda context, x: _with_axis(x, x.dtype, 1))
