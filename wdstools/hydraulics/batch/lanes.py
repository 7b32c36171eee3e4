"""A number type for compiled code that holds one value for each of `WIDTH` cases, in the processor's vector registers.

A kernel written with it reads like one for a single case. Arithmetic works lane by lane and a plain number stands for
the same value in every lane; a comparison gives a mask, for `where`, `&`, `|`, `~` and `bits`. A table of lanes is
an array of shape (rows, WIDTH), read with `get` and written with `put`. LLVM splits the vectors to fit any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
ALL = (1 << WIDTH) - 1  # the `bits` of a mask that holds in every lane

Lanes = Any  # in annotations: a value of the compiled type, which Python itself never sees
Mask = Any

_instruction: Any = intrinsic  # its first argument is numba's, so a type checker must not count them
_CACHE_LINE_BYTES = 64
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_FUSED = ("contract",)
_FRACTION_BITS = 52


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_LANES, _MASK = _LanesType("lanes"), _MaskType("mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def table(rows: int, dtype: Any = float) -> np.ndarray:
    """A table of zeros that starts on a cache line, so that no load straddles two."""
    size = rows * WIDTH * np.dtype(dtype).itemsize
    block = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -block.ctypes.data % _CACHE_LINE_BYTES
    return block[start : start + size].view(dtype).reshape(rows, WIDTH)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind in (_LANES, _MASK):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lowered(build: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *(_spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    return lower


def _unary(function: Any, kind: Any, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a: kind if a == kind else None)
    lower_builtin(function, type(kind))(_lowered(build))


def _binary(function: Any, given: Any, result: Any, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: result if given in (a, b) else None)
    for pair in ((type(given), type(given)), (type(given), types.Number), (types.Number, type(given))):
        lower_builtin(function, *pair)(_lowered(build))


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [value])

    return build


def _define_operators() -> None:
    for name, step in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _binary(function, _LANES, _LANES, lambda build, a, b, step=step: getattr(build, step)(a, b, flags=_FUSED))
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _binary(getattr(operator, name), _LANES, _MASK, lambda build, a, b, sign=sign: build.fcmp_ordered(sign, a, b))
    _binary(operator.and_, _MASK, _MASK, lambda build, a, b: build.and_(a, b))
    _binary(operator.or_, _MASK, _MASK, lambda build, a, b: build.or_(a, b))
    _unary(operator.invert, _MASK, lambda build, a: build.not_(a))
    _unary(operator.neg, _LANES, lambda build, a: build.fneg(a))
    _unary(abs, _LANES, _llvm("fabs"))


_define_operators()


def _row(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], kinds[1], types.intp)
    if kinds[0].ndim == 1:
        return builder.gep(data, [index])
    first = builder.gep(data, [builder.mul(index, index.type(WIDTH))])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kinds[0].dtype), WIDTH).as_pointer())


@_instruction
def get(_: Any, rows: Any, row: Any) -> Any:
    """A row of a table of floats or small integers. Of a plain array, its one value in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_row(context, builder, signature.args, values), align=1)
        if rows.ndim == 1:
            return _spread(context, builder, value, rows.dtype)
        return value if rows.dtype == types.float64 else builder.sitofp(value, _FLOATS)

    return _LANES(rows, row), lower


@_instruction
def put(_: Any, rows: Any, row: Any, value: Any) -> Any:
    """Write a row of a table."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place, lanes = _row(context, builder, signature.args, values), _spread(context, builder, values[2], value)
        builder.store(lanes if rows.dtype == types.float64 else builder.fptosi(lanes, place.type.pointee), place, 1)

    return types.void(rows, row, value), lower


@_instruction
def add(_: Any, rows: Any, row: Any, value: Any) -> Any:
    """Add to a row of a table."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _row(context, builder, signature.args, values)
        total = builder.fadd(builder.load(place, align=8), _spread(context, builder, values[2], value), flags=_FUSED)
        builder.store(total, place, 8)

    return types.void(rows, row, value), lower


@_instruction
def every(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _LANES(number), _lowered(lambda _, value: value)


@_instruction
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the mask holds."""
    return _LANES(mask, chosen, otherwise), _lowered(lambda build, *values: build.select(*values))


@_instruction
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""
    return _LANES(a, b), _lowered(lambda build, a, b: build.select(build.fcmp_ordered(">", a, b), a, b))


@_instruction
def smaller(_: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where either is NaN."""
    return _LANES(a, b), _lowered(lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b))


@_instruction
def root(_: Any, value: Any) -> Any:
    """The square root."""
    return _LANES(value), _lowered(_llvm("sqrt"))


@_instruction
def bits(_: Any, mask: Any) -> Any:
    """A mask as an integer whose bit i stands for lane i."""
    return types.int64(mask), _lowered(lambda build, a: build.zext(build.bitcast(a, ir.IntType(WIDTH)), ir.IntType(64)))


@_instruction
def lanes_in(_: Any, word: Any) -> Any:
    """The mask of the lanes whose bits are set: the reverse of `bits`."""
    return _MASK(types.int64), lambda _, build, __, args: build.bitcast(build.trunc(args[0], ir.IntType(WIDTH)), _FLAGS)


def _words(number: int) -> Any:
    return _WORDS([number] * WIDTH)


@_instruction
def exponent_field(_: Any, value: Any) -> Any:
    """2**52 plus the exponent field of a positive number, which is 1023 more than its binary exponent."""

    def build(builder: Any, number: Any) -> Any:
        field = builder.lshr(builder.bitcast(number, _WORDS), _words(_FRACTION_BITS))
        return builder.bitcast(builder.or_(field, _words((1023 + _FRACTION_BITS) << _FRACTION_BITS)), _FLOATS)

    return _LANES(value), _lowered(build)


@_instruction
def with_exponent_field(_: Any, value: Any) -> Any:
    """The power of two whose `exponent_field` is given."""

    def build(builder: Any, field: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(field, _WORDS), _words(_FRACTION_BITS)), _FLOATS)

    return _LANES(value), _lowered(build)
