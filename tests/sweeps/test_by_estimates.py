import numpy as np
import pytest

from fastrel import InfeasibleError, NoMethodError, evaluate, read_run, sweep, write_report
from fastrel.model.conditions import parse_conditions
from fastrel.model.metrics import METRICS
from fastrel.sweeps import simulated
from fastrel.sweeps.by_estimates import keep
from fastrel.sweeps.keys import Objective
from tests.models import close, example, model
from tests.optimizer.selection.test_decision import PUMPS

FEW = {"mills_spares": 1, "crushers_spares": 1, "field_size": [1, 2], "fans_spares": 2, "feeds_spares": 2}


def plant(**options):
    return sweep(example("worn-plant"), **{"set": FEW, "simulate": 200, "seed": 1} | options)


@pytest.fixture(scope="module")
def every():
    return plant().table.to_pylist()


def unmarked(found):
    return found.table.drop_columns(
        [name for name in ("borderline", "tied_with") if name in found.table.column_names]
    ).to_pylist()


def test_the_best_by_an_estimate_are_those_of_the_whole_table(every):
    found = plant(top=5, by="total_cost", where=["mission_availability>=0.9995", "cost<=2000000"])
    met = [row for row in every if row["mission_availability"] >= 0.9995 and row["cost"] <= 2e6]
    assert unmarked(found) == sorted(met, key=lambda row: row["total_cost"])[:5]
    assert found.simulated == sum(row["cost"] <= 2e6 for row in every) < len(every)
    straddling = [row["mission_availability_low"] < 0.9995 for row in found.table.to_pylist()]
    assert found.table["borderline"].to_pylist() == straddling and any(straddling)


def test_the_front_of_estimates_is_that_of_the_whole_table(every):
    def beaten(row):
        points = [(each["cost"], each["downtime"]) for each in every]
        return any(
            x <= row["cost"] and y <= row["downtime"] and (x, y) != (row["cost"], row["downtime"]) for x, y in points
        )

    assert unmarked(plant(pareto="cost,downtime")) == sorted(
        (row for row in every if not beaten(row)), key=lambda row: row["cost"]
    )


def test_an_exact_ranking_waits_for_a_simulated_condition(every):
    found = plant(top=1, by="cost", where="downtime<=60", metrics="cost")
    assert found.table["cost"].to_pylist() == [min(row["cost"] for row in every if row["downtime"] <= 60)]


def test_ties_are_designs_whose_intervals_overlap(every):
    found = plant(top=3, by="total_cost")
    for row in found.table.to_pylist():
        overlapping = [
            each["total_cost_low"] <= row["total_cost_high"] and row["total_cost_low"] <= each["total_cost_high"]
            for each in every
        ]
        assert row["tied_with"] == sum(overlapping) - 1 > 0
    assert found.rivals and "in doubt" in found.warnings[-1]
    clear = plant(
        top=1, by="downtime", set=FEW | {"pumps_spares": [0, 2], "filters_spares": 2, "field_size": 1}, simulate=3000
    )
    assert (clear.table["tied_with"].to_pylist(), clear.rivals, clear.warnings) == ([0], 0, [])


@pytest.mark.parametrize("seed", range(20))
def test_no_values_within_the_intervals_keep_more_newcomers_than_the_rivals(seed):
    random = np.random.default_rng(seed)
    values, widths = random.uniform(1, 9, (2, 30)), random.uniform(0, 1, (2, 30))
    found = dict(zip(("downtime", "mttf"), np.stack([values, values - widths, values + widths], 1), strict=True))
    objectives = [Objective.better(METRICS[name]) for name in found][: 1 + seed % 2]
    asked = parse_conditions("mttf>=3"), objectives, None if seed % 2 else 4, np.arange(30)
    kept, ever = keep(found, *asked), set()
    for _ in range(200):
        true = values + widths * random.uniform(-1, 1, (2, 30))
        ever |= set(keep({name: np.tile(row, (3, 1)) for name, row in zip(found, true, strict=True)}, *asked).places)
    assert len(ever - set(kept.places)) <= kept.rivals < 20


def test_an_estimate_takes_the_place_of_an_approximation_where_that_is_affordable(monkeypatch):
    asked = {"top": 1, "by": "total_cost", "simulate": 3000, "seed": 1}
    found = sweep(PUMPS, **asked)
    assert (found.table["pumps_spares"].to_pylist(), found.methods["analytic_total_cost"]) == ([2], "approximate")
    monkeypatch.setattr(simulated, "_AFFORDABLE", 0)
    found = sweep(PUMPS, **asked)
    assert found.table["pumps_spares"].to_pylist() != [2] and any(
        "--method simulate" in each for each in found.warnings
    )


def test_the_long_run_is_refused_by_name_and_is_not_the_default_ranking():
    with pytest.raises(NoMethodError, match="mission_availability"):
        plant(where="availability>=0.9")
    assert plant(top=2).table.equals(plant(top=2, by="mission_unavailability").table)


def test_a_usual_column_that_has_no_formula_is_left_out():
    assert "availability" not in plant(top=1, by="cost", simulate=None, seed=None).table.column_names


def test_conditions_that_no_estimate_meets_are_explained(every):
    with pytest.raises(InfeasibleError, match="by the estimates of 200") as caught:
        plant(where="downtime<=0.001")
    assert caught.value.nearest == {"downtime": min(row["downtime"] for row in every)}
    with pytest.raises(InfeasibleError, match="cost"):
        plant(where=["downtime<=100", "cost<=1"])


def test_rare_failures_are_swept():
    made = model({"a": {"mtbf": 1e5, "mttr": 10}}, {"g": {"unit": "a", "need": 4, "spares": [1, 2, 3]}})
    for row in sweep(made, simulate=20_000, rare=True, seed=1, metrics="unreliability").table.to_pylist():
        true = evaluate(made, set={"g_spares": row["g_spares"]}, metrics="unreliability").metrics
        assert row["unreliability"] == close(true["unreliability"], 0.06)


@pytest.mark.parametrize("name", ["run", "run.parquet"])
def test_kept_designs_are_written_and_reported(tmp_path, name):
    asked = {"pareto": "cost,downtime", "where": "outages<=20"}
    plant(**asked, out=tmp_path / name)
    assert read_run(tmp_path / name).table().equals(plant(**asked).table)
    assert "borderline" in write_report(tmp_path / name, tmp_path / "page.html").read_text(encoding="utf-8")
