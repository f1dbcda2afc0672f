import ast
from pathlib import Path

import pytest

import fastrel

ROOT = Path(fastrel.__file__).parent
BASE = {"errors", "limits", "version"}
MAY_IMPORT = {"kernels": set(), **dict.fromkeys(sorted(BASE), frozenset()), "model": BASE}
for layer, beneath in [
    ("examples", ["model"]),
    ("display", ["model"]),
    ("results", ["display"]),
    ("analysis", ["results", "kernels"]),
    ("runs", ["results", "kernels"]),
    ("simulation", ["analysis", "runs"]),
    ("sweeps", ["simulation"]),
    ("optimizer", ["sweeps"]),
    ("report", ["runs"]),
]:
    MAY_IMPORT[layer] = set(beneath).union(*(MAY_IMPORT[name] for name in beneath))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = ["fastrel", *path.relative_to(ROOT).parts][: -node.level] if node.level else []
            yield from ([*package, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", list(MAY_IMPORT))
def test_imports_run_one_way(layer):
    used = [name for path in (*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py")) for name in imports(path)]
    assert {name[1] for name in used if name[0] == "fastrel"} - {layer} <= MAY_IMPORT[layer]
    assert layer == "kernels" or not any(name[0] == "numba" for name in used)
    assert layer != "model" or not any(name[0] == "pyarrow" for name in used)


def test_every_layer_is_listed_and_every_public_name_exists():
    assert {path.stem for path in ROOT.iterdir() if not path.name.startswith(("_", "py."))} == set(MAY_IMPORT)
    assert all(hasattr(fastrel, name) for name in fastrel.__all__)
