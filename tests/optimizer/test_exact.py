import csv
import itertools
import time
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from fastrel import InfeasibleError, InputError, NoMethodError, evaluate, optimize, read_run, sweep
from fastrel.optimizer import search, secant_bound, series
from fastrel.optimizer.search import DIAGRAM, KNAPSACK, SECANTS
from tests.models import DATA, Drawing, close, example, model, needs_data, series_of_groups
from tests.reference import selection


def random_series(seed, **keys):
    """Blocks with ties, a parameter that two of them share, and spares that can make things worse."""
    drawing = Drawing(seed, repaired=seed % 2 == 1, coupled=False, axes=9)
    drawing.components["s"] = drawing.part()
    names = []
    for place in range(drawing.random.randint(2, 5)):
        block = drawing.random.choice([drawing.group, drawing.group, drawing.mix])(0)
        if "spares" in block and "common_cause" not in block:
            block |= drawing.random.choice(
                [{}, {}, {"spares": "$n"}, {"switch": 0.7}, {"crews": drawing.value(1, 2), "crew_cost": 1}]
            )
        drawing.blocks[f"g{place}"] = block
        names.append(f"g{place}")
    top = {"parallel" if seed % 7 == 0 else "series": names}
    return model(drawing.components, drawing.blocks | {"top": top}, parameters={"n": [1, 0, 2]}, mission_time=2, **keys)


def random_network(seed):
    drawing, blocks = Drawing(seed, repaired=seed % 2 == 1), {}
    for name in "abcde":
        kinds = [drawing.item(0), drawing.item(0)]
        blocks[name] = drawing.random.choice(
            [{"mix": kinds, "units": [1, 2]}, {"unit": kinds, "spares": [0, 1]}, {"unit": kinds[0], "spares": "$n"}]
        )
        blocks[name]["shared"] = True
    paths = {f"p{i}": {"series": drawing.random.sample("abcde", drawing.random.randint(2, 3))} for i in range(3)}
    top = {"of": list(paths), "need": drawing.random.choice([1, 1, 2])}
    return model(
        drawing.components,
        blocks | paths | {"top": top},
        parameters={"n": [0, 1]},
        mission_time=[0.01, 2, 30][seed % 3],
    )


def check_against_the_sweep(made, seed, names, chance, same_design=True, fronts=True):
    random, rows = Random(seed), sweep(made, metrics=names).table.to_pylist()
    for objective, limited in [
        (chance, ["cost"]),
        (chance, ["cost", "weight"]),
        ("cost", [chance]),
        ("weight", ["cost", chance]),
    ]:
        target = random.choice(rows)
        where = [f"{name}<={target[name]!r}" for name in limited if name != chance or not 0.5 < target[name] <= 1]
        if same_design is None:  # an integral is not known to the last digit
            where = [f"{name}<={target[name] * 1.000001!r}" for name in limited]
        found = optimize(made, minimize=objective, where=where, metrics=names)
        (best,) = sweep(made, top=1, by=objective, where=where, metrics=names).table.to_pylist()
        assert (found.optimal, found.gap, found.metrics[objective]) == (
            True,
            0,
            close(best[objective], 1e-7 if same_design is None else 1e-11),
        )
        assert not same_design or found.design == {name: best[name] for name in made.axes}
    for objectives in (["cost", chance], [chance, "weight", "cost"]) if fronts else ():
        options = {"pareto": objectives, "where": f"weight<={random.choice(rows)['weight']!r}", "metrics": names}
        ours, theirs = (command(made, **options).table for command in (optimize, sweep))
        for name in objectives:
            assert ours[name].to_pylist() == close(theirs[name].to_pylist())


def pair(seed):
    return ["availability", "unavailability"] if seed % 2 else ["reliability", "unreliability"]


@pytest.mark.parametrize("seed", range(40))
def test_a_series_gives_the_first_best_design_of_the_sweep(seed):
    check_against_the_sweep(random_series(seed), seed, ["cost", "weight", *pair(seed)], pair(seed)[1])


@pytest.mark.parametrize("seed", range(10))
def test_a_linking_axis_is_searched_value_by_value(seed, monkeypatch):
    monkeypatch.setattr("fastrel.optimizer.series.MOST_OPTIONS", 4)
    check_against_the_sweep(random_series(seed), seed, ["cost", "weight", *pair(seed)], pair(seed)[1])


def force(monkeypatch, method):
    monkeypatch.setattr(
        search, "SEARCHES", [replace(KNAPSACK, plan=lambda goal: method.plan(goal) or series.plan(goal))]
    )


@pytest.mark.parametrize("seed", range(24))
def test_branch_and_bound_on_shared_groups_matches_the_sweep(seed, monkeypatch):
    monkeypatch.setattr("fastrel.optimizer.branch_and_bound._ENTRIES", 2**14)
    force(monkeypatch, DIAGRAM)
    check_against_the_sweep(
        random_network(seed), seed, ["cost", "weight", *pair(seed)], pair(seed)[1], same_design=False
    )


@pytest.mark.parametrize("seed", range(1, 13))
@pytest.mark.parametrize("name", ["total_cost", "downtime"])
def test_integrals_over_the_mission_match_the_sweep(seed, name, monkeypatch):
    monkeypatch.setattr(secant_bound, "_LISTED", 4)
    force(monkeypatch, SECANTS)
    made = random_series(seed, loss={"per_hour": 40, "per_outage": 10})
    check_against_the_sweep(made, seed, ["cost", "weight", name], name, same_design=None, fronts=False)


@pytest.mark.parametrize("seed", [1, 3, 5, 9])
@pytest.mark.parametrize("name", ["outages_per_year", "mission_availability"])
def test_the_front_of_cost_against_outages_matches_the_sweep(seed, name, monkeypatch):
    monkeypatch.setattr(secant_bound, "_LISTED", 16)
    force(monkeypatch, SECANTS)
    ours, theirs = (command(random_series(seed), pareto=["cost", name]).table for command in (optimize, sweep))
    assert [ours[each].to_pylist() for each in ("cost", name)] == [
        close(theirs[each].to_pylist(), 1e-8) for each in ("cost", name)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_whatever_is_left_goes_to_the_sweep(seed, monkeypatch):
    monkeypatch.setattr(search, "MOST_SUBPROBLEMS", 0)
    check_against_the_sweep(Drawing(seed, axes=5).model(3), seed, ["cost", "weight", *pair(0)], "unreliability")


def test_the_worst_design_can_be_asked_for_too():
    made = random_series(2)
    rows = selection.meeting(sweep(made).table.to_pylist(), [("cost", ">=", 12)])
    assert optimize(made, minimize="reliability", where="cost>=12").metrics["reliability"] == close(
        min(row["reliability"] for row in rows)
    )
    assert optimize(made, maximize="cost").metrics["cost"] == close(max(row["cost"] for row in rows))


def test_the_lowest_total_cost_of_a_space_too_large_to_sweep_cannot_be_bettered_by_one_step():
    parts = {f"c{i}": {"mtbf": 3000 + 900 * i, "mttr": 10 + 3 * i, "cost": 900 + 170 * i} for i in range(20)}
    groups = {f"g{i}": {"unit": f"c{i}", "need": 1 + i % 3, "spares": range(6)} for i in range(20)}
    made = model(parts, groups | {"top": {"series": list(groups)}}, loss={"per_hour": 800, "per_outage": 3000})
    found = optimize(made, minimize="total_cost")
    assert found.optimal
    for name in list(found.design)[::4]:
        others = {key: value for key, value in found.design.items() if key != name}
        assert min(sweep(made, set=others, metrics="total_cost").table["total_cost"].to_pylist()) == close(
            found.metrics["total_cost"], 1e-8
        )


@needs_data
def test_all_33_problems_of_fyffe_match_dynamic_programming():
    parts, blocks = {}, {}
    for row in csv.DictReader((DATA / "fyffe/components.csv").read_text().splitlines()):
        name = f"p{row['subsystem']}k{row['choice']}"
        parts[name] = {
            "reliability": float(row["reliability"]),
            "cost": int(row["cost"]),
            "resources": {"weight": int(row["weight"])},
        }
        blocks.setdefault(f"s{row['subsystem']}", {"mix": [], "units": range(1, 9)})["mix"].append(name)
    best = np.ones((131, 192))
    for block in blocks.values():
        before, best = best, np.zeros_like(best)
        for blend in (
            each for size in range(1, 9) for each in itertools.combinations_with_replacement(block["mix"], size)
        ):
            cost, weight = sum(parts[k]["cost"] for k in blend), sum(parts[k]["resources"]["weight"] for k in blend)
            works = 1 - np.prod([1 - parts[k]["reliability"] for k in blend])
            np.maximum(best[cost:, weight:], works * before[: 131 - cost, : 192 - weight], out=best[cost:, weight:])
    made = model(parts, blocks | {"top": {"series": list(blocks)}})
    for weight in range(159, 192):
        found = optimize(made, maximize="reliability", where=["cost<=130", f"weight<={weight}"])
        assert (found.optimal, found.metrics["reliability"]) == (True, close(best[130, weight]))


@pytest.mark.parametrize("method", [KNAPSACK, DIAGRAM], ids=lambda method: method.name)
def test_a_stopped_search_gives_a_feasible_design_and_an_honest_gap(method, monkeypatch):
    made, options = series_of_groups(40), {"minimize": "unreliability", "where": "cost<=140000"}
    least = optimize(made, **options).metrics["unreliability"]
    force(monkeypatch, method)
    monkeypatch.setattr("fastrel.optimizer.branch_and_bound._STEPS", 13)
    monkeypatch.setattr(time, "monotonic", iter(range(10**6)).__next__)
    found = optimize(made, **options, time_limit=0.5)
    assert not found.optimal and found.metrics["cost"] <= 140000 and "not proven" in found.warnings[0]
    assert found.metrics["unreliability"] * (1 - found.gap) <= least * (1 + 1e-12) and found.gap < 0.9


def test_nothing_feasible_names_the_condition_and_the_nearest_value():
    with pytest.raises(
        InfeasibleError, match=r"reliability>=0.9999: the nearest achievable with cost<=120000"
    ) as caught:
        optimize(example("vts-server"), minimize="cost", where=["reliability>=0.9999", "cost<=120000"])
    assert caught.value.nearest["cost"] == 348000


def test_a_search_that_would_take_years_is_refused():
    with pytest.raises(NoMethodError, match="time-limit"):
        optimize(series_of_groups(18), maximize="mttf", where="cost<=20000")


@pytest.mark.parametrize("seed", range(12))
def test_the_bill_adds_up_to_the_cost(seed):
    made = Drawing(seed, repaired=True, coupled=True, axes=4).model(3)
    found = optimize(made, maximize="cost", metrics="cost")
    assert sum(line["cost"] for line in found.bill) == close(
        evaluate(made, set=found.design, metrics="cost").metrics["cost"]
    )


def test_the_front_is_written_and_never_replaced_by_accident(tmp_path):
    options = {"pareto": "cost,unreliability", "out": tmp_path / "front.parquet"}
    found = optimize(series_of_groups(20), **options)
    assert read_run(options["out"]).table().equals(found.table) and found.rows == found.table.num_rows > 300
    with pytest.raises(InputError, match="overwrite"):
        optimize(series_of_groups(20), **options)
