import numpy as np
import pytest

import fastrel
from bench.processes import FASTREL, run
from fastrel.examples import example
from tests.models import model


def test_pareto_sweep_of_the_enterprise(race, tmp_path):
    (path := tmp_path / "enterprise.toml").write_text(example("enterprise"))
    design = [f"--set=s{i}_{key}=2" for i in range(1, 6) for key in ("spares", "crews")]
    asked = ["--metrics", "cost,point_availability", "--json"]
    swept = race.ours(lambda: run(*FASTREL, "sweep", path, "--pareto", "cost,point_availability", *asked))
    one = race.best(lambda: run(*FASTREL, "evaluate", path, *design, *asked), 5)
    race.report(
        "evaluate one enterprise / sweep all 294 M, whole processes", one / swept, 0.5, f"{one:.2f} and {swept:.2f} s"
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
    time, peers = race.ours(ours, 50), race.best(theirs, 1, warm=False)
    race.report("6-of-7 with one crew / RePyability", peers / time, 100, f"{time * 1e3:.2f} and {peers * 1e3:,.0f} ms")


def test_a_million_points_of_rates_spares_and_crews(race):
    points = race.size(177, 4)
    rates, hours, need = np.geomspace(1e-6, 1e-3, points), np.linspace(1, 200, points), 6
    made = model(
        {"a": {"failure_rate": rates, "mttr": hours}},
        {"g": {"unit": "a", "need": need, "spares": range(8), "crews": range(1, 5)}},
    )

    def with_numpy():
        """Every point at once, with a step for each number of failed units."""
        odds, spares, crews = (
            np.multiply.outer(rates, hours),
            np.arange(8)[:, None, None, None],
            np.arange(1, 5)[:, None, None],
        )
        weight, up, down = 1.0, 1.0, 0.0
        for failed in range(need + 7):
            weight = weight * odds * (np.maximum(need + spares - failed, 0) / np.minimum(failed + 1, crews))
            up, down = up + weight * (failed < spares), down + weight * (failed >= spares)
        return down / (up + down)

    def tuned():
        """One size of group at a time, in place and in cache."""
        odds, down = np.multiply.outer(rates, hours), np.empty((8, 4, points, points))
        for spares in range(8):
            for crews in range(1, 5):
                weight, sums = np.ones_like(odds), [np.ones_like(odds), np.zeros_like(odds)]
                for failed in range(need + spares):
                    weight *= odds
                    weight *= (need + spares - failed) / min(failed + 1, crews)
                    sums[failed >= spares] += weight
                np.divide(sums[1], sums[0] + sums[1], out=down[spares, crews - 1])
        return down

    def ours():
        return fastrel.sweep(made, metrics="unavailability", top=100, threads=1)

    assert (
        ours().table["unavailability"][0].as_py()
        == pytest.approx(with_numpy().min(), rel=1e-10, abs=0)
        == tuned().min()
    )
    time, theirs = race.ours(ours, 20), race.best(with_numpy, 10)
    race.report("a million repair points / NumPy", theirs / time, 5, f"{time * 1e3:.1f} and {theirs * 1e3:.1f} ms")
    race.report("a million repair points / the same, hand-tuned", race.best(tuned, 10) / time)
