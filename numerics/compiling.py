"""numba's compiler, without the work that kernels do not need. It leans on numba's internals, as the store does.

Left to itself, numba optimises every kernel together with all that it calls, and makes machine code of that, at each
level of calls. Here a kernel that only kernels call stops at LLVM's intermediate form, and the rest is done once, for
the kernel that Python or C calls.
"""

import contextlib
import functools
import gc
import types
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, compiler_machinery, postproc, typed_passes, untyped_passes

# One fuses expressions of whole arrays, and the other writes a listing for inspect_types().
_NEEDLESS = (typed_passes.NopythonRewrites, typed_passes.AnnotateTypes)


class _Passes(compiler_machinery.PassManager):  # type: ignore[misc]
    def _runPass(self, _index: int, step: Any, state: Any) -> None:  # noqa: N802
        """numba's spells out every record's type, and analyses the flow anew, at each of some thirty passes."""
        has_closures = any(isinstance(value, types.CodeType) for value in state.func_id.code.co_consts)
        if isinstance(step, _NEEDLESS) or (isinstance(step, untyped_passes.InlineClosureLikes) and not has_closures):
            return
        step.analysis, before = self._analysis, _flow(state)
        step.run_pass(state)
        if before and _flow(state) != before:
            postproc.PostProcessor(state.func_ir).run()


def _flow(state: Any) -> dict[int, list[int]]:
    blocks = state.func_ir.blocks if state.func_ir else {}
    return {label: block.terminator.get_targets() for label, block in blocks.items()}


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _CalleeLibrary(_Library):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@contextlib.contextmanager
def _in_haste(typing: Any) -> Iterator[None]:
    """Without two searches that take a tenth of the time each: for garbage, and for the meaning of every + and *."""
    if "resolve_function_type" in vars(typing):  # a callee, within its caller's compile
        yield
        return
    resolve, collects = typing.resolve_function_type, gc.isenabled()
    remembered = functools.cache(lambda function, arguments: resolve(function, arguments, {}))

    def resolve_once(function: Any, arguments: Any, keywords: Any) -> Any:
        is_plain = not keywords and isinstance(function, types.BuiltinFunctionType | numba.types.Function)
        if is_plain and all(isinstance(kind, numba.types.Number | numba.types.Boolean) for kind in arguments):
            return remembered(function, tuple(arguments))
        return resolve(function, arguments, keywords)

    typing.resolve_function_type = resolve_once
    gc.disable()
    try:
        yield
    finally:
        del typing.resolve_function_type
        if collects:
            gc.enable()


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = _Passes("nopython")
        passes.passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state).passes
        passes.finalize()
        return [passes]

    def compile_into(self, library: type, function: Any) -> Any:
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _in_haste(self.state.typingctx):
            return super().compile_extra(function)


class EntryCompiler(_Compiler):
    """For a kernel that Python or C calls."""

    def compile_extra(self, function: Any) -> Any:
        result = self.compile_into(_Library, function)
        for environment in result._find_referenced_environments():  # a callee's print() needs its own
            result.codegen.set_env(environment.env_name, environment)
        return result

    @staticmethod
    def pack(result: Any) -> Any:
        return result._reduce()

    @staticmethod
    def unpack(context: Any, packed: Any) -> Any:
        return compiler.CompileResult._rebuild(context, *packed)


class CalleeCompiler(_Compiler):
    """For a kernel that kernels call."""

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        result = self.compile_into(_CalleeLibrary, function)._replace(entry_point=_handle())
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result

    @staticmethod
    def pack(result: Any) -> Any:
        result.fndesc.typemap = result.fndesc.calltypes = None
        bitcode = result.library._get_module_for_linking().as_bitcode()
        return bitcode, result.fndesc, result.signature, result._find_referenced_environments()

    @staticmethod
    def unpack(context: Any, packed: Any) -> Any:
        bitcode, description, signature, environments = packed
        library = _CalleeLibrary(context.codegen(), description.qualname)
        library._shared_module, library._finalized = llvm.parse_bitcode(bitcode), True
        return compiler.compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=_handle(),
            library=library,
            signature=signature,
            fndesc=description,
            objectmode=False,
            lifted=(),
            referenced_envs=environments,
        )


def _handle() -> Any:
    """numba looks a callee up by its entry point, which has to be a built-in of its own, and never calls that."""
    return object().__sizeof__
