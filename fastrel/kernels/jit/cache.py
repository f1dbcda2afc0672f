"""The files in which compiled kernels are kept, and the folders that hold them.

Numba's own cache misses an edit to a callee in another file, fails when nothing is writable, and keeps an index that
two processes can corrupt. This one keeps one self-contained file for each signature of a kernel. The file's name has a
stamp: a hash of the kernel's module and, recursively, of every kernel module that it imports, in any folder. Those
imports must have the form `from ... import ...` and stand at the top level, since that is all that is looked for.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

_FORMAT = 1
"""To be raised when the contents of a file change their form."""
_JIT = Path(__file__).parent
_KERNELS = _JIT.parent
_COMPILERS = [_JIT / f"{name}.py" for name in ("compiler", "single_pass", "references")]
_IMPORT = re.compile(r"^from (\.+|fastrel\.kernels\b\.?)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def source_of(path: Path) -> str:
    """A module as it was first read, which is as it was imported, even if it has since been edited or upgraded."""
    return path.read_text(encoding="utf-8")


@functools.cache
def stamp(path: Path) -> str:
    """A hash that changes with this module, the kernel modules beneath it, or the way in which they are compiled."""
    source = source_of(path)
    if path.parent == _JIT:
        return digest(source)
    return digest(source, *map(stamp, sorted({*_COMPILERS, *imported_modules(path, source)})))


def imported_modules(path: Path, source: str) -> Iterator[Path]:
    """The files of the kernel modules that a module imports, from whichever folder but this one."""
    for start, module, names in _IMPORT.findall(source):
        place = (path.parents[len(start) - 1] if start[0] == "." else _KERNELS).joinpath(*module.split("."))
        if place.is_relative_to(_JIT):
            continue
        if place.is_dir():
            yield from (place / f"{name}.py" for name in re.findall(r"(?:^\(?|,)\s*(\w+)", names))
        else:
            yield place.with_suffix(".py")


def package_folder(name: str) -> Path:
    """Where a package is installed, found without importing it."""
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    return Path(spec.origin).parent


@functools.cache
def version_of(name: str) -> str:
    """The version of Numba or llvmlite, which is read without importing it where that is possible."""
    with contextlib.suppress(OSError):
        if found := re.search(r"""version"?(?::| =) ["'](\d[^"']*)""", source_of(package_folder(name) / "_version.py")):
            return found[1]
    return importlib.import_module(name).__version__


def chosen_folder() -> Path | None:
    """The folder in which the user has asked for the cache to be."""
    chosen = os.environ.get("FASTREL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen).absolute() if chosen else None


def places() -> Iterator[Path]:
    """Where the cache may be, the best first. Each installation, with its Python and libraries, has its own folder."""
    libraries = version_of("numba"), version_of("llvmlite"), np.__version__
    installation = digest(str(_KERNELS), sys.version, libraries, _FORMAT)
    if chosen := chosen_folder():
        yield chosen / installation
    yield _KERNELS / "__pycache__" / installation
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):  # a container's user may have no home
        yield Path(home, "fastrel", installation)
    import tempfile

    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"fastrel-{_user()}-{installation}")


def _user() -> int | None:
    return os.getuid() if hasattr(os, "getuid") else None


@functools.cache
def folders() -> tuple[list[Path], Path | None]:
    """The folders to read, and the last of them if it can be written to.

    What is loaded from a folder is run. So it must be the user's own, or else be closed to strangers and belong to
    someone who could change fastrel itself: root, or the owner of its files.
    """
    readable = []
    for place in places():
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o755, parents=True, exist_ok=True)
            status = place.lstat()
            own = _user() in (None, status.st_uid)
            if own or (status.st_uid in (0, _KERNELS.stat().st_uid) and not status.st_mode & stat.S_IWOTH):
                readable.append(place)
                if own and os.access(place, os.W_OK):
                    return readable, place
    return readable, None


def holds_any(prefix: str) -> bool:
    """Whether the name of some file begins so."""
    return any(name.startswith(prefix) for folder in folders()[0] for name in _names_in(folder))


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def read(name: str) -> tuple[bytes, Path] | None:
    """What was written under this name, and the file, unless it is missing or damaged."""
    for folder in folders()[0]:
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:], folder / name
    return None


def write(name: str, payload: bytes) -> Path | None:
    """Keep a file that is named KERNEL-STAMP-…, if that is possible, and remove that kernel's files of other stamps."""
    if (folder := folders()[1]) is None:
        return None
    kernel, current, _ = name.split("-", 2)
    draft = folder / f"draft-{os.urandom(8).hex()}"
    for other in _names_in(folder):
        if other.startswith(f"{kernel}-") and current not in other:
            with contextlib.suppress(OSError):
                (folder / other).unlink()
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.chmod(0o644)
        return draft.replace(folder / name)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        return None
