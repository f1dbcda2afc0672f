import subprocess
import sys
from dataclasses import replace

import pytest

from fastrel import NoMethodError, optimize, simulate, sweep
from fastrel.model.features import features_of
from fastrel.model.metrics import METRICS
from fastrel.simulation import methods
from fastrel.simulation.methods import EVENT_SIMULATION, INTERVAL_SIMULATION, MODULAR_SIMULATION, simulation_method
from fastrel.simulation.simulator import Simulator
from tests.models import model, system

PART = {"a": {"mtbf": 100, "mttr": 1, "cost": 1}}
PAIR = {"unit": "a", "spares": 1}


def engines(group, metric="downtime", log=False, **keys):
    made = system(PART, {"g": PAIR | group}, **keys)
    designs = range(made.dims[0].size if made.dims else 1)
    return [Simulator(made, made.design(n), [METRICS[metric]], rare=False, log=log).engine for n in designs]


@pytest.fixture
def new_feature(monkeypatch):
    monkeypatch.setattr("fastrel.simulation.engine_choice.features_of", lambda made: features_of(made) | {"stock"})


def test_intervals_are_merged_only_where_no_part_affects_another():
    assert engines({}) == engines({"crews": 1}) == [INTERVAL_SIMULATION]
    for group in ({"standby": "cold"}, {"switch": 0.9}, {"common_cause": 0.1}):
        assert engines(group) == [MODULAR_SIMULATION]
    assert engines({}, while_down="pause") == engines({}, "mttf") == engines({}, log=True) == [EVENT_SIMULATION]


def test_only_the_modules_that_need_events_are_followed_by_them():
    def modules(group, count=10**6, **keys):
        made = system(PART, {"g": PAIR | group, "top": {"unit": "g", "need": 3, **keys}})
        simulator = Simulator(made, made.design(0), [METRICS["downtime"]], rare=False, log=False, count=count)
        return "all" if simulator.engine is EVENT_SIMULATION else len(simulator.modules)

    assert modules({"standby": "cold", "switch": 0.9, "crews": 1}) == modules({"common_cause": 0.1}) == 0
    assert modules({"standby": "cold", "common_cause": 0.1}) == modules({"common_cause": 0.1, "crews": 1}) == 3
    assert modules({"standby": "cold"}, crews=1) == modules({"common_cause": 0.1, "crews": 1}, count=100) == "all"


def test_each_design_has_the_engine_of_its_own_features():
    assert engines({"standby": ["hot", "cold"]}) == [INTERVAL_SIMULATION, MODULAR_SIMULATION]
    assert engines({"standby": "cold", "spares": [0, 1]}) == [INTERVAL_SIMULATION, MODULAR_SIMULATION]


@pytest.mark.parametrize(
    "command",
    [
        lambda made: simulate(made, n=10),
        lambda made: simulate(made, n=10, rare=True),
        lambda made: sweep(made, set={"g_spares": [1, 2]}, simulate=10),
        lambda made: optimize(made, set={"g_spares": [1, 2]}, minimize="unavailability", verify=10),
    ],
    ids=["simulate", "rare", "sweep", "verify"],
)
def test_every_way_to_simulate_refuses_a_feature_that_is_not_declared(new_feature, command):
    with pytest.raises(NoMethodError, match=r"event simulation cannot take .*stock"):
        command(model(PART, {"g": PAIR}))


def test_a_feature_declared_by_the_general_engine_reaches_no_other(new_feature, monkeypatch):
    wider = replace(EVENT_SIMULATION, supports=EVENT_SIMULATION.supports | {"stock"})
    monkeypatch.setattr(methods, "EVENT_SIMULATION", wider)
    assert engines({}) == [wider]
    with pytest.raises(NoMethodError, match=r"--rare does not cover .*stock"):
        simulate(model(PART, {"g": PAIR}), n=10, rare=True)


def test_a_metric_is_estimated_by_its_entry_whatever_its_name(monkeypatch):
    names = ["mission_unavailability", "reliability", "total_cost", "mttf"]
    for number, name in enumerate(names):
        monkeypatch.setitem(METRICS, f"m{number}", replace(METRICS[name], name=f"m{number}"))
    made = model(PART, {"g": PAIR}, loss={"per_hour": 2})
    own, aliased = (simulate(made, n=200, seed=1, metrics=each) for each in (names, "m0,m1,m2,m3"))
    assert list(aliased.intervals.values()) == list(own.intervals.values())


def test_what_can_be_simulated_is_known_without_the_kernels():
    assert simulation_method(system(PART), "downtime") == "event simulation"
    code = "import sys, fastrel.simulation.methods; assert not {'numba', 'pyarrow', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
