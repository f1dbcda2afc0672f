"""The decorators that compile kernels, and the cache on disk behind them.

Numba's own cache misses an edit to a callee in another file, fails when nothing is writable, and keeps an index that
two processes can corrupt. This one keeps one self-contained file for each signature of a kernel. The file's name has a
stamp: a hash of the kernel's module and, recursively, of every kernel module that it imports, in any folder. Those
imports must have the form `from ... import ...` and stand at the top level, since that is all that is looked for.

The cache and a few compiler options rest on private parts of Numba. Each use of one is guarded, so that under a Numba
that has changed them the kernels still compile and give the same results, more slowly and with one notice.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_HERE = Path(__file__).parent
_IMPORT = re.compile(r"^from (\.+|fastrel\.kernels\b\.?)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile a function on first use, without the GIL, and keep it on disk."""
    return _compile(function)


def lean(function: F) -> F:
    """A kernel that allocates nothing, and so is spared counting references to its arrays at every call."""
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """A piece of other kernels that allocates nothing. It is pasted into them, so that their loops can vectorise."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: F, **more: bool) -> F:
    private, known = {"no_cfunc_wrapper": True, "_nrt": True} | more, {}
    with _private_numba():
        known = {name: value for name, value in private.items() if hasattr(numba.core.cpu.CPUTargetOptions, name)}
    if known != private:
        _announce_fallback()
    # Contraction to fused multiply-add only adds precision. The other fast-math flags would lose tails or infinities.
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, **known)(function)
    if dispatcher is not function and "forceinline" not in more:  # NUMBA_DISABLE_JIT gives the function itself
        with _private_numba():
            _KernelCache(function).replace(dispatcher._cache)
    return cast(F, dispatcher)


@contextlib.contextmanager
def _private_numba() -> Iterator[None]:
    """Guard code that a kernel can do without, and that may fail in any way if Numba has changed."""
    try:
        yield
    except Exception:
        _announce_fallback()


@functools.cache
def _announce_fallback() -> None:
    logging.getLogger("fastrel").warning(
        f"Numba {numba.__version__} has changed parts that fastrel uses. Results are the same, but kernels may be "
        "slower, or be compiled again in every run. Upgrade fastrel, or install an earlier Numba."
    )


@functools.cache
def _stamp(path: Path) -> str:
    """A hash that changes with this module, the kernel modules beneath it, Numba or Python."""
    source = path.read_text(encoding="utf-8")
    return _digest(source, numba.__version__, sys.version, *map(_stamp, sorted(set(_imported(path, source)))))


def _imported(path: Path, source: str) -> Iterator[Path]:
    """The files of the kernel modules that a module imports, from whichever folder."""
    for start, module, names in _IMPORT.findall(source):
        place = (path.parents[len(start) - 1] if start[0] == "." else _HERE).joinpath(*module.split("."))
        if place.is_dir():
            yield from (place / f"{name}.py" for name in re.findall(r"(?:^\(?|,)\s*(\w+)", names))
        else:
            yield place.with_suffix(".py")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def _folder() -> Path | None:
    """The first place that can hold compiled kernels, or None."""
    installation = _digest(str(_HERE), sys.version, numba.__version__)
    chosen = os.environ.get("FASTREL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else None
    places = [Path(chosen, installation)] if chosen else []
    places += [_HERE / "__pycache__" / installation, Path(home, "fastrel", installation)]
    with contextlib.suppress(OSError):
        places.append(Path(tempfile.gettempdir(), f"fastrel-{user}-{installation}"))
    for place in places:
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # What is loaded from here is run, so the folder must be the user's own.
            if os.access(place, os.W_OK) and user in (None, place.lstat().st_uid):
                return place
    return None


@functools.cache
def _announce_compiling() -> None:
    kept = "They are cached for later runs" if _folder() else "Set FASTREL_CACHE_DIR to a writable folder to keep them"
    logging.getLogger("fastrel").info("Compiling kernels for this machine. %s.", kept)


class _KernelCache:
    """The files of one kernel. Each holds the SHA-256 of a pickled compilation, and then that pickle."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.parent.name}.{self._source.stem}.{function.__name__}"

    def replace(self, cache: object) -> None:
        """Take over the two methods of a dispatcher's own cache, which does nothing, that load and save."""
        for name in ("load_overload", "save_overload"):
            if not hasattr(cache, name):
                _announce_fallback()
            setattr(cache, name, getattr(self, name))

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if (folder := _folder()) is None:
            return None
        types = getattr(signature, "args", signature)
        return folder / f"{self._name}-{_stamp(self._source)}-{_digest(*map(str, types), codegen.magic_tuple())}"

    @_private_numba()
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(OSError):
            if path := self._path(sig, target_context.codegen()):
                stored = path.read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return numba.core.compiler.CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        _announce_compiling()
        return None

    @_private_numba()
    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(OSError):
            path = self._path(sig, cres.codegen)
            if path is None or cres.library.has_dynamic_globals:
                return
            for other in path.parent.glob(f"{self._name}-*"):
                if _stamp(self._source) not in other.name:
                    other.unlink(missing_ok=True)
            payload = numba.core.serialize.dumps(cres._reduce())
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
                draft.write(hashlib.sha256(payload).digest() + payload)
            os.replace(draft.name, path)
