import math

import numpy as np
import pytest

from fastrel import InputError, NoMethodError, evaluate, read_run, simulate
from tests.models import close, example, model, small_model

PAIR = model(
    {"a": {"mtbf": 500, "mttr": 20}},
    {"g": {"unit": "a", "spares": 1, "crews": 1}},
    mission_time=1000,
    loss={"per_hour": 5},
)


def assert_covers(found, exact):
    """Within two half-widths, which chance passes once in 10,000 times."""
    for name, value in exact.items():
        low, high = found.intervals[name]
        assert abs(found.metrics[name] - value) <= high - low, name


@pytest.mark.parametrize("seed", range(30))
def test_estimates_agree_with_the_markov_chains(seed):
    loss = {
        "per_hour": 3,
        "per_outage": 5,
        "production": {"price": 3, "throughput": 9, "price_sd": 2, "throughput_sd": 2},
    }
    drawn, _ = small_model(seed, 6, repaired=seed % 3 > 0, coupled=True, loss=loss)
    names = ["unreliability", "point_unavailability", "mission_unavailability", "outages", "expected_loss", "mttf"]
    exact = {
        name: value for name, value in evaluate(drawn, metrics=names).metrics.items() if name != "mttf" or value < 300
    }
    assert_covers(simulate(drawn, n=20000, seed=seed, metrics=list(exact)), exact)


@pytest.mark.parametrize("seed", range(12))
def test_estimates_agree_with_the_renewal_equation_and_the_diagrams(seed):
    drawn, _ = small_model(seed, 10, repaired=seed % 2 > 0, laws=True, mission_time=9)
    names = ["point_unavailability", "downtime", "outages"]
    assert_covers(simulate(drawn, n=50000, seed=seed, metrics=names), evaluate(drawn, metrics=names).metrics)


def test_fixed_probabilities_hold_at_the_end_and_fixed_availabilities_throughout():
    blocks = {"g": {"unit": "a", "need": 2, "spares": 1}}
    assert_covers(simulate(model({"a": {"reliability": 0.9}}, blocks), seed=1), {"unreliability": 0.028})
    found = simulate(model({"a": {"availability": 0.9}}, blocks), seed=1)
    assert_covers(found, {"mission_unavailability": 0.028, "point_unavailability": 0.028})
    assert "reliability" not in found.metrics


def test_with_no_failure_there_is_an_upper_bound_and_advice():
    found = simulate(model({"a": {"mtbf": 1e15, "mttr": 1}}), n=1000, seed=1)
    assert found.intervals["unreliability"] == close([0, 1 - 0.025**0.001])
    assert all(low < high for low, high in found.intervals.values())
    assert "--rare" in found.warnings[0]


def test_one_seed_gives_one_result_for_any_number_of_threads():
    first, *others = (simulate(PAIR, tolerance=0.01, seed=9, threads=threads) for threads in (1, 2, 5))
    assert others == [first, first]
    unseeded = simulate(PAIR, n=1000)
    assert simulate(PAIR, n=1000, seed=unseeded.seed) == unseeded != simulate(PAIR, n=1000)


def test_a_tolerance_is_reached_or_the_cap_is_named():
    found = simulate(PAIR, tolerance=0.005, metrics="downtime,reliability", seed=1)
    assert np.ptp(found.intervals["downtime"]) / 2 <= 0.005 * found.metrics["downtime"]
    assert np.ptp(found.intervals["reliability"]) / 2 <= 0.005 * (1 - found.metrics["reliability"])
    capped = simulate(PAIR, tolerance=0.001, max_trajectories=5000, seed=1)
    assert capped.trajectories == 5000 and "cap" in capped.warnings[0]


def test_rows_events_and_quantiles_tell_one_story(tmp_path):
    found = simulate(PAIR, n=20000, seed=2, out=tmp_path / "run", events=True)
    rows, events = (read_run(tmp_path / "run").table(name).to_pandas() for name in ("trajectories", "events"))
    assert rows.trajectory.tolist() == list(range(20000)) and len(events) == rows.events.sum() == found.events
    assert (rows.downtime.mean(), rows.loss.mean()) == (
        close(found.metrics["downtime"]),
        close(found.metrics["expected_loss"]),
    )
    assert (
        events[~events.system_up].groupby("trajectory").time.min().tolist()
        == rows.time_to_first_failure[rows.failed].tolist()
    )
    assert (set(events.event), set(events.unit), set(events.block)) == ({"failure", "repair"}, {1, 2}, {"g"})
    for name, quantiles in found.quantiles.items():
        exact = np.quantile(rows[name], list(map(float, quantiles)), method="inverted_cdf")
        assert list(quantiles.values()) == close(exact.tolist(), 0.008)


def test_downtime_is_shared_among_the_causes():
    parts = {"a": {"mtbf": 1e4, "mttr": 3}, "b": {"mtbf": 1e4, "mttr": 1}}
    shares = simulate(model(parts, {"g": {"unit": "a"}, "top": {"series": ["g", "b"]}}), seed=1).downtime_shares
    assert shares == close({"a": 0.75, "g": 0.75, "b": 0.25}, 0.02)


def test_a_repair_comes_before_a_failure_at_the_same_instant():
    def fixed(life, repair):
        return {"life": {"law": "fixed", "value": life}, "repair": {"law": "fixed", "value": repair}}

    for mode in ("run", "pause"):
        handover = model(
            {"a": fixed(10, 5), "b": fixed(15, 1)}, {"top": {"parallel": ["a", "b"]}}, mission_time=20, while_down=mode
        )
        assert simulate(handover, n=1).metrics["outages"] == 0
    relay = model({"a": fixed(10, 5), "b": fixed(15, 1)}, {"top": {"series": ["a", "b"]}}, mission_time=20)
    assert [simulate(relay, n=1).metrics[name] for name in ("outages", "downtime")] == [1, 6]


@pytest.mark.parametrize("keys", [{}, {"standby": "cold"}, {"switch": 0.5}, {"crews": 1}])
def test_units_that_are_dead_on_arrival_fail_at_once_with_a_common_cause(keys):
    dead = model({"a": {"reliability": 0}}, {"g": {"unit": "a", "spares": 1, "common_cause": 0.1} | keys})
    assert simulate(dead, n=10, metrics="unreliability,mttf").metrics == {"unreliability": 1, "mttf": 0}


def test_shocks_that_strike_nothing_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr("fastrel.limits.TRAJECTORY_EVENTS", 10**5)
    stuck = model({"a": {"mtbf": 1e-9, "mttr": 1e9}}, {"g": {"unit": "a", "spares": 1, "common_cause": 0.1}})
    with pytest.raises(NoMethodError, match="100,000 events"):
        simulate(stuck, n=1)


def test_one_long_trajectory_can_be_stopped():
    def progress(done, _):
        calls.append(done)
        if len(calls) > 1:
            raise KeyboardInterrupt

    calls, sturdy = [], model({"a": {"mtbf": 1e3, "mttr": 1}}, {"g": {"unit": "a", "spares": 9}})
    with pytest.raises(KeyboardInterrupt):  # and not the refusal, which comes after 50 million events
        simulate(sturdy, n=1, metrics="mttf", progress=progress)
    assert calls == [0, 0]


def test_three_lives_add_up_to_the_mission():
    life = {"life": {"law": "fixed", "value": 1.1}}
    made = model({"a": life}, {"g": {"unit": "a", "spares": 2, "standby": "cold"}}, mission_time=[3.3 - 1e-9, 3.3])
    assert [simulate(made, n=1, set={"mission_time": t}).metrics["outages"] for t in (3.3 - 1e-9, 3.3)] == [0, 1]


@pytest.mark.parametrize("mode", ["run", "pause"])
def test_the_last_of_a_hundred_thousand_cycles_ends_on_time(mode):
    part = {"life": {"law": "fixed", "value": 0.1}, "repair": {"law": "fixed", "value": 0.2}}
    ends = [simulate(model({"a": part}, mission_time=t, while_down=mode), n=1).metrics for t in (29999.8, 30000)]
    assert [(end["outages"], end["point_unavailability"]) for end in ends] == [(100000, 1), (100000, 0)]


def test_the_last_of_many_cycles_that_share_a_crew_ends_on_time():
    part = {"life": {"law": "fixed", "value": 0.1}, "repair": {"law": "fixed", "value": 0.2}}
    group = {"g": {"unit": "a", "spares": 1, "crews": 1}}  # both are down from 0.4 + 0.2 i to 0.5 + 0.2 i
    ends = [simulate(model({"a": part}, group, mission_time=t), n=1).metrics for t in (30000, 30000.1)]
    assert [end["point_unavailability"] for end in ends] == [1, 0]


def test_a_repair_too_short_for_the_clock_is_an_outage_with_a_warning():
    brief, briefer = (simulate(model({"a": {"mtbf": 876, "mttr": t}}), n=2000, seed=1) for t in (1e-9, 1e-20))
    assert_covers(brief, {"outages": 10, "downtime": 1e-8})
    assert_covers(briefer, {"outages": 10})
    assert not brief.warnings and "cannot be trusted" in briefer.warnings[0]


def test_a_rare_loss_of_data_is_found_to_five_percent():
    design = {"stripe_spares": 3, "disk_mttr": "6.5 d"}
    found = simulate(example("erasure-coding"), set=design, rare=True, tolerance=0.05, seed=1)
    assert_covers(found, evaluate(example("erasure-coding"), set=design, metrics="unreliability,downtime").metrics)
    assert found.metrics["unreliability"] == close(2.84e-11, 0.1) and found.trajectories < 1e6


@pytest.mark.parametrize("seed", range(24))
def test_importance_sampling_is_unbiased_on_any_structure(seed):
    drawn, _ = small_model(seed, 6, repaired=seed % 4 > 0, coupled=True)
    rarer = {f"{name}_mtbf": part["mtbf"] * [1, 1e4][seed % 3 > 0] for name, part in drawn.components.items()}
    names = ["unreliability", "downtime", "outages", "point_unavailability"]
    options = {"set": rarer | {"mission_time": 10}, "metrics": names}
    found, exact = simulate(drawn, rare=True, n=60000, seed=seed, **options), evaluate(drawn, **options).metrics
    assert_covers(found, exact)
    assert np.ptp(found.intervals["unreliability"]) < 1.5 * exact["unreliability"]


def test_importance_sampling_holds_over_many_cycles_and_with_a_fixed_repair():
    pair = model({"a": {"mtbf": 100, "repair": {"law": "fixed", "value": 1e-6}}}, {"g": {"unit": "a", "spares": 1}})
    assert_covers(simulate(pair, rare=True, n=2000, seed=1), {"unreliability": -math.expm1(-2 * 87.6 * 1e-8)})


@pytest.mark.parametrize(
    ("part", "options", "words"),
    [
        ({"mtbf": 9}, {"rare": True, "metrics": "mttf"}, "does not give mttf"),
        ({"mtbf": 1, "mttr": 1}, {"metrics": "availability"}, "mission_availability"),
        ({"mtbf": 1e-6, "mttr": 1e-6}, {}, "50,000,000 events"),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(part, options, words):
    with pytest.raises(NoMethodError, match=words):
        simulate(model({"a": part}), **options)


@pytest.mark.parametrize(
    "options",
    [{"n": 0}, {"n": 5, "tolerance": 0.1}, {"tolerance": 5}, {"seed": -1}, {"events": True}, {"metrics": "cost"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        simulate(PAIR, **options)


@pytest.mark.parametrize("hours", [1.0, 1e17])
def test_downtimes_that_differ_only_by_rounding_are_one_value(hours):
    life, repair = {"law": "uniform", "low": 60 * hours, "high": 90 * hours}, {"law": "fixed", "value": 8 * hours}
    found = simulate(model({"a": {"life": life, "repair": repair}}, mission_time=100 * hours), n=100, seed=1)
    assert found.quantiles["downtime"]["0.5"] == pytest.approx(8 * hours)


@pytest.mark.parametrize("life", [1e-21, 1e-16, 1e18, 1e21])
def test_a_quantile_is_right_or_has_a_warning(life):
    found = simulate(model({"a": {"mtbf": life}}, mission_time=10 * life), n=10_000, seed=1)
    right = found.quantiles["time_to_first_failure"]["0.5"] == pytest.approx(math.log(2) * life, rel=0.05, abs=0)
    assert right != any("quantiles of time_to_first_failure" in warning for warning in found.warnings)
