import math
from collections import Counter
from fractions import Fraction
from random import Random

import pytest

from fastrel import Model, NoMethodError, evaluate
from fastrel.analysis.basic_events import label
from fastrel.model.laws import distribution
from fastrel.model.layout import lay_out
from fastrel.model.loading import system_of
from fastrel.model.model import Origin
from tests.models import close, model, small_model
from tests.reference import structure


def random_tree(seed, negated=False):
    random = Random(seed)
    parts = {f"e{i}": {"unreliability": random.choice([1e-12, 0.01, 0.3, 0.9])} for i in range(random.randint(2, 8))}
    names, gates = list(parts), []
    for number in range(random.randint(2, 8)):
        inputs = random.sample(names, random.randint(2, min(4, len(names))))
        inputs = list(dict.fromkeys([*inputs, names[-1]]))
        kind = random.choice(["not", "xor"]) if negated and random.random() < 0.3 else "atleast"
        gates.append([f"g{number}", kind, inputs[-1:] if kind == "not" else inputs, random.randint(1, len(inputs))])
        names.append(f"g{number}")
    tree = Model(system="top", components=parts, _origin=Origin(fault_tree=gates))
    layout = lay_out(system_of(tree), {})
    return tree, layout, [Fraction(parts[each.name]["unreliability"]) for each in structure.variables(layout)]


def random_blocks(seed):
    drawn, layout = small_model(seed, 9)
    return (
        drawn,
        layout,
        [
            Fraction(-math.expm1(-4 * distribution(v.component.life).constant_rate * v.share))
            for v in structure.variables(layout)
        ],
    )


def ratio(top, bottom):
    return top / bottom if bottom else math.inf if top else 1


@pytest.mark.parametrize("draw", [random_tree, random_blocks])
@pytest.mark.parametrize("seed", range(30))
def test_importance_and_cut_sets_match_state_enumeration(draw, seed):
    drawn, layout, q = draw(seed)
    states, names = structure.failures(layout), list(map(label, structure.variables(layout)))
    total, cuts = structure.chance(states, q), structure.minimal(states)
    found = evaluate(drawn, importance=True, cut_sets=5)
    for i, name in enumerate(names):
        down, up = structure.given(states, q, i, 1), structure.given(states, q, i, 0)
        involved = structure.chance([state for state in states if any(i in cut and cut <= state for cut in cuts)], q)
        exact = [down - up, q[i] * (down - up) / total, involved / total, ratio(down, total), ratio(total, up)]
        if Counter(names)[name] == 1 or "cause" not in name:
            # Birnbaum's measure is a difference of two chances, and has the absolute error of those.
            errors = [1e-15 * down, 1e-15 * q[i] * down / total, 0, 0, 0]
            for value, true, error in zip(found.importance[name].values(), exact, errors, strict=True):
                assert value == pytest.approx(float(true), rel=1e-9, abs=float(error)), name
    chances = sorted((float(math.prod(q[i] for i in cut)) for cut in cuts), reverse=True)
    assert (found.cut_set_count, found.cut_set_bound) == (len(cuts), close(sum(chances)))
    assert [each["probability"] for each in found.cut_sets] == close(chances[:5])
    assert set(found.single_points) == {names[i] for cut in cuts if len(cut) == 1 for i in cut}


@pytest.mark.parametrize("seed", range(15))
def test_birnbaum_may_be_negative_under_a_negation(seed):
    tree, layout, q = random_tree(seed, negated=True)
    states, found = structure.failures(layout), evaluate(tree, importance=True).importance
    for i, variable in enumerate(structure.variables(layout)):
        exact = structure.given(states, q, i, 1) - structure.given(states, q, i, 0)
        assert found[variable.name]["birnbaum"] == pytest.approx(float(exact), rel=1e-9, abs=1e-15)


def test_making_one_of_a_pair_perfect_removes_all_risk():
    found = evaluate(model({"a": {"reliability": 0.9}}, {"g": {"unit": "a", "spares": 1}}), importance=True)
    assert found.importance["a"]["rrw"] == math.inf


def test_a_block_with_a_crew_counts_whole_and_its_voter_is_still_a_single_point():
    parts = {name: {"mtbf": 100, "mttr": 1} for name in "abv"}
    blocks = {"g": {"unit": "a", "vote": 3, "voter": "v", "crews": 1}, "top": {"series": ["g", "b"]}}
    found = evaluate(model(parts, blocks), importance=True, cut_sets=True)
    assert (set(found.importance), set(found.single_points), found.cut_set_count) == ({"g", "b"}, {"v", "b"}, 2)
    with pytest.raises(NoMethodError, match="independent"):
        evaluate(model(parts, {"g": blocks["g"]}), cut_sets=True)


def test_cut_sets_are_counted_beyond_any_listing():
    group = model({"a": {"reliability": 0.99}}, {"g": {"unit": "a", "need": 150, "units": 200}})
    assert evaluate(group, cut_sets=True).cut_set_count == math.comb(200, 51)
