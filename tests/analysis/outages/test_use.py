"""Where the rate of outages is used, what it warns of, and that every command gives the same values."""

import numpy as np
import pytest

from fastrel import NoMethodError, evaluate, optimize, simulate, sweep
from fastrel.analysis.markov import size, state_space
from fastrel.check import answers
from fastrel.model.loading import system_of
from tests.models import close, model, small_model

FIXED = {"law": "fixed", "value": 48}
WORN = {"law": "weibull", "scale": 30_000, "shape": 2}


def raid(part=None, hours=43_800, **group):
    disk = {"repair": FIXED, "cost": 1} | (part or {"mtbf": 1e6})
    return model({"disk": disk}, {"g": {"unit": "disk", "need": 6, "spares": 2} | group}, mission_time=hours)


def stripes(count, disk=None, **keys):
    parts = {f"n{i}": {"mtbf": 8760, "mttr": 8, "shared": True} for i in range(8)}
    parts["disk"] = disk or {"mtbf": 4e5, "mttr": 48}
    blocks = {f"d{i}": {"unit": "disk"} for i in range(8)} | {f"s{i}": {"series": [f"n{i}", f"d{i}"]} for i in range(8)}
    blocks["stripe"] = {"of": [f"s{i}" for i in range(8)], "need": 6}
    return model(parts, blocks | {"pool": {"unit": "stripe", "need": count}}, **keys)


def poor(result):
    return [warning for warning in result.warnings if "is poor" in warning]


def test_a_count_shows_that_a_chain_is_too_large(monkeypatch):
    monkeypatch.setattr(state_space, "chain_of", lambda *_, **__: pytest.fail("the chain was explored"))
    assert answers(system_of(stripes(6)))["mttf"].accuracy == "approximate"
    assert evaluate(stripes(6), metrics="mttf").methods == {"mttf": "approximate"}


def test_a_chain_that_fits_still_answers_and_the_rate_of_outages_agrees(monkeypatch):
    exact = evaluate(stripes(1), metrics="unreliability")
    monkeypatch.setattr(state_space, "MOST_STATES", 3)
    found = evaluate(stripes(1, {"mtbf": 4e5, "mttr": 48, "cost": 1}), metrics="unreliability")
    assert (exact.methods["unreliability"], found.methods["unreliability"]) == ("numerical", "approximate")
    assert found.metrics == close(exact.metrics, 0.005)


@pytest.mark.parametrize("seed", range(30))
def test_the_count_never_exceeds_the_states_of_the_chain(seed):
    pattern, rates = state_space.pattern_of(small_model(seed, 10, repaired=True, coupled=seed % 2)[1])
    try:
        chain = state_space.chain_of(pattern, rates, pause=False, absorbing=True)
    except NoMethodError:
        return
    assert 1 <= size.fewest_states(pattern) <= chain.up.sum()


@pytest.mark.parametrize(
    "made",
    [
        raid({"mtbf": [300, 1e5, 1e9], "repair": FIXED | {"value": [0.1, 48, 900]}}, [10, 5e4], spares=[0, 1, 3]),
        raid(
            {"failure_rate": [0, 1e-5], "repair": {"law": ["gamma", "lognormal"], "mean": 9, "sd": [2, 30]}},
            crews=[1, 2, 9],
        ),
        raid({"life": WORN | {"shape": [0.8, 3]}}, spares=[0, 2], common_cause=[0, 0.01]),
        raid({"reliability": [0.9, 0.99]}, [100, 9000], standby=["hot", "cold"], switch=[0.9, 1]),
        stripes([1, 3], {"mtbf": [1e3, 1e6], "repair": FIXED | {"value": [5, 500]}}),
        model(
            {"a": {"mtbf": [100, 1e5], "repair": FIXED}, "z": {"mtbf": [1e3, 1e7]}},
            {"u": {"series": ["a", "z"]}, "g": {"unit": "u", "spares": [0, 1, 2]}},
        ),
    ],
)
def test_each_row_of_a_sweep_is_that_design_alone(made):
    metrics = ["reliability", "unreliability", "mttf"]
    rows = sweep(made, metrics=metrics).table.to_pylist()
    for row in rows[:: 1 + len(rows) // 20]:
        design = {axis.name: row[axis.name] for axis in system_of(made).axes}
        assert evaluate(made, set=design, metrics=metrics).metrics == close({name: row[name] for name in metrics}, 1e-4)


def test_the_rest_of_a_series_stays_exact():
    parts = {"disk": {"mtbf": 1e6, "repair": FIXED}, "case": {"life": WORN, "mttr": 5}}
    made = model(parts, {"g": {"unit": "disk", "need": 6, "spares": 2}, "top": {"series": ["g", "case"]}})
    found, alone = evaluate(made, metrics="reliability,mttf").metrics, evaluate(raid(hours=8760)).metrics
    assert found["reliability"] == close(alone["reliability"] * np.exp(-((8760 / 30_000) ** 2)))
    assert found["mttf"] == close(30_000 * np.sqrt(np.pi) / 2, 1e-7)


def test_optimize_finds_the_best_row_of_a_sweep():
    parts = {f"c{i}": {"mtbf": 2e4 * (1 + i), "repair": FIXED, "cost": 1 + i} for i in range(3)}
    blocks = {f"g{i}": {"unit": f"c{i}", "need": 4, "spares": [0, 1, 2, 3]} for i in range(3)}
    made = model(parts, blocks | {"top": {"series": list(blocks)}})
    best = optimize(made, minimize="cost", where="unreliability<=1e-3")
    assert best.metrics["cost"] == min(sweep(made, where="unreliability<=1e-3").table["cost"].to_pylist())
    assert best.methods["unreliability"] == "approximate"


def test_importance_is_still_given():
    assert "disk" in evaluate(raid(), metrics="unreliability", importance=True).importance


def test_a_poor_assumption_is_named_for_the_designs_that_have_it():
    made = raid({"mtbf": [300, 1e6, 1e7]})
    assert not poor(evaluate(made, set={"disk_mtbf": 1e6}, metrics="mttf"))
    assert "clusters" in poor(evaluate(made, set={"disk_mtbf": 300}, metrics="mttf"))[0]
    [warning] = poor(sweep(made, metrics="mttf"))
    assert "1 of the 3" in warning and "disk_mtbf=300" in warning


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (raid({"life": WORN}, standby="warm", dormancy=0.5), "warm spares"),
        (raid({"life": WORN}, standby="cold", need=1), "cold spares"),
        (raid({"life": WORN}, switch=0.9), "switch on hot spares"),
        (raid({"life": FIXED | {"value": 900}}), "fixed life"),
        (stripes(6, {"mtbf": 4e5}), "never repaired"),
    ],
)
def test_what_could_be_far_out_is_refused(made, words):
    with pytest.raises(NoMethodError, match=words):
        evaluate(made, metrics="unreliability")


PAIRS = {"g": {"unit": "a", "spares": 1, "standby": "cold"}}
WIDE = {"law": "lognormal", "mu": 3.2, "sigma": 1.5}


def test_failed_takeovers_leave_a_pair_down_for_a_whole_fixed_repair():
    made = model(
        {"a": {"mtbf": 1e4, "repair": FIXED}}, {"g": PAIRS["g"] | {"switch": 0.9}, "s": {"unit": "g", "spares": 2}}
    )
    simulated = simulate(made, metrics="unreliability", rare=True, tolerance=0.03, seed=1).metrics
    assert evaluate(made, metrics="unreliability").metrics == close(simulated, 0.1)


@pytest.mark.parametrize(
    ("part", "blocks", "metric"),
    [
        (
            {"life": WORN | {"shape": 3}, "repair": WIDE},
            {"g": {"unit": "a", "need": 10, "spares": 4, "crews": 1}},
            "reliability",
        ),
        (
            {"life": WORN | {"scale": 1e9, "shape": 0.5}, "mttr": 48},
            {"g": {"unit": "a", "need": 8, "spares": 4, "crews": 1}},
            "reliability",
        ),
        ({"life": WORN | {"shape": 3}, "repair": WIDE}, PAIRS, "reliability"),
        ({"life": WORN | {"location": 5000}, "mttr": 1000}, PAIRS, "reliability"),
        ({"life": WORN | {"shape": 3}, "repair": FIXED}, PAIRS | {"s": {"unit": "g", "spares": 1}}, "reliability"),
        (
            {"life": {"law": "lognormal", "mu": 7, "sigma": 2.5}, "repair": FIXED | {"value": 10}},
            {"g": {"unit": "a", "need": 3, "spares": 1}},
            "mttf",
        ),
    ],
)
def test_changing_hazards_new_spares_and_wild_lives_are_warned_of(part, blocks, metric):
    assert poor(evaluate(model({"a": part}, blocks), metrics=metric))
