"""Questions about the shape of a function's body."""

import ast
import functools
from collections.abc import Iterator

Declarations = dict[ast.stmt, list[str]]


def always_leaves(block: list[ast.stmt]) -> bool:
    """Whether no path reaches the end of this block."""
    return any(
        isinstance(node, ast.Return | ast.Break | ast.Continue)
        or (isinstance(node, ast.If) and always_leaves(node.body) and always_leaves(node.orelse))
        for node in block
    )


@functools.cache
def assigned_in(loop: ast.For) -> frozenset[str]:
    return frozenset(n.id for n in ast.walk(loop) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))


@functools.cache
def loop_variables(loop: ast.For) -> frozenset[str]:
    return frozenset(ast.unparse(node.target) for node in ast.walk(loop) if isinstance(node, ast.For))


@functools.cache
def first_uses(definition: ast.FunctionDef) -> tuple[Declarations, Declarations]:
    """Where each local is declared: by the assignment that comes first, or else ahead of a statement.

    That is in the innermost block that holds all its uses. No value is carried from one turn of a loop to the next
    without an assignment outside it, since a variable has to be set on every path before it is read.
    """
    at: Declarations = {}
    before: Declarations = {}
    parameters = {argument.arg for argument in definition.args.args}
    stored = {n.id: None for n in _variables(definition) if isinstance(n.ctx, ast.Store) and n.id not in parameters}

    def place(name: str, block: list[ast.stmt]) -> None:
        users = [statement for statement in block if name in _names(statement)]
        match users[0]:
            case ast.Assign(targets=[ast.Name(id=first)]) | ast.AnnAssign(ast.Name(id=first), _, ast.expr()) if (
                first == name
            ):
                at[users[0]] = [name]
            case ast.If() | ast.For() if len(users) == 1:
                for inner in (users[0].body, users[0].orelse):
                    if any(name in _names(statement) for statement in inner):
                        place(name, inner)
            case _:
                before.setdefault(users[0], []).append(name)

    for name in stored:
        place(name, definition.body)
    return at, before


@functools.cache
def _names(statement: ast.stmt) -> frozenset[str]:
    return frozenset(node.id for node in _variables(statement))


def _variables(node: ast.AST) -> Iterator[ast.Name]:
    """The names in a piece of code, without loops' own variables and annotations that assign nothing."""
    if isinstance(node, ast.Name):
        yield node
    elif isinstance(node, ast.For):
        yield from _variables(node.iter)
        own = ast.unparse(node.target)
        yield from (name for statement in node.body for name in _variables(statement) if name.id != own)
    elif not (isinstance(node, ast.AnnAssign) and node.value is None):
        for child in ast.iter_child_nodes(node):
            yield from _variables(child)
