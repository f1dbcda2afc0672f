"""Warm spares of any life, against chains, nested integrals, every draw of a few samples, and simulation."""

import math
from types import SimpleNamespace

import pytest

from fastrel import NoMethodError, evaluate, simulate, sweep
from tests.models import close, model
from tests.reference.warm_standby import every_course, failed_by

WORN = {"law": "weibull", "scale": 1000, "shape": 1.5}


def warm(life, hours, **group):
    return model({"u": {"life": life}}, {"g": {"unit": "u", "standby": "warm", **group}}, mission_time=hours)


def weibull(shape, location=0.0):
    def hazard(t):
        return (max(t - location, 0.0) / 1000) ** shape

    return SimpleNamespace(
        cdf=lambda t: -math.expm1(-hazard(t)),
        pdf=lambda t: shape / (t - location) * hazard(t) * math.exp(-hazard(t)) if t > location else 0.0,
    )


@pytest.mark.parametrize("hours", [1e-3, 900, 60_000])
@pytest.mark.parametrize(
    ("need", "spares", "dormancy", "switch"), [(1, 1, 0.5, 1), (3, 4, 0.1, 0.9), (1, 8, 0.97, 1), (2, 2, 1e-9, 0.99)]
)
def test_a_weibull_life_of_shape_one_agrees_with_the_chain(need, spares, dormancy, switch, hours):
    group = {"need": need, "spares": spares, "dormancy": dormancy, "switch": switch}
    metrics = "reliability,unreliability,mttf,downtime,point_unavailability,outages"
    found = evaluate(warm(WORN | {"shape": 1}, hours, **group), metrics=metrics)
    chain = evaluate(warm({"law": "exponential", "mean": 1000}, hours, **group), metrics=metrics)
    assert found.metrics == close(chain.metrics, 1e-6)
    assert set(found.methods.values()) == {"numerical"}


@pytest.mark.parametrize(("spares", "hours"), [(1, 700), (1, 1500), (2, 800), (2, 1900)])
@pytest.mark.parametrize(
    ("life", "law", "corners"),
    [
        (WORN | {"shape": 0.6}, weibull(0.6), ()),
        (WORN | {"shape": 6}, weibull(6), ()),
        (WORN | {"location": 300}, weibull(1.5, 300), (300,)),
        (
            {"law": "uniform", "low": 350, "high": 1350},
            SimpleNamespace(cdf=lambda t: min(max(t / 1000 - 0.35, 0), 1), pdf=lambda t: (350 < t < 1350) / 1000),
            (350, 1350),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_it_agrees_with_nested_integrals(life, law, corners, spares, hours):
    found = evaluate(warm(life, hours, spares=spares, dormancy=0.4), metrics="unreliability")
    assert found.metrics["unreliability"] == close(failed_by(law, hours, spares, 0.4, corners), 1e-6)


@pytest.mark.parametrize(("need", "spares", "switch"), [(1, 3, 1), (2, 2, 0.8), (3, 2, 1)])
def test_an_empirical_life_agrees_with_every_draw(need, spares, switch):
    samples = [70, 400, 930, 2100]
    courses = list(every_course(samples, need, spares, 0.3, switch))
    made = warm({"law": "empirical", "samples": samples}, 1000, need=need, spares=spares, dormancy=0.3, switch=switch)
    found = evaluate(made).metrics
    assert found["unreliability"] == close(sum(chance for time, chance in courses if time <= 1000))
    assert found["mttf"] == close(sum(time * chance for time, chance in courses), 1e-7)


@pytest.mark.parametrize("life", [WORN, {"law": "triangular", "low": 100, "mode": 400, "high": 1500}])
def test_a_dormancy_of_one_is_hot_and_of_zero_is_cold(life):
    table = sweep(warm(life, 900, need=2, spares=2, dormancy=[0, 1]), metrics="unreliability,mttf").table.to_pydict()
    for row, standby in enumerate(["cold", "hot"]):
        plain = model({"u": {"life": life}}, {"g": {"unit": "u", "need": 2, "spares": 2, "standby": standby}})
        for name, value in evaluate(plain, set={"mission_time": 900}, metrics="unreliability,mttf").metrics.items():
            assert table[name][row] == close(value, 1e-6)


def test_the_outages_of_a_series_with_a_repaired_part_agree_with_simulation():
    blocks = {"g": {"unit": "u", "need": 2, "spares": 2, "standby": "warm", "dormancy": 0.3, "switch": 0.9}}
    parts = {"u": {"life": WORN}, "r": {"mtbf": 5000, "mttr": 50}}
    made = model(parts, blocks | {"top": {"series": ["g", "r"]}}, mission_time=1500)
    metrics = "outages,downtime,unreliability"
    assert evaluate(made, metrics=metrics).metrics == close(
        simulate(made, metrics=metrics, n=200_000, seed=1).metrics, 0.01
    )


@pytest.mark.parametrize(
    ("life", "spares", "words"),
    [(WORN, 51, "50 warm spares"), ({"law": "empirical", "samples": list(range(1, 201))}, 2, "samples")],
)
def test_what_is_past_a_limit_is_refused(life, spares, words):
    with pytest.raises(NoMethodError, match=words):
        evaluate(warm(life, 1000, spares=spares, dormancy=0.5))
