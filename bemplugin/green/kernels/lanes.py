"""A SIMD value for Numba: WIDTH real or complex scalars or short vectors, with ordinary arithmetic.

Kernels written with it read like their formulas and are vector code by construction; LLVM's own loop
vectoriser gives up on loops with this many arrays. Plain numbers broadcast to every lane.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any
"""The annotation of a SIMD value, which exists only inside compiled code."""

_FEATURES = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDTH = 8 if "+avx512f" in _FEATURES else 4

_INT = ir.IntType(32)
_REGISTER = ir.VectorType(ir.DoubleType(), WIDTH)
FUSED = ("contract",)

Number = list[Any]  # the registers of one number: [real] or [real, imaginary]
Value = list[Number]  # one number, or those of a vector


class LanesType(types.Type):
    def __init__(self, components: int, parts: int) -> None:
        self.components, self.parts = components, parts
        super().__init__(name=f"Lanes({components}, {parts})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(_REGISTER, kind.components * kind.parts))


def _kind(operand: Any) -> LanesType:
    return operand if isinstance(operand, LanesType) else LanesType(1, 1 + isinstance(operand, types.Complex))


def _register(builder: Any, scalars: list[Any]) -> Any:
    register = ir.Constant(_REGISTER, ir.Undefined)
    for lane_index, scalar in enumerate(scalars):
        register = builder.insert_element(register, scalar, _INT(lane_index))
    return register


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Value:
    if isinstance(kind, LanesType):
        registers = [builder.extract_value(value, i) for i in range(kind.components * kind.parts)]
        return [registers[i : i + kind.parts] for i in range(0, len(registers), kind.parts)]
    if isinstance(kind, types.Complex):
        return [[_register(builder, [builder.extract_value(value, part)] * WIDTH) for part in range(2)]]
    return [[_register(builder, [context.cast(builder, value, kind, types.float64)] * WIDTH)]]


def _pack(builder: Any, value: Value) -> Any:
    return cgutils.pack_array(builder, [register for number in value for register in number])


def _add(builder: Any, a: Number, b: Number) -> Number:
    return [builder.fadd(x, y, flags=FUSED) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: Number, b: Number) -> Number:
    return _add(builder, a, [builder.fneg(y) for y in b])


def _multiply(builder: Any, a: Number, b: Number) -> Number:
    rows = [[builder.fmul(x, y, flags=FUSED) for y in b] for x in a]
    if len(a) == len(b) == 2:
        return _add(builder, rows[0], [builder.fneg(rows[1][1]), rows[1][0]])
    return [product for row in rows for product in row]


def _divide(builder: Any, a: Number, b: Number) -> Number:
    (real,) = b
    return [builder.fdiv(x, real) for x in a]


def _define_operator(symbol: Any, on_numbers: Callable[[Any, Number, Number], Number]) -> None:
    def result_type(a: Any, b: Any) -> LanesType | None:
        if not (isinstance(a, LanesType) or isinstance(b, LanesType)):
            return None
        a, b = _kind(a), _kind(b)
        return LanesType(max(a.components, b.components), max(a.parts, b.parts))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_unpack(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
        axes = range(signature.return_type.components)
        return _pack(builder, [on_numbers(builder, a[i % len(a)], b[i % len(b)]) for i in axes])

    type_callable(symbol)(lambda context: result_type)
    for operands in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(symbol, *operands)(lower)


for _symbol, _on_numbers in {
    operator.add: _add,
    operator.iadd: _add,
    operator.sub: _subtract,
    operator.mul: _multiply,
    operator.imul: _multiply,
    operator.truediv: _divide,
}.items():
    _define_operator(_symbol, _on_numbers)


def _function(result: LanesType, operands: tuple[Any, ...], body: Callable[..., Value]) -> tuple[Any, Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [_unpack(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
        return _pack(builder, body(builder, *unpacked))

    return result(*operands), lower


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    """a·b, with no complex conjugate."""

    def body(builder: Any, a: Value, b: Value) -> Value:
        terms = [_multiply(builder, x, y) for x, y in zip(a, b, strict=True)]
        return [reduce(lambda x, y: _add(builder, x, y), terms)]

    return _function(LanesType(1, max(a.parts, b.parts)), (a, b), body)


@intrinsic
def cross(_: Any, a: Any, b: Any) -> Any:
    def body(builder: Any, a: Value, b: Value) -> Value:
        pairs = ((1, 2), (2, 0), (0, 1))
        return [
            _subtract(builder, _multiply(builder, a[i], b[j]), _multiply(builder, a[j], b[i]))
            for i, j in pairs
        ]

    return _function(LanesType(3, max(a.parts, b.parts)), (a, b), body)


@intrinsic
def join(_: Any, real: Any, imaginary: Any) -> Any:
    return _function(LanesType(1, 2), (real, imaginary), lambda _, a, b: [a[0] + b[0]])


def _llvm(name: str, builder: Any, *values: Value) -> Value:
    registers = [value[0][0] for value in values]
    kind = ir.FunctionType(_REGISTER, [_REGISTER] * len(registers))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return [[builder.call(function, registers)]]


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _function(x, (x,), lambda builder, x: _llvm("sqrt", builder, x))


@intrinsic
def nearest_integer(_: Any, x: Any) -> Any:
    return _function(x, (x,), lambda builder, x: _llvm("rint", builder, x))


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Between real scalars, lane by lane."""

    def body(builder: Any, a: Value, b: Value, then: Value, otherwise: Value) -> Value:
        return [[builder.select(builder.fcmp_ordered("<", a[0][0], b[0][0]), then[0][0], otherwise[0][0])]]

    return _function(LanesType(1, 1), (a, b, then, otherwise), body)


@intrinsic
def rough_log2(_: Any, x: Any) -> Any:
    """Within 0.09 below the logarithm of a positive number, read straight from its bits."""

    def body(builder: Any, x: Value) -> Value:
        bits = builder.sitofp(builder.bitcast(x[0][0], ir.VectorType(ir.IntType(64), WIDTH)), _REGISTER)
        return [
            [builder.fsub(builder.fmul(bits, _REGISTER([2.0**-52] * WIDTH)), _REGISTER([1023.0] * WIDTH))]
        ]

    return _function(x, (x,), body)


@intrinsic
def chain(_: Any, a: Any, b: Any) -> Any:
    """The components of a, then those of b."""
    return _function(LanesType(a.components + b.components, a.parts), (a, b), lambda _, a, b: a + b)


@intrinsic
def components(_: Any, value: Any, first: Any, count: Any) -> Any:
    if not (isinstance(first, types.IntegerLiteral) and isinstance(count, types.IntegerLiteral)):
        return None
    chosen = slice(first.literal_value, first.literal_value + count.literal_value)
    return _function(
        LanesType(count.literal_value, value.parts), (value, first, count), lambda _, v, *rest: v[chosen]
    )


@intrinsic
def power_of_two(_: Any, n: Any) -> Any:
    """2**n for whole n between -1022 and 1023, written straight into the exponent's bits."""

    def body(builder: Any, n: Value) -> Value:
        integers = ir.VectorType(ir.IntType(64), WIDTH)
        biased = builder.bitcast(builder.fadd(n[0][0], _REGISTER([2.0**52 + 1023] * WIDTH)), integers)
        return [[builder.bitcast(builder.shl(biased, integers([52] * WIDTH)), _REGISTER)]]

    return _function(n, (n,), body)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes, in every lane."""

    def summed(builder: Any, register: Any) -> Any:
        for bit in range(WIDTH.bit_length() - 1):
            partners = ir.VectorType(_INT, WIDTH)([i ^ (1 << bit) for i in range(WIDTH)])
            register = builder.fadd(register, builder.shuffle_vector(register, register, partners))
        return register

    return _function(
        value, (value,), lambda builder, v: [[summed(builder, r) for r in number] for number in v]
    )


@intrinsic
def transposed(_: Any, rows: Any) -> Any:
    """From a real value for each lane that holds a row of complex numbers, to those numbers lane by lane."""
    count = rows.dtype.components

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = [builder.load(cgutils.gep(builder, values[0], n)) for n in range(WIDTH)]
        registers = []
        for block in range(count):
            square = [builder.extract_value(row, block) for row in loaded]
            for _ in range(WIDTH.bit_length() - 1):  # so many perfect shuffles make a transpose
                square = [
                    builder.shuffle_vector(
                        square[n // 2],
                        square[(n + WIDTH) // 2],
                        ir.VectorType(_INT, WIDTH)(
                            [(i + n % 2 * WIDTH) // 2 + i % 2 * WIDTH for i in range(WIDTH)]
                        ),
                    )
                    for n in range(WIDTH)
                ]
            registers += square
        return cgutils.pack_array(builder, registers)

    return LanesType(count * WIDTH // 2, 2)(rows), lower


@intrinsic
def lane(_: Any, value: Any, index: Any, axis: Any) -> Any:
    """One lane of one component (0 for a scalar), as a plain number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _unpack(context, builder, value, values[0])
        chosen = [builder.extract_element(register, values[1]) for register in numbers[axis.literal_value]]
        return cgutils.pack_struct(builder, chosen) if value.parts == 2 else chosen[0]

    if isinstance(axis, types.IntegerLiteral):
        return (types.complex128 if value.parts == 2 else types.float64)(value, types.intp, axis), lower
    return None


def _reader(components: int, array: Any, rows: Any, offset: Any) -> tuple[Any, Any]:
    """Reads `components` numbers from array[row].flat[offset:], with a row for each lane or one for all."""
    kind = LanesType(components, _kind(array.dtype).parts)
    each_lane = isinstance(rows, types.CPointer)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        row_length = reduce(builder.mul, cgutils.unpack_tuple(builder, view.shape)[1:], cgutils.intp_t(1))
        picked = (
            [builder.load(cgutils.gep(builder, values[1], i)) for i in range(WIDTH)]
            if each_lane
            else [values[1]] * WIDTH
        )
        firsts = [
            builder.gep(view.data, [builder.add(builder.mul(row, row_length), values[2])]) for row in picked
        ]
        doubles = [builder.bitcast(first, ir.DoubleType().as_pointer()) for first in firsts]
        registers = [
            _register(builder, [builder.load(cgutils.gep(builder, start, i)) for start in doubles])
            for i in range(components * kind.parts)
        ]
        return cgutils.pack_array(builder, registers)

    if array.layout != "C" or array.dtype not in (types.float64, types.complex128):
        raise TypeError(f"lanes are read from C-ordered double-precision arrays, not {array}")
    return kind(array, rows if each_lane else types.intp, types.intp), lower


@intrinsic
def scalar_at(_: Any, array: Any, rows: Any, offset: Any) -> Any:
    return _reader(1, array, rows, offset)


@intrinsic
def vector_at(_: Any, array: Any, rows: Any, offset: Any) -> Any:
    return _reader(3, array, rows, offset)


def zero_of(count: int, parts: int) -> Any:
    """The function that gives a zero of so many components, real (1 part) or complex (2)."""
    kind = LanesType(count, parts)

    @intrinsic
    def zero(_: Any) -> Any:
        return kind(), lambda context, *_: context.get_constant_null(kind)

    return zero


zero_real, zero_complex, zero_vector, zero_phasor = zero_of(1, 1), zero_of(1, 2), zero_of(3, 1), zero_of(3, 2)


def scratch(registers: int) -> Any:
    """Room for `stored_in`, where the stack would be too small."""
    memory = np.empty((registers + 1) * WIDTH)
    return memory[-memory.ctypes.data // 8 % WIDTH :]


@intrinsic
def stored_in(_: Any, example: Any, memory: Any) -> Any:
    """`scratch` memory as values of the example's type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(memory)(context, builder, values[1]).data
        return builder.bitcast(start, context.get_data_type(example).as_pointer())

    return types.CPointer(example)(example, memory), lower


@intrinsic
def as_numbers(_: Any, values: Any, start: Any) -> Any:
    """Real values in memory, as the plain numbers of one after another, from number `start` on."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.gep(builder.bitcast(operands[0], ir.DoubleType().as_pointer()), [operands[1]])

    return types.CPointer(types.float64)(values, types.intp), lower


@intrinsic
def local(_: Any, example: Any, count: Any) -> Any:
    """Uninitialised stack room for `count` values of the example's type."""
    kind = types.unliteral(example)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            return builder.alloca(context.get_data_type(kind), size=count.literal_value)

    return (types.CPointer(kind)(example, count), lower) if isinstance(count, types.IntegerLiteral) else None
