import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from fastrel.analysis.markov.group_chain import GroupChain
from fastrel.errors import NoMethodError
from tests.reference.chains import group_chain


@st.composite
def groups(draw):
    need = draw(st.integers(1, 3))
    active = need + draw(st.integers(0, 1))
    units = active + draw(st.integers(0, 3))
    rate, repair = draw(st.sampled_from([1e-7, 1e-3, 0.5])), draw(st.sampled_from([0, 0.02, 30]))
    fails = draw(st.sampled_from([0, 1e-6, 0.25, 1]))
    crews, dormancy = draw(st.integers(1, 4)), draw(st.sampled_from([0, 0.25, 1]))
    return need, active, units, rate, repair, crews, dormancy, 1 - fails, fails, draw(st.sampled_from([0, 0.125]))


@settings(max_examples=30)
@given(groups(), st.sampled_from([1e-9, 3.0, 700.0, 2e5, 1e15]))
def test_group_agrees_with_its_explicit_chain(group, t):
    chain, times = GroupChain(*group), np.array([t])
    repaired, absorbed = group_chain(*group), group_chain(*group, absorbing=True)
    assert_allclose(np.ravel([*chain.point.at(times), chain.parts_down(times)]), repaired.at(t), 1e-9, 1e-110)
    assert_allclose(np.ravel(chain.first_failure.at(times)), absorbed.at(t)[:3], 1e-9, 1e-110)
    assert_allclose(chain.steady(), repaired.steady()[:3], 1e-12, 0 if group[4] else 1e-55)
    if absorbed.mttf() < 1e55:
        assert_allclose(chain.mttf(), absorbed.mttf(), 1e-12)


@pytest.mark.parametrize(("need", "rate", "repair"), [(970, 1e-5, 0.1), (700, 0.02, 0.1), (1, 1e-3, 0)])
def test_a_thousand_hot_units_with_a_crew_each_are_binomial(need, rate, repair):
    times = np.geomspace(1e-3, 1e12, 200)
    down = -np.expm1(-(rate + repair) * times) * rate / (rate + repair)
    up = (repair + rate * np.exp(-(rate + repair) * times)) / (rate + repair)
    curve = GroupChain(need, need, 1000, rate, repair, None, 1, 1, 0, 0).point.at(times)
    assert_allclose(curve.q, special.betainc(1001 - need, need, down), 1e-8, 1e-110)
    assert_allclose(curve.p, special.betainc(need, 1001 - need, up), 1e-8, 1e-110)


def test_cold_spare_doubles_the_mean_life():
    assert GroupChain(1, 1, 2, 1e-3, 0, 1, 0, 1, 0, 0).mttf() == pytest.approx(2000, rel=1e-14)


def test_units_that_never_fail_last_for_ever():
    chain = GroupChain(2, 2, 3, 0, 0.1, 1, 1, 1, 0, 0)
    assert (chain.mttf(), chain.steady()) == (math.inf, (1, 0, 0))
    assert_array_equal(chain.first_failure.at(np.array([0, 1, 1e40])).q, 0)


@pytest.mark.parametrize("group", [(6, 6, 7, 1e-3, 0.1, 1, 1, 1, 0, 0), (1, 1, 60, 1, 1, 1, 0, 1, 0, 0)])
def test_a_value_does_not_depend_on_what_was_asked_before(group):
    times = np.geomspace(1e-10, 1e30, 120)
    together = GroupChain(*group).point.at(times).q
    curve = GroupChain(*group).point
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(lambda t: curve.at(np.array([t])).q[0], times)), together)
    assert_array_equal(pickle.loads(pickle.dumps(curve)).at(times).q, together)


def test_a_chain_past_the_limit_is_refused():
    with pytest.raises(NoMethodError, match="simulate"):
        GroupChain(1, 1, 500_000, 1e-3, 0.1, 1, 0, 0.5, 0.5, 0).mttf()
