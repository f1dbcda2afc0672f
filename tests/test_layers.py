"""Imports run one way: among the packages, among the folders within each, and among the modules."""

import ast
import graphlib
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import fastrel

ROOT = Path(fastrel.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.rglob("*.py"))
    if path != ROOT / "__init__.py"
}


def closure(table):
    """What each may import: those that it names, and all that they may."""
    allowed = {}
    for name, beneath in table.items():
        allowed[name] = set(beneath).union(*(allowed[each] for each in beneath))
    return allowed


PACKAGES = closure(
    {
        **dict.fromkeys(["kernels", "arrays", "errors", "graphs", "limits", "moved", "version"], ()),
        "rounding": ["arrays"],
        "laws": ["rounding"],
        "model": ["laws", "errors", "graphs", "limits", "version"],
        "examples": ["model"],
        "space": ["model"],
        "costs": ["space"],
        "display": ["model"],
        "results": ["display"],
        "analysis": ["costs", "results", "kernels"],
        "runs": ["results", "kernels"],
        "simulation": ["analysis", "runs"],
        "check": ["simulation"],
        "sweeps": ["simulation"],
        "optimizer": ["sweeps"],
        "advice": ["optimizer"],
        "precompile": ["optimizer"],
        "report": ["runs"],
    }
)
FOLDERS = {
    # A network is written in the formulas and nodes of a diagram, and the rest of `bdd` compiles it.
    "analysis": {
        "network": ["bdd.formula", "bdd.builder"],
        "bdd": ["network"],
        "outages": ["bdd", "closed_form", "markov", "renewal"],
        "integrals": ["closed_form", "renewal"],
    },
    "kernels": {folder.name: ["jit"] for folder in (ROOT / "kernels").iterdir()},
    "model": {"validation": ["quantities"], "readers": ["quantities", "validation"]},
    "model.readers": {},
    "model.readers.catalog": {
        "columns": ["wording"],
        "formats": ["wording", "columns"],
        "units": ["wording", "columns"],
        "parts": ["wording", "columns", "formats", "units"],
    },
    "optimizer": {},
    "runs": {"outputs": ["parquet", "executors"]},
}
"""The folders of a package import nothing of one another, except as listed."""


def imports(module):
    """Everything that a module imports, within its functions too, by its full name."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = ["fastrel", *module.split(".")][: -node.level] if node.level else []
            yield from (".".join([*package, *filter(None, [node.module]), alias.name]) for alias in node.names)


def own_imports(module):
    for name in imports(module):
        if name.startswith("fastrel."):
            name = name.removeprefix("fastrel.")
            holder = name.rpartition(".")[0]
            yield next((each for each in (name, holder, f"{holder}.__init__") if each in TREES), name)


GRAPH = {module: set(own_imports(module)) for module in TREES}


def used_by(place):
    return {used for module in GRAPH if f"{module}.".startswith(f"{place}.") for used in GRAPH[module]}


def folders_in(package):
    return {path.parent.name for path in ROOT.joinpath(*package.split(".")).glob("*/__init__.py")}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_those_beneath_it(package):
    assert {used.split(".")[0] for used in used_by(package)} - {package} <= PACKAGES[package]


@pytest.mark.parametrize("package", FOLDERS)
def test_a_folder_imports_only_the_folders_that_it_is_allowed(package):
    folders = folders_in(package)
    for folder in folders:
        inside = [
            used.removeprefix(f"{package}.") for used in used_by(f"{package}.{folder}") if used.startswith(package)
        ]
        allowed = tuple(f"{name}." for name in [folder, *FOLDERS[package].get(folder, [])])
        assert not [used for used in inside if used.split(".")[0] in folders and not f"{used}.".startswith(allowed)]


def test_no_modules_import_one_another_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) >= len(TREES)


def test_numba_stays_in_the_kernels_and_arrow_out_of_the_model():
    for module in TREES:
        libraries, package = {name.split(".")[0] for name in imports(module)}, module.split(".")[0]
        assert package == "kernels" or "numba" not in libraries, module
        assert package not in {"model", *PACKAGES["model"]} or "pyarrow" not in libraries, module


def test_a_public_class_name_means_one_thing():
    names = [node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1 and name[0] != "_"] == []


def test_every_package_is_listed_and_installed_and_every_public_name_exists():
    assert {module.split(".")[0] for module in TREES} == set(PACKAGES)
    packages = {module.removesuffix(".__init__") for module in TREES if module.endswith(".__init__")}
    assert {package.rpartition(".")[0] for package in packages} - {""} == set(FOLDERS)
    installed = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["tool"]["setuptools"][
        "packages"
    ]
    assert set(installed) == {"fastrel", "fastrel_cli", *(f"fastrel.{package}" for package in packages)}
    assert all(hasattr(fastrel, name) for name in fastrel.__all__)
