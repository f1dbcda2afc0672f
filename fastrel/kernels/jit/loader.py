"""Running stored machine code with llvmlite alone, which starts ten times sooner than Numba.

The code is an object file as Numba made it, with the wrapper that takes its arguments from Python. It calls helpers
in three of Numba's extension modules. Those can be loaded without the package around them.
"""

import builtins
import ctypes
import functools
import importlib
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from .cache import digest, package_folder

_SETTINGS = "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE"


class MachineCode(NamedTuple):
    """An object file, with the names of its entry point and its global `environment`, which holds the `constants`.

    Of the symbols that it needs, `helpers` are among `helper_addresses`, and `others` are the process's own.
    """

    image: bytes
    entry: str
    environment: str
    constants: list[object]
    helpers: list[str]
    others: list[str]


@functools.cache
def processor() -> str:
    """A hash of the processor that Numba would compile for, and of those of its settings that change the code."""
    settings = {name: os.environ.get(f"NUMBA_{name}") for name in _SETTINGS}
    if settings["CPU_NAME"] is None:
        settings["CPU_NAME"] = llvm.get_host_cpu_name()
    if settings["CPU_FEATURES"] is None and str(settings["CPU_NAME"]).lower() != "generic":
        try:
            settings["CPU_FEATURES"] = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every system, and Numba then goes by the name
            settings["CPU_FEATURES"] = ""
    return digest(llvm.get_process_triple(), settings)


@functools.cache
def _extension(name: str) -> ModuleType:
    if "numba" in sys.modules:
        return importlib.import_module(name)
    folder = package_folder("numba").joinpath(*name.split(".")[1:-1])
    spec = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # so that a later import of Numba makes it an attribute of its package
    return module


@functools.cache
def helper_addresses() -> dict[str, int]:
    """The symbols that Numba provides for its code, under each name that it may give them."""
    runtime = _extension("numba.core.runtime._nrt_python")
    runtime.memsys_use_cpython_allocator()
    helpers = _extension("numba._helperlib").c_helpers | _extension("numba._dynfunc").c_helpers
    errors = {name: kind for name, kind in vars(builtins).items() if isinstance(kind, type)}
    return {
        "_Py_NoneStruct": id(None),
        **{f"PyExc_{name}": id(kind) for name, kind in errors.items() if issubclass(kind, BaseException)},
        **{prefix + name: address for name, address in helpers.items() for prefix in ("", "numba_")},
        **{prefix + name: address for name, address in runtime.c_helpers.items() for prefix in ("", "NRT_")},
    }


def load(code: MachineCode, function: Callable[..., Any]) -> Callable[..., Any]:
    """The compiled form of this function. It does not check the types of its arguments."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    for name in code.helpers:
        llvm.add_symbol(name, helper_addresses()[name])
    # LLVM would end the process at a symbol that it cannot find.
    if missing := [name for name in code.others if not llvm.address_of_symbol(name)]:
        raise LookupError(missing)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.image))
    engine.finalize_object()
    entry, place = engine.get_function_address(code.entry), engine.get_global_value_address(code.environment)
    if not (entry and place):
        raise LookupError(code.entry, code.environment)
    closures = _extension("numba._dynfunc")
    environment = closures.Environment({})
    environment.consts.extend(code.constants)
    ctypes.c_void_p.from_address(place).value = id(environment)
    return closures.make_function(sys.modules[__name__], function.__name__, "", entry, environment, (engine,))
