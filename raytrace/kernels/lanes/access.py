"""Moves numbers between lanes, arrays and plain values, in kernels.

An `intrinsic` is given the kinds of its arguments. It gives its signature and a function that writes its instructions,
or None to refuse those kinds. Its docstring speaks of the values, as a kernel sees them.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function, unpack_tuple, voidptr_t

from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.choices import mask_of
from raytrace.kernels.lanes.kinds import (
    COMPLEXES,
    DOUBLES,
    FLAGS,
    INT32,
    INT32S,
    INT64,
    INT64S,
    REALS,
    WIDTH,
    broadcast,
    from_parts,
    is_tuple,
    parts_of,
)
from raytrace.kernels.lanes.memory import CACHE_LINE
from raytrace.kernels.records import Array

# For annotating kernels.
Reals: TypeAlias = Any
Complexes: TypeAlias = Any
Flags: TypeAlias = Any

intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic  # callers leave out the first argument

_KIND_OF_ONE_LANE = {REALS: types.float64, COMPLEXES: types.complex128, FLAGS: types.boolean}
_ALIGNMENT = 8  # bytes: lanes may start at any float64 of an array


def _address(context: Any, builder: ir.IRBuilder, array_kind: Any, array: ir.Value, index: ir.Value) -> ir.Value:
    """A pointer to an element of a contiguous array."""
    start = context.make_array(array_kind)(context, builder, array).data
    return builder.gep(start, [index])


def _is_row(kind: types.Type) -> bool:
    """Whether it is a contiguous array of float64 with one axis."""
    return isinstance(kind, types.Array) and kind.dtype == types.float64 and kind.ndim == 1 and kind.layout == "C"


@intrinsic
def load(_typing: Any, array: Any, first: Any) -> Any:
    """Eight numbers of a contiguous array, from index `first` on."""
    if not _is_row(array):
        return None

    def build(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        address = _address(context, builder, array, *values)
        return builder.load(builder.bitcast(address, DOUBLES.as_pointer()), align=_ALIGNMENT)

    return REALS(array, types.int64), build


@intrinsic
def put(_typing: Any, array: Any, first: Any, lanes: Any) -> Any:
    """Write real lanes, or one number eight times, into a contiguous array from index `first` on."""
    if not _is_row(array):
        return None

    def build(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> None:
        row, index, numbers = values
        (vector,) = parts_of(context, builder, lanes, numbers)
        address = _address(context, builder, array, row, index)
        builder.store(vector, builder.bitcast(address, DOUBLES.as_pointer()), align=_ALIGNMENT)

    return types.none(array, types.int64, lanes), build


@intrinsic
def looked_up(_typing: Any, array: Any, places: Any) -> Any:
    """The numbers at one place or eight, which are rounded down and must all lie within the array."""
    if not _is_row(array):
        return None

    def build_plain(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        row, place = values
        index = builder.fptosi(place, INT64)
        return builder.load(_address(context, builder, array, row, index))

    def build_lanes(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        row, vector = values
        indices = builder.fptosi(vector, INT32S)
        for lane in range(WIDTH):  # each lane's place gives way to its number
            index = builder.extract_element(indices, INT32(lane))
            number = builder.load(_address(context, builder, array, row, index))
            vector = builder.insert_element(vector, number, INT32(lane))
        return vector

    return places(array, places), build_lanes if places == REALS else build_plain


@intrinsic
def lane_of(_typing: Any, lanes: Any, number: Any) -> Any:
    """One lane of some numbers or flags, or of each in a tuple of them."""

    def build(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        return _extracted(context, builder, lanes, *values)

    return _plain_kind(lanes)(lanes, types.int64), build


@intrinsic
def plain_or(_typing: Any, value: Any, otherwise: Any) -> Any:
    """A plain number itself, and `otherwise` in place of lanes."""

    def build(_context: Any, _builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        return values[1] if value == REALS else values[0]

    return types.float64(REALS if value == REALS else types.float64, types.float64), build


def _plain_kind(kind: Any) -> Any:
    if is_tuple(kind):
        return types.BaseTuple.from_types([_plain_kind(member) for member in kind])
    return _KIND_OF_ONE_LANE[kind]


def _extracted(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value, lane: ir.Value) -> ir.Value:
    if is_tuple(kind):
        members = zip(kind, unpack_tuple(builder, value), strict=True)
        plain_members = [_extracted(context, builder, member_kind, member, lane) for member_kind, member in members]
        return context.make_tuple(builder, _plain_kind(kind), plain_members)
    parts = parts_of(context, builder, kind, value)
    return from_parts(builder, [builder.extract_element(part, lane) for part in parts])


@intrinsic
def as_bits(_typing: Any, flags: Any) -> Any:
    """An integer with bit i set if lane i is."""

    def build(_context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        return builder.zext(mask_of(builder, values[0]), INT64)

    return types.int64(FLAGS), build


@intrinsic
def lowest_bit(_typing: Any, bits: Any) -> Any:
    """The number of the lowest bit that is set in an integer, which must not be zero."""

    def build(_context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        is_never_zero = ir.IntType(1)(1)
        return builder.cttz(values[0], is_never_zero)

    return types.int64(types.int64), build


@intrinsic
def first_lanes(_typing: Any, count: Any) -> Any:
    """Flags that are set in the first `count` lanes."""

    def build(_context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        lane_numbers = ir.Constant(INT64S, list(range(WIDTH)))
        return builder.icmp_signed("<", lane_numbers, broadcast(builder, values[0]))

    return FLAGS(types.int64), build


def _folded(builder: ir.IRBuilder, vector: ir.Value, join: Callable[[ir.Value, ir.Value], ir.Value]) -> ir.Value:
    """Join all the lanes into one number: each with the lane four away, then two, then one."""
    distance = WIDTH // 2
    while distance:
        partners = ir.Constant(INT32S, [lane ^ distance for lane in range(WIDTH)])
        vector = join(vector, builder.shuffle_vector(vector, vector, partners))
        distance //= 2
    return builder.extract_element(vector, INT32(0))


@intrinsic
def total_of(_typing: Any, lanes: Any) -> Any:
    """The sum of real lanes."""

    def build(_context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        return _folded(builder, values[0], builder.fadd)

    return types.float64(REALS), build


@intrinsic
def largest_of(_typing: Any, lanes: Any) -> Any:
    """The largest number in real lanes."""

    def build(_context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> ir.Value:
        def larger(a: ir.Value, b: ir.Value) -> ir.Value:
            return builder.select(builder.fcmp_ordered(">", a, b), a, b)

        return _folded(builder, values[0], larger)

    return types.float64(REALS), build


@inlined
def load_complex(row: Array) -> Complexes:
    """The lanes that a `ComplexRow` holds."""
    return complex(load(row, 0), load(row, WIDTH))


@inlined
def put_complex(row: Array, lanes: Complexes) -> None:
    """Write lanes into a `ComplexRow`."""
    put(row, 0, lanes.real)
    put(row, WIDTH, lanes.imag)


@inlined
def complex_in(row: Array, lane: int) -> complex:
    """The number in one lane of a `ComplexRow`."""
    return complex(row[lane], row[WIDTH + lane])


@inlined
def set_complex(row: Array, lane: int, value: complex) -> None:
    """Write a number into one lane of a `ComplexRow`."""
    row[lane] = value.real
    row[WIDTH + lane] = value.imag


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch an element of a contiguous array, which need not exist."""

    def build(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> None:
        start = builder.bitcast(_address(context, builder, array, *values), voidptr_t)
        function_type = ir.FunctionType(ir.VoidType(), [voidptr_t, INT32, INT32, INT32])
        function = get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading = INT32(0)
        into_nearest_cache = INT32(3)
        as_data = INT32(1)
        element_bytes = context.get_abi_sizeof(context.get_data_type(array.dtype))
        for offset in range(0, element_bytes, CACHE_LINE):
            line = builder.gep(start, [INT32(offset)])
            builder.call(function, [line, for_reading, into_nearest_cache, as_data])

    return types.none(array, types.int64), build
