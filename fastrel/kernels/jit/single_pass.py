"""Compiling a kernel of many functions, which allocates nothing, with one pass of the optimiser.

Numba optimises every function twice and makes its machine code, and does all that again within each of its callers.
Only the outermost copy is ever run. So here a callee is left as plain LLVM instructions, to be linked and optimised
once, with its kernel. Only an `inline` callee is pasted in, since the optimiser's time grows faster than the length of
a function, and no loop is unrolled.
"""

import functools
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _linked_with_callees(self, module: Any) -> Any:
        """Link into a module all that this library calls, directly or not, and each only once."""
        callees = list(dict.fromkeys(self._linking_libraries))
        for callee in callees:
            own = isinstance(callee, _CalleeLibrary)
            callees += [each for each in dict.fromkeys(callee._linking_libraries) if own and each not in callees]
            module.link_in(callee._final_module if own else callee._get_module_for_linking(), preserve=True)
        return module


class _CalleeLibrary(_Library):
    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way."""
        module = self._linked_with_callees(self._final_module.clone())
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        return module


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        module = self._final_module
        exported = {function.name for function in module.functions if not function.is_declaration}
        for function in self._linked_with_callees(module).functions:
            if not function.is_declaration and function.name not in exported:
                # The optimiser may change how it is called, so no later kernel must find this copy by its usual name.
                function.linkage, function.name = llvm.Linkage.internal, f"{function.name}.{min(exported)}"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization, options.slp_vectorization, options.loop_unrolling = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(module, builder)
        self._finalize_final_module()


class _Compiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx = self.state.targetctx.subtarget()
        if self.state.flags.no_cpython_wrapper:
            self.state.library = _CalleeLibrary(context.codegen(), "callee")
            # Numba knows a callee by its Python entry point, which must be a built-in method, and is never called.
            context.get_executable = lambda *_: object().__sizeof__
        else:
            self.state.library = _KernelLibrary(context.codegen(), "kernel")
            self.state.library.enable_object_caching()


@functools.cache
def single_pass_options() -> dict[str, Any]:
    """The options of `numba.njit`. They are tried on a tiny kernel, so this raises if Numba has changed too much."""
    # Left unsaid, `forceinline` is inherited from whichever function is the first to call this one.
    options = {"pipeline_class": _Compiler, "forceinline": False, "no_rewrites": True}
    callee = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(lambda: 1)
    numba.njit(no_cfunc_wrapper=True, **options)(lambda: callee())()
    return options
