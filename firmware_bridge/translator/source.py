"""A kernel's Python source: its syntax tree, its comments and the objects that its names stand for."""

import ast
import builtins
import inspect
import io
import linecache
import re
import sys
import tokenize
from types import FunctionType
from typing import Any

from yawline.firmware_bridge.translator.values import SubsetError
from yawline.numerics.cache import imports_in
from yawline.numerics.errors import InputError

_DEFINITION = re.compile(r"^(\w+)[^=\n]*=[^#\n]*(?:# (.*))?", re.MULTILINE)


class Source:
    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self.file = function.__code__.co_filename
        first = function.__code__.co_firstlineno
        lines = inspect.getblock(linecache.getlines(self.file)[first - 1 :])
        if not lines:
            raise InputError(f"{function.__name__} has no source file to translate. Put it in a .py file.")
        # Padding keeps the file's line numbers, and the `if` lets an indented definition parse.
        indented = lines[0][0].isspace()
        text = "\n" * (first - 1 - indented) + "if True:\n" * indented + "".join(lines)
        self.lines = ["", *text.split("\n")]
        definition = next((n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.FunctionDef)), None)
        if definition is None:
            raise InputError(f"{self.file}:{first}: a lambda cannot be exported to C. Write it with def.")
        self.definition: ast.FunctionDef = _Unpack().visit(definition)
        tokens = tokenize.generate_tokens(io.StringIO(text).readline)
        found = {t.start[0]: t.string.lstrip("# ") for t in tokens if t.type == tokenize.COMMENT}
        self.comments = {line: text for line, text in found.items() if not re.match(r"noqa|type:|fmt:|unroll$", text)}
        self.unrolled = {line for line, text in found.items() if text == "unroll"}
        self.locals = frozenset(function.__code__.co_varnames)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        self._outside = {**vars(builtins), **function.__globals__, **{name: c.cell_contents for name, c in cells}}

    def is_outside(self, node: ast.expr) -> bool:
        """Whether this is a name from outside the function, such as `GRAVITY`, `math.pi` or `Signal.AY`."""
        while isinstance(node, ast.Attribute):
            node = node.value
        return isinstance(node, ast.Name) and node.id not in self.locals

    def look_up(self, node: ast.expr) -> Any:
        try:
            if isinstance(node, ast.Attribute):
                return getattr(self.look_up(node.value), node.attr)
            return self._outside[ast.unparse(node)]
        except (AttributeError, KeyError):
            raise SubsetError(f"{ast.unparse(node)} is not defined. Check its spelling") from None

    def refusal(self, node: ast.stmt | ast.expr, error: SubsetError) -> InputError:
        return InputError(f"{self.file}:{node.lineno}: {self.function.__name__} cannot be exported to C: {error}.")


class _Unpack(ast.NodeTransformer):
    """`a, b = x, y` as two assignments, where the second cannot see the first."""

    def visit_Assign(self, node: ast.Assign) -> ast.Assign | list[ast.Assign]:
        target, value = node.targets[0], node.value
        if len(node.targets) > 1 or not isinstance(target, ast.Tuple) or not isinstance(value, ast.Tuple):
            return node
        names = {name.id for name in target.elts if isinstance(name, ast.Name)}
        used = {name.id for name in ast.walk(value) if isinstance(name, ast.Name)}
        if not len(names) == len(target.elts) == len(value.elts) or names & used:
            return node
        pairs = zip(target.elts, value.elts, strict=True)
        return [ast.copy_location(ast.Assign([name], part), part) for name, part in pairs]


def constant_comment(module_name: str, name: str) -> str:
    """The comment beside a constant's definition, in this module or the one that it is imported from."""
    try:
        text = inspect.getsource(sys.modules[module_name])
    except (KeyError, OSError, TypeError):
        return ""
    for defined, about in _DEFINITION.findall(text):
        if defined == name:
            return str(about)
    return next((constant_comment(module, name) for module, names in imports_in(text) if name in names), "")
