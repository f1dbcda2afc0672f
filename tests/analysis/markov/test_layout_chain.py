import math
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from fastrel import sweep
from fastrel.analysis.cache import ChainCache
from fastrel.analysis.markov import transient
from fastrel.analysis.markov.group_chain import GroupChain
from fastrel.analysis.markov.layout_chain import LayoutChain
from fastrel.analysis.markov.resolvent import Resolvent
from fastrel.analysis.markov.transient import Transient
from fastrel.errors import NoMethodError
from fastrel.kernels.markov import uniformisation
from fastrel.model.layout import Part, lay_out
from tests.models import model, system
from tests.reference.layout_chain import layout_chain


def layout(components, blocks, **keys):
    made = system(components, blocks, **keys)
    return lay_out(made, made.design(0))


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


def unlike_parts(seed, count, stiffness):
    """A k-of-n of parts with any rates, some of which are never repaired, and which may share a crew."""
    draw, components = random.Random(seed), {}
    for i in range(count):
        repair = {"mttr": stiffness ** draw.uniform(-0.5, 0.5)} if draw.random() < 0.85 else {}
        crew = {"crew": "pool"} if repair and i < 2 else {}
        components[f"c{i}"] = {"failure_rate": stiffness ** draw.uniform(-1, 0.3), **repair, **crew}
    top = {"of": list(components), "need": draw.randint(1, 2)}
    return layout(components, {"top": top}, crews={"pool": {"size": 1}})


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("absorbing", [False, True])
def test_long_random_steps_give_what_squaring_does(seed, absorbing):
    chain, times = LayoutChain(unlike_parts(seed, 6, 1e6)).explore(absorbing), np.geomspace(1, 1e9, 14)
    failing = [
        chain.rates[a:b] @ ~chain.up[chain.targets[a:b]] * up
        for a, b, up in zip(chain.starts, chain.starts[1:], chain.up, strict=False)
    ]
    found, expected = Resolvent(chain, np.array(failing)).rewards(times)[:3], Transient(chain).rewards(times)[:3]
    solved = ~np.isnan(found).any(axis=0)
    assert solved.sum() >= 12
    assert_allclose(found[:, solved], expected[:, solved], 3e-9, 1e-140)
    assert_allclose(Transient(chain, octaves=1).rewards(times)[:3], expected, 3e-9, 1e-140)


def test_long_random_steps_keep_the_digits_of_a_far_tail():
    components = {f"c{i}": {"failure_rate": 1 + i, "mttr": 1e-4} for i in range(5)} | {"last": {"failure_rate": 1e-3}}
    blocks = {"some": {"parallel": list(components)[:-1]}, "top": {"series": ["some", "last"]}}
    times, down = np.array([3e3, 1e5, 4e5, 5.5e5]), np.prod([rate / (rate + 1e4) for rate in range(1, 6)])
    found = LayoutChain(layout(components, blocks)).point_at_end.at(times)
    assert_allclose(found.p, np.exp(-1e-3 * times) * (1 - down), 1e-9)


def test_a_stiff_chain_too_large_to_square_gives_the_product():
    rates, repairs = np.geomspace(1e-6, 1e-2, 11), np.geomspace(1e-4, 1e3, 11)
    components = {f"c{i}": {"failure_rate": rates[i], "mttr": 1 / repairs[i]} for i in range(11)}
    found = LayoutChain(layout(components, {"top": {"parallel": list(components)}})).point_at_end.at(np.array([2e4]))
    assert_allclose(found.q, np.prod(rates / (rates + repairs) * -np.expm1(-2e4 * (rates + repairs))), 1e-9)


def test_a_large_chain_that_cannot_settle_is_refused_early(monkeypatch):
    monkeypatch.setattr(transient, "MOST_WORK", 1e9)
    components = {f"c{i}": {"mtbf": 100 + i, "mttr": 1e-3 if i else 1e3} for i in range(13)}
    curve = LayoutChain(layout(components, {"top": {"parallel": list(components)}})).point
    made, iterate = [], uniformisation.iterate
    monkeypatch.setattr(uniformisation, "iterate", lambda *arrays: made.append(iterate(*arrays)) or made[-1])
    with pytest.raises(NoMethodError, match="rates this far apart"):
        curve.at(np.array([1e4]))
    assert sum(made) < 1e9 / (15 * 2**13) / 3


@pytest.mark.parametrize(("scheme", "states"), [("2N", 55), ("2(N+1)", 715)])
def test_units_with_crews_of_their_own_are_merged_under_a_common_cause(scheme, states):
    components = {"a": {"failure_rate": 0.5, "mttr": 2}, "b": {"failure_rate": 0.25, "mttr": 1}}
    unit = {"mix": ["a", "b"], "need": 1, "counts": {"a": 1, "b": 2}, "crews": 2}
    made = layout(components, {"unit": unit, "top": {"unit": "unit", "scheme": scheme, "common_cause": 0.25}})
    assert len(LayoutChain(made).explore(absorbing=False).up) == states
    if scheme == "2N":
        assert_allclose(LayoutChain(made).steady(), layout_chain(made).steady()[:3], 1e-10)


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


def test_a_stiff_pair_in_series_with_a_slow_part_decays_at_the_sum_of_their_rates():
    components = {"a": {"failure_rate": 1e-20, "mttr": 1e-3}, "b": {"failure_rate": 1e-21, "mttr": 1e3}}
    blocks = {"pair": {"parallel": ["a", "b"]}, "top": {"series": ["pair", "c"]}}
    curve = LayoutChain(layout(components | {"c": {"failure_rate": 1e-38}}, blocks)).first_failure
    times, rate = np.geomspace(1e20, 2e40, 9), 1e-41 * (1e3 + 1e-3) + 1e-38
    assert_allclose(
        curve.at(times), [np.exp(-rate * times), -np.expm1(-rate * times), rate * np.exp(-rate * times)], 1e-10
    )


def test_a_sweep_builds_each_of_many_small_chains_once(monkeypatch):
    built, build = [], LayoutChain.__init__
    monkeypatch.setattr(LayoutChain, "__init__", lambda *arguments: built.append(build(*arguments)))
    components = {"a": {"mtbf": range(100, 200), "mttr": 2, "crew": "p"}, "b": {"mtbf": 50, "mttr": 1, "crew": "p"}}
    made = model(components, {"top": {"parallel": ["a", "b"]}}, crews={"p": {"size": 1}})
    assert sweep(made, metrics="downtime", threads=1).rows == len(built) == 100


def test_the_cache_of_chains_drops_the_oldest_once_they_have_grown_past_its_room():
    cache = ChainCache(10**6, len)
    first = cache.get("first", bytearray)
    for key in range(5):
        cache.get(key, bytearray)
    assert cache.get("first", bytearray) is first
    for key in range(3):
        cache.get(key, bytearray).extend(bytes(600_000))
    assert cache.get("first", bytearray) is not first
