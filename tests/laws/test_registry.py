"""Every law in the registry, in each of its forms. A new law is tested here with no edit."""

import itertools
import math

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import integrate, stats

from fastrel import simulate
from fastrel.laws.registry import LAWS, PARAMETERS
from tests.models import close, model

TRIED = {
    "duration": [3.0, 40.0],
    "moment": [0.0, 2.0, 3.0],
    "shape": [0.6, 1.0, 3.5],
    "positive": [0.2, 1.5],
    "logarithm": [-1.0, 4.0],
    "samples": [[1.0, 2.0, 2.0, 7.0]],
}
HAZARDS = np.array([1e-3, 0.1, 0.7, 2.0, 9.0])


def cases():
    for name, law in LAWS.items():
        for keys in [(*form, *more) for form in law.forms for more in {(), law.optional}]:
            for values in itertools.product(*(TRIED[PARAMETERS[key]] for key in keys)):
                given = dict(zip(keys, values, strict=True))
                # A deviation of many means gives a law that no quadrature here could check.
                if not law.improper(given) and given.get("sd", 0) <= given.get("mean", math.inf):
                    yield name, given


CASES = sorted(cases(), key=str)
each_law = pytest.mark.parametrize(("name", "given"), CASES, ids=[f"{name}{given}" for name, given in CASES])


def integral(function, law, start, end):
    """Over the logarithm of the time past the law's origin, in pieces between its corners."""
    origin = law.from_origin()[0]
    marks = [start, end, *law.corners(), *law.inverse_hazard(np.array([1e-60, 1e-20, 1e-8, *HAZARDS, 30, 120]))]
    ends = np.log(np.unique(np.clip(marks, start, end)) - origin + 1e-300)
    return sum(
        integrate.quad(lambda x: math.exp(x) * function(origin + math.exp(x)), low, high, epsabs=0, limit=200)[0]
        for low, high in itertools.pairwise(ends)
    )


def test_every_law_has_cases():
    assert {name for name, _ in CASES} == set(LAWS) >= {"weibull", "loglogistic", "triangular"}


@each_law
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_tails_density_mean_and_draws_agree(name, given, tmp_path):
    law = LAWS[name].of(given)
    (low, high), origin = law.support(), law.from_origin()[0]
    p, q, _ = law.tails(np.geomspace(1e-200, 1e200, 801))
    assert np.all(np.diff(q) >= 0) and np.all(np.diff(p) <= 0) and np.abs(p + q - 1).max() < 1e-14
    assert law.tails(low * (1 - 1e-9)).q == 0 and law.tails(min(high * (1 + 1e-9), 1e300)).p < 1e-150

    times = law.inverse_hazard(HAZARDS)
    if law.discrete:
        values, chances = law.atoms()
        assert law.tails(values).q.tolist() == close(np.cumsum(chances).tolist())
        assert law.mean() == close(values @ chances) and set(times) <= set(values)
    else:
        assert (-np.log(law.tails(times).p)).tolist() == close(HAZARDS.tolist(), 1e-8)
        for early, late in itertools.pairwise(times):
            assert integral(law.density, law, early, late) == close(law.tails(early).p - law.tails(late).p, 1e-7)
        # Each far tail is the integral of the density, and so was not made by subtraction.
        early, late = law.inverse_hazard(1e-30), law.inverse_hazard(69.0)
        if early > 1e3 * origin and not low - origin:
            assert integral(law.density, law, origin, early) == close(law.tails(early).q, 1e-6)
        if high < math.inf and not (excess := law.from_origin()[1]).sum_of(1, times):
            assert excess.from_end().tails(high - times).q.tolist() == close(law.tails(times).p.tolist(), 1e-9)
        if high == math.inf:
            assert integral(law.density, law, late, 1e150) == close(law.tails(late).p, 1e-6)
        areas = [origin + integral(lambda t: law.tails(t).p, law, origin, min(high, end)) for end in (1e75, 1e150)]
        assert law.mean() == (close(areas[1], 1e-7) if areas[1] < 1.1 * areas[0] else math.inf)

    drawn = simulate(
        model({"part": {"life": {"law": name, **given}}}), n=20_000, seed=5, metrics="mttf", out=tmp_path / "t.parquet"
    )
    lives = pq.read_table(tmp_path / "t.parquet")["time_to_first_failure"].to_numpy()
    assert drawn.trajectories == len(lives) and low <= lives.min() and lives.max() <= high
    if law.discrete:
        assert stats.chisquare(np.unique(lives, return_counts=True)[1], chances * len(lives)).statistic < 16
    else:
        assert stats.kstest(lives, lambda t: law.tails(t).q).pvalue > 1e-4


@pytest.mark.parametrize(("name", "given"), [case for case in CASES if not LAWS[case[0]].discrete])
def test_parameters_may_be_arrays_over_designs(name, given):
    wide = LAWS[name].of({key: np.array([[value], [value]]) for key, value in given.items()})
    law, times = LAWS[name].of(given), np.array([0.5, 2.5, 30.0])
    for found, single in [
        (wide.tails(times).q, law.tails(times).q),
        (wide.density(times), law.density(times)),
        (wide.mean() + 0 * times, law.mean() + 0 * times),
    ]:
        assert found[1].tolist() == close(single.tolist())
    assert wide.knots().tolist() == close(law.knots().tolist())
