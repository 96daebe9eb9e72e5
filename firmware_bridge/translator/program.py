"""A tick and everything it calls, as C.

As in numba, a kernel becomes one function for each set of argument types that it is called with. Each function is
translated again until the facts about its variables stop growing; the last pass is the result.
"""

import inspect
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from yawline.firmware_bridge.translator.scope import Function, declaration
from yawline.firmware_bridge.translator.source import Source, constant_comment
from yawline.firmware_bridge.translator.spelling import LIBRARY_NAMES, Precision, comment, identifier
from yawline.firmware_bridge.translator.statements import Body
from yawline.firmware_bridge.translator.structs import declare_struct, records_in
from yawline.firmware_bridge.translator.values import Level, Sign, SubsetError, Type, Value
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import Kernel
from yawline.numerics.record_fields import fields_of, is_record

InRam = tuple[tuple[type, str], ...]  # records, each with one of its fields


@dataclass(frozen=True)
class Translation:
    structs: str
    constants: str
    functions: str
    parameters: list[type]  # the tick's records
    types: list[str]  # their names in C
    signature: str  # the parameters of a C function that runs the tick
    call: str  # and its body
    records: dict[type, str]  # every record's name in C


def translate(tick: Kernel[..., None], precision: Precision = "float64", in_ram: InRam = ()) -> Translation:
    """Translate a kernel that takes only records, the first of them constant. Other code raises InputError.

    A field that is `in_ram` is read from the variable yawline_ram_FIELD, so the rest of its record can stay constant.
    """
    hints = inspect.get_annotations(tick.function, eval_str=True)
    parameters = [kind for name, kind in hints.items() if name != "return"]
    if not all(map(is_record, parameters)) or len(parameters) != tick.function.__code__.co_argcount:
        raise InputError(f"{tick.function.__name__} is not a tick. Annotate each of its parameters with a record.")
    program = Program(precision, records_in(*parameters), in_ram)
    arguments = [Type(kind, const=index == 0) for index, kind in enumerate(parameters)]
    entry = program.call(tick, arguments)
    program.finish()
    names = [identifier(name, {entry.name, *program.file_names}) for name in entry.parameters]
    listed = [declaration(argument, name, program.records) for argument, name in zip(arguments, names, strict=True)]
    return Translation(
        structs="\n\n".join(declare_struct(kind, program.records) for kind in program.records),
        constants="\n".join(sorted(line for _, line in program.constants.values())),
        functions=program.text(),
        parameters=parameters,
        types=[program.records[kind] for kind in parameters],
        signature=", ".join(listed),
        call=f"{entry.name}({', '.join(names)})",
        records=program.records,
    )


class Program:
    def __init__(self, precision: Precision, records: list[type], in_ram: InRam = ()) -> None:
        self.in_ram = in_ram
        self.precision: Precision = precision
        self.file_names: set[str] = set()  # types and macros
        # The bus's records choose first, since the templates name some of them.
        by_rank = sorted(records, key=lambda kind: not kind.__module__.startswith("yawline.dbc."))
        names = {kind: self._file_name(kind.__name__, kind.__module__) for kind in by_rank}
        self.records = {kind: names[kind] for kind in records}
        self.constants: dict[tuple[str, str], tuple[str, str]] = {}
        self._members = {declared.name for kind in records for declared in fields_of(kind)}
        self._functions: dict[tuple[Kernel[..., Any], str], Function] = {}
        self._sources: dict[Kernel[..., Any], Source] = {}
        self._finished: dict[Function, None] = {}  # callees before their callers
        self._active: list[Kernel[..., Any]] = []

    def call(self, kernel: Kernel[..., Any], arguments: list[Type]) -> Function:
        """The function behind a call, translated for these arguments too."""
        if kernel in self._active:
            raise SubsetError("recursion has no bound on its stack. Use a loop")
        function = self._function(kernel, arguments)
        for name, argument in zip(function.parameters, arguments, strict=True):
            function.scope.hold(name, argument)
        self._active.append(kernel)
        self._settle(function)
        self._active.pop()
        self._finished[function] = None
        return function

    def finish(self) -> None:
        """Bring every function up to date with its callees' other callers, and give them all their final names."""
        while stale := [function for function in self._finished if not function.is_current]:
            for function in stale:
                self._settle(function)
        variants = Counter(kernel for kernel, _ in self._functions)
        taken = self.file_names | LIBRARY_NAMES
        for (kernel, _), function in self._functions.items():
            name = function.name.lstrip("_") + (f"_{function.variant}" if variants[kernel] > 1 else "")
            function.name = _free_name(name, kernel.function.__module__, taken)
            taken.add(function.name)
        for function in self._finished:
            function.text = Body(self, function).translate()

    def constant(self, written: str, number: Any, value: Value, module: str) -> str:
        """The macro for a constant. Two modules' constants share one only if both name and value agree."""
        if isinstance(number, IntEnum) and "." in written:
            written = f"{type(number).__name__}_{number.name}".upper()
        name = written.rpartition(".")[2].lstrip("_").upper()
        if (name, value.text) not in self.constants:
            macro = self._file_name(name, module, self._members | {f.name for f in self._functions.values()})
            about = constant_comment(module, written) if written.isidentifier() else ""
            line = f"#define {macro} {value.at(Level.ATOM)}{' ' + comment(about) if about else ''}"
            self.constants[name, value.text] = macro, line
        return self.constants[name, value.text][0]

    def text(self) -> str:
        parts, module = [], None
        for function in self._finished:
            if module != function.source.function.__module__:
                module = function.source.function.__module__
                parts.append(comment(f"---- {module} ----"))
            parts.append(function.text)
        return "\n\n".join(parts)

    def _settle(self, function: Function) -> None:
        while not function.is_current:
            function.basis = {function: function.scope.revision}
            Body(self, function).translate()

    def _function(self, kernel: Kernel[..., Any], arguments: list[Type]) -> Function:
        key = (kernel, repr([(id(a.kind), a.shape, a.sign is Sign.UNSIGNED) for a in arguments]))
        if key not in self._functions:
            if kernel not in self._sources:
                self._sources[kernel] = Source(kernel.function)
            source = self._sources[kernel]
            parameters = [parameter.arg for parameter in source.definition.args.args]
            if len(parameters) != len(arguments) or len(inspect.signature(kernel.function).parameters) != len(
                arguments
            ):
                raise SubsetError(f"{source.function.__name__} needs all of its arguments, by position. Pass them")
            shapes = ["x".join(map(str, argument.shape)) for argument in arguments if argument.shape]
            variant = "_".join(shapes) or "".join(argument.kind.__name__[0].lower() for argument in arguments)
            self._functions[key] = Function(source, parameters, variant, source.function.__name__)
        return self._functions[key]

    def _file_name(self, wanted: str, module: str, also_taken: frozenset[str] | set[str] = frozenset()) -> str:
        name = _free_name(wanted, module, self.file_names | also_taken | LIBRARY_NAMES)
        self.file_names.add(name)
        return name


def _free_name(wanted: str, module: str, taken: set[str]) -> str:
    """The name itself or, if another has it, the name after its module's."""
    if identifier(wanted) in taken or not wanted[:1].isalpha():
        prefix = module.rpartition(".")[2].lstrip("_0123456789")
        wanted = f"{prefix.upper() if wanted.isupper() else prefix}_{wanted}"
    return identifier(wanted, taken)
