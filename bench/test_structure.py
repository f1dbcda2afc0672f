import numpy as np
import pytest

import fastrel
from bench.processes import peak_megabytes
from bench.test_sweep import rates
from tests.models import DATA, model, needs_data


@needs_data
def test_memory_of_the_aralia_trees(race):
    trees, peaks = sorted(map(str, (DATA / "aralia").glob("*.xml")))[:: race.size(1, 9)], []
    race.repeat(lambda: peaks.append(peak_megabytes(f"import fastrel; list(map(fastrel.evaluate, {trees}))")), 2)
    race.budget("600 MB / peak over the Aralia trees", 600, peaks[-1], f"{peaks[-1]:.0f} MB")


def test_group_sizes_on_a_bridge(race):
    peer = pytest.importorskip("repyability")
    sizes, q = race.size(32, 3), dict(zip("abcde", (0.5, 0.6, 0.7, 0.55, 0.65), strict=True))
    links = [["s", "x", "a"], ["s", "y", "b"], ["x", "y", "c"], ["x", "t", "d"], ["y", "t", "e"]]
    blocks = {name: {"unit": name.upper(), "units": range(1, sizes + 1)} for name in q}
    blocks["bridge"] = {"links": links, "junctions": list("sxyt"), "terminals": ["s", "t"]}
    made = model({name.upper(): {"unreliability": q[name], "cost": 1 / q[name]} for name in q}, blocks)
    diagram = peer.RBD([tuple(edge) for edge in ("sa", "sb", "ad", "be", "ac", "bc", "cd", "ce", "dt", "et")])
    count = min(sizes**5, 2**16)  # a batch that stays in cache
    columns = {name: 1 - q[name] ** (1 + np.arange(count) // sizes**i % sizes) for i, name in enumerate(q)}
    race.against(
        "top-N, bridge / RePyability's array mode",
        lambda: fastrel.sweep(made, top=10, where="cost<=60", threads=1),
        lambda: diagram.system_probability(columns),
        target=10,
        work=sizes**5 / count,
        rounds=15,
        note=rates(sizes**5, count),
    )
