import math
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from fastrel.analysis.markov.group_chain import GroupChain
from fastrel.analysis.markov.layout_chain import LayoutChain
from fastrel.errors import NoMethodError
from fastrel.model.layout import Part, lay_out
from tests.models import system
from tests.reference.layout_chain import layout_chain


def layout(components, blocks, **keys):
    return lay_out(system(components, blocks, **keys), {})


def random_layout(seed):
    """Up to six parts, in nested blocks with every kind of dependence."""
    draw = random.Random(seed)
    while True:
        components, blocks = {"s": {"failure_rate": 0.25, "mttr": 2, "shared": True}}, {}

        def crew():
            return {"crew": "pool", "priority": draw.choice([0, 0, 1])} if draw.random() < 0.3 else {}

        def item(depth, components=components, blocks=blocks):
            kind = (
                draw.choice(["part", "part", "group", "group", "gate", "net"][2 * (depth == 3) :]) if depth else "part"
            )
            if kind == "part":
                name = f"c{len(components)}"
                repair = {"mttr": draw.choice([1, 2]), **crew()} if draw.random() < 0.85 else {}
                components[name] = {"failure_rate": draw.choice([0.25, 0.5]), **repair}
                return name
            if kind == "group":
                block = {"unit": item(depth - 1), "need": draw.choice([1, 1, 2]), "spares": draw.choice([1, 1, 2])}
                block |= draw.choice([{}, {"standby": "cold"}, {"standby": "warm", "dormancy": 0.25}])
                block |= draw.choice([{}, {"switch": 0.75}]) | draw.choice([{}, {"common_cause": 0.25}])
                block |= draw.choice([{"crews": 1}, {"crews": 2}, crew(), crew()])
            elif kind == "gate":
                items = [item(depth - 1) for _ in range(draw.choice([2, 2, 3]))]
                block = {"of": items, "need": draw.randint(1, len(items)), **crew()}
                if draw.random() < 0.3:
                    blocks[inner := f"b{len(blocks)}"] = block
                    block = {"series": [inner, "s"]}
            else:
                middle = item(0)
                links = [["x", middle], ["y", middle, item(0)], ["x", "y", item(depth - 1)]]
                block = {"links": links, "terminals": ["x", "y"], "junctions": ["x", "y"]}
            blocks[name := f"b{len(blocks)}"] = block
            return name

        item(3)
        made = layout(components, blocks, crews={"pool": {"size": draw.choice([1, 1, 2])}})
        if sum(isinstance(node, Part) for node in made.nodes) <= 6:
            return made


def generator(chain):
    rows, columns, rates = zip(*chain.moves, strict=True)
    matrix = sparse.csc_array((rates, (columns, rows)), shape=(len(chain.states),) * 2)
    return (matrix - sparse.diags_array(matrix.sum(axis=0))).tocsc()


@pytest.mark.parametrize("seed", range(60))
def test_merging_identical_units_changes_nothing(seed):
    made, pause, times = random_layout(seed), seed % 5 == 0, np.array([1.5])
    chain = LayoutChain(made, pause)
    for absorbing, curve in ((False, chain.point), (True, chain.first_failure)):
        twin = layout_chain(made, absorbing, pause)
        matrix, start = generator(twin), np.eye(1, len(twin.states))[0]
        expected = twin.rewards(expm_multiply(matrix * times[0], start))
        assert_allclose(np.ravel(curve.at(times)), expected[:3], 1e-9)
        if absorbing:
            up = np.flatnonzero(twin.up)
            assert_allclose(chain.mttf(), spsolve(-matrix[up][:, up], start[up]).sum(), 1e-9)
        else:
            assert_allclose(chain.parts_down(times), expected[3], 1e-9)
            assert_allclose(chain.steady(), np.ravel(curve.at(np.array([1e7]))), 1e-9, 1e-100)


def test_stiff_rates_and_a_part_that_is_never_repaired():
    components = {"a": {"mtbf": "300 y", "mttr": "2 min", "crew": "pool"}, "b": {"mtbf": "5000 y"}}
    blocks = {"pair": {"unit": "a", "spares": 1}, "top": {"parallel": ["pair", "b"]}}
    made = layout(components, blocks, crews={"pool": {"size": 1}})
    chain, repaired, absorbed = LayoutChain(made), layout_chain(made), layout_chain(made, absorbing=True)
    for t in (1e-12, 40.0, 3e5, 1e9, 1e16):
        assert_allclose(np.ravel(chain.point.at(np.array([t]))), repaired.at(t)[:3], 1e-9)
        assert_allclose(np.ravel(chain.first_failure.at(np.array([t]))), absorbed.at(t)[:3], 1e-9)
    assert_allclose(chain.steady(), repaired.steady()[:3], 1e-12)
    assert_allclose(chain.mttf(), absorbed.mttf(), 1e-12)


@pytest.mark.parametrize("rate", [1e-6, 0.01])
def test_a_large_group_is_the_chain_over_its_count(rate):
    keys = {"need": 40, "spares": 20, "standby": "warm", "dormancy": 0.5, "switch": 0.75, "crews": 3}
    chain = LayoutChain(layout({"a": {"failure_rate": rate, "mttr": 10}}, {"top": {"unit": "a", **keys}}))
    group, times = GroupChain(40, 40, 60, rate, 0.1, 3, 0.5, 0.75, 0.25, 0), np.geomspace(1e-3, 1e12, 9)
    assert_allclose(chain.steady(), group.steady(), 1e-11)
    assert_allclose(chain.mttf(), group.mttf(), 1e-11)
    assert_allclose(chain.first_failure.at(times), group.first_failure.at(times), 1e-9, 1e-110)


def test_thousands_of_states_of_independent_parts_give_the_product():
    rates = 1e-5 * np.arange(1, 14)
    components = {f"c{i}": {"failure_rate": rate, "mttr": 5 + i} for i, rate in enumerate(rates.tolist())}
    chain = LayoutChain(layout(components, {"top": {"parallel": list(components)}}))
    repairs = 1 / (5 + np.arange(13))
    down = rates / (rates + repairs)
    assert_allclose(chain.steady()[1:], [down.prod(), down.prod() * repairs.sum()], 1e-10)
    assert_allclose(chain.point.at(np.array([9.0])).q, np.prod(down * -np.expm1(-9 * (rates + repairs))), 1e-10)
    assert_allclose(chain.mttf(), 1e30 / chain.first_failure.at(np.array([1e30])).q, 1e-9)


def test_a_path_that_never_fails_gives_an_infinite_life():
    components = {"a": {"failure_rate": 0}, "b": {"mtbf": 10, "mttr": 1}}
    assert LayoutChain(layout(components, {"top": {"parallel": ["a", "b"]}})).mttf() == math.inf


def test_a_chain_past_the_limit_points_to_simulation():
    components = {f"c{i}": {"mtbf": 100 + i, "mttr": 1, "crew": "pool"} for i in range(12)}
    chain = LayoutChain(layout(components, {"top": {"series": list(components)}}, crews={"pool": {"size": 1}}))
    assert chain.mttf() == pytest.approx(1 / sum(1 / (100 + i) for i in range(12)))
    with pytest.raises(NoMethodError, match=r"top: .* 200,000 states.*simulate"):
        chain.steady()


def test_other_laws_are_refused_by_name():
    with pytest.raises(NoMethodError, match="a: a Markov chain needs an exponential life"):
        LayoutChain(layout({"a": {"life": {"law": "fixed", "value": 3}}}, {}))
