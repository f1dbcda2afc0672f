"""The gain compares a design with the same design stripped of its spares."""

import pytest

from fastrel import evaluate, optimize
from fastrel.optimizer import improvement_factor
from tests.models import Drawing, close, model
from tests.optimizer.test_exact import pair, random_series

PARTS = {"a": {"reliability": 0.9, "cost": 3}, "b": {"reliability": 0.8, "cost": 1}}


def gain(blocks, parts=PARTS, **keys):
    found = optimize(model(parts, blocks, **keys), maximize="reliability").gain
    return found["without_spares"], found["cost_without_spares"]


@pytest.mark.parametrize("units", [[2, 3, 4], [4]], ids=["in the space", "outside it"])
def test_a_mix_keeps_its_cheapest_units(units):
    mix = {"mix": ["a", "b"], "need": 2, "units": units, "counts": {"a": [1, 2, 3], "b": 1}}
    assert gain({"m": mix}) == (close(1 - 0.9 * 0.8), 4)


@pytest.mark.parametrize("size", [{"spares": [0, 2]}, {"spares": [1, 2]}, {"units": [4, 2]}, {"scheme": ["N", "2N"]}])
def test_a_group_keeps_its_chosen_part(size):
    assert gain({"g": {"unit": ["b", "a"], "need": 2} | size}) == (close(1 - 0.9**2), 6)


def test_a_priced_block_keeps_its_spares_though_they_follow_the_same_parameter():
    blocks = {name: {"unit": "a", "spares": "$n"} for name in "gh"} | {"top": {"series": ["g", "h"]}}
    blocks["h"]["cost"] = 10
    assert gain(blocks, parameters={"n": [0, 1]}) == (close(1 - 0.9 * 0.99), 13)


def test_a_design_whose_needed_unit_is_never_repaired_still_has_a_long_run():
    parts = {"a": {"mtbf": 90, "mttr": 10, "cost": 3}, "b": {"mtbf": 100, "cost": 1}}
    made = model(parts, {"m": {"mix": ["a", "b"], "counts": {"a": 1, "b": 1}}})
    assert optimize(made, maximize="availability").gain["without_spares"] == 1
    assert evaluate(made).metrics["unavailability"] == close(0.1)


@pytest.mark.parametrize("seed", range(24))
def test_the_solvers_in_hand_agree_with_a_second_system(seed, monkeypatch):
    made = random_series(seed) if seed < 12 else Drawing(seed, repaired=seed % 2 == 1, axes=6).model()
    found = optimize(made, maximize=pair(seed)[0]).gain
    monkeypatch.setattr(improvement_factor, "_design_without_spares", lambda *_: None)
    second = optimize(made, maximize=pair(seed)[0]).gain
    assert (found.pop("metric"), found) == (second.pop("metric"), close(second))
