"""Python expressions as C expressions."""

import ast
import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np

from yawline.firmware_bridge.translator import arithmetic
from yawline.firmware_bridge.translator.arithmetic import SYMBOLS, as_bool, as_int, convert
from yawline.firmware_bridge.translator.library import library_call
from yawline.firmware_bridge.translator.scope import RESULT, CFile, Function, declaration
from yawline.firmware_bridge.translator.spelling import float_value, int_value
from yawline.firmware_bridge.translator.structs import member_name
from yawline.firmware_bridge.translator.values import (
    BOOL,
    FLOAT,
    Level,
    SubsetError,
    Type,
    Value,
    derive,
    in_order,
    places,
    stored_type,
    unify,
)
from yawline.numerics.kernel import Kernel
from yawline.numerics.record_fields import fields_of, is_record

NOTHING = Type(type(None))


class Expressions:
    def __init__(self, program: CFile, function: Function) -> None:
        self.program = program
        self.source = function.source
        self.scope = function.scope
        self.variables: dict[str, Value] = {}  # those that are certain to have a value at this point
        self.function = function

    def value(self, node: ast.expr) -> Value:
        try:
            value = self._translate(node)
            if value.type == NOTHING:
                raise SubsetError("this kernel returns nothing. Call it on a line of its own")
        except SubsetError as error:
            raise self.source.refusal(node, error) from None
        self.scope.touch(value.reads, value.writes)
        return value

    def test(self, node: ast.expr) -> Value:
        """A condition, in which any number counts as true or false."""
        if isinstance(node, ast.BoolOp):
            return self._logic(node, [self.test(operand) for operand in node.values])
        return as_bool(self.value(node))

    def location(self, node: ast.Attribute | ast.Subscript) -> tuple[Value, frozenset[str], bool]:
        """A field or element, the memory that holds it, and whether that is calibration."""
        owner = self.value(node.value)
        if isinstance(node, ast.Subscript):
            indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            if len(indices) > len(owner.type.shape):
                raise SubsetError(f"{owner.type} does not take that many indices. Remove one")
            offsets = [self._index(index, length) for index, length in zip(indices, owner.type.shape, strict=False)]
            text = owner.at(Level.ATOM) + "".join(f"[{offset.text}]" for offset in offsets)
            held = stored_type(owner.type.kind, owner.type.shape[len(indices) :], owner.type.const)
            memory = places(owner.type.kind, None)
        else:
            known = fields_of(owner.type.kind) if is_record(owner.type.kind) and not owner.type.shape else ()
            declared = next((f for f in known if f.name == node.attr), None)
            if declared is None:
                raise SubsetError(f"{owner.type} has no field {node.attr}. Check its spelling; use len() for a length")
            offsets = []
            text = f"{owner.at(Level.ATOM)}{'->' if owner.pointer else '.'}{member_name(owner.type.kind, node.attr)}"
            if (owner.type.kind, node.attr) in self.program.in_ram:
                text = f"yawline_ram_{node.attr}"
            held = stored_type(declared.kind, declared.shape, owner.type.const)
            memory = places(declared.kind, node.attr)
        return derive(text, held, Level.ATOM, [owner, *offsets], held.is_wide), memory, owner.type.const

    def call(self, node: ast.Call) -> Value:
        if node.keywords or not self.source.is_outside(node.func):
            raise SubsetError("only functions can be called, with arguments by position. Rewrite the call")
        called = self.source.look_up(node.func)
        arguments = [self.value(argument) for argument in node.args]
        if not isinstance(called, Kernel):
            value = library_call(called, arguments, self.program.precision)
            self.function.library_calls.update(re.findall(r"(\w+)\(", value.text))
            return value
        callee = self.program.call(called, [argument.type for argument in arguments])
        self.function.basis.setdefault(callee, callee.scope.revision)
        self.function.inlined |= callee.inlined
        pairs = zip(arguments, callee.parameters, strict=True)
        texts = [self.passed(argument, callee.scope.types[name]) for argument, name in pairs]
        result = callee.scope.types.get(RESULT, NOTHING)
        value = derive(f"{callee.name}({', '.join(texts)})", result, Level.ATOM, arguments, result.is_wide)
        return replace(value, reads=value.reads | callee.scope.reads, writes=value.writes | callee.scope.writes)

    def passed(self, value: Value, target: Type) -> str:
        """The value as it goes into a variable or parameter."""
        if len(target.shape) > 1 and target.const and not value.type.const:  # C99 does not add this const by itself
            return f"({declaration(target, '', self.program.records)}){value.at(Level.UNARY)}"
        return self.converted(value, target).text

    def converted(self, value: Value, target: Type) -> Value:
        if target.kind is float and not target.shape and value.text.lstrip("-").isdecimal():
            return float_value(float(int(value.text)), self.program.precision)
        return convert(value, target)

    def operate(self, operator: ast.AST, left: Value, right: Value) -> Value:
        if type(operator) not in SYMBOLS:
            remedy = "Multiply, or use math.pow" if isinstance(operator, ast.Pow) else "Use arithmetic or a comparison"
            raise SubsetError(f"this operator has no counterpart in C. {remedy}")
        left, right = arithmetic.scalar(left), arithmetic.scalar(right)
        if isinstance(operator, ast.Div) or float in (left.type.kind, right.type.kind):
            left, right = self.converted(left, FLOAT), self.converted(right, FLOAT)
        apply = arithmetic.compare if isinstance(operator, ast.cmpop) else arithmetic.binary
        return apply(SYMBOLS[type(operator)], left, right)

    def _translate(self, node: ast.expr) -> Value:
        if self.source.is_outside(node):
            return self._constant(node)
        match node:
            case ast.Constant():
                return self._literal(node.value, self.source.lines[node.lineno][node.col_offset :][:2] == "0x")
            case ast.Name():
                return self._variable(node.id)
            case ast.Attribute() | ast.Subscript():
                value, memory, _ = self.location(node)
                return value if value.type.is_reference else replace(value, reads=value.reads | memory)
            case ast.Call():
                return self.call(node)
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=int(2))):
                base = arithmetic.scalar(self.value(node.left))
                if base.type.kind is not float:
                    raise SubsetError("only a float can be squared with **. Multiply")
                return arithmetic.call("py_square", FLOAT, base)
            case ast.BinOp():
                return self.operate(node.op, self.value(node.left), self.value(node.right))
            case ast.UnaryOp(op=ast.Not()):
                operand = self.test(node.operand)
                return derive(f"!{operand.at(Level.ATOM)}", BOOL, Level.UNARY, [operand])
            case ast.UnaryOp(op=ast.USub() | ast.Invert()):
                apply = arithmetic.negate if isinstance(node.op, ast.USub) else arithmetic.invert
                return apply(self.value(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return arithmetic.scalar(self.value(node.operand))
            case ast.BoolOp():
                return self._logic(node, [self.value(operand) for operand in node.values])
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp():
                return self._choice(node)
        raise SubsetError(f"`{ast.unparse(node)}` is not a number, a record or an array. Use those, and `for` loops")

    def _literal(self, number: Any, hexadecimal: bool = False) -> Value:
        if isinstance(number, bool | np.bool_):
            return Value("true" if number else "false", BOOL, constant=bool(number))
        if isinstance(number, int | np.int64):
            return int_value(int(number), hexadecimal)
        if isinstance(number, float):
            return float_value(number, self.program.precision)
        raise SubsetError(f"a {type(number).__name__} is not a float, int or bool. Keep tables in a record")

    def _constant(self, node: ast.expr) -> Value:
        number = self.source.look_up(node)
        value = self._literal(number)
        if value.text.endswith(("INFINITY", "NAN")):
            return value
        name = self.program.constant(ast.unparse(node), number, value, self.source.function.__module__)
        return replace(value, text=name, level=Level.ATOM)

    def _variable(self, name: str) -> Value:
        if name not in self.variables:
            raise SubsetError(
                f"{name} may have no value here (a loop's variable has none after its loop). "
                "Set it on every path, and keep what a loop found under another name"
            )
        return self.variables[name]

    def _index(self, node: ast.expr, length: int) -> Value:
        index = as_int(self.value(node))
        if index.constant is not None and not -length <= index.constant < length:
            raise SubsetError(f"index {index.constant} is outside an array of {length}. Correct it")
        if index.type.span.low >= 0:
            return index
        return derive(f"py_index({index.text}, {length})", index.type, Level.ATOM, [index])

    def _logic(self, node: ast.BoolOp, operands: list[Value]) -> Value:
        if any(operand.type != BOOL for operand in operands):
            raise SubsetError("`and` and `or` give a value only from bools. Compare the numbers with zero")
        symbol = " && " if isinstance(node.op, ast.And) else " || "
        return in_order(symbol.join(operand.at(Level.COMPARISON) for operand in operands), BOOL, Level.LOGIC, operands)

    def _comparison(self, node: ast.Compare) -> Value:
        operands = [self.value(operand) for operand in (node.left, *node.comparators)]
        pairs = zip(node.ops, itertools.pairwise(operands), strict=True)
        parts = [self.operate(operator, left, right) for operator, (left, right) in pairs]
        if len(parts) == 1:
            return parts[0]
        if any(operand.writes for operand in operands):
            raise SubsetError("C would repeat a call in this chain of comparisons. Give the call a line of its own")
        return in_order(" && ".join(part.text for part in parts), BOOL, Level.LOGIC, parts)

    def _choice(self, node: ast.IfExp) -> Value:
        test, first, second = self.test(node.test), self.value(node.body), self.value(node.orelse)
        result = unify(first.type, second.type)
        if len(result.shape) > 1 and first.type.const != second.type.const:
            raise SubsetError("C cannot choose between a matrix in the calibration and one outside it. Use `if`")
        first, second = self.converted(first, result), self.converted(second, result)
        text = f"{test.at(Level.LOGIC)} ? {first.at(Level.LOGIC)} : {second.at(Level.LOGIC)}"
        value = in_order(text, result, Level.CHOICE, [test, first, second], first.wide or second.wide)
        return replace(value, pointer=first.pointer)
