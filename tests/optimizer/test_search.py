"""Which search takes a goal."""

from dataclasses import replace

import pytest

from fastrel import optimize
from fastrel.model.metrics import METRICS
from fastrel.optimizer import search
from tests.models import close, model

RELIABLE = {"maximize": "reliability", "where": "cost<=900"}


def groups(count, repair=None, **keys):
    parts = {f"c{i}": {"mtbf": 20000 + 3700 * i, "cost": 100 + 37 * i} | (repair or {}) for i in range(count)}
    blocks = {f"g{i}": {"unit": f"c{i}", "spares": range(4)} | keys for i in range(count)}
    return model(parts, blocks | {"top": {"series": list(blocks)}}, loss={"per_hour": 50})


@pytest.fixture
def used(monkeypatch):
    """The names of the searches that solve a subproblem."""
    names = set()

    def watched(method):
        def plan(goal):
            made = method.plan(goal)
            return made and made._replace(solve=lambda problem: names.add(method.name) or made.solve(problem))

        return replace(method, plan=plan)

    monkeypatch.setattr(search, "SEARCHES", list(map(watched, search.SEARCHES)))
    return names


def test_a_series_is_a_knapsack_problem(used):
    optimize(groups(3), **RELIABLE)
    assert used == {search.KNAPSACK.name}


@pytest.mark.parametrize(("count", "method"), [(3, search.KNAPSACK), (8, search.SECANTS)])
def test_an_integral_is_tabulated_only_in_a_small_space(used, count, method):
    optimize(groups(count, {"mttr": 20}), minimize="total_cost")
    assert used == {method.name}


@pytest.mark.parametrize(("lacking", "left"), [(1, {search.DIAGRAM.name}), (3, set())])
def test_an_undeclared_feature_goes_to_the_next_search_and_at_last_to_the_sweep(used, lacking, left):
    made = groups(3, standby="cold")
    best = optimize(made, **RELIABLE)
    used.clear()
    search.SEARCHES[:lacking] = [replace(s, supports=s.supports - {"standby=cold"}) for s in search.SEARCHES[:lacking]]
    found = optimize(made, **RELIABLE)
    assert (used, found.optimal, found.metrics) == (left, True, close(best.metrics))


def test_a_metric_with_no_bound_goes_to_the_sweep(used, monkeypatch):
    monkeypatch.setitem(METRICS, "mttf", replace(METRICS["mttf"], bounded=None))
    assert optimize(groups(2), maximize="mttf").optimal and not used


def test_a_metric_is_bounded_by_its_entry_whatever_its_name(used, monkeypatch):
    monkeypatch.setitem(METRICS, "expense", replace(METRICS["total_cost"], name="expense"))
    new, old = (optimize(groups(8, {"mttr": 20}), minimize=name) for name in ("expense", "total_cost"))
    assert (used, new.design) == ({search.SECANTS.name}, old.design)
