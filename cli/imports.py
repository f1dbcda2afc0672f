"""Putting off the import of a large package, of which most commands need only a corner.

`scipy.special` takes as long to import as a small job takes in all, though its compiled functions load in a tenth of
that. This changes how a whole process imports, so only the command does it, and never the library.
"""

import importlib
import sys
import threading
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def _special_function(name: str) -> Any:
    functions = importlib.import_module("scipy.special._ufuncs")
    return getattr(functions, name) if name in functions.__all__ else None


def _masked_arrays(name: str) -> Any:
    """`numpy.unique` asks whether its array is masked, which one with no mask is not."""

    def is_masked(array: object) -> bool:
        return hasattr(array, "_mask") and importlib.import_module("numpy.ma.core").is_masked(array)

    return is_masked if name == "is_masked" else None


_SHORTCUTS: dict[str, Callable[[str], Any]] = {"scipy.special": _special_function, "numpy.ma": _masked_arrays}
"""For each package, a quicker way to some of its attributes. It gives None for the rest."""


class _Deferred:
    """The loader of a package whose own code runs only when something is asked of it that the shortcut lacks."""

    def __init__(self, spec: ModuleSpec) -> None:
        self._spec, self._loader, self._shortcut = spec, spec.loader, _SHORTCUTS[spec.name]
        self._lock, self._busy = threading.RLock(), False

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._module = module
        vars(module)["__getattr__"] = self._attribute

    def _attribute(self, name: str) -> Any:
        with self._lock:
            contents = vars(self._module)
            if not self._busy and contents.get("__getattr__") == self._attribute:
                self._busy = True  # the package's modules ask it for one another
                try:
                    if (found := self._quickly(name)) is not None:
                        return found
                    assert self._loader is not None
                    self._loader.exec_module(self._module)
                    if contents["__getattr__"] == self._attribute:
                        del contents["__getattr__"]
                finally:
                    self._busy = False
                return getattr(self._module, name)
            if name in contents:  # another thread has just run the package
                return contents[name]
        raise AttributeError(f"module {self._spec.name!r} has no attribute {name!r}")

    def _quickly(self, name: str) -> Any:
        try:
            return self._shortcut(name)
        except (ImportError, AttributeError):  # a later version may be laid out differently
            return None


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name, path) if name in _SHORTCUTS else None
        if spec is not None:
            spec.loader = _Deferred(spec)
        return spec


def defer_large_packages() -> None:
    sys.meta_path.insert(0, _Finder())
