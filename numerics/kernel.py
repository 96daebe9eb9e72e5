"""Kernels: plain functions over records, compiled by numba on first use and then cached."""

import ctypes
import dis
import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba

from yawline.numerics.cache import STORES_KERNELS, KernelCache, announce_compiling, source_digest
from yawline.numerics.enum_index import teach_enum_indices
from yawline.numerics.record import address_of, dtype_of

P = ParamSpec("P")
R = TypeVar("R")

# IEEE arithmetic as in C: a division by zero gives infinity and raises nothing.
_OPTIONS = {"error_model": "numpy", "nogil": True}

# numba sizes an array inside a record by this attribute, which its Boolean type lacks.
numba.types.Boolean.bitwidth = 8
if numba.version_info.short < (0, 68):
    teach_enum_indices()


class Kernel(Generic[P, R]):
    """A compiled function. Other kernels call it directly; from Python it is called like the function itself."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = cast("types.FunctionType", function)
        functools.update_wrapper(self, function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return cast("R", self._from_python(*args, **kwargs))

    @functools.cached_property
    def address(self) -> int:
        """The kernel as a C function. It must take only records, which C passes as pointers, and return nothing."""
        self._from_c.compile(self._record_types)
        compiled = self._from_c.overloads[self._record_types]
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name))

    @property
    def is_compiled(self) -> bool:
        """Whether `address` is in the cache."""
        return STORES_KERNELS and bool(self._from_c._cache.holds(self._record_types, self._from_c.targetctx.codegen()))

    def bind(self, *records: object) -> Callable[[], None]:
        """Compile now, and return a call on these records that is free of numba's dispatch time."""
        return bind_address(self.address, *records)

    def callees(self) -> dict[str, "Kernel[..., Any]"]:
        """The kernels that this one calls, by the names it uses."""
        found = {name: self.function.__globals__.get(name) for name in self._global_names}
        return {name: value for name, value in found.items() if isinstance(value, Kernel)}

    def replacing(self, old: "Kernel[..., Any]", new: "Kernel[..., Any]") -> "Kernel[P, R]":
        """This kernel, with `new` called wherever it or a kernel below it calls `old`."""
        if self is old:
            return cast("Kernel[P, R]", new)
        callees = self.callees()
        replaced = {name: callee.replacing(old, new) for name, callee in callees.items()}
        if replaced == callees:
            return self
        function = types.FunctionType(self.function.__code__, {**self.function.__globals__, **replaced})
        functools.update_wrapper(function, self.function)
        # numba derives symbol names from this, and the original may be loaded too.
        function.__qualname__ += f"_{source_digest(new.function.__module__)[:8]}"
        return Kernel(function)

    @functools.cached_property
    def _global_names(self) -> list[str]:
        """co_names would include the fields that it reads."""
        return [step.argval for step in dis.get_instructions(self.function) if step.opname == "LOAD_GLOBAL"]

    @functools.cached_property
    def _record_types(self) -> tuple[Any, ...]:
        hints = inspect.get_annotations(self.function, eval_str=True)
        return tuple(_numba_type(kind) for name, kind in hints.items() if name != "return")

    @property
    def _numba_type_(self) -> Any:
        return self._from_kernel._numba_type_

    # Each wrapper costs compile time, so a kernel gets one only for the callers that it really has.
    @functools.cached_property
    def _from_kernel(self) -> Any:
        return self._dispatcher(no_cpython_wrapper=True, no_cfunc_wrapper=True)

    @functools.cached_property
    def _from_python(self) -> Any:
        return self._dispatcher(no_cpython_wrapper=False, no_cfunc_wrapper=True)

    @functools.cached_property
    def _from_c(self) -> Any:
        return self._dispatcher(no_cpython_wrapper=True, no_cfunc_wrapper=False)

    def _dispatcher(self, **wrappers: bool) -> Any:
        if not STORES_KERNELS:
            announce_compiling()
            return numba.njit(**_OPTIONS, **wrappers)(self.function)
        from yawline.numerics import compiling

        compiler = compiling.CalleeCompiler if all(wrappers.values()) else compiling.EntryCompiler
        dispatcher = numba.njit(**_OPTIONS, **wrappers, pipeline_class=compiler)(self.function)
        module = self.function.__module__
        place = (module, self.function.__qualname__, self.function.__code__.co_firstlineno, wrappers)
        dispatcher._cache = KernelCache(
            self.function.__name__,
            lambda: f"{place} {source_digest(module)} {source_digest(compiler.__module__)}",
            compiler,
        )
        return dispatcher


@functools.cache
def _numba_type(kind: type) -> Any:
    return numba.from_dtype(dtype_of(kind))  # 20 ms for a large record


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Declare a kernel."""
    return Kernel(function)


def bind_address(address: int, *records: object) -> Callable[[], None]:
    """A call of the C function at `address` on pointers to these records."""
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(records))(address)
    call = functools.partial(function, *(ctypes.c_void_p(address_of(value)) for value in records))
    vars(call)["records"] = records  # their memory has to outlive the call
    return call
