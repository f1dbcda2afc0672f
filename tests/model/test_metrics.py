"""A metric is its entry in the registry. Under any other name, it behaves just the same."""

import dataclasses

import pytest

from fastrel import InputError, evaluate, optimize, simulate, sweep, write_report
from fastrel.model.metrics import METRICS
from tests.models import model

ALIASES = {name: f"m{place}" for place, name in enumerate(METRICS)}
ONE = {"pumps_spares": 1, "fans_spares": 1}


@pytest.fixture
def plant(monkeypatch):
    for name, alias in ALIASES.items():
        entry = dataclasses.replace(METRICS[name], name=alias, complement=ALIASES.get(METRICS[name].complement))
        monkeypatch.setitem(METRICS, alias, entry)
    parts = {"pump": {"mtbf": 9000, "mttr": 80, "cost": 5}, "fan": {"mtbf": 2e4, "mttr": 200, "cost": 2}}
    groups = {f"{part}s": {"unit": part, "spares": [0, 1, 2, 3]} for part in parts}
    return model(parts, groups | {"top": {"series": list(groups)}}, loss={"per_hour": 3, "per_outage": 7})


def findings(plant, name):
    goal = {"maximize" if METRICS[name].more_is_better else "minimize": name}
    value = evaluate(plant, metrics=name, set=ONE).metrics[name]
    best = optimize(plant, **goal, where="cost<=20")
    found = [value, best.design, best.metrics[name], best.optimal]
    found += [sweep(plant, top=3, by=name, metrics=name).table[name].to_pylist()]
    found += [sweep(plant, where=f"{name}<={value}", metrics=name).table[name].to_pylist()]
    for rare in (False, True):
        try:
            drawn = simulate(plant, metrics=name, set=ONE, n=50, seed=1, rare=rare)
        except InputError:
            found.append(None)
        else:
            found += [drawn.metrics[name], drawn.intervals.get(name)]
    return found


@pytest.mark.parametrize("name", ALIASES)
def test_no_behaviour_hangs_on_how_a_name_is_spelt(plant, name, tmp_path):
    assert findings(plant, ALIASES[name]) == findings(plant, name)
    assert ALIASES[name] in write_report(sweep(plant, metrics=[ALIASES[name], "cost"]), tmp_path / "a.html").read_text()
