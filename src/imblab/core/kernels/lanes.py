"""`Lanes`: 32 doubles or 64 floats that a kernel treats as one number.

LLVM maps them to whatever vector registers the CPU has. So a loop over `Lanes` is vectorised by
construction, `exp` included, and its sums are added in the same order on every CPU.

An array that holds lanes is C-contiguous, and its last axis is one `Lanes` long.
`+ - * /` work between lanes, and between lanes and scalars.
"""

import operator
from collections.abc import Callable
from ctypes import addressof, c_char
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# Callers leave out the first argument of an intrinsic, which a type checker cannot know.
intrinsic: Any = extending.intrinsic

WIDTH = 32
SINGLE_WIDTH = 64
FOLDED = 4
"""`accumulate` keeps a quarter of the lanes as partial sums."""
_FUSE = ("contract",)


class Lanes(types.Type):
    """Numba's type for a vector of numbers that the processor handles at once."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.width = WIDTH if dtype == types.float64 else SINGLE_WIDTH
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """An array that starts on a cache line. Loads that straddle two lines cost double."""
    size = prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -addressof(c_char.from_buffer(raw.data)) % 64)


def as_lanes(values: np.ndarray) -> np.ndarray:
    """A vector of doubles as rows of lanes, padded with zeros."""
    padded = np.zeros(len(values) + -len(values) % WIDTH)
    padded[: len(values)] = values
    return padded.reshape(-1, WIDTH)


def _shuffle(builder: Any, vector: Any, picks: Any) -> Any:
    picks = list(picks)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return builder.shuffle_vector(vector, vector, mask)


def _first_lanes(*arguments: Any) -> Any:
    return next((argument for argument in arguments if isinstance(argument, Lanes)), None)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, with each scalar repeated in every lane."""
    lanes = _first_lanes(*signature.args)
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, Lanes):
            empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
            scalar = context.cast(builder, value, kind, lanes.dtype)
            first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
            value = _shuffle(builder, first, [0] * lanes.width)
        vectors.append(value)
    return vectors


def _elementwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *_operands(context, builder, signature, values)
    )


def _define_operator(name: str, instruction: str) -> None:
    lowering = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE))
    for function in (getattr(operator, name), getattr(operator, "i" + name)):
        type_callable(function)(lambda context: lambda a, b: _first_lanes(a, b))
        for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *kinds)(lowering)


_define_operator("add", "fadd")
_define_operator("sub", "fsub")
_define_operator("mul", "fmul")
_define_operator("truediv", "fdiv")


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    is_tuple = isinstance(index_type, types.BaseTuple)
    index = cgutils.unpack_tuple(builder, values[1]) if is_tuple else [values[1]]
    position = index[0]
    if is_tuple:
        rows = cgutils.unpack_tuple(builder, array.shape)[1]
        position = builder.add(builder.mul(position, rows), index[1])
    vector = ir.VectorType(context.get_data_type(array_type.dtype), width)
    return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [position])


def _halve(builder: Any, vector: Any, width: int, *, lowest: bool = False) -> Any:
    while (count := vector.type.count) > width:
        low = _shuffle(builder, vector, range(count // 2))
        high = _shuffle(builder, vector, range(count // 2, count))
        if lowest:
            vector = builder.select(builder.fcmp_ordered("<", low, high), low, high)
        else:
            vector = builder.fadd(low, high, flags=_FUSE)
    return vector


@intrinsic
def load(typer: Any, array: Any, index: Any) -> Any:
    """`array[index]`, where the index is one integer or a pair."""
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, lanes.width), align=4)

    return (lanes(array, index), emit) if array.layout == "C" else None


@intrinsic
def store(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """Stores a vector in an array, as `array[index] = value` would."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, value.width)
        builder.store(values[2], address, align=4)

    return (types.none(array, index, value), emit) if array.layout == "C" else None


@intrinsic
def accumulate(typer: Any, sums: Any, index: Any, value: Any) -> Any:
    """Add the lanes into the partial sums at `sums[index]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, value.width // FOLDED)
        part = _halve(builder, values[2], value.width // FOLDED)
        builder.store(builder.fadd(builder.load(address, align=4), part), address, align=4)

    return types.none(sums, index, value), emit


@intrinsic
def accumulated(typer: Any, sums: Any, index: Any) -> Any:
    """The sum of all that `accumulate` added at `sums[index]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = Lanes(sums.dtype).width // FOLDED
        parts = builder.load(_address(context, builder, signature, values, width), align=4)
        return builder.extract_element(_halve(builder, parts, 1), ir.IntType(32)(0))

    return sums.dtype(sums, index), emit


@intrinsic
def total(typer: Any, value: Any) -> Any:
    """The sum of the lanes, taken in doubles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = builder.fpext(values[0], ir.VectorType(ir.DoubleType(), value.width))
        return builder.extract_element(_halve(builder, wide, 1), ir.IntType(32)(0))

    return types.float64(value), emit


@intrinsic
def lowest(typer: Any, value: Any) -> Any:
    """The lowest of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _halve(builder, values[0], 1, lowest=True)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return value.dtype(value), emit


@intrinsic
def zeros(typer: Any, array: Any) -> Any:
    """Lanes of zeros in the array's precision, to start a sum from."""
    lanes = Lanes(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def by_precision(typer: Any, lanes: Any, double: Any, single: Any) -> Any:
    """The constant that suits these lanes, chosen when the kernel is compiled."""
    pick = 1 if lanes.width == WIDTH else 2
    arguments = (lanes, double, single)
    return arguments[pick](*arguments), lambda context, builder, signature, values: values[pick]


@intrinsic
def if_above(typer: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a > b else otherwise`, lane by lane."""
    return _first_lanes(a, b)(a, b, then, otherwise), _elementwise(
        lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered(">", a, b), x, y)
    )


@intrinsic
def lanes_above(typer: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i tells whether `a > b` in lane i."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(a.type.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), _elementwise(emit)


@intrinsic
def first_lane(typer: Any, bits: Any) -> Any:
    """The place of the lowest bit that `lanes_above` set."""
    return bits(bits), lambda context, builder, _, values: builder.cttz(
        values[0], cgutils.false_bit
    )


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(value.type, [value.type])
        suffix = "v32f64" if value.type.count == WIDTH else "v64f32"
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
        return builder.call(function, [value])

    return intrinsic(lambda typer, value: (value(value), _elementwise(emit)))


absolute = _llvm_function("fabs")
square_root = _llvm_function("sqrt")


def _layout(lanes: Lanes) -> tuple[Any, int, int]:
    """The integer vector of the same size, the bits of the mantissa, and the exponent's bias."""
    bits, mantissa, bias = (64, 52, 1023) if lanes.width == WIDTH else (32, 23, 127)
    return ir.VectorType(ir.IntType(bits), lanes.width), mantissa, bias


@intrinsic
def low_bits_as_exponent(typer: Any, value: Any) -> Any:
    """The numbers whose exponent fields are the lowest bits of these."""
    integers, mantissa, _ = _layout(value)

    def emit(builder: Any, value: Any) -> Any:
        shift = integers([mantissa] * integers.count)
        return builder.bitcast(builder.shl(builder.bitcast(value, integers), shift), value.type)

    return value(value), _elementwise(emit)


@intrinsic
def binary_exponent(typer: Any, value: Any) -> Any:
    """Returns `floor(log2(value))` of positive numbers."""
    integers, mantissa, bias = _layout(value)
    narrow = ir.VectorType(ir.IntType(32), value.width)

    def emit(builder: Any, value: Any) -> Any:
        shift = integers([mantissa] * integers.count)
        biased = builder.trunc(builder.lshr(builder.bitcast(value, integers), shift), narrow)
        return builder.sitofp(builder.sub(biased, narrow([bias] * narrow.count)), value.type)

    return value(value), _elementwise(emit)
