"""Laws with an origin, a heavy tail or an end, in each solver and engine, against SciPy's own laws."""

import math

import numpy as np
import pytest
from scipy import integrate, signal, stats

from fastrel import ModelError, evaluate, optimize, simulate, sweep
from fastrel.errors import LimitError
from tests.models import close, model

LAWS = [
    ({"law": "weibull", "scale": 500, "shape": 2, "location": 200}, stats.weibull_min(2, 200, 500)),
    ({"law": "weibull", "scale": 500, "shape": 1, "location": 150}, stats.expon(150, 500)),
    ({"law": "loglogistic", "scale": 600, "shape": 3}, stats.fisk(3, scale=600)),
    ({"law": "triangular", "low": 100, "mode": 400, "high": 1300}, stats.triang(0.25, 100, 1200)),
    ({"law": "triangular", "low": 0, "mode": 0, "high": 1300}, stats.triang(0, 0, 1300)),
    ({"law": "triangular", "low": 300, "mode": 900, "high": 900}, stats.triang(1, 300, 600)),
]
each_law = pytest.mark.parametrize(("law", "exact"), LAWS, ids=[str(law) for law, _ in LAWS])


def masses(exact, end, steps):
    """The chance of the cell around each point of a grid."""
    return np.diff(exact.cdf(end / steps * (np.arange(steps + 2) - 0.5)))


def ended(chances):
    return chances[:-1].sum() + chances[-1] / 2


def add(first, second):
    return signal.fftconvolve(first, second)[: len(first)]


@each_law
def test_hot_spares_and_their_mean_life(law, exact):
    found = evaluate(model({"u": {"life": law}}, {"g": {"unit": "u", "spares": 1}}, mission_time=700)).metrics
    pieces = [(0, 100), (100, 150), (150, 200), (200, 300), (300, 400), (400, 900), (900, 1300), (1300, math.inf)]
    mean = sum(integrate.quad(lambda t: 1 - exact.cdf(t) ** 2, *piece)[0] for piece in pieces)
    assert (found["unreliability"], found["mttf"]) == (close(exact.cdf(700) ** 2), close(mean, 1e-7))


@each_law
@pytest.mark.parametrize("spares", [1, 2, 5])
def test_cold_spares_add_their_lives(law, exact, spares):
    end = 550 * (spares + 1)
    total = one = masses(exact, end, 66_000 * (spares + 1) // 2)
    for _ in range(spares):
        total = add(total, one)
    cold = model({"u": {"life": law}}, {"g": {"unit": "u", "spares": spares, "standby": "cold"}}, mission_time=end)
    found = evaluate(cold, metrics="reliability,unreliability,mttf").metrics
    assert found["unreliability"] == close(ended(total), 1e-6) and found["reliability"] == close(1 - ended(total), 1e-6)
    assert found["mttf"] == close((spares + 1) * exact.mean())


@each_law
@pytest.mark.parametrize("key", ["life", "repair"])
def test_a_repaired_unit_follows_the_renewal_equation(law, exact, key):
    other = {"law": "gamma", "shape": 3, "scale": 100}
    life, repair = (
        masses(each, 3000, 120_000) for each in (exact, stats.gamma(3, scale=100))[:: 1 if key == "life" else -1]
    )
    failure, down, outages = life, 0.0, 0.0
    for _ in range(20):
        down, outages = down + ended(failure) - ended(add(failure, repair)), outages + ended(failure)
        failure = add(add(failure, repair), life)
    unit = model({"u": {"life": other, "repair": other} | {key: law}}, mission_time=3000)
    found = evaluate(unit, metrics="point_unavailability,outages,availability").metrics
    assert (found["point_unavailability"], found["outages"]) == (close(down, 1e-5), close(outages, 1e-5))
    assert found["availability"] == close((exact.mean() if key == "life" else 300) / (exact.mean() + 300))


@each_law
@pytest.mark.parametrize(
    "group",
    [{}, {"standby": "cold", "switch": 0.9}, {"common_cause": 0.2}, {"switch": 0.8}],
    ids=["intervals", "cold", "common cause", "switch"],
)
def test_each_engine_agrees_with_the_formulas(law, exact, group):
    pair = model({"u": {"life": law}}, {"g": {"unit": "u", "spares": 1, **group}}, mission_time=850)
    names = "unreliability,downtime,mttf"
    solved, drawn = evaluate(pair, metrics=names), simulate(pair, metrics=names, n=40_000, seed=2)
    for name, value in solved.metrics.items():
        assert abs(drawn.metrics[name] - value) <= np.ptp(drawn.intervals[name])


@each_law
def test_rare_outages_with_such_a_repair(law, exact):
    trio = model({"u": {"mtbf": 1e7, "repair": law}}, {"g": {"unit": "u", "spares": 2}})
    drawn = simulate(trio, metrics="downtime", rare=True, n=20_000, seed=2)
    width = np.ptp(drawn.intervals["downtime"])
    assert abs(drawn.metrics["downtime"] - evaluate(trio, metrics="downtime").metrics["downtime"]) <= width
    assert width < 0.5 * drawn.metrics["downtime"]


@pytest.mark.parametrize(("shape", "mean"), [(1.01, stats.fisk(1.01).mean()), (1, math.inf), (0.5, math.inf)])
def test_a_heavy_tail_has_its_mean_life_even_if_infinite(shape, mean):
    parts = {"u": {"life": {"law": "loglogistic", "scale": 1, "shape": shape}}, "v": {"failure_rate": 0}}
    assert evaluate(model(parts, {"g": {"series": ["u", "v"]}}), metrics="mttf").metrics["mttf"] == close(mean, 1e-6)


def test_a_heavy_tail_counts_beside_much_longer_lives_and_beside_a_convolution():
    def mttf(scale, shape, group):
        heavy = {"law": "loglogistic", "scale": scale, "shape": shape}
        parts = {"u": {"life": heavy}, "v": {"life": {"law": "weibull", "scale": 1e6, "shape": 2}}}
        blocks = {"g": {"unit": "v", **group}, "top": {"parallel": ["u", "g"]}}
        return evaluate(model(parts, blocks), metrics="mttf").metrics["mttf"]

    assert mttf(1e-12, 0.9, {}) == math.inf
    found = mttf(1, 1.01, {"spares": 1, "standby": "cold"}) - 2e6 * math.gamma(1.5)
    assert 80 < found < stats.fisk(1.01).mean()


def loglogistic(scale, shape):
    return {"life": {"law": "loglogistic", "scale": scale, "shape": shape}}


def mttf_in_parallel(first, second):
    return evaluate(model({"u": first, "v": second}, {"g": {"parallel": ["u", "v"]}}), metrics="mttf").metrics["mttf"]


@pytest.mark.parametrize("shape", [1, 0.999])
def test_a_tail_with_no_mean_counts_however_low_it_lies(shape):
    assert mttf_in_parallel(loglogistic(1, shape), {"mtbf": 1e15}) == math.inf


@pytest.mark.parametrize(
    ("under", "scale", "shape"), [(1, 1e9, 1.01), (1, 1e5, 1.0001), (0.99, 1e10, 1.01), (1.000001, 1e6, 1.001)]
)
def test_a_heavy_tail_that_hides_a_slower_one_is_refused(under, scale, shape):
    with pytest.raises(LimitError, match="falls too slowly"):
        mttf_in_parallel(loglogistic(1, under), loglogistic(scale, shape))


def test_cold_spares_with_no_mean_may_have_a_finite_mean_life():
    cold = model({"u": loglogistic(1000, 0.9)}, {"g": {"unit": "u", "need": 10, "spares": 1, "standby": "cold"}})
    lives = stats.fisk(0.9, scale=1000).rvs((200_000, 11), random_state=1)
    first, second = np.sort(lives[:, :10])[:, :2].T
    drawn = np.minimum(second, first + lives[:, 10])
    assert evaluate(cold, metrics="mttf").metrics["mttf"] == pytest.approx(drawn.mean(), abs=4 * stats.sem(drawn))


def test_an_unknown_parameter_is_matched_with_those_of_its_own_law():
    with pytest.raises(ModelError, match="Choose from: scale, shape, mean, sd, location"):
        model({"u": {"life": {"law": "weibull", "scale": 10, "shape": 2, "loc": 3}}})


def test_a_very_sharp_life_causes_one_whole_outage():
    parts = {"u": {"life": {"law": "loglogistic", "scale": 1000, "shape": 1e6}}, "v": {"mtbf": 1e12, "mttr": 1}}
    assert evaluate(model(parts, {"g": {"series": ["u", "v"]}}), metrics="outages").metrics["outages"] == close(1, 1e-7)


def test_a_location_may_be_an_axis_and_is_added_to_the_mean():
    life = {"law": "weibull", "mean": 900, "sd": 300, "location": [0, 250, "1 d"]}
    space = model({"u": {"life": life}})
    assert sweep(space, metrics="mttf").table["mttf"].to_pylist() == close([900, 1150, 924], 1e-9)
    assert optimize(space, maximize="mttf").design == {"u_life_location": 250}


def test_a_mode_outside_the_range_is_an_error_or_an_impossible_design():
    with pytest.raises(ModelError, match="mode between them"):
        model({"u": {"life": {"law": "triangular", "low": 1, "mode": 9, "high": 5}}})
    found = sweep(model({"u": {"life": {"law": "triangular", "low": 1, "mode": [0, 3, 9], "high": 5}}}), metrics="mttf")
    assert (found.impossible, found.table["mttf"].to_pylist()) == (2, close([3]))
