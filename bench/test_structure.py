import shutil

import numpy as np
import pytest

import fastrel
from bench.processes import peak_megabytes, run
from tests.models import DATA, model, needs_data


@needs_data
@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_aralia_trees(race, tmp_path):
    trees = sorted((DATA / "aralia").glob("*.xml"))[:: race.size(1, 9)]
    options = ["--bdd", "--probability", "true", "--limit-order", "1", "-o", tmp_path / "report.xml"]
    ours = race.ours(lambda: [fastrel.evaluate(tree) for tree in trees], 3)
    theirs = race.best(lambda: [run("scram", *options, tree) for tree in trees])
    race.report("ten Aralia trees / SCRAM", theirs / ours, 1, f"{ours:.2f} and {theirs:.2f} s")
    peak = peak_megabytes(f"import fastrel; [fastrel.evaluate(tree) for tree in {list(map(str, trees))}]")
    race.report("4 GB / peak over the Aralia trees", 4000 / peak, 1, f"{peak:.0f} MB")


def test_group_sizes_on_a_bridge(race):
    peer = pytest.importorskip("repyability")
    sizes, q = race.size(32, 3), dict(zip("abcde", (0.5, 0.6, 0.7, 0.55, 0.65), strict=True))
    links = [["s", "x", "a"], ["s", "y", "b"], ["x", "y", "c"], ["x", "t", "d"], ["y", "t", "e"]]
    blocks = {name: {"unit": name.upper(), "units": range(1, sizes + 1)} for name in q}
    blocks["bridge"] = {"links": links, "junctions": list("sxyt"), "terminals": ["s", "t"]}
    made = model({name.upper(): {"unreliability": q[name], "cost": 1 / q[name]} for name in q}, blocks)
    ours = sizes**5 / race.ours(lambda: fastrel.sweep(made, top=10, where="cost<=60", threads=1))
    diagram = peer.RBD([tuple(edge) for edge in ("sa", "sb", "ad", "be", "ac", "bc", "cd", "ce", "dt", "et")])
    count = min(sizes**5, 2**16)  # a batch that stays in cache
    columns = {name: 1 - q[name] ** (1 + np.arange(count) // sizes**i % sizes) for i, name in enumerate(q)}
    theirs = count / race.best(lambda: diagram.system_probability(columns), 10)
    race.report(
        "bridge sweep / RePyability array mode",
        ours / theirs,
        10,
        f"{ours / 1e6:,.0f} and {theirs / 1e6:,.0f} M designs/s",
    )
