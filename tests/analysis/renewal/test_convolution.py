import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from fastrel import evaluate
from fastrel.analysis.markov.group_chain import GroupChain
from fastrel.analysis.renewal.convolution import ColdStandby
from fastrel.laws.discrete import Empirical
from fastrel.laws.gamma import Gamma
from fastrel.laws.loglogistic import LogLogistic
from fastrel.laws.triangular import Triangular
from fastrel.laws.uniform import Uniform
from fastrel.laws.weibull import Weibull
from tests.models import close, model


@pytest.mark.parametrize("shape", [0.3, 2.5])
def test_gamma_lives_add_their_shapes_in_both_far_tails(shape):
    times = np.array([1e-8, 1e-3, 1, 10, 100, 300])
    found = ColdStandby(Gamma(1.0, shape), 1, 3, 1.0, 0.0).at(times)
    assert found.q.tolist() == close(special.gammainc(4 * shape, times).tolist(), 1e-7)
    assert found.p.tolist() == close(special.gammaincc(4 * shape, times).tolist(), 1e-7)


@pytest.mark.parametrize("hours", [1e-6, 1000, 1e9])
def test_a_pair_of_weibull_shape_three_tenths_matches_high_precision(hours):
    with mp.workdps(30):
        end = (mp.mpf(hours) / 1000) ** 0.3

        def rest(h):  # the hazard that the second life must outlast, after a first of hazard h
            return abs(mp.mpf(hours) / 1000 - h ** (1 / mp.mpf(0.3))) ** 0.3

        q = mp.quad(lambda h: mp.exp(-h) * -mp.expm1(-rest(h)), mp.linspace(0, end, 9))
        p = mp.exp(-end) + mp.quad(lambda h: mp.exp(end - h - rest(h)), mp.linspace(0, end, 9)) * mp.exp(-end)
    life = {"a": {"life": {"law": "weibull", "scale": 1000, "shape": 0.3}}}
    found = evaluate(model(life, {"g": {"unit": "a", "spares": 1, "standby": "cold"}}, mission_time=hours)).metrics
    assert (found["reliability"], found["unreliability"]) == (close(p, 1e-6), close(q, 1e-6))
    assert found["mttf"] == close(2000 * math.gamma(1 + 1 / 0.3))


def test_several_places_and_a_poor_switch_match_the_exponential_chain():
    times = np.array([1e-3, 0.5, 3, 20])
    found = ColdStandby(Weibull(1.0, 1.0), 3, 4, 0.8, 0.2).at(times)
    exact = GroupChain(3, 3, 7, 1.0, 0.0, 7, 0.0, 0.8, 0.2, 0.0).first_failure.at(times)
    assert [each.tolist() for each in found] == [close(each.tolist(), 1e-7) for each in exact]


@pytest.mark.parametrize("mode", [300, 999.99, 1000 - 2**-20])
@pytest.mark.parametrize("units", [2, 6])
def test_triangular_lives_add_up_to_a_power_near_each_end(mode, units):
    def power(hours, side):  # the tail within one side of the triangle from an end
        return (2 * hours**2 / (1000 * side)) ** units / math.factorial(2 * units)

    early, late = 2.0**-3, 2.0 ** math.floor(math.log2(1000 - mode) - 3)
    found = ColdStandby(Triangular(mode, 1000), 1, units - 1, 1, 0).at(np.array([early, 1000 * units - late]))
    assert [found.q[0], found.p[1]] == close([power(early, mode), power(late, 1000 - mode)], 1e-6)


@pytest.mark.parametrize("shape", [0.9, 1, 1.5])
@pytest.mark.parametrize("hours", [2.0, 1e12])
def test_a_pair_of_heavy_tails_matches_high_precision(shape, hours):
    def lasting(t):
        return 1 / (1 + t**shape)

    # Either life is the shorter, or both outlast half the time.
    half = mp.mpf(hours) / 2
    shorter = mp.quad(lambda q: lasting(hours - (q / (1 - q)) ** (1 / mp.mpf(shape))), [0, 1 - lasting(half)])
    found = ColdStandby(LogLogistic(1.0, shape), 1, 1, 1, 0).at(np.array([hours]))
    assert found.p[0] == close(2 * shorter + lasting(half) ** 2, 1e-6)


def test_thirty_memoryless_weibull_lives_are_an_erlang_law():
    found = ColdStandby(Weibull(1000.0, 1.0), 1, 29, 1, 0).at(np.array([3e3, 3e4]))
    assert found.q.tolist() == close(special.gammainc(30, [3, 30]).tolist(), 1e-6)


def test_uniform_and_empirical_lives_are_exact():
    assert ColdStandby(Uniform(1, 2), 1, 2, 1, 0).at(np.array([3.25, 4.5])).q.tolist() == close([0.25**3 / 6, 0.5])
    dice = Empirical((1.0, 2.0, 3.0, 4.0, 5.0, 6.0))
    assert ColdStandby(dice, 1, 1, 1, 0).at(np.array([1.5, 4, 11.5])).q.tolist() == close([0, 6 / 36, 35 / 36])
