"""A key that no method has declared is refused by every command, and never ignored."""

import dataclasses

import pytest

from fastrel import NoMethodError, evaluate, optimize, simulate, sweep, sweep_batches
from fastrel.check import answers
from fastrel.model.features import features_of
from fastrel.model.metrics import METRICS
from tests.models import model, system

ONE, OPEN = 1, [0, 1, 2]
COMMANDS = {
    "evaluate": (ONE, lambda m: evaluate(m)),
    "importance": (ONE, lambda m: evaluate(m, metrics=[], importance=True)),
    "cut sets": (ONE, lambda m: evaluate(m, metrics=[], cut_sets=True)),
    **{f"evaluate {name}": (ONE, lambda m, name=name: evaluate(m, metrics=name)) for name in METRICS},
    "no repair": (ONE, lambda m: evaluate(m, metrics="mttf", repair=False)),
    "sweep": (OPEN, lambda m: sweep(m)),
    "front": (OPEN, lambda m: sweep(m, pareto="cost,unavailability")),
    "batches": (OPEN, lambda m: sweep_batches(m, metrics="unreliability").read_all()),
    "simulated sweep": (OPEN, lambda m: sweep(m, metrics="downtime", simulate=10, seed=1)),
    "optimize": (OPEN, lambda m: optimize(m, minimize="total_cost")),
    "cheapest": (OPEN, lambda m: optimize(m, minimize="cost")),
    "lagrange": (OPEN, lambda m: optimize(m, maximize="reliability", where="cost<=9", method="lagrange", repair=False)),
    "simulate": (ONE, lambda m: simulate(m, metrics="downtime", n=10, seed=1)),
    "rare": (ONE, lambda m: simulate(m, metrics="downtime", n=10, seed=1, rare=True)),
}


def plant(spares):
    blocks = {"pumps": {"unit": "pump", "spares": spares}, "top": {"series": ["pumps", "valve"]}}
    parts = {"pump": {"mtbf": 900, "mttr": 8, "cost": 2}, "valve": {"mtbf": 5e4, "mttr": 2}}
    return model(parts, blocks, loss={"per_hour": 3})


def with_new_key(spec, value):
    """The spec as it would be if its class had gained a field, and nothing else had changed."""
    grown = dataclasses.make_dataclass(
        "Grown", [("gremlins", float, 0.0)], bases=(type(spec),), frozen=True, kw_only=True, eq=False
    )
    return grown(**vars(spec), gremlins=value)


def haunted(spares, place, value=0.5):
    made = plant(spares)
    old = made._system
    if place == "system":
        new = with_new_key(old, value)
    elif place == "loss":
        new = dataclasses.replace(old, loss=with_new_key(old.loss, value))
    else:
        new = dataclasses.replace(old, items={**old.items, place: with_new_key(old.items[place], value)})
    object.__setattr__(made, "_system", new)
    return made


@pytest.mark.parametrize("place", ["pump", "pumps", "top", "loss", "system"])
@pytest.mark.parametrize("command", COMMANDS)
def test_an_undeclared_feature_is_refused(command, place):
    spares, ask = COMMANDS[command]
    with pytest.raises(NoMethodError, match="gremlins"):
        ask(haunted(spares, place))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_new_key_at_its_default_changes_nothing(command):
    spares, ask = COMMANDS[command]
    found, usual = ask(haunted(spares, "pump", 0.0)), ask(plant(spares))
    assert found == usual


def test_check_says_that_no_method_takes_it():
    for answer in answers(haunted(OPEN, "pump")._system).values():
        assert answer.accuracy is None and "gremlins" in answer.refusal


def test_each_word_of_a_keyword_is_a_feature_and_an_idle_key_is_none():
    group = {"unit": "a", "spares": 1, "standby": ["hot", "cold"], "switch": 1, "common_cause": [0, 0.1]}
    assert features_of(system({"a": {"mtbf": 9}}, {"g": group})) == {
        "life",
        "standby=cold",
        "common_cause",
        "while_down=run",
    }
