import ast
import contextlib
import importlib
import os
import pkgutil
from pathlib import Path
from types import ModuleType

import pytest

import fastrel
from fastrel import precompile
from fastrel.kernels.jit import cache
from fastrel.kernels.jit.dispatch import Kernel, always_compiled
from fastrel.kernels.markov.uniformisation import steps_needed
from tests import processes
from tests.models import Drawing


def named_in(node, scope):
    """The objects that the plain Python beneath a node names. The bodies of kernels are left out."""
    if isinstance(node, ast.FunctionDef) and {"kernel", "lean", "inline"} & set(map(ast.unparse, node.decorator_list)):
        return
    if isinstance(node, ast.Name):
        yield scope.get(node.id)
    elif isinstance(node, ast.Attribute) and isinstance(owner := scope.get(ast.unparse(node.value)), ModuleType):
        yield vars(owner).get(node.attr)
    for child in ast.iter_child_nodes(node):
        yield from named_in(child, scope)


def kernels_called_from_python():
    for found in pkgutil.walk_packages(fastrel.__path__, "fastrel."):
        if found.name.startswith(("fastrel.report", "fastrel.kernels.jit")):
            continue
        module = importlib.import_module(found.name)
        tree, scope = ast.parse(Path(module.__file__).read_text(encoding="utf-8")), dict(vars(module))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and "kernels" in (node.module or ""):  # within functions too
                home = importlib.import_module("." * node.level + node.module, module.__package__)
                scope |= {alias.asname or alias.name: getattr(home, alias.name, None) for alias in node.names}
        yield from (each.name for each in named_in(tree, scope) if isinstance(each, Kernel))


@pytest.fixture(scope="module")
def prepared():
    with always_compiled() as used:
        fastrel.compile_kernels()
    return {(each.kernel, each.signature) for each in used}


def test_every_kernel_that_python_calls_is_compiled(prepared):
    assert {name for name, _ in prepared} == set(kernels_called_from_python())


def test_a_second_call_reaches_them_all_again(prepared):
    assert fastrel.compile_kernels().kernels == len(prepared)


@pytest.mark.parametrize("seed", range(32))
def test_other_models_need_no_other_signature(prepared, seed, tmp_path):
    features = {"repaired": seed & 1, "coupled": seed & 2, "laws": seed & 12 == 12}
    keys = {"while_down": "pause" if seed % 7 == 0 else "run", "loss": {"per_hour": 3}}
    one, many = (Drawing(seed, axes=axes, **features).model(1 + seed // 16, **keys) for axes in (0, 4))
    questions = [
        lambda: fastrel.evaluate(one, importance=True, cut_sets=True),
        lambda: fastrel.sweep(many, pareto="cost,point_availability"),
        lambda: fastrel.sweep(many, top=2, by="mttf", out=tmp_path / "best.parquet"),
        lambda: fastrel.optimize(many, minimize="cost", where="point_availability>=0.1"),
        lambda: fastrel.simulate(one, n=50, seed=seed, events=True, out=tmp_path / "run"),
        lambda: fastrel.simulate(one, n=50, seed=seed),
        lambda: fastrel.simulate(one, n=50, seed=seed, rare=True),
    ]
    with always_compiled() as used:
        for ask in questions:
            with contextlib.suppress(fastrel.NoMethodError, fastrel.InfeasibleError):
                ask()
    assert used and {(each.kernel, each.signature) for each in used} - prepared == set()


def test_after_the_command_nothing_is_compiled_and_numba_is_not_imported(prepared, tmp_path):
    found = processes.answer("compile")
    assert (found["kernels"], found["compiled"]) == (len(prepared), 0)
    (tmp_path / "m.toml").write_text(processes.run("example", "plant-network").stdout)
    said = processes.run("simulate", tmp_path / "m.toml", "-n", 100, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "llvmlite.binding" in said.stderr and " numba.core.types" not in said.stderr


def test_a_chosen_folder_that_cannot_be_used_is_refused(tmp_path):
    (tmp_path / "file").touch()
    said = processes.run("compile", status=2, env=os.environ | {"FASTREL_CACHE_DIR": str(tmp_path / "file")})
    assert "the cache cannot be kept there" in said.stderr


def test_a_kernel_that_cannot_be_stored_is_an_error(monkeypatch):

    monkeypatch.setattr(precompile, "QUESTIONS", {"one kernel": lambda: steps_needed(3.0)})
    monkeypatch.setattr(cache, "places", lambda: iter(()))
    with pytest.raises(fastrel.RunError, match="steps_needed could not be stored"):
        fastrel.compile_kernels()
    cache.folders.cache_clear()
