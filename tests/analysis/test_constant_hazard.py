"""A fixed reliability is a constant hazard over the mission, wherever the time of a failure matters."""

import math

import pytest

from fastrel import NoMethodError, evaluate, simulate, sweep
from tests.models import close, model

CHANCES = {"a": 0.5, "b": 0.3}
WARM = {"standby": "warm", "dormancy": 0.3, "switch": 0.95}
BLOCKS = [
    {"g": {"unit": "a", "need": 2, "spares": 2, **WARM}},
    {"g": {"unit": "a", "spares": 2, "standby": "cold", "common_cause": 0.1}},
    {"g": {"mix": ["a", "b"], "counts": {"a": 1, "b": 2}, "standby": "cold", "switch": 0.9}},
    {"u": {"series": ["a", "b"]}, "g": {"unit": "u", "spares": 1, **WARM}},
    {"u": {"parallel": ["a", "b"]}, "g": {"unit": "u", "spares": 1, "standby": "cold"}},
    {"g": {"parallel": ["b", "repaired"]}},
]


def made(blocks, hours=8760, rates=False):
    parts = {
        name: {"failure_rate": -math.log(p) / hours} if rates else {"reliability": p} for name, p in CHANCES.items()
    }
    return model(parts | {"repaired": {"mtbf": 9000, "mttr": 100}}, blocks, mission_time=hours)


def test_cold_spares_follow_poissons_law():
    found = evaluate(made({"g": {"unit": "a", "need": 2, "spares": 1, "standby": "cold"}}))
    assert found.metrics["reliability"] == close(0.25 * (1 - math.log(0.25)))
    assert any("constant hazard" in warning for warning in found.warnings)


@pytest.mark.parametrize("blocks", BLOCKS)
def test_it_agrees_with_that_rate_and_with_simulation(blocks):
    found = evaluate(made(blocks), metrics="unreliability").metrics
    assert found == close(evaluate(made(blocks, rates=True), metrics="unreliability").metrics, 1e-9)
    assert found == close(simulate(made(blocks), metrics="unreliability", n=400_000, seed=1).metrics, 0.03)


@pytest.mark.parametrize("blocks", BLOCKS)
def test_each_mission_time_has_its_own_hazard(blocks):
    found = sweep(made(blocks, [10, 8760]), metrics="unreliability").table["unreliability"].to_pylist()
    alone = [evaluate(made(blocks, hours, rates=True), metrics="unreliability") for hours in (10, 8760)]
    assert found == close([each.metrics["unreliability"] for each in alone], 1e-7)


def test_a_fixed_reliability_still_has_no_mean_life():
    with pytest.raises(NoMethodError, match="end of the mission only"):
        evaluate(made(BLOCKS[0]), metrics="mttf")
