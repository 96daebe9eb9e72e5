"""A kernel's body as a C function, with its comments and blank lines."""

import ast
import re
from dataclasses import replace

from yawline.firmware_bridge.translator.arithmetic import SYMBOLS, as_int, cast, convert
from yawline.firmware_bridge.translator.expressions import Expressions
from yawline.firmware_bridge.translator.flow import always_leaves, assigned_in, first_uses, loop_variables
from yawline.firmware_bridge.translator.scope import RESULT, CFile, Function, declaration
from yawline.firmware_bridge.translator.spelling import INDENT, block_comment, comment, identifier, int_value, wrap
from yawline.firmware_bridge.translator.values import Level, Sign, SubsetError, Type, Value, derive, span_of

_USE = "\0"  # starts a line that is kept only if nothing else reads its variable
_REMEDIES: dict[type[ast.stmt], str] = {
    ast.While: "`while` has no bound on its time. Use `for` over a range, with `break`",
    ast.Assign: "only one thing can be assigned at a time. Give each a line of its own",
}


class Body:
    """One pass over a function, with the facts known so far."""

    def __init__(self, program: CFile, function: Function) -> None:
        self.program = program
        self.function = function
        self.source = function.source
        self.scope = function.scope
        self.expressions = Expressions(program, function)
        self.lines: list[str] = []
        self._line = self.source.definition.lineno
        self._counters: list[str] = []
        self._returns_nothing = False
        self._declared_at, self._declared_before = first_uses(self.source.definition)
        self._names: dict[str, str] = {}
        callees = (callee.name for callee in function.basis if callee is not function)
        self._taken = {*program.file_names, *function.library_calls, *callees}
        for name in sorted(self.source.locals):
            self._names[name] = self._new_name(name)

    def translate(self) -> str:
        definition, parameters = self.source.definition, self.function.parameters
        docstring = ast.get_docstring(definition)
        for name in parameters:
            self._bind(name, self.scope.types[name])
        if docstring is not None:
            self._line = definition.body[0].end_lineno or 0
        self._block(definition.body[docstring is not None :], 1)
        result = self.scope.types.get(RESULT)
        if result and (self._returns_nothing or not always_leaves(definition.body)):
            raise self.source.refusal(definition, SubsetError("it returns a value on some paths only. Return on all"))
        listed = [self._declaration(name, parameter=True) for name in parameters] or ["void"]
        returns = declaration(result, "", self.program.records) if result else "void"
        storage = "static YAWLINE_INLINE" if self.function.inlined else "static"
        head = wrap(f"{storage} {returns} {self.function.name}({', '.join(listed)})", 0)
        lines = [*(_USE + f"{INDENT}(void){self._names[name]};" for name in parameters), *self.lines]
        return "\n".join([*block_comment(docstring or ""), *head, "{", *_mark_unused(lines), "}"])

    def _block(self, statements: list[ast.stmt], depth: int) -> None:
        for statement in statements:
            self._comments_before(statement.lineno, depth)
            place = len(self.lines)
            try:
                self._statement(statement, depth)
            except SubsetError as error:
                raise self.source.refusal(statement, error) from None
            for name in self._declared_before.get(statement, ()):
                self.lines.insert(place, f"{INDENT * depth}{self._declaration(name)} = 0;")
            declared = [*self._declared_before.get(statement, ()), *self._declared_at.get(statement, ())]
            self.lines += [_USE + f"{INDENT * depth}(void){self._names[name]};" for name in declared]

    def _statement(self, node: ast.stmt, depth: int) -> None:
        match node:
            case ast.Assign(targets=[target], value=value) | ast.AnnAssign(target=target, value=ast.expr() as value):
                self._emit(self._assignment(node, target, self.expressions.value(value)), node, depth)
            case ast.AugAssign():
                self._emit(self._update(node), node, depth)
            case ast.Expr(value=ast.Call() as call):
                result = self.expressions.call(call)
                self.scope.touch(result.reads, result.writes)
                self._emit(f"{result.text};" if result.writes else f"(void){result.at(Level.UNARY)};", node, depth)
            case ast.Return():
                self._emit(self._return(node), node, depth)
            case ast.Break() | ast.Continue():
                self._emit(f"{ast.unparse(node)};", node, depth)
            case ast.If():
                self._if(node, depth, "if")
                self.lines.append(f"{INDENT * depth}}}")
            case ast.For():
                self._for(node, depth)
            case ast.Pass() | ast.AnnAssign() | ast.Expr(value=ast.Constant()):
                pass
            case _:
                word = ast.unparse(node).split()[0].rstrip(":")
                raise SubsetError(_REMEDIES.get(type(node), f"`{word}` has no counterpart. Use `if`, `for` and calls"))

    def _assignment(self, node: ast.stmt, target: ast.expr, value: Value) -> str:
        if isinstance(target, ast.Name):
            if target.id in self._counters:
                raise SubsetError(f"{target.id} is the loop's variable, and C would skip turns. Use a new name")
            held = self.scope.hold(target.id, value.type)
            self._bind(target.id, held)
            left = self._declaration(target.id) if node in self._declared_at else self._names[target.id]
            return f"{left} = {self.expressions.passed(value, held)};"
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise SubsetError(_REMEDIES[ast.Assign])
        location, memory, const = self.expressions.location(target)
        if const:
            raise SubsetError("this writes to the calibration, which is constant. Keep the value in the state")
        self.scope.touch(location.reads, location.writes | memory)
        derive("", value.type, Level.ATOM, [location, value])
        return f"{location.text} = {self._stored(value, location.type)};"

    def _stored(self, value: Value, held: Type) -> str:
        if held.shape or (held.is_reference and (value.type.kind, value.type.shape) != (held.kind, ())):
            raise SubsetError(f"{value.type} cannot be stored in {held}. Copy the elements in a loop")
        if held.is_reference:
            return f"*{value.at(Level.UNARY)}" if value.pointer else value.text
        if held.sign is Sign.BYTE and not (value.text.isdecimal() and value.type.span.within(held.span)):
            return cast("uint8_t", as_int(value), held).text
        return self.expressions.converted(value, held).text

    def _update(self, node: ast.AugAssign) -> str:
        old, change = self.expressions.value(node.target), self.expressions.value(node.value)
        if old.writes:
            raise SubsetError("C would repeat the call on the left. Give it a line of its own")
        code = self._assignment(node, node.target, self.expressions.operate(node.op, old, change))
        start = f"{old.text} = {old.text} {SYMBOLS[type(node.op)]} "
        if not code.startswith(start):
            return code
        rest = change.text + ";" if code == f"{start}({change.text});" else code.removeprefix(start)
        return f"{old.text} {SYMBOLS[type(node.op)]}= {rest}"

    def _return(self, node: ast.Return) -> str:
        if node.value is None:
            self._returns_nothing = True
            return "return;"
        value = self.expressions.value(node.value)
        if value.type.is_reference:
            raise SubsetError("a kernel returns one number or nothing. Let the caller pass the record or array")
        return f"return {self.expressions.passed(value, self.scope.hold(RESULT, value.type))};"

    def _if(self, node: ast.If, depth: int, keyword: str) -> None:
        self._emit(f"{keyword} ({self.expressions.test(node.test).text}) {{", node.test, depth)
        before = dict(self.expressions.variables)
        self._block(node.body, depth + 1)
        after_body, self.expressions.variables = self.expressions.variables, before
        match node.orelse:
            case [ast.If() as chained] if chained.col_offset == node.col_offset:
                self._comments_before(chained.lineno, depth + 1)
                self._if(chained, depth, "} else if")
            case [_, *_]:
                self.lines.append(f"{INDENT * depth}}} else {{")
                self._block(node.orelse, depth + 1)
        if always_leaves(node.orelse):
            self.expressions.variables = after_body
        elif not always_leaves(node.body):
            self.expressions.variables = {n: v for n, v in self.expressions.variables.items() if n in after_body}

    def _for(self, node: ast.For, depth: int) -> None:
        if not isinstance(node.target, ast.Name) or node.target.id in self._counters or node.orelse:
            raise SubsetError("a loop has one variable of its own and no `else`. Rewrite it so")
        # From the second turn on, the variables of the loops inside have lost their values.
        inner = loop_variables(node)
        start, stop, step = self._range(node.iter)
        outside = {name: value for name, value in self.expressions.variables.items() if name not in inner}
        self.expressions.variables = dict(outside)
        first, last = start.type.span, stop.type.span
        if step > 0:
            span = span_of(first.low, max(first.low, last.high - 1))
        else:
            span = span_of(first.high, min(first.high, last.low + 1))
        counter = Type(int, span=span_of(*first, *last, *span, *(bound + step for bound in span)))
        name = self._names[node.target.id]
        begin, end = self.expressions.passed(start, counter), convert(stop, counter).at(Level.SUM)
        mentioned = {part.id for part in ast.walk(node.iter) if isinstance(part, ast.Name)}
        if node.target.id in mentioned:
            name = self._new_name(node.target.id)
        # Python works out the bound once.
        if stop.reads or stop.level is Level.CHOICE or "(" in end or mentioned & assigned_in(node):
            bound = identifier(f"{name.strip('_')}_end".lstrip("_"), self._taken)
            begin, end = f"{begin}, {bound} = {end}", bound
        advance = {1: "++", -1: "--"}.get(step, f" += {int_value(step).text}")
        head = f"{declaration(counter, name, {})} = {begin}; {name} {'<' if step > 0 else '>'} {end}; {name}{advance}"
        if node.lineno in self.source.unrolled:
            self.lines.append(f"{INDENT * depth}YAWLINE_UNROLL")
            self.function.inlined |= bool(stop.reads)
        self._emit(f"for ({head}) {{", node.iter, depth)
        self.expressions.variables[node.target.id] = Value(name, replace(counter, span=span), wide=counter.is_wide)
        self._counters.append(node.target.id)
        self._block(node.body, depth + 1)
        self._counters.pop()
        self.expressions.variables = outside
        self.lines.append(f"{INDENT * depth}}}")

    def _range(self, node: ast.expr) -> tuple[Value, Value, int]:
        match node:
            case ast.Call(func=ast.Name(id="range"), keywords=[]) if 1 <= len(node.args) <= 3:
                bounds = [as_int(self.expressions.value(argument)) for argument in node.args]
            case _:
                raise SubsetError("`for` runs over range() only. Write `for i in range(len(array))`")
        if any(bound.writes for bound in bounds):
            raise SubsetError("a call in this range changes a record. Give the call a line of its own")
        if all(bound.type.sign for bound in bounds) and any(bound.type.sign is Sign.UNSIGNED for bound in bounds):
            raise SubsetError("numba would count this loop unsigned. Mix the Byte with an int first: b + 0")
        step = bounds[2].constant if len(bounds) == 3 else 1
        if not step:
            raise SubsetError("a range's step has to be a constant other than zero. Multiply inside the loop")
        start, stop = bounds[:2] if len(bounds) > 1 else (int_value(0), bounds[0])
        return start, stop, int(step)

    def _bind(self, name: str, held: Type) -> None:
        pointer = held.is_reference and not held.shape
        self.expressions.variables[name] = Value(self._names[name], held, wide=held.is_wide, pointer=pointer)

    def _new_name(self, wanted: str) -> str:
        name = identifier(wanted, self._taken)
        self._taken.add(name)
        return name

    def _declaration(self, name: str, parameter: bool = False) -> str:
        return declaration(self.scope.types[name], self._names[name], self.program.records, parameter)

    def _emit(self, code: str, node: ast.stmt | ast.expr, depth: int) -> None:
        self._line = node.end_lineno or node.lineno
        beside = [self.source.comments.get(line, "") for line in range(node.lineno, self._line + 1)]
        self.lines += wrap(code, depth)
        if any(beside):
            self.lines[-1] += f" {comment(' '.join(beside))}"

    def _comments_before(self, end: int, depth: int) -> None:
        for line in range(self._line + 1, end):
            if line in self.source.comments:
                self.lines.append(INDENT * depth + comment(self.source.comments[line]))
            elif not self.source.lines[line].strip() and self.lines:
                self.lines.append("")
        self._line = max(self._line, end - 1)


def _mark_unused(lines: list[str]) -> list[str]:
    """Keep `(void)name;` for the variables that C never reads, of which compilers would warn."""
    code = re.sub(r"/\*.*?\*/", "", "\n".join(line for line in lines if not line.startswith(_USE)))
    read = {f"(void){name};" for name in re.findall(r"(?<![.\w])(?<!->)(\w+)\b(?! (?:[-+*/%&|^]|<<|>>)?= )", code)}
    return [line.removeprefix(_USE) for line in lines if not (line.startswith(_USE) and line[1:].strip() in read)]
