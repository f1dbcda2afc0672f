"""One rule of comparison serves the sweep and every search, from the least number above zero to infinity."""

from random import Random

import pytest

from fastrel import InfeasibleError, SolverError, optimize, sweep
from fastrel.model.metrics import METRICS
from fastrel.optimizer import search, secant_bound, series
from fastrel.optimizer.search import DIAGRAM, KNAPSACK, SECANTS
from tests.extremes import Extreme
from tests.models import close, model, series_of_groups
from tests.reference.choices import Table


def prefer(monkeypatch, method):
    monkeypatch.setattr(search, "SEARCHES", [method])
    monkeypatch.setattr("fastrel.optimizer.branch_and_bound._ENTRIES", 2**12)
    monkeypatch.setattr(secant_bound, "_LISTED", 16)


def ask_at_random(table, seed, names, questions):
    random = Random(seed)
    for _ in range(questions):
        conditions = [table.condition(random, random.choice(names)) for _ in range(random.choice([0, 1, 1, 2]))]
        goals = [(name, name in METRICS and METRICS[name].more_is_better) for name in random.sample(names, 2)]
        if random.random() < 0.25:
            table.judge(optimize, conditions, goals, pareto=[name for name, _ in goals])
        else:
            name, maximize = goals[0][0], goals[0][1] ^ (random.random() < 0.3)
            table.judge(optimize, conditions, [(name, maximize)], **{"maximize" if maximize else "minimize": name})


@pytest.mark.parametrize("method", [KNAPSACK, DIAGRAM], ids=lambda method: method.name)
@pytest.mark.parametrize("seed", range(15))
def test_searches_match_the_table_beside_hopeless_perfect_and_priceless_options(seed, method, monkeypatch):
    prefer(monkeypatch, method)
    made = Extreme(seed, repaired=seed % 3 == 0, designs=1000)
    names = ["cost", "redundancy_cost", "weight", *made.pair, *["downtime_per_year"] * made.repaired]
    ask_at_random(Table(made.model, names), seed, names, 20)


@pytest.mark.parametrize("method", [KNAPSACK, SECANTS], ids=lambda method: method.name)
@pytest.mark.parametrize("seed", range(0, 30, 5))
def test_searches_of_integrals_match_the_table_at_both_ends(seed, method, monkeypatch):
    prefer(monkeypatch, method)
    keys = {"loss": {"per_hour": 5, "per_outage": 2}, "while_down": "pause" if seed % 3 == 2 else "run"}
    made = Extreme(seed, repaired=seed % 3 > 0, designs=100, **keys)
    names = ["cost", "weight", "mission_availability", "mission_unavailability", "total_cost", "outages"]
    names += ["outages_per_year", *made.pair] if made.repaired else ["mttf"]
    ask_at_random(Table(made.model, names), seed, names, 10)


@pytest.mark.parametrize("q", [2e-2, 3e-4, 1e-5, 1e-9])
def test_spares_that_make_no_difference_to_the_whole_are_not_bought(q):
    parts = {"a": {"unreliability": 0.01, "cost": 10}, "b": {"unreliability": q, "cost": 10}}
    groups = {name: {"unit": "b", "spares": range(12)} for name in "gh"}
    made = model(parts, groups | {"top": {"series": ["a", "g", "h"]}})
    first = sweep(made, top=1, by="reliability").table.select(["g_spares", "h_spares"]).to_pylist()[0]
    assert optimize(made, maximize="reliability").design == first and max(first.values()) < 10


def test_a_strict_bound_is_strict_beside_a_far_larger_option():
    made = model({"a": {"mtbf": 1000, "cost": 5}}, {"g": {"unit": "a", "spares": [0, 1, 2, 5000]}})
    assert optimize(made, minimize="cost", where="redundancy_cost>0").design == {"g_spares": 1}
    assert optimize(made, minimize="cost", where="cost>10").design == {"g_spares": 2}
    with pytest.raises(InfeasibleError):
        optimize(made, minimize="cost", where="redundancy_cost<0")


def test_a_strict_bound_holds_in_a_space_too_large_to_sweep():
    found = optimize(series_of_groups(30), minimize="cost", where="redundancy_cost>0")
    assert (found.optimal, found.metrics["redundancy_cost"]) == (True, 100)


def test_the_longest_of_lives_past_1e200_hours_wins():
    made = model({"a": {"failure_rate": 1e-30, "mttr": 1}}, {"g": {"unit": "a", "spares": [6, 7, 8]}})
    assert optimize(made, maximize="mttf").metrics["mttf"] == close(1e270 / 9)
    assert optimize(made, minimize="mttf", where="mttf>=1e220").design == {"g_spares": 7}


def test_a_mean_probability_is_ranked_on_its_smaller_tail():
    sound = model({"a": {"failure_rate": [1e-25, 1e-14, 1e-20], "mttr": 1}}, mission_time=10)
    assert optimize(sound, maximize="mission_unavailability").design == {"a_failure_rate": 1e-14}
    doomed = model({"a": {"failure_rate": [1e25, 1e14, 1e20]}}, mission_time=10)
    assert optimize(doomed, maximize="mission_availability").metrics["mission_availability"] == close(1e-15, 1e-8)


def test_a_condition_on_one_tail_does_not_blunt_an_objective_on_the_other(monkeypatch):
    prefer(monkeypatch, DIAGRAM)
    made = model({name: {"unreliability": [1e-20, 1e-30, 1e-25]} for name in "ab"}, {"top": {"series": ["a", "b"]}})
    assert optimize(made, maximize="reliability", where="reliability>=0.1").metrics["unreliability"] == close(2e-30)


def test_a_winner_that_fails_a_condition_is_an_error(monkeypatch):
    monkeypatch.setattr(series, "limits_of", lambda evaluator, conditions: {})
    for goal in ({"minimize": "cost"}, {"pareto": "cost,unreliability"}):
        with pytest.raises(SolverError, match=r"self-check failed.*redundancy_cost is 0.0, which fails"):
            optimize(series_of_groups(3), where="redundancy_cost>0", **goal)


def test_a_winner_that_the_search_misjudged_is_an_error(monkeypatch):
    monkeypatch.setattr("fastrel.optimizer.separable.hazard_of", lambda p, q: q)
    with pytest.raises(SolverError, match="the search has unreliability"):
        optimize(series_of_groups(3), maximize="reliability", where="cost<=900")
    assert sweep(series_of_groups(3), top=1).rows == 1
