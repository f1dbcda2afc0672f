import pytest

from fastrel import NoMethodError, optimize
from fastrel.optimizer import lagrange
from tests.models import close, model, series_of_groups

PARTS = {"a": {"unreliability": 0.1, "cost": 10}, "b": {"unreliability": 0.2, "cost": 7}}
GOAL = {"maximize": "reliability", "where": "cost<=35", "method": "lagrange"}


def test_an_open_choice_of_unit_is_refused_with_advice_that_works():
    made = model(PARTS, {"g": {"unit": ["a", "b"], "spares": range(6)}})
    with pytest.raises(NoMethodError, match="Fix g_unit with --set"):
        optimize(made, **GOAL)
    assert optimize(made, **GOAL, set={"g_unit": "b"}).design["g_spares"] == 4


def test_an_axis_of_one_unit_is_that_unit():
    listed, plain = (optimize(model(PARTS, {"g": {"unit": unit, "spares": range(6)}}), **GOAL) for unit in (["a"], "a"))
    assert listed.relaxed == plain.relaxed == {"g_spares": close(2.5, 1e-6)}


def test_a_feature_that_it_has_not_declared_is_refused(monkeypatch):
    monkeypatch.setattr(lagrange, "features_of", lambda system: frozenset({"stock"}))
    with pytest.raises(NoMethodError, match=r"--method lagrange cannot take .*stock"):
        optimize(series_of_groups(3), **GOAL)


def test_it_rounds_away_from_a_strict_bound():
    made = model({"a": {"unreliability": 0.1, "cost": 10}}, {"g": {"unit": "a", "spares": range(6)}})
    assert optimize(made, maximize="reliability", where="cost<30", method="lagrange").design == {"g_spares": 1}
    assert optimize(made, minimize="cost", where="reliability>0.99", method="lagrange").design == {"g_spares": 2}


def test_its_gap_is_on_the_smaller_tail():
    parts = {"a": {"reliability": 1e-14, "cost": 7}, "b": {"unreliability": 0.3, "cost": 3}}
    groups = {f"g{name}": {"unit": name, "spares": range(3)} for name in parts}
    made = model(parts, groups | {"top": {"series": list(groups)}})
    found = optimize(made, maximize="reliability", where="cost<=16", method="lagrange")
    assert (found.optimal, found.gap) == (False, close(1 - 0.91 / 0.973))
