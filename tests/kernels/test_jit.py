import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fastrel.kernels.jit import cache
from tests import processes

PAIR = 'system = "g"\ncomponents.a.reliability = 0.9\nblocks.g = { unit = "a", spares = 1 }\n'
KERNELS = Path(cache.__file__).parents[1]

# The kernel is in sweeps/, and `lowest_bit`, which finds the point that dominates another, is in the folder above.
PROBE = """
import numpy as np
from ..jit import lean
from .pareto import find_dominating

@lean
def first_dominating(points):
    return find_dominating(points, 4, 3, 1.0, 1.0, 1.0)
"""
CALL_PROBE = """
import logging, sys, numpy as np
logging.basicConfig(level=logging.INFO)
{change}
from fastrel.kernels.sweeps.probe import first_dominating
print(first_dominating(np.zeros((3, 128))))
"""


def copy_package(folder):
    shutil.copytree(KERNELS.parent, folder / "fastrel", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "fastrel/kernels/sweeps/probe.py").write_text(PROBE)


def call_probe(folder, change=""):
    """The result of a small kernel in the copy of the package, and the notices of the process that ran it."""
    command = [sys.executable, "-c", CALL_PROBE.format(change=change and f"import numba; {change}")]
    env = os.environ | {"FASTREL_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), done.stderr


def test_an_edit_to_a_kernel_in_another_folder_is_noticed(tmp_path):
    copy_package(tmp_path)
    assert call_probe(tmp_path)[0] == 0
    assert call_probe(tmp_path) == (0, "")
    with (tmp_path / "fastrel/kernels/simd.py").open("a") as simd:
        simd.write("\nfrom .jit import inline\nlowest_bit = inline(lambda mask: 2)\n")
    result, notices = call_probe(tmp_path)
    assert result == 2 and "Compiling" in notices
    assert len(list(tmp_path.glob("cache/*/*.first_dominating-*"))) == 1


def imported_files(path):
    """The modules of fastrel that a module imports, anywhere in it and in any form."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            start = (path.parents[level - 1] if level else KERNELS.parents[1]).joinpath(*module.split("."))
            for place in (start, *(start.joinpath(*alias.name.split(".")) for alias in node.names)):
                ours = place.is_relative_to(KERNELS.parent) and not place.is_relative_to(KERNELS / "jit")
                if ours and place.with_suffix(".py").is_file():
                    yield place.with_suffix(".py")


def test_a_stamp_covers_exactly_the_modules_that_are_imported():
    found = {path: set(cache.imported_modules(path, path.read_text("utf-8"))) for path in KERNELS.rglob("*.py")}
    assert found == {path: set(imported_files(path)) for path in found}
    assert KERNELS / "simd.py" in found[KERNELS / "sweeps/pareto.py"]


@pytest.mark.parametrize(
    ("cached", "change"),
    [
        (False, "del numba.core.codegen.CodeLibrary._get_compiled_object"),
        (True, "del numba.core.runtime._nrt_python.memsys_use_cpython_allocator"),
        (False, "del numba.core.cpu.CPUTargetOptions"),
        (False, "numba.core.cpu.CPUTargetOptions = type('Options', (), {'_nrt': True})"),
        (False, "numba.njit(lambda: 0)(); numba._helperlib.c_helpers = {}"),
    ],
    ids=["saving", "loading", "no options", "fewer options", "helpers"],
)
def test_a_numba_whose_private_parts_have_changed_gives_the_same_result_and_one_notice(tmp_path, cached, change):
    copy_package(tmp_path)
    if cached:
        call_probe(tmp_path)
    result, notices = call_probe(tmp_path, change)
    assert result == 0 and notices.count("has changed parts that fastrel uses") == 1


def test_processes_that_first_compile_at_once_share_the_cache(tmp_path):
    (tmp_path / "m.toml").write_text(PAIR)
    options = {"env": os.environ | {"FASTREL_CACHE_DIR": str(tmp_path / "cache")}}
    started = [processes.start("evaluate", tmp_path / "m.toml", "--json", **options) for _ in range(3)]
    said = [process.communicate() for process in started]
    assert len({out for out, _ in said}) == 1 and json.loads(said[0][0])["metrics"]["reliability"] > 0.98
    assert any("Compiling" in notices for _, notices in said)
    assert "Compiling" not in processes.run("evaluate", tmp_path / "m.toml", **options).stderr


def test_nowhere_to_keep_a_cache_is_no_obstacle(tmp_path):
    # A file in place of each folder stops even a user who may write anywhere.
    copy_package(tmp_path)
    for name in ("fastrel/kernels/__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "m.toml").write_text(PAIR)
    clean = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    found = processes.answer(
        "evaluate", "m.toml", cwd=tmp_path, env=clean | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    )
    assert found["metrics"]["reliability"] > 0.98 and list(tmp_path.glob("fastrel-*/*.solve_groups-*"))
