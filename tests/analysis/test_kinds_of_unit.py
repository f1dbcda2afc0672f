"""Groups that mix several kinds of unit, or choose one of them."""

import itertools
from fractions import Fraction
from math import comb, prod
from random import Random

import numpy as np
import pytest

from fastrel import sweep
from fastrel.analysis.closed_form.mix import mixed_group
from fastrel.laws.tails import Tails
from tests.models import close, model

CHANCES = [(0.0, 1.0), (1.0, 0.0), (1.0, 1e-30), (1e-20, 1.0), (1 - 2**-30, 2**-30), (0.75, 0.25), (0.125, 0.875)]


def by_fractions(need, kinds, counts):
    tails = [Fraction(0), Fraction(0)]
    for working in itertools.product(*(range(count + 1) for count in counts)):
        tails[sum(working) < need] += prod(
            comb(n, k) * Fraction(kind.p) ** k * Fraction(kind.q) ** (n - k)
            for kind, n, k in zip(kinds, counts, working, strict=True)
        )
    return [float(tail) for tail in tails]


@pytest.mark.parametrize("seed", range(30))
def test_a_mix_has_both_tails_of_its_binomial_laws(seed):
    random = Random(seed)
    need, kinds = random.choice([1, 1, 2, 3, 5, 9]), [Tails(*random.choice(CHANCES)) for _ in range(1 + seed % 3)]
    blends = [[random.randint(0, 5) for _ in kinds] for _ in range(8)]
    at_once = np.broadcast_arrays(*mixed_group(need, kinds, list(np.transpose(blends)))[:2], np.empty(8))[:2]
    for counts, tails in zip(blends, np.transpose(at_once).tolist(), strict=True):
        exact = close(by_fractions(need, kinds, counts), 1e-14)
        assert tails == exact and list(map(float, mixed_group(need, kinds, counts)[:2])) == exact


@pytest.mark.parametrize(
    ("repair", "keys", "metrics"),
    [
        ({}, {"common_cause": 0.1}, "unreliability,mttf"),
        ({}, {"standby": "cold"}, "unreliability,mttf"),
        ({"mttr": 30}, {}, "unavailability,outages_per_year,mission_unavailability,mttf"),
        ({"mttr": 30}, {"crews": 1, "standby": "cold"}, "unavailability,outages_per_year"),
    ],
)
def test_a_choice_of_part_is_each_part_in_turn(repair, keys, metrics):
    parts = {name: {"mtbf": life} | repair for name, life in {"a": 900, "b": "$life", "c": 20000}.items()}
    group = {"need": 2, "spares": range(3)} | keys

    def table(unit):
        blocks = {"g": {"unit": unit} | group, "top": {"series": ["g", "b"]}}
        return sweep(model(parts, blocks, parameters={"life": [4000, 7000]}), metrics=metrics).table.to_pylist()

    rows = table(list(parts))
    chosen = [row.pop("g_unit") for row in rows]
    for name in parts:
        own = [row for row, unit in zip(rows, chosen, strict=True) if unit == name]
        assert own == [close(row, 1e-8) for row in table(name)]


@pytest.mark.parametrize("odd", [{"reliability": 0.9}, {"life": {"law": "weibull", "scale": 9000, "shape": 2}}])
def test_a_choice_among_unlike_parts_solves_each_by_its_own_law(odd):
    def chances(unit):
        made = model({"a": {"mtbf": 30000}, "b": odd}, {"g": {"unit": unit, "need": 2, "spares": range(3)}})
        return sweep(made, metrics="unreliability").table["unreliability"].to_pylist()

    assert chances(["a", "b"]) == close(chances("a") + chances("b"))


@pytest.mark.parametrize(
    "other",
    [{}, {"need": 2}, {"units": [1, 3]}, {"counts": {"a": [0, 1]}}, {"counts": {"b": [0, 1]}}, {"mix": list("abc")}],
    ids=str,
)
def test_each_mix_has_its_own_blends_in_every_combination(other):
    mixes = {"m": {"mix": ["a", "b"], "units": [1, 2], "counts": {"a": [0, 1]}}}
    mixes["n"] = {"mix": ["a", "b"], "units": [1, 2]} | other

    def blends(blocks):
        table = sweep(model({name: {"mtbf": 9000} for name in "abc"}, blocks), metrics="reliability").table
        return [tuple(row.values()) for row in table.drop_columns("reliability").to_pylist()]

    apart = itertools.product(*(blends({name: mix}) for name, mix in mixes.items()))
    assert blends(mixes | {"top": {"series": ["m", "n"]}}) == [first + second for first, second in apart]
