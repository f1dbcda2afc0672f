import math

import numba
import numpy as np
import pytest
from scipy import stats

from fastrel.kernels import variates
from fastrel.laws.discrete import Empirical, Fixed
from fastrel.laws.exponential import Exponential
from fastrel.laws.gamma import Gamma
from fastrel.laws.lognormal import Lognormal
from fastrel.laws.normal import Normal
from fastrel.laws.shifted import Shifted
from fastrel.laws.uniform import Uniform
from fastrel.laws.weibull import Weibull
from fastrel.simulation.streams import HazardShare, NowOrNever, make_streams
from tests.simulation.draws import times_of

mix = numba.njit(lambda state: variates.mix(state))
log_and_exp = numba.njit(lambda x, y: (variates.log(x), variates.exp(y)))


def test_the_generator_gives_the_published_values_of_splitmix64():
    states = (np.uint64((1234567 + i * int(variates.GAMMA)) % 2**64) for i in range(1, 6))
    known = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431, 16408922859458223821]
    assert list(map(mix, states)) == known


def test_the_polynomials_are_the_logarithm_and_the_exponential():
    for y in [*np.linspace(-690, 690, 2001), 1e-9, -1e-15]:
        assert log_and_exp(math.exp(y), y) == pytest.approx((math.log(math.exp(y)), math.exp(y)), rel=1e-10, abs=0)


class Tabulated(Weibull):
    """A law that offers no direct way to draw."""

    def sampler(self, share):
        return None


def draw(law, share=1.0, count=200_000):
    streams = make_streams([HazardShare(law, share)], np.ones(1), np.zeros(1, int), np.zeros(1, np.uint64))
    return times_of(streams, 0, np.arange(count, dtype=np.uint64) * variates.GAMMA, 7)


@pytest.mark.parametrize("share", [1.0, 0.1])
@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (Exponential(0.25), stats.expon(scale=4)),
        (Weibull(9.0, 0.3), stats.weibull_min(0.3, scale=9)),
        (Weibull(9.0, 7.0), stats.weibull_min(7, scale=9)),
        (Shifted(5.0, Weibull(9.0, 2.0)), stats.weibull_min(2, 5, 9)),
        (Shifted(5.0, Tabulated(9.0, 2.0)), stats.weibull_min(2, 5, 9)),
        (Gamma(2.0, 0.4), stats.gamma(0.4, scale=2)),
        (Gamma(2.0, 6.0), stats.gamma(6, scale=2)),
        (Lognormal(1.0, 1.5), stats.lognorm(1.5, scale=math.e)),
        (Normal(1.0, 2.0), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (Uniform(1.0, 3.0), stats.uniform(1, 2)),
    ],
)
def test_each_sampler_follows_its_law_with_any_share_of_the_hazard(law, exact, share):
    times = draw(law, share)
    # Beyond a survival of 1e-12, a uniform law's times round to its end.
    chances = np.maximum(exact.sf(times), 1e-12) ** share
    floor = 1e-12**share * 1.01
    assert stats.kstest(chances[chances > floor], stats.uniform(floor, 1 - floor).cdf).pvalue > 1e-3
    assert abs(stats.spearmanr(times[1:], times[:-1]).statistic) < 0.01


def test_discrete_laws():
    assert set(draw(Fixed(3.0))) == {3.0}
    values, counts = np.unique(draw(Empirical((1.0, 2.0, 2.0, 5.0))), return_counts=True)
    assert values.tolist() == [1, 2, 5] and stats.chisquare(counts, [50000, 100000, 50000]).pvalue > 1e-3
    assert stats.binomtest(int((draw(NowOrNever(0.9, 0.1)) == 0).sum()), 200_000, 0.1).pvalue > 1e-3
