import pickle

import pyarrow.parquet as pq
import pytest

from fastrel import InfeasibleError, InputError, NoMethodError, evaluate, optimize, simulate, sweep, write_report
from fastrel.optimizer.selection import candidates, decision, sampling
from tests.models import close, example, model
from tests.optimizer.selection import known_answers

PUMP = {
    "life": {"law": "weibull", "scale": "2.5 y", "shape": 2.5},
    "repair": {"law": "lognormal", "mean": "30 d", "sd": "5 d"},
    "cost": 120_000,
}
PUMPS = model(
    {"pump": PUMP},
    {"pumps": {"unit": "pump", "need": 2, "spares": range(5), "standby": "cold", "crews": 1}},
    mission_time="20 y",
    loss={"per_hour": 28_000},
)
PLANT = example("worn-plant")
FEW = {"mills_spares": 1, "crushers_spares": 1, "field_size": 1, "fans_spares": 2, "feeds_spares": 2}


def plant(**options):
    return optimize(PLANT, **{"minimize": "total_cost", "set": FEW, "seed": 1} | options)


def repaired_groups(count, sizes):
    parts = {
        f"c{i}": {"mtbf": 1500 + 370 * i, "mttr": 10 + 7 * (i % 5), "cost": 1000 + 937 * (i % 7)} for i in range(count)
    }
    groups = {f"g{i}": {"unit": f"c{i}", "spares": range(sizes)} for i in range(count)}
    return model(parts, groups | {"top": {"series": list(groups)}}, loss={"per_hour": 500})


@pytest.mark.parametrize("made", known_answers.PROBLEMS)
def test_the_winner_is_within_the_tolerance_and_the_best_is_never_ruled_out(made):
    problem = made(0.1)
    good, best = problem.acceptable()
    assert good == [best]
    for seed in range(12):
        found = problem.solved(seed)
        assert (found.design, found.confidence, found.optimal) == (best, 0.95, False)
        assert found.gap <= 0.1


def test_an_approximate_optimum_says_so_and_simulation_finds_the_true_one():
    rough = optimize(PUMPS, minimize="total_cost")
    assert rough.approximate and rough.design != {"pumps_spares": 2}
    assert any("--method simulate" in warning for warning in rough.warnings)
    assert "proven" not in rough._repr_html_()
    assert optimize(PUMPS, minimize="total_cost", method="simulate", seed=1).design == {"pumps_spares": 2}
    assert optimize(PUMPS, minimize="cost").approximate is None


def test_an_approximation_rules_nothing_out():
    assert evaluate(PUMPS, set={"pumps_spares": 2}, metrics="downtime").metrics["downtime"] > 10
    found = optimize(PUMPS, minimize="total_cost", where="downtime<=10", method="simulate", seed=1)
    assert found.design == {"pumps_spares": 2}
    with pytest.raises(NoMethodError, match="mission_availability"):
        optimize(PUMPS, minimize="total_cost", where="availability>=0.9", method="simulate")


def test_simulation_is_the_default_only_where_no_formula_answers():
    assert plant().methods["total_cost"] == "simulated"
    assert optimize(repaired_groups(2, 3), minimize="total_cost", seed=1).optimal
    with pytest.raises(NoMethodError, match="--method simulate"):
        plant(method="exact", seed=None)
    with pytest.raises(NoMethodError, match="mission_availability in place of availability"):
        plant(where="availability>=0.99")


def test_the_estimates_are_fresh_and_within_half_the_tolerance():
    found = plant()
    (low, high), count = found.intervals["total_cost"], found.contenders[0]["trajectories"]
    assert (high - low) / 2 <= 0.005 * found.metrics["total_cost"]
    assert found.metrics["total_cost"] == close(
        simulate(PLANT, set=FEW | found.design, n=count, seed=1).metrics["total_cost"]
    )
    assert found.trajectories > count + sum(each["trajectories"] for each in found.contenders[1:])


def test_one_seed_gives_one_answer_on_any_number_of_threads():
    assert plant(threads=1) == plant(threads=3) != plant(seed=2)


def test_a_purchase_that_costs_more_than_the_best_total_is_never_simulated(monkeypatch):
    simulated, real = set(), sampling.Simulators.sample
    monkeypatch.setattr(sampling.Simulators, "sample", lambda *given: simulated.add(given[2].number) or real(*given))
    made = repaired_groups(2, 60)
    assert optimize(made, minimize="total_cost", method="simulate", seed=1).confidence == 0.95
    assert len(simulated) < 150 < 60 * 60


@pytest.mark.parametrize("where", ["cost<=14000", "unavailability<=1e-5", "mission_unavailability<=1e-5"])
def test_precise_formulas_decide_conditions(where):
    asked = {"minimize": "total_cost", "where": where}
    exact, found = (
        optimize(repaired_groups(3, 5), **asked, **more) for more in ({}, {"method": "simulate", "seed": 1})
    )
    true = evaluate(repaired_groups(3, 5), set=found.design, metrics="total_cost").metrics["total_cost"]
    assert (found.confidence, true) == (0.95, close(exact.metrics["total_cost"], 0.01))


@pytest.mark.parametrize("asked", [{"minimize": "total_cost"}, {"minimize": "cost", "where": "downtime<=100"}])
def test_a_space_too_large_to_cover_is_searched_with_no_confidence(monkeypatch, asked):
    monkeypatch.setattr(candidates, "MOST_LISTED", 100)
    monkeypatch.setattr(decision, "quick_guess", lambda *_: [])
    made, name = repaired_groups(7, 5), asked["minimize"]
    found = optimize(made, **asked, method="simulate", seed=1, tolerance=0.05)
    assert found.to_dict()["confidence"] is None and "too large to cover" in found.warnings[0]
    true = evaluate(made, set=found.design, metrics=name).metrics[name]
    assert true == close(optimize(made, **asked).metrics[name], 0.05)


def test_designs_past_64_bits_can_be_searched():
    found = optimize(repaired_groups(17, 16), minimize="total_cost", method="simulate", seed=1, tolerance=0.2)
    assert (found.confidence, found.gap, found.table.num_rows) == (None, 1.0, found.rows)


def test_a_time_limit_gives_the_best_so_far_with_no_confidence():
    found = plant(time_limit=1e-6, tolerance=1e-4)
    assert found.confidence is None and "stopped" in found.warnings[0] and found.intervals["total_cost"]


@pytest.mark.parametrize("after", [2000, 30_000])
def test_ctrl_c_gives_the_best_so_far(after):
    pressed = []

    def press(done, work):
        if done > after and not pressed:
            pressed.append(done)
            raise KeyboardInterrupt

    found = plant(progress=press, tolerance=1e-4)
    assert found.interrupted and found.confidence is None and found.trajectories < 4 * after + 20_000


@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_is_cut_short_gives_no_design_that_was_only_lucky(monkeypatch, seed):
    monkeypatch.setattr(decision, "MOST_EFFORT", 3e7)
    monkeypatch.setattr(decision.Decision, "_cap", lambda self, sample, most: most)
    made = repaired_groups(8, 4)
    found = optimize(made, minimize="cost", where="point_unavailability<=0.01", method="simulate", seed=seed)
    assert found.confidence is None
    assert evaluate(made, set=found.design, metrics="point_unavailability").metrics["point_unavailability"] < 0.013


def test_a_failure_too_rare_to_see_stops_early_and_names_rare(monkeypatch):
    monkeypatch.setattr(decision, "MOST_EFFORT", 2e7)
    made = model({"a": {"mtbf": 1e6, "mttr": 1, "cost": 1}}, {"g": {"unit": "a", "spares": [2, 3]}})
    found = optimize(made, maximize="reliability", method="simulate", seed=1)
    assert found.confidence is None and "--rare" in found.warnings[0] and found.trajectories < 10**6
    found = optimize(made, maximize="reliability", rare=True, seed=1, tolerance=0.1)
    true = evaluate(made, set={"g_spares": 3}, metrics="unreliability").metrics["unreliability"]
    assert (found.design, found.confidence, found.metrics["unreliability"]) == ({"g_spares": 3}, 0.95, close(true, 0.1))


def test_conditions_that_no_design_meets_are_explained():
    with pytest.raises(InfeasibleError, match="in simulation") as caught:
        plant(where="mission_availability>=0.99999")
    assert 0.998 < caught.value.nearest["mission_availability"] < 0.99999
    with pytest.raises(InfeasibleError, match="nearest achievable is cost"):
        plant(where="cost<=5")


def test_the_contenders_are_written_with_their_intervals_and_reported(tmp_path):
    found = plant(out=tmp_path / "best.parquet", tolerance=0.03, verify=100)
    rows = pq.read_table(tmp_path / "best.parquet").to_pylist()
    assert len(rows) == found.rows > 1 and found.verified.trajectories == 100
    for row, each in zip(rows, found.contenders, strict=True):
        assert row.items() >= (each["design"] | each["metrics"]).items()
        assert [row["total_cost_low"], row["total_cost_high"]] == each["intervals"]["total_cost"]
    assert pickle.loads(pickle.dumps(found)) == found
    for number, run in enumerate([found, tmp_path / "best.parquet"]):
        assert "Not ruled out" in write_report(run, tmp_path / f"{number}.html").read_text(encoding="utf-8")


def test_the_cheapest_design_is_simulated_for_a_metric_that_is_only_shown():
    found = plant(minimize="cost", metrics="downtime")
    assert (found.design, found.methods["downtime"]) == (FEW | {"pumps_spares": 0, "filters_spares": 0}, "simulated")
    assert found.metrics["cost"] == plant(minimize="cost").metrics["cost"]


def test_impossible_designs_are_left_out():
    made = model(
        {"a": PUMP},
        {"g": {"unit": "a", "need": [1, 2, 3], "units": [1, 2]}},
        loss={"per_hour": 1e4},
        mission_time="9 y",
    )
    found = optimize(made, minimize="total_cost", method="simulate", seed=1, tolerance=0.05)
    assert found.design == {"g_need": 1, "g_units": 2} and sweep(made).designs == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerance": 0}, "between 0 and 1"),
        ({"tolerance": "1%"}, "between 0 and 1"),
        ({"tolerance": 0.1, "method": "exact"}, "--method simulate"),
        ({"method": "simulate", "pareto": "cost,downtime"}, "sweep"),
        ({"method": "guess"}, '"simulate"'),
        ({"seed": -1}, "--seed"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        plant(**options)
