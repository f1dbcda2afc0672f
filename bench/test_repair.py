import pytest

import fastrel
from bench.processes import FASTREL, run
from fastrel.examples import example
from tests.models import model


def test_pareto_sweep_of_the_enterprise(race, tmp_path):
    (path := tmp_path / "enterprise.toml").write_text(example("enterprise"))
    design = [f"--set=s{i}_{key}=2" for i in range(1, 6) for key in ("spares", "crews")]
    asked = ["--metrics", "cost,point_availability", "--json"]
    race.against(
        "evaluate one enterprise / sweep all 294 M, whole processes",
        lambda: run(*FASTREL, "sweep", path, "--pareto", "cost,point_availability", *asked),
        lambda: run(*FASTREL, "evaluate", path, *design, *asked),
        rounds=5,
    )


def test_group_with_one_crew(race):
    peer, laws = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    units = race.size(7, 3)
    part = {"reliability": laws.Exponential.from_params([1e-3]), "repairability": laws.Exponential.from_params([0.1])}

    def theirs():
        edges = [*(("in", i) for i in range(units)), *((i, "out") for i in range(units))]
        return peer.RepairableRBD(
            edges, dict.fromkeys(range(units), part), k={"out": units - 1}, repair_crews=1
        ).mean_availability()

    def ours():
        made = model(
            {"a": {"mtbf": 1000, "mttr": 10}}, {"g": {"unit": "a", "need": units - 1, "units": units, "crews": 1}}
        )
        return fastrel.evaluate(made, metrics="availability").metrics["availability"]

    assert ours() == pytest.approx(theirs(), rel=1e-9)
    name = "6-of-7 with one crew / RePyability"
    race.against(name, lambda: [ours() for _ in range(100)], theirs, work=100, target=100, rounds=3, warm=False)
