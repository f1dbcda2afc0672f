"""Conditions mean the same in a sweep and in a search, and take whatever a sweep prints."""

import pytest

from fastrel import InfeasibleError, InputError, evaluate, optimize, sweep
from fastrel.display.numbers import metric
from tests.models import model, series_of_groups


def kept(made, where):
    try:
        rows = sweep(made, where=where, metrics="cost").table["cost"].to_pylist()
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            optimize(made, minimize="cost", where=where)
        return []
    assert optimize(made, minimize="cost", where=where).metrics["cost"] == min(rows)
    assert optimize(made, maximize="cost", where=where).metrics["cost"] == max(rows)
    return rows


def perfect_or_not(**keys):
    parts = {"perfect": {"failure_rate": 0, "mttr": 1, "cost": 1}, "real": {"failure_rate": 1e-3, "mttr": 1, "cost": 2}}
    return model(parts, {"g": {"unit": list(parts)}}, **keys)


@pytest.mark.parametrize("while_down", ["run", "pause"])
@pytest.mark.parametrize("name", ["downtime_per_year", "outages_per_year", "unavailability", "downtime", "outages"])
def test_bounds_against_zero_are_as_strict_as_they_are_written(name, while_down):
    found = [kept(perfect_or_not(while_down=while_down), f"{name}{sign}0") for sign in (">", ">=", "<", "<=", "==")]
    assert found == [[2], [1, 2], [], [1], [1]]


@pytest.mark.parametrize("while_down", ["run", "pause"])
def test_a_system_that_is_never_up_has_no_availability_above_zero(while_down):
    parts = {"lost": {"mtbf": 10, "cost": 1}, "mended": {"mtbf": 10, "mttr": 1, "cost": 2}}
    made = model(parts, {"g": {"unit": list(parts)}}, while_down=while_down)
    assert [kept(made, f"availability{sign}0") for sign in (">", "<=", "<")] == [[2], [1], []]
    assert [kept(made, f"downtime_per_year{sign}1 y") for sign in ("<", ">=", ">")] == [[2], [1], []]


def test_an_endless_life_can_be_asked_for():
    found = [kept(perfect_or_not(), f"mttf{sign}inf") for sign in (">=", "==", "<", "<=", ">")]
    assert found == [[1], [1], [2], [1, 2], []]
    assert kept(perfect_or_not(), "mttf>1e300") == [1]


@pytest.mark.parametrize("name", ["reliability", "unreliability", "mttf"])
def test_a_design_meets_its_own_value_as_json_prints_it(name):
    made = series_of_groups(3, sizes=14)
    for row in sweep(made, metrics=[name, "cost"]).table.to_pylist()[::211]:
        assert row["cost"] in sweep(made, where=f"{name}=={row[name]!r}").table["cost"].to_pylist()


def test_a_value_can_be_written_as_the_terminal_prints_it():
    made = model({"a": {"unreliability": 1e-7, "cost": 1200000}}, {"g": {"unit": "a", "spares": [0, 1, 2]}})
    values = evaluate(made, set={"g_spares": 1}).metrics
    shown = {name: metric(name, values[name], values) for name in ("cost", "reliability")}
    assert shown == {"cost": "2,400,000", "reliability": "1 − 1e-14"}
    assert [kept(made, f"{name}=={text}") for name, text in shown.items()] == [[2400000]] * 2
    assert kept(made, "unreliability<=0,000001") == kept(made, "unreliability<=1e-6")
    with pytest.raises(InputError):
        sweep(made, where="cost>=1,2,3")


def test_typed_nines_count_in_full():
    made = model({"a": {"unreliability": [1e-15, 1.5e-15], "cost": 1}})
    assert sweep(made, where="reliability>=0.999999999999999").rows == 1


@pytest.mark.parametrize("q", [8.8312e-14, 2.81004e-11, 7.74e-15])
def test_a_design_meets_its_own_value_with_few_digits_past_its_nines(q):
    made = model({"a": {"unreliability": q}})
    assert sweep(made, where=f"reliability>={1 - q!r}").rows == 1
