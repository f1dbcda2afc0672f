"""Compiling a kernel with Numba, and taking out its machine code. An edit to this file outdates every cached kernel."""

from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba

from .fallback import announce_fallback, private_numba
from .loader import MachineCode, helper_addresses

_SINGLE_PASS = "fastrel.kernels.simulation.", "fastrel.kernels.variates"
"""The modules that are compiled as `single_pass.py` describes."""


def dispatcher_of(function: Callable[..., Any], contract: bool, options: dict[str, bool]) -> Any:
    private, known = {"no_cfunc_wrapper": True, "_nrt": True} | options, dict[str, Any]()
    with private_numba():
        known = {name: value for name, value in private.items() if hasattr(numba.core.cpu.CPUTargetOptions, name)}
    if known != private:
        announce_fallback()
    if function.__module__.startswith(_SINGLE_PASS):
        with private_numba():
            from .single_pass import single_pass_options

            known = single_pass_options() | known
    # Contraction to fused multiply-add only adds precision. The other fast-math flags would lose tails or infinities.
    return numba.njit(nogil=True, error_model="numpy", fastmath=contract and {"contract"}, **known)(function)


def compile_for(dispatcher: Any, arguments: Sequence[object]) -> tuple[Callable[..., Any], MachineCode | None]:
    """The function for arguments of these types, and its machine code if that can be run in another process."""
    if numba.config.DISABLE_JIT:
        return dispatcher, None
    types, function = tuple(map(numba.typeof, arguments)), dispatcher
    dispatcher.compile(types)
    with private_numba():
        result = dispatcher.overloads[types]
        function = result.entry_point
        return function, None if result.library.has_dynamic_globals else _machine_code(result)
    return function, None


def _machine_code(result: Any) -> MachineCode:
    image, module = result.library._get_compiled_object(), result.library._final_module
    # A helper is known by its address, so one that Numba has come to provide in another way is noticed here.
    helpers = [
        name
        for name, address in helper_addresses().items()
        if llvm.address_of_symbol(name) == address and name.encode() in image
    ]
    declared = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    others = [name for name in declared if name not in helpers and not name.startswith("llvm.")]
    if strange := [name for name in others if "numba" in name.lower() or name.startswith(("NRT", "PyExc"))]:
        raise LookupError(strange)
    names = result.fndesc.llvm_cpython_wrapper_name, result.fndesc.env_name
    return MachineCode(image, *names, list(result.environment.consts), helpers, others)
