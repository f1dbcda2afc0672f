"""A design that a sweep lists has the same cost in `evaluate` and in `optimize`, and can always be evaluated."""

import pytest

from fastrel import InputError, ModelError, evaluate, optimize, sweep
from tests.models import close, model

POOL = {"p": {"size": 2, "cost": 2500}, "q": {"size": 1, "cost": 70}}
PARTS = {"a": {"mtbf": 100, "mttr": 1, "cost": 1, "crew": "p"}, "b": {"mtbf": 100, "mttr": 1, "cost": 50}}


def listed(made, metrics):
    """The values of the first metric, once every row has been evaluated alone."""
    table = sweep(made, metrics=metrics).table
    for row in table.to_pylist():
        design = {name: row.pop(name) for name in made.axes}
        assert evaluate(made, set=design, metrics=metrics).metrics == close(row)
    return table[metrics[0]].to_pylist()


@pytest.mark.parametrize(
    ("blocks", "costs"),
    [
        ({"g": {"unit": ["a", "b"]}}, [5001, 50]),
        ({"g": {"mix": ["a", "b"], "units": 2}}, [100, 5051, 5002]),
        ({"g": {"unit": ["a", "b"], "cost": 9}}, [5009, 9]),
        ({"g": {"unit": "b", "crew": ["p", "q"]}}, [5050, 120]),
        (
            {"g": {"unit": ["a", "b"]}, "h": {"unit": ["a", "b"]}, "top": {"series": ["g", "h"]}},
            [5002, 5051, 5051, 100],
        ),
    ],
    ids=["choice", "mix", "priced block", "choice of pool", "once for two users"],
)
def test_a_pool_is_paid_for_only_where_it_is_used(blocks, costs):
    made = model(PARTS, blocks, crews=POOL)
    assert listed(made, ["cost", "redundancy_cost"]) == costs
    best = optimize(made, minimize="cost")
    assert best.metrics["cost"] == sum(line["cost"] for line in best.bill) == min(costs)


def test_a_pool_that_every_design_uses_ties_no_axes_together():
    groups = {f"g{i}": {"unit": "a", "spares": range(8)} for i in range(30)}
    made = model(PARTS, groups | {"top": {"series": list(groups)}}, crews=POOL)
    assert optimize(made, minimize="cost", where="reliability>=1e-300", repair=False, set={"mission_time": 1}).optimal


def test_a_resource_is_zero_where_no_chosen_part_has_it():
    parts = {"a": {"mtbf": 10, "resources": {"weight": 3}}, "b": {"mtbf": 10}}
    made = model(parts, {"g": {"unit": ["a", "b"]}})
    assert listed(made, ["weight"]) == [3, 0]
    assert sweep(made, set={"g_unit": "b"}, where="weight<=0").rows == 1


@pytest.mark.parametrize("holder", [{"unit": ["x", "b"]}, {"mix": ["x", "b"], "units": 1}], ids=["choice", "mix"])
@pytest.mark.parametrize(
    "block",
    [
        {"unit": "c", "need": 3, "units": [2, 3]},
        {"of": ["c", "d"], "need": [2, 3]},
        {"mix": ["c", "d"], "need": [1, 2], "units": [1, 2]},
        {"mix": ["c", "d"], "need": [1, 2], "spares": 1},
        {"unit": "u"},
    ],
    ids=["group", "gate", "mix", "mix with spares", "uniform law"],
)
def test_an_impossible_block_is_no_fault_in_a_design_that_does_not_hold_it(holder, block):
    parts = {name: {"mtbf": 1e4, "cost": 1} for name in "bcd"}
    parts["u"] = {"life": {"law": "uniform", "low": [1, 3e4], "high": 2e4}}
    assert len(listed(model(parts, {"x": block, "top": holder}), ["reliability", "cost"])) > 2


def test_an_impossible_block_that_is_held_is_still_refused():
    parts = {name: {"mtbf": 1e4} for name in "bc"}
    made = model(parts, {"x": {"unit": "c", "need": 3, "units": [2, 3]}, "top": {"unit": ["x", "b"]}})
    with pytest.raises(ModelError, match="fewer than the 3 needed"):
        evaluate(made, set={"x_units": 2, "top_unit": "x"})
    with pytest.raises(InputError, match="fewer than the 3 needed"):
        model(parts, {"x": {"unit": "c", "need": 3, "units": 2}, "top": {"unit": ["x", "b"]}})


def test_a_part_that_is_named_by_a_number_can_be_set_as_one():
    made = model(
        {"7200": {"mtbf": 1e5, "cost": 10}, "5400": {"mtbf": 2e5, "cost": 12}}, {"g": {"unit": ["7200", "5400"]}}
    )
    assert evaluate(made, set={"g_unit": 5400}).metrics["cost"] == 12
