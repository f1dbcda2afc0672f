"""The rate of outages against exact answers and simulation.

A gamma law of shape 1 is exponential, but no chain takes it. So a model written with it has an exact twin.
"""

import pytest

from fastrel import evaluate, simulate
from tests.models import close, model
from tests.reference.one_crew import mean_life

METRICS = "unreliability,mttf"
WORN = {"law": "weibull", "scale": 1000, "shape": 2.5}


def twins(parts, blocks, hours, wear=False):
    """The approximation and the chain's answer, for parts that are given as (mtbf, mttr)."""

    def solved(disguised):
        def law(mean, hidden):
            return {"law": "gamma", "shape": 1, "scale": mean} if hidden else {"law": "exponential", "mean": mean}

        tables = {
            name: {"life": law(life, disguised and wear), "shared": name == "shared"}
            | ({"repair": law(repair, disguised)} if repair else {})
            for name, (life, repair) in parts.items()
        }
        return evaluate(model(tables, blocks, mission_time=hours, crews={"pool": {"size": 1}}), metrics=METRICS)

    found, exact = solved(True), solved(False)
    assert set(found.methods.values()) == {"approximate"} and "approximate" not in exact.methods.values()
    return found, exact


def is_poor(result):
    return any("is poor" in warning for warning in result.warnings)


@pytest.mark.parametrize("hours", [5, 100, 50_000])
@pytest.mark.parametrize(
    "group",
    [
        {"spares": 1},
        {"need": 6, "spares": 2},
        {"need": 10, "spares": 4, "crews": 2},
        {"need": 3, "spares": 3, "crews": 1, "standby": "cold"},
        {"need": 2, "spares": 2, "crew": "pool", "standby": "warm", "dormancy": 0.3},
        {"need": 2, "spares": 1, "standby": "cold", "switch": 0.99},
        {"need": 2, "spares": 2, "common_cause": 1e-5},
        {"vote": 3, "spares": 1, "standby": "cold"},
        {"need": 2, "scheme": "2(N+1)"},
    ],
)
def test_a_group_agrees_with_its_chain(group, hours):
    found, exact = twins({"u": (20_000, 24)}, {"g": {"unit": "u", **group}}, hours)
    assert found.metrics == close(exact.metrics, 0.012)
    assert not is_poor(found) and any("rare and independent" in warning for warning in found.warnings)


PARTS = {"a": (9000, 10), "b": (30_000, 100), "c": (5000, 2), "shared": (4e5, 50), "lost": (2e5, None)}
STRUCTURES = [
    {"g": {"of": ["a", "b", "c"], "need": 2}},
    {"u": {"series": ["a", "b"]}, "g": {"unit": "u", "need": 3, "spares": 2}},
    {"u": {"series": ["a", "shared"]}, "g": {"unit": "u", "need": 2, "spares": 1}},
    {"u": {"parallel": ["a", "shared"]}, "g": {"unit": "u", "need": 3}},
    {"g": {"mix": ["a", "b"], "counts": {"a": 2, "b": 2}, "need": 2}},
    {"u": {"unit": "a", "spares": 1, "standby": "cold", "crews": 1}, "g": {"parallel": ["u", "b"]}},
    {
        "g": {
            "links": [["s", "m", "a"], ["s", "t", "b"], ["m", "t", "c"]],
            "terminals": ["s", "t"],
            "junctions": ["s", "m", "t"],
        }
    },
    {"g": {"parallel": ["a", "lost"]}},
    {"g": {"of": ["a", "c", "lost"], "need": 2}},
    {"u": {"series": ["a", "lost"]}, "g": {"unit": "u", "need": 3, "spares": 2}},
    {"u": {"unit": "lost", "spares": 1, "standby": "cold"}, "g": {"parallel": ["u", "c"]}},
]


@pytest.mark.parametrize("hours", [30, 40_000])
@pytest.mark.parametrize("blocks", STRUCTURES)
def test_a_structure_agrees_with_its_chain(blocks, hours):
    found, exact = twins(PARTS, blocks, hours)
    assert found.metrics == close(exact.metrics, 0.015)


@pytest.mark.parametrize("blocks", [STRUCTURES[2], STRUCTURES[7], {"g": {"unit": "a", "need": 4, "spares": 2}}])
def test_the_renewal_equation_gives_the_same_for_an_exponential_life(blocks):
    found, exact = twins(PARTS, blocks, 40_000, wear=True)
    assert found.metrics == close(exact.metrics, 0.015)


def test_the_many_outages_within_one_long_repair_are_one_failure():
    found, exact = twins({"slow": (1e7, 2000), "often": (50, 0.1)}, {"g": {"parallel": ["slow", "often"]}}, 1e5)
    assert found.metrics == close(exact.metrics, 0.02)
    assert is_poor(found)


@pytest.mark.parametrize("repairs", [[48], [5, 10, 20, 200]])
@pytest.mark.parametrize("spares", [1, 2, 4])
def test_with_one_crew_the_shape_of_the_repair_counts(spares, repairs):
    part = {"mtbf": 1e6, "repair": {"law": "empirical", "samples": repairs}}
    found = evaluate(model({"u": part}, {"g": {"unit": "u", "need": 6, "spares": spares, "crews": 1}}), metrics="mttf")
    assert found.metrics["mttf"] == close(mean_life(6 + spares, spares, 1e-6, repairs), 0.005)


@pytest.mark.parametrize(
    "blocks",
    [
        {"g": {"unit": "u", "need": 3, "spares": 1}},
        {"g": {"unit": "u", "need": 2, "spares": 1, "standby": "cold", "crews": 1}},
        {"g": {"parallel": ["u", "lost"]}},
        {"pair": {"series": ["u", "shared"]}, "g": {"unit": "pair", "spares": 1}},
    ],
)
def test_wearing_parts_agree_with_simulation(blocks):
    part = {"life": WORN, "repair": {"law": "lognormal", "mean": 10, "sd": 4}}
    others = {
        "lost": {"life": WORN | {"scale": 8000}},
        "shared": part | {"life": WORN | {"scale": 9000}, "shared": True},
    }
    made = model({"u": part} | others, blocks, mission_time=5000)
    assert evaluate(made, metrics=METRICS).metrics == close(
        simulate(made, metrics=METRICS, n=40_000, seed=1).metrics, 0.04
    )


def test_a_new_cold_spare_seldom_fails_within_a_repair():
    part = {"life": WORN, "repair": {"law": "fixed", "value": 10}}
    found = evaluate(model({"u": part}, {"g": {"unit": "u", "spares": 1, "standby": "cold"}}), metrics="mttf")
    assert found.metrics["mttf"] == close(887.26 / 0.01**2.5, 0.005)
