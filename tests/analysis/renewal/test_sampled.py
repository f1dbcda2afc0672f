"""Lives of many samples. They are in ticks of some part of an hour, so that the twin can follow every tick."""

import numpy as np
import pytest

from fastrel import evaluate, sweep
from fastrel.analysis.renewal import renewal, sampled
from fastrel.errors import NoMethodError
from tests.models import close, model
from tests.reference.sampled import down_with_listed_repairs, plus_one, sum_of_lives, with_gamma_repairs

TWO_OF_THREE = {"need": 2, "spares": 1}


def lives(kind, per_hour, count=200):
    draw = np.random.default_rng(count)
    hours = {
        "wearing": 5 + 60 * draw.weibull(1.5, count),
        "tight": draw.normal(45, 1.5, count),
        "censored": np.minimum(10 + 70 * draw.weibull(2, count), 50),
    }
    return np.ceil(hours[kind] * per_hour).astype(int)


def empirical(hours):
    return {"law": "empirical", "samples": np.array(hours).tolist()}


def over(hours, metric, part, **group):
    made = model({"a": part}, {"g": {"unit": "a", "spares": 0} | group}, mission_time=hours.tolist())
    return sweep(made, metrics=metric, threads=1).table[metric].to_pylist()


def two_down(q):
    return 3 * q**2 - 2 * q**3


@pytest.fixture(autouse=True)
def no_other_method(monkeypatch):
    monkeypatch.delattr(renewal, "Renewal")
    monkeypatch.setattr(renewal, "_MOST_ATOMS", 0)


@pytest.mark.parametrize(("kind", "shape"), [("wearing", 1), ("wearing", 0.7), ("tight", 1), ("censored", 3)])
def test_a_continuous_repair_matches_the_sum_over_every_tick(kind, shape):
    ticks, ends = lives(kind, 200), np.array([9000, 9510, 18400, 27000, 40000])
    part = {"life": empirical(ticks / 200), "repair": {"law": "gamma", "shape": shape, "scale": 4}}
    (down, again), (midway, _) = (with_gamma_repairs(ticks, shape, 800, ends[-1], past) for past in (0, 0.5))
    assert over(ends / 200, "point_unavailability", part) == close(down[ends].tolist(), 5e-6)

    downtime = np.cumsum(two_down(midway))[ends - 1] / 200
    assert over(ends / 200, "downtime", part, **TWO_OF_THREE) == close(downtime.tolist(), 1e-5)

    # Units that draw the same sample first fail together.
    together = two_down(down) - two_down(down - plus_one(np.eye(1, len(down))[0], ticks))
    outages = np.cumsum(6 * midway * (1 - midway) * again)[ends - 1] + np.cumsum(together)[ends]
    assert over(ends / 200, "outages", part, **TWO_OF_THREE) == close(outages.tolist(), 1e-5)


@pytest.mark.parametrize("kind", ["wearing", "tight"])
@pytest.mark.parametrize("repairs", [1, 40])
@pytest.mark.parametrize("per_hour", [10, 1000])
def test_a_fixed_or_empirical_repair_matches_the_sum_over_every_tick(monkeypatch, kind, repairs, per_hour):
    monkeypatch.setattr(sampled, "_MOST_POINTS", 150_000)  # fewer than the finer ticks, which must then be blurred
    ticks, ends = lives(kind, per_hour), np.array([47, 93, 143, 240]) * per_hour
    mending = np.ceil(np.random.default_rng(1).lognormal(1, 0.4, repairs) * per_hour).astype(int)
    part = {"life": empirical(ticks / per_hour), "repair": empirical(mending / per_hour)}
    down = down_with_listed_repairs(ticks, mending, ends[-1])
    assert over(ends / per_hour, "point_unavailability", part) == close(down[ends].tolist(), 5e-6)
    downtime = np.cumsum(two_down(down))[ends - 1] / per_hour
    assert over(ends / per_hour, "downtime", part, **TWO_OF_THREE) == close(downtime.tolist(), 5e-6)


@pytest.mark.parametrize("kind", ["wearing", "tight", "censored"])
@pytest.mark.parametrize(("per_hour", "count"), [(1, 4), (1000, 2), (1000, 3), (500, 7)])
def test_cold_spares_match_the_sum_over_every_tick_in_both_tails(kind, per_hour, count):
    chances = sum_of_lives(ticks := lives(kind, per_hour), count)
    ended, lasting = np.cumsum(chances), np.cumsum(chances[::-1])[::-1]
    ends = np.append(np.searchsorted(ended, [1e-13, 1e-6, 0.3]) + 1, np.searchsorted(-lasting, [-0.3, -1e-9]) - 2)
    ends, part = np.unique(ends), {"life": empirical(ticks / per_hour)}
    exact = {
        "unreliability": ended[ends],
        "reliability": lasting[ends + 1],
        "downtime": np.cumsum(ended)[ends - 1] / per_hour,
    }
    for metric, values in exact.items():
        assert over(ends / per_hour, metric, part, spares=count - 1, standby="cold") == close(values.tolist(), 5e-6)


def test_the_mean_life_of_two_cold_groups_in_series_is_the_area_under_their_product():
    lasting = 1 - np.cumsum(sum_of_lives(ticks := lives("wearing", 200, 1000), 3))
    blocks = {"g": {"unit": "a", "spares": 2, "standby": "cold"}, "top": {"unit": "g", "need": 2, "spares": 0}}
    found = evaluate(model({"a": {"life": empirical(ticks / 200)}}, blocks), metrics="mttf")
    assert found.metrics["mttf"] == close(lasting @ lasting / 200, 2e-6)


@pytest.mark.parametrize(
    "repair",
    [
        {"law": "exponential", "mean": 8},
        {"law": "lognormal", "mean": 8, "sd": 12},
        {"law": "normal", "mean": 8, "sd": 0.02},
        {"law": "triangular", "low": 1, "mode": 3, "high": 20},
        {"law": "fixed", "value": 8},
    ],
)
def test_a_thousand_samples_settle_to_the_long_run_after_the_delay_that_their_moments_give(repair):
    hours = 500 * np.random.default_rng(2).weibull(1.5, 1000)
    variance = {"exponential": 64, "triangular": 327 / 18, "fixed": 0}.get(repair["law"], repair.get("sd", 0) ** 2)
    cycle = hours.mean() + 8
    # The second-order renewal theorem, for the repairs that have ended and the one under way.
    downtime = 8 * (2e4 / cycle + (hours.var() + variance + cycle**2) / 2 / cycle**2 - 1) + (64 - variance) / 2 / cycle
    made = model({"a": {"life": empirical(hours), "repair": repair}}, mission_time=2e4)
    found = evaluate(made, metrics="point_unavailability,downtime").metrics
    assert found == close({"point_unavailability": 8 / cycle, "downtime": downtime}, 1e-6)


def test_a_unit_is_up_until_its_first_sample_and_down_at_it():
    hours = 100 + 500 * np.random.default_rng(3).weibull(1.5, 1000)
    found = over(
        np.array([hours.min() - 1e-6, hours.min(), 3000]), "point_unavailability", {"life": empirical(hours), "mttr": 8}
    )
    assert found[:2] == close([0.0, 1e-3], 1e-9)


def test_outages_with_a_fixed_repair_are_refused():
    part = {"life": empirical(lives("wearing", 10)), "repair": {"law": "fixed", "value": 3}}
    with pytest.raises(NoMethodError, match="no rate to integrate"):
        evaluate(model({"a": part}), metrics="outages")
