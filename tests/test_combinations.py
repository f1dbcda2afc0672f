"""Every feature with every command: each combination works, or is refused by name."""

import math

import pytest

from fastrel import NoMethodError, evaluate, optimize, simulate, sweep, write_report
from fastrel.model.metrics import METRICS
from tests.models import Drawing, close, model

LOSS = {"per_hour": 2, "per_outage": 1}


def drawn(seed):
    drawing = Drawing(seed, repaired=seed % 3 > 0, coupled=seed % 2 > 0, axes=2, laws=seed % 5 == 0)
    production = {"price": 2, "throughput": 1, "price_sd": 1, "charge": "device"}
    return drawing.model(
        1 + seed % 4 // 3,
        while_down="pause" if seed % 7 == 0 else "run",
        loss=LOSS | ({"production": production} if seed % 4 == 0 else {}),
    )


@pytest.mark.parametrize("seed", range(36))
def test_the_four_commands_agree_on_every_metric(seed):
    made, answered = drawn(seed), 0
    for name, metric in METRICS.items():
        try:
            (best,) = sweep(made, top=1, by=name, metrics=name).table.to_pylist()
        except NoMethodError as error:
            assert name in str(error) or "simulate" in str(error)
            continue
        value, answered = best.pop(name), answered + 1
        found = evaluate(made, set=best, metrics=name)
        assert found.metrics[name] == close(value, 1e-6)
        assert optimize(made, **{"maximize" if metric.more_is_better else "minimize": name}, metrics=name).metrics[
            name
        ] == close(value, 1e-6)
        if (
            name in ("unreliability", "point_unavailability", "downtime", "outages", "total_cost")
            and found.methods[name] != "approximate"
        ):
            simulated = simulate(made, set=best, metrics=name, n=4000, seed=seed)
            assert math.isclose(
                simulated.metrics[name], value, abs_tol=simulated.intervals[name][1] - simulated.intervals[name][0]
            ), name
    assert answered >= 2


def test_common_cause_with_crews_in_a_network_is_swept_simulated_resumed_and_reported(tmp_path):
    blocks = {name: {"unit": "a", "spares": [0, 1], "common_cause": 0.1, "crews": 1} for name in ("g", "h")}
    blocks["net"] = {
        "links": [["s", "g"], ["s", "h"], ["g", "t"], ["h", "t"]],
        "junctions": ["s", "t"],
        "terminals": ["s", "t"],
    }
    made = model({"a": {"mtbf": 900, "mttr": 50, "cost": 1}}, blocks)
    first = sweep(made, simulate=20000, metrics="cost,unreliability", out=tmp_path / "run")
    rows = first.table.to_pylist()
    next((tmp_path / "run/designs").iterdir()).unlink()
    assert (
        sweep(made, simulate=20000, metrics="cost,unreliability", out=tmp_path / "run", resume=True).table.to_pylist()
        == rows
    )
    for row, exact in zip(rows, sweep(made, metrics="unreliability").table["unreliability"].to_pylist(), strict=True):
        assert abs(row["unreliability"] - exact) < 1.5 * (row["unreliability_high"] - row["unreliability_low"])
    assert "simulated" in write_report(tmp_path / "run", tmp_path / "page.html").read_text()
