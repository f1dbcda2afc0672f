import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from fastrel import evaluate
from fastrel.analysis.renewal.renewal import renewal
from fastrel.laws.discrete import Empirical, Fixed
from fastrel.laws.exponential import Exponential
from fastrel.laws.gamma import Gamma
from fastrel.laws.normal import Normal
from fastrel.laws.shifted import shifted
from fastrel.laws.triangular import Triangular
from fastrel.laws.uniform import Uniform
from fastrel.laws.weibull import Weibull
from tests.models import close, model


@pytest.mark.parametrize(
    ("life", "repair", "horizon"),
    [((500, 2), (10, 1), 8760), ((5000, 0.3), (8, 0.5), 87600), ((1e6, 3), (0.01, 4), 8760), ((10, 3), (100, 4), 1e7)],
)
def test_gamma_laws_match_their_inverted_laplace_transforms(life, repair, horizon):
    def transforms(s):
        f, g = ((1 + scale * s) ** -shape for scale, shape in (life, repair))
        return f * (1 - g) / s / (1 - f * g), f / (1 - f * g)

    times = np.array([0.01, 50, horizon])
    found = renewal(Gamma(*life), Gamma(*repair), horizon, True).at(times)
    with mp.workdps(30):
        exact = [
            [float(mp.invertlaplace(lambda s, i=i: transforms(s)[i], t, method="dehoog")) for t in times]
            for i in (0, 1)
        ]
    assert [found.q.tolist(), found.frequency.tolist()] == [close(exact[0], 1e-6), close(exact[1], 1e-6)]


def test_a_fixed_repair_matches_the_sum_over_the_number_of_cycles():
    times = np.array([5, 24.5, 60, 300, 1000])
    exact = sum(stats.poisson.pmf(n, np.maximum(times - 24 * n, 0) / 100) for n in range(50))
    found = renewal(Exponential(0.01), Fixed(24.0), 1000, False).at(times)
    assert found.q.tolist() == close((1 - exact).tolist(), 1e-6)


def test_a_fixed_life_is_the_mirror_of_a_fixed_repair():
    times = np.array([5, 24.5, 60, 300])
    after = renewal(Fixed(24.0), Exponential(0.01), 400, False).at(times + 24)
    assert after.q.tolist() == close(renewal(Exponential(0.01), Fixed(24.0), 400, False).at(times).p.tolist(), 1e-6)


def test_discrete_laws_give_steps():
    curve = renewal(Empirical((10.0, 30.0)), Fixed(5.0), 50, False)
    assert curve.at(np.array([9, 10, 15, 27, 32, 42.0])).q.tolist() == [0, 0.5, 0, 0.25, 0.5, 0.125]


@pytest.mark.parametrize("life", [Uniform(100, 900), Weibull(1000, 12), Normal(350, 100)])
def test_a_long_mission_ends_in_the_steady_state(life):
    mean = {
        "uniform": 500,
        "weibull": stats.weibull_min(12, scale=1000).mean(),
        "normal": stats.truncnorm(-3.5, 99, 350, 100).mean(),
    }
    found = renewal(life, Uniform(20, 180), 1e6, False).at(np.array([1e6]))
    assert found.q[0] == close(100 / (100 + mean[life.name]), 1e-6)


@pytest.mark.parametrize(
    "life",
    [
        {"law": "weibull", "scale": 24, "shape": 2, "location": 8740},
        {"law": "normal", "mean": 8760, "sd": 5},
    ],
)
def test_no_outage_is_missed_when_every_cycle_is_nearly_alike(life):
    found = evaluate(model({"a": {"life": life, "mttr": 8}}, mission_time="9.5 y"), metrics="downtime,outages")
    assert found.metrics == close({"downtime": 72, "outages": 9}, 1e-5)


def test_a_unit_that_cannot_fail_early_keeps_its_digits_just_after_it_can():
    past = np.array([2.0**-17, 2.0**-10, 1.0])
    found = renewal(shifted(995.0, Triangular(5.0, 10.0)), Exponential(0.25), 8760, False).at(995 + past)
    exact = [mp.quad(lambda u, x=x: u / 25 * mp.exp((u - x) / 4), [0, x]) for x in past]
    assert found.q.tolist() == close(list(map(float, exact)), 1e-5)


def test_an_empirical_life_matches_the_sum_over_its_first_cycles():
    samples, times = (100.0, 130.0, 250.0), np.array([101, 140, 215, 262, 290])
    # After k lives and k − 1 exponential repairs, the k-th repair is under way with a Poisson chance.
    exact = sum(
        stats.poisson.pmf(len(lives) - 1, np.maximum(times - sum(lives), 0) / 20)
        * (times > sum(lives))
        / 3 ** len(lives)
        for count in (1, 2)
        for lives in itertools.product(samples, repeat=count)
    )
    found = renewal(Empirical(samples), Exponential(0.05), 3000, False).at(times)
    assert found.q.tolist() == close(exact.tolist(), 1e-6)
