import ast
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from fastrel import simulate
from fastrel.kernels.jit import cache, signatures
from fastrel.kernels.jit.single_pass import single_pass_options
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
    assert result == -1 and "Compiling" in notices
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


def test_a_callee_of_a_single_pass_still_serves_a_kernel_that_numba_compiles():
    options = single_pass_options() | {"no_cfunc_wrapper": True}

    @numba.njit(no_cpython_wrapper=True, **options)
    def gap(unused, first, second):
        return first - second

    assert numba.njit(**options)(lambda x, y: gap(x, y, x))(2.0, 7.0) == 5
    assert numba.njit(lambda x, y: gap(x, y, x))(2.0, 7.0) == 5


SIMULATE = """
import logging, sys, fastrel
logging.basicConfig(level=logging.INFO)
import llvmlite.binding
usual = llvmlite.binding.create_pipeline_tuning_options
llvmlite.binding.create_pipeline_tuning_options = lambda: usual()
sys.modules["fastrel.kernels.jit.references"] = None
print(fastrel.simulate("m.toml", n=1000, seed=1, metrics="mttf").metrics["mttf"])
"""


def test_a_simulation_needs_neither_a_single_pass_nor_references(tmp_path):
    (tmp_path / "m.toml").write_text(PAIR)
    command = [sys.executable, "-c", SIMULATE]
    env = os.environ | {"FASTREL_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600)
    assert done.stderr.count("has changed parts that fastrel uses") == 1
    usual = simulate(tmp_path / "m.toml", n=1000, seed=1, metrics="mttf")
    assert float(done.stdout) == pytest.approx(usual.metrics["mttf"], rel=1e-12)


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


def test_a_file_that_is_replaced_after_its_import_does_not_get_the_old_code(tmp_path):
    copy_package(tmp_path)
    edit = "\\nfrom .jit import inline\\nlowest_bit = inline(lambda mask: 2)\\n"
    late = f"import fastrel.kernels.sweeps.probe; open('fastrel/kernels/simd.py', 'a').write('{edit}')"
    assert call_probe(tmp_path, late)[0] == 0
    assert call_probe(tmp_path)[0] == -1


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:900] + b"\xff" * 9 + data[909:]])
def test_a_damaged_file_is_compiled_again(tmp_path, damage):
    copy_package(tmp_path)
    call_probe(tmp_path)
    (file,) = tmp_path.glob("cache/*/*.first_dominating-*")
    file.write_bytes(damage(file.read_bytes()))
    result, notices = call_probe(tmp_path)
    assert result == 0 and "Compiling" in notices
    assert call_probe(tmp_path) == (0, "")


def test_each_kind_of_processor_has_its_own_files_in_one_cache(tmp_path, monkeypatch):
    copy_package(tmp_path)
    call_probe(tmp_path)
    with monkeypatch.context() as other:
        other.setenv("NUMBA_CPU_NAME", "generic")
        assert "Compiling" in call_probe(tmp_path)[1]
        assert call_probe(tmp_path) == (0, "")
    assert call_probe(tmp_path) == (0, "")
    assert len(list(tmp_path.glob("cache/*/*.first_dominating-*"))) == 2


def test_a_folder_that_cannot_be_written_is_still_read(tmp_path):
    copy_package(tmp_path)
    call_probe(tmp_path)
    assert call_probe(tmp_path, "import os; os.access = lambda path, _: '__pycache__' in str(path)") == (0, "")


def test_a_user_with_no_home_gets_no_folder_in_the_working_one(monkeypatch):
    for name in "XDG_CACHE_HOME", "LOCALAPPDATA":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert all(place.is_absolute() for place in cache.places())


SUMS = """
import sys, numpy as np
from concurrent.futures import ThreadPoolExecutor
from fastrel.kernels.jit import dispatch, kernel
dispatch.ALLOWANCE, dispatch.NEGLIGIBLE = {allowance}, 0.0001

@kernel
def add_up(total, count):
    for i in range(count):
        total[0] += i

def one(_):
    add_up(total := np.zeros(1, np.int64), 1000)
    return int(total[0])

with ThreadPoolExecutor(4) as pool:
    print(*set(pool.map(one, range({calls}))), "numba" in sys.modules)
"""


def add_up(folder, **settings):
    """The distinct sums that several threads got, and whether the kernel was compiled."""
    (folder / "sums.py").write_text(SUMS.format(**settings))
    env = os.environ | {"FASTREL_CACHE_DIR": str(folder / "cache"), "FASTREL_INTERPRET": "1"}
    return subprocess.run([sys.executable, "sums.py"], cwd=folder, env=env, capture_output=True, text=True).stdout


def test_threads_lose_nothing_when_a_kernel_goes_from_interpreted_to_compiled(tmp_path):
    assert add_up(tmp_path, allowance=0.02, calls=2000) == "499500 True\n"


def test_a_kernel_in_regular_use_is_compiled_in_its_third_run_and_loaded_in_the_next(tmp_path):
    said = [add_up(tmp_path, allowance=100, calls=20) for _ in range(4)]
    assert said == [f"499500 {compiled}\n" for compiled in (False, False, True, False)]


def test_a_whole_number_past_64_bits_is_refused_and_not_compiled_as_another_type():
    with pytest.raises(OverflowError):
        signatures.describe((1, 2**63))


def test_the_version_of_numba_is_read_rightly():
    assert cache.version_of("numba") == importlib.import_module("numba").__version__
