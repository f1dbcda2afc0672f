"""Integrals that are made as matrix products, against those of single designs, which are made directly."""

from random import Random

import numpy as np
import pytest

from fastrel import evaluate, sweep
from fastrel.analysis.integrals.matrix_product import MatrixProduct
from fastrel.analysis.renewal import quadrature
from tests.models import groups_in_series, model

SHAPES = {
    "series": lambda g: {"top": {"series": g}},
    "parallel": lambda g: {"top": {"parallel": g}},
    "vote": lambda g: {"top": {"of": g, "need": 4}},
    "nested": lambda g: {"a": {"series": g[::2]}, "b": {"of": g[1::2], "need": 2}, "top": {"parallel": ["a", "b"]}},
    "copies": lambda g: {"a": {"series": g}, "top": {"unit": "a", "need": 2, "spares": [0, 1]}},
    "bridge": lambda g: {
        "a": {
            "links": [["s", "x", g[0]], ["s", "y", g[1]], ["x", "y", g[2]], ["x", "t", g[3]], ["y", "t", g[4]]],
            "junctions": list("sxyt"),
            "terminals": ["s", "t"],
        },
        "top": {"series": ["a", g[5]]},
    },
}
OVER_THE_MISSION = ["mission_availability", "mission_unavailability", "outages", "expected_loss"]


def drawn(seed):
    """Six groups, with lives from hopeless to all but perfect, and the metrics that are matrix products."""
    random, shape, repaired = Random(seed), list(SHAPES)[seed % 6], seed // 6 % 2 == 1
    parts, blocks = {}, {}
    for i in range(6):
        life = 10 ** random.uniform(*random.choice([(3, 5), (3, 5), (0, 9)]))
        coupling = random.choice(
            [{}, {}, {"standby": "cold", "switch": 0.9}, {"crews": 1} if repaired else {"common_cause": 0.05}]
        )
        law = random.choice([{"shape": 0.5}, {"shape": 6}, None]) if not (repaired or "standby" in coupling) else None
        part = {"life": {"law": "weibull", "scale": life} | law} if law else {"mtbf": life}
        parts[f"c{i}"] = part | {"cost": 1} | ({"mttr": 10 ** random.uniform(-1, 3)} if repaired else {})
        blocks[f"g{i}"] = {"unit": f"c{i}", "need": random.choice([1, 2]), "spares": range(5)} | coupling
    keys = {"mission_time": random.choice([8760, 8760, [3000, 10, 50000]]), "loss": {"per_hour": 5, "per_outage": 7}}
    names = OVER_THE_MISSION + ["mttf"] * (shape == "series" or not repaired)
    return model(parts, blocks | SHAPES[shape](list(blocks)), **keys), names


def compare(monkeypatch, made, names, designs=5):
    products, real = [], MatrixProduct._integrals
    monkeypatch.setattr(
        MatrixProduct, "_integrals", lambda *arguments: products.append(real(*arguments)) or products[-1]
    )
    table = sweep(made, metrics=names).table
    extremes = [pick(table[names[-1]].to_numpy()) for pick in (np.argmin, np.argmax)]
    for row in table.take([*extremes, *Random(0).sample(range(len(table)), designs)]).to_pylist():
        alone = evaluate(made, metrics=names, set={axis: row[axis] for axis in made.axes}).metrics
        assert {name: row[name] for name in names} == pytest.approx(alone, rel=1e-7, abs=1e-280), row
    assert products


@pytest.mark.parametrize("seed", range(12))
def test_every_kind_of_structure(monkeypatch, seed):
    compare(monkeypatch, *drawn(seed))


def test_a_life_that_ends_at_once_and_one_with_a_long_tail(monkeypatch):
    parts, blocks = groups_in_series(5, 6)
    parts["c0"] = {"life": {"law": "uniform", "low": 4000, "high": 4001}}
    parts["c4"] = {"life": {"law": "lognormal", "mu": 8, "sigma": 4}}
    compare(monkeypatch, model(parts, blocks), ["mission_unavailability", "mttf"])
    compare(monkeypatch, model(parts, blocks | {"top": {"parallel": blocks["top"]["series"]}}), ["mttf"])


def test_a_system_that_pauses_while_it_is_down(monkeypatch):
    parts = {name: {"mtbf": np.geomspace(300, 1e6, 14), "mttr": 20} for name in "abcd"}
    made = model(parts, {"top": {"series": list(parts)}}, while_down="pause", loss={"per_hour": 5, "per_outage": 70})
    compare(monkeypatch, made, ["mission_availability", "mission_unavailability", "outages", "expected_loss"])


def test_an_axis_that_both_sides_follow_and_designs_that_are_impossible(monkeypatch):
    parts, blocks = groups_in_series(5, 6, mttr=20)
    parts["c0"]["mtbf"] = [900, 40000]
    blocks["g4"] |= {"unit": "c0", "need": 2}
    del parts["c4"]
    compare(monkeypatch, model(parts, blocks), ["mission_unavailability", "outages", "mttf"])


def test_a_cause_that_is_common_to_copies_of_a_series(monkeypatch):
    parts = {name: {"life": {"law": "weibull", "scale": np.geomspace(1e3, 1e6, 14), "shape": 2}} for name in "abcd"}
    blocks = {"train": {"series": list(parts)}, "trains": {"unit": "train", "spares": [1, 2], "common_cause": 0.1}}
    compare(monkeypatch, model(parts, blocks), ["mission_unavailability", "mttf"])


def test_designs_with_corners_of_their_own_are_integrated_a_few_at_a_time(monkeypatch):
    lives, sizes, real = np.geomspace(1, 1e4, 1500), [], quadrature.mean_life
    monkeypatch.setattr(quadrature, "mean_life", lambda solver, box: sizes.append(box.size()) or real(solver, box))
    made = model({"a": {"life": {"law": "fixed", "value": lives}}, "b": {"mtbf": 50}}, {"top": {"series": ["a", "b"]}})
    np.testing.assert_allclose(sweep(made, metrics="mttf").table["mttf"], -50 * np.expm1(-lives / 50), rtol=1e-9)
    assert max(sizes) < 750
