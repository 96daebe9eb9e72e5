"""Formulas that run on all four wheels at once, in the lanes of the processor's vector unit.

A formula is a plain function of floats and records with no `if` on its values: it uses `where` and `branch`, and the
functions of lane_math.py. `across_lanes` runs it once, while a kernel is compiled, on stand-ins that write an
instruction for each operation. It does not translate to C, so it is not for the controller.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

T = TypeVar("T", bound=float | tuple[float, ...])


def _operator(instruction: str, *options: str, swapped: bool = False) -> Any:
    def apply(self: "Lanes", other: "Lanes | float") -> "Lanes":
        operands = (self.spread(other), self.value) if swapped else (self.value, self.spread(other))
        return Lanes(self.builder, getattr(self.builder, instruction)(*options, *operands))

    return apply


class Lanes:
    """Stands in for a float, or for the result of a comparison, in every lane."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__ = __radd__ = _operator("fadd")
    __mul__ = __rmul__ = _operator("fmul")
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", swapped=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swapped=True)
    __lt__, __le__, __gt__, __ge__, __eq__ = (_operator("fcmp_ordered", sign) for sign in ("<", "<=", ">", ">=", "=="))
    __ne__ = _operator("fcmp_unordered", "!=")
    __or__ = _operator("or_")

    def __neg__(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> float:
        return llvm_function("fabs", cast("float", self))

    def __bool__(self) -> bool:
        raise TypeError("lanes can differ: use where() or branch() in place of if, and, or, min and max")

    def spread(self, number: "Lanes | float") -> Any:
        if isinstance(number, Lanes):
            return number.value
        return ir.Constant(ir.VectorType(ir.DoubleType(), self.value.type.count), float(number))


class _Records:
    """Stands in for one record a lane. Integers and truth values read as floats, and only floats can be set."""

    def __init__(self, builder: Any, kind: Any, addresses: list[Any]) -> None:
        vars(self).update(_builder=builder, _kind=kind, _addresses=addresses)

    def __getattr__(self, name: str) -> Any:
        kind, builder = self._kind.typeof(name), self._builder
        if isinstance(kind, types.Record):
            return _Records(builder, kind, self._places(name, cgutils.int8_t))
        if kind == types.float64:
            return _gather(builder, [builder.load(place) for place in self._places(name, ir.DoubleType())])
        places = self._places(name, ir.IntType(kind.bitwidth))
        return _gather(builder, [builder.sitofp(builder.load(place), ir.DoubleType()) for place in places])

    def __setattr__(self, name: str, lanes: Lanes) -> None:
        assert self._kind.typeof(name) == types.float64, name
        for lane, place in enumerate(self._places(name, ir.DoubleType())):
            self._builder.store(self._builder.extract_element(lanes.value, cgutils.int32_t(lane)), place)

    def _places(self, name: str, kind: Any) -> list[Any]:
        offset = cgutils.intp_t(self._kind.offset(name))
        return [self._builder.bitcast(self._builder.gep(at, [offset]), kind.as_pointer()) for at in self._addresses]


def _gather(builder: Any, numbers: list[Any]) -> Lanes:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(numbers)), None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return Lanes(builder, vector)


def llvm_function(name: str, *arguments: float) -> float:
    """The function that LLVM calls llvm.NAME. The first argument has to be lanes."""
    first = cast("Lanes", arguments[0])
    builder, kind = first.builder, first.value.type
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{kind.count}f64")
    return cast("float", Lanes(builder, builder.call(function, [first.spread(value) for value in arguments])))


def where(condition: bool, then: float, otherwise: float) -> float:
    mask: object = condition
    if not isinstance(mask, Lanes):
        return then if condition else otherwise
    chosen = mask.builder.select(mask.value, mask.spread(then), mask.spread(otherwise))
    return cast("float", Lanes(mask.builder, chosen))


def branch(condition: bool, then: Callable[[], T], otherwise: Callable[[], T]) -> T:
    """`where` for work that is worth skipping: a side runs only if some lane takes it."""
    mask = cast("Lanes", condition)
    builder, count = mask.builder, mask.value.type.count
    bits = builder.bitcast(mask.value, ir.IntType(count))
    sides = []
    for side, bits_if_unused in ((then, 0), (otherwise, 2**count - 1)):
        before = builder.block
        with builder.if_then(builder.icmp_unsigned("!=", bits, bits.type(bits_if_unused))):
            result, inside = side(), builder.block
        merged = []
        for number in result if isinstance(result, tuple) else [result]:
            value = builder.phi(mask.spread(0.0).type)
            value.add_incoming(mask.spread(number), inside)
            value.add_incoming(mask.spread(0.0), before)
            merged.append(cast("float", Lanes(builder, value)))
        sides.append(merged)
    chosen = tuple(where(condition, *pair) for pair in zip(*sides, strict=True))
    return cast("T", chosen if isinstance(result, tuple) else chosen[0])


def together(formula: Callable[..., float], *calls: tuple[float, ...]) -> list[float]:
    """The formula of each tuple of lanes. The calls' instructions alternate, so one works while another waits."""
    first = cast("Lanes", calls[0][0])
    builder, count = first.builder, first.value.type.count

    def numbers(value: float) -> list[Any]:
        vector = first.spread(value)
        return [builder.extract_element(vector, cgutils.int32_t(lane)) for lane in range(vector.type.count)]

    joined = (_gather(builder, [n for value in values for n in numbers(value)]) for values in zip(*calls, strict=True))
    results = numbers(formula(*joined))
    return [cast("float", _gather(builder, results[at : at + count])) for at in range(0, len(results), count)]


def across_lanes(formula: Callable[..., Any], results: int = 0) -> Callable[..., Any]:
    """The formula as kernels call it. An array of records in a record's place gives each lane its own.

    The formula leaves its work in those records. Without such an array there is one lane, and it may return a tuple of
    `results` floats.
    """

    def declare(_context: Any, *kinds: Any) -> Any:
        count = max(kind.shape[0] if isinstance(kind, types.NestedArray) else 1 for kind in kinds)
        returned = types.UniTuple(types.float64, results) if results else types.void

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            given = zip(kinds, cgutils.unpack_tuple(builder, values[0]), strict=True)
            result = formula(*(_stand_in(context, builder, kind, value, count) for kind, value in given))
            numbers = [builder.extract_element(lanes.value, cgutils.int32_t(0)) for lanes in result or ()]
            return context.make_tuple(builder, returned, numbers) if results else None

        return returned(types.StarArgTuple.from_types(kinds)), generate

    return cast("Callable[..., Any]", intrinsic(declare))


def _stand_in(context: Any, builder: Any, kind: Any, value: Any, count: int) -> Lanes | _Records:
    if isinstance(kind, types.NestedArray):
        first = builder.bitcast(context.make_array(kind)(context, builder, value).data, cgutils.voidptr_t)
        places = [builder.gep(first, [cgutils.intp_t(lane * kind.dtype.size)]) for lane in range(count)]
        return _Records(builder, kind.dtype, places)
    if isinstance(kind, types.Record):
        return _Records(builder, kind, [builder.bitcast(value, cgutils.voidptr_t)] * count)
    return _gather(builder, [context.cast(builder, value, kind, types.float64)] * count)
