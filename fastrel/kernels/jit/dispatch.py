"""How a call from Python to a kernel is run. For each signature, the first of these that is possible:

1. Its machine code is in the cache, and is loaded.
2. It is interpreted, or its stand-in is run, until that has taken a fair share of the time that compiling would. Once
   two earlier runs have each spent more on that than loading costs, the kernel is evidently in regular use, and gets
   no more than that.
3. It is compiled, and stored in the cache.
"""

import atexit
import contextlib
import functools
import logging
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from . import cache
from .fallback import private_numba
from .signatures import as_annotated, describe, fingerprint

ALLOWANCE = 0.3
"""The seconds for which a process may interpret a kernel. Compiling one takes from one to several."""
NEGLIGIBLE = 0.015
"""The seconds of interpreting that cost no more than loading would."""
_SLOW_RUNS = 2

_NEVER_INTERPRETED = "simulation.", "integrals."
"""The kernels that only large jobs call, by how their names begin."""
_CONTRACTED = (*_NEVER_INTERPRETED, "sweeps.filtering.", "optimizer.", "variates.")
"""Where the compiler may fuse a product and a sum. The interpreter cannot foresee where it will, so other kernels do
without, and give the same bits both ways. The sweep's filter and the optimiser's kernels only steer a search."""

_LOCK = threading.RLock()


class Compilation(NamedTuple):
    """The machine code of one signature of a kernel. It is `new` if this process compiled it."""

    kernel: str
    signature: str
    file: Path | None
    new: bool


_kernels: list["Kernel"] = []
_recordings: list[list[Compilation]] = []


class Kernel:
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        functools.update_wrapper(self, function)
        self.function, self._options = function, options
        self.name = f"{function.__module__.removeprefix('fastrel.kernels.')}.{function.__name__}"
        # Taken now: were the file replaced before the first call, old code would be stored under the new stamp.
        self._stamp = cache.stamp(Path(function.__code__.co_filename))
        self._count = function.__code__.co_argcount
        self._ways: dict[object, Callable[..., Any]] = {}
        self._spent = 0.0
        self.stand_in: Callable[..., Any] | None = None
        _kernels.append(self)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._count:
            import inspect

            bound = inspect.signature(self.function).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        way = self._ways.get(fingerprint(arguments))
        return (way or self._choose(arguments))(*arguments)

    def _choose(self, arguments: tuple[Any, ...], interpret: bool = True) -> Callable[..., Any]:
        typed = self._typed(arguments)
        signature = describe(typed)
        with _LOCK:
            way = self._ways.get(signature) or self._load(signature)
            if way is None and not (interpret and self._may_interpret()):
                way = self._compile(signature, typed)
            if way is not None:
                self._ways[signature] = way
            way = self._ways[fingerprint(arguments)] = way or self._interpret
        return way

    def _typed(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return as_annotated(arguments, self.function.__code__.co_varnames, self.function.__annotations__)

    @functools.cached_property
    def _prefix(self) -> str:
        """How the names of its files begin. Kernels that one factory made differ in what they enclose."""
        cells = [cell.cell_contents for cell in self.function.__closure__ or ()]
        enclosed = [_identity(value) for value in cells if value is not self]
        variant = cache.digest(self.function.__code__.co_firstlineno, enclosed, self._options, self._contracted)
        name = self.name.replace("-", "_").replace("<lambda>", "lambda")
        return f"{name}-{self._stamp}-{variant}"

    @property
    def _contracted(self) -> bool:
        return self.name.startswith(_CONTRACTED)

    def _load(self, signature: str) -> Callable[..., Any] | None:
        if not cache.holds_any(prefix := f"{self._prefix}-{cache.digest(signature)}"):
            return None
        with private_numba():
            from . import loader

            if stored := cache.read(f"{prefix}-{loader.processor()}"):
                function = loader.load(pickle.loads(stored[0]), self.function)
                _record(Compilation(self.name, signature, stored[1], new=False))
                return function
        return None

    def _compile(self, signature: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        _announce_compiling()
        from . import compiler, loader

        function, code = compiler.compile_for(self._entry, arguments)
        file = code and cache.write(
            f"{self._prefix}-{cache.digest(signature)}-{loader.processor()}", pickle.dumps(code)
        )
        _record(Compilation(self.name, signature, file, new=True))
        return function

    @functools.cached_property
    def _entry(self) -> Any:
        from .compiler import dispatcher_of

        return dispatcher_of(self.function, self._contracted, self._options)

    @functools.cached_property
    def _numba_type_(self) -> object:
        """Numba asks for this when another kernel calls this one, which then needs no wrapper for Python."""
        import numba

        from .compiler import dispatcher_of

        self._callee = dispatcher_of(self.function, self._contracted, self._options | {"no_cpython_wrapper": True})
        return numba.typeof(self._callee)

    def _may_interpret(self) -> bool:
        if _recordings or os.environ.get("FASTREL_INTERPRET") == "0" or self.name.startswith(_NEVER_INTERPRETED):
            return False
        return self._seconds_left() > 0

    def _interpret(self, *arguments: Any) -> Any:
        with _LOCK:
            if self.stand_in and self._may_interpret():
                start = time.thread_time()
                result = self.stand_in(*arguments)
                self._spent += time.thread_time() - start
                return result
            if self._may_interpret():
                from .interpreter import attempt

                finished, result, seconds = attempt(self, self._typed(arguments), self._seconds_left())
                self._spent += seconds
                if finished:
                    return result
        return self._choose(arguments, interpret=False)(*arguments)

    def _seconds_left(self) -> float:
        return (ALLOWANCE if self._slow_runs < _SLOW_RUNS else NEGLIGIBLE) - self._spent

    @functools.cached_property
    def _slow_runs(self) -> int:
        """How many earlier processes interpreted it for more than a negligible time."""
        atexit.register(self._count_slow_run)
        stored = cache.read(f"{self._prefix}-interpreted")
        return int(stored[0]) if stored else 0

    def _count_slow_run(self) -> None:
        if self._spent > NEGLIGIBLE and self._interpret in self._ways.values():
            cache.write(f"{self._prefix}-interpreted", b"%d" % (self._slow_runs + 1))


def _identity(value: object) -> object:
    """What stands for an enclosed value in every process."""
    if isinstance(value, Kernel):
        return value._prefix
    return list(map(_identity, value)) if isinstance(value, tuple) else pickle.dumps(value, 4)


@functools.cache
def _announce_compiling() -> None:
    writable = cache.folders()[1] is not None
    kept = "They are cached for later runs" if writable else "Set FASTREL_CACHE_DIR to a writable folder to keep them"
    logging.getLogger("fastrel").info("Compiling kernels for this machine. %s.", kept)


def _record(compilation: Compilation) -> None:
    for recording in _recordings:
        recording.append(compilation)


@contextlib.contextmanager
def always_compiled() -> Iterator[list[Compilation]]:
    """Within this, no kernel is interpreted, and each is looked for in the cache anew. It lists those used."""
    recording: list[Compilation] = []
    with _LOCK:
        cache.folders.cache_clear()
        for each in _kernels:
            each._ways.clear()
        _recordings.append(recording)
    try:
        yield recording
    finally:
        with _LOCK:
            _recordings[:] = [other for other in _recordings if other is not recording]
