"""Writes the machine code that stands between Python and a kernel.

It checks and unpacks the arguments, and releases the GIL. It uses only Python's stable interface
and the layout of NumPy's arrays, so that it runs without Numba.
"""

import ctypes
from itertools import count
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from syncburst.compiled.arguments import kind_of_number
from syncburst.compiled.machine import SYMBOL
from syncburst.compiled.vectors import Vector

_BYTE, _INT, _LONG, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_OBJECT = _BYTE.as_pointer()
_CONTIGUOUS, _ALIGNED, _WRITEABLE = 0x1, 0x100, 0x400  # NumPy's flags

# Each kind of number: its type in C, and Python's functions that read and that make one.
_NUMBERS = {
    "bool": (_INT, "PyObject_IsTrue", "PyBool_FromLong"),
    "int64": (_LONG, "PyLong_AsLongLong", "PyLong_FromLongLong"),
    "uint64": (_LONG, "PyLong_AsUnsignedLongLongMask", "PyLong_FromUnsignedLongLong"),
    "float64": (_DOUBLE, "PyFloat_AsDouble", "PyFloat_FromDouble"),
}


class _Array(ctypes.Structure):
    """The start of NumPy's PyArrayObject. Its type lies where that of any object does."""

    _fields_ = (
        ("references", ctypes.c_byte * (object.__basicsize__ - ctypes.sizeof(ctypes.c_void_p))),
        ("type", ctypes.c_void_p),
        ("data", ctypes.c_void_p),
        ("ndim", ctypes.c_int),
        ("shape", ctypes.c_void_p),
        ("strides", ctypes.c_void_p),
        ("base", ctypes.c_void_p),
        ("dtype", ctypes.c_void_p),
        ("flags", ctypes.c_int),
    )


def numba_type(value: Any) -> Any:
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([numba_type(part) for part in value], type(value))
    if isinstance(value, np.ndarray):
        layout: Any = "C" if value.flags.c_contiguous else "A"
        if value.dtype.names:  # which LLVM would else take to be aligned to their whole size
            lanes, readonly = Vector(value.itemsize // 8), not value.flags.writeable
            return types.Array(lanes, value.ndim, layout, readonly, aligned=False)
        return types.Array(from_dtype(value.dtype), value.ndim, layout, not value.flags.writeable)
    return getattr(types, str(kind_of_number(value)))


def write_launcher(compiled: Any, arguments: tuple[Any, ...]) -> ir.Module:
    """For Numba's result of compiling a kernel, and arguments like those that it will get."""
    context, description = compiled.target_context, compiled.fndesc
    module = compiled.library.create_ir_module(SYMBOL)
    function = ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT]), SYMBOL)
    function.attributes.alignstack = 64  # or a vector on the stack may straddle two cache lines
    writer = _Writer(context, function)
    builder, returned, taken = writer.builder, description.restype, description.argtypes
    values = writer.unpack_parts(function.args[0], arguments)
    with builder.if_then(cgutils.is_not_null(builder, writer.call("PyErr_Occurred", _OBJECT))):
        builder.ret(_OBJECT(None))  # an integer was too large

    kernel_type = context.call_conv.get_function_type(returned, taken)
    kernel = ir.Function(module, kernel_type, description.llvm_func_name)
    thread = writer.call("PyEval_SaveThread", _OBJECT)
    status, result = context.call_conv.call_function(builder, kernel, returned, taken, values)
    writer.call("PyEval_RestoreThread", ir.VoidType(), thread)

    with builder.if_then(status.is_error, likely=False):
        # Numba describes an exception by a pickle and its length, which go to `Kernel` as bytes.
        raised = builder.load(status.excinfoptr)
        start, length = (builder.extract_value(raised, k) for k in range(2))
        builder.ret(
            writer.call("PyBytes_FromStringAndSize", _OBJECT, start, builder.sext(length, _LONG))
        )
    builder.ret(writer.pack(result, types.unliteral(returned)))
    return module


class _Writer:
    def __init__(self, context: Any, function: ir.Function) -> None:
        self.context, self.identities = context, function.args[1]
        self.builder = ir.IRBuilder(function.append_basic_block("entry"))
        self.places = count(1)
        self.refusal = function.append_basic_block("refusal")
        with self.builder.goto_block(self.refusal):
            self.call("Py_IncRef", ir.VoidType(), answer := self.identity(0))
            self.builder.ret(answer)

    def call(self, name: str, returned: ir.Type, *values: Any) -> Any:
        kind = ir.FunctionType(returned, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, values)

    def identity(self, place: int) -> Any:
        return self.call("PyTuple_GetItem", _OBJECT, self.identities, _LONG(place))

    def field(self, item: Any, name: str, kind: ir.Type) -> Any:
        address = self.builder.gep(item, [_LONG(getattr(_Array, name).offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def require(self, found: Any, expected: Any) -> None:
        onward = self.builder.append_basic_block()
        self.builder.cbranch(
            self.builder.icmp_unsigned("==", found, expected), onward, self.refusal
        )
        self.builder.position_at_end(onward)

    def require_identity(self, item: Any, name: str) -> None:
        self.require(self.field(item, name, _OBJECT), self.identity(next(self.places)))

    def unpack_parts(self, item: Any, like: tuple[Any, ...]) -> list[Any]:
        self.require_identity(item, "type")
        self.require(self.call("PyTuple_Size", _LONG, item), _LONG(len(like)))
        return [
            self.unpack(self.call("PyTuple_GetItem", _OBJECT, item, _LONG(k)), part)
            for k, part in enumerate(like)
        ]

    def unpack(self, item: Any, like: Any) -> Any:
        kind = numba_type(like)
        if isinstance(like, tuple):
            return self.context.make_tuple(self.builder, kind, self.unpack_parts(item, like))
        self.require_identity(item, "type")
        if isinstance(like, np.ndarray):
            return self.unpack_array(item, kind)
        in_c, reader, _ = _NUMBERS[kind.name]
        number = self.call(reader, in_c, item)
        return cgutils.as_bool_bit(self.builder, number) if kind == types.boolean else number

    def unpack_array(self, item: Any, kind: Any) -> Any:
        builder = self.builder
        self.require_identity(item, "dtype")
        self.require(self.field(item, "ndim", _INT), _INT(kind.ndim))
        flags = builder.and_(
            self.field(item, "flags", _INT), _INT(_CONTIGUOUS | _ALIGNED | _WRITEABLE)
        )
        self.require(
            flags, _INT(_ALIGNED | _CONTIGUOUS * (kind.layout == "C") | _WRITEABLE * kind.mutable)
        )

        def lengths(name: str) -> list[Any]:
            first = self.field(item, name, _LONG.as_pointer())
            return [builder.load(builder.gep(first, [_LONG(k)])) for k in range(kind.ndim)]

        array = self.context.make_array(kind)(self.context, builder)
        element = self.context.get_data_type(kind.dtype)
        self.context.populate_array(
            array,
            data=self.field(item, "data", element.as_pointer()),
            shape=lengths("shape"),
            strides=lengths("strides"),
            itemsize=self.context.get_abi_sizeof(element),
            meminfo=None,
        )
        return array._getvalue()

    def pack(self, result: Any, kind: Any) -> Any:
        if kind == types.none:
            nothing = self.context.insert_const_string(self.builder.module, "")
            return self.call("Py_BuildValue", _OBJECT, nothing)
        if kind == types.boolean:
            return self.call(_NUMBERS["bool"][2], _OBJECT, self.builder.zext(result, _LONG))
        if kind not in types.integer_domain | types.real_domain:
            raise TypeError(f"A kernel returns a number or nothing, not {kind}.")
        wide = "float64" if kind in types.real_domain else "int64" if kind.signed else "uint64"
        result = self.context.cast(self.builder, result, kind, getattr(types, wide))
        return self.call(_NUMBERS[wide][2], _OBJECT, result)
