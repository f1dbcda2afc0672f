"""The 95% intervals hold the truth, at both ends of every metric, or the run says that they cannot be trusted."""

import numpy as np
import pytest
from scipy import stats

from fastrel import NoMethodError, evaluate, simulate, sweep
from fastrel.simulation import moments
from fastrel.simulation.confidence import bounded_mean, proportion
from tests.models import close, model

LOSS = {"per_hour": 5, "per_outage": 100}
METRICS = ["reliability", "point_unavailability", "mission_availability", "downtime", "outages", "total_cost", "mttf"]
SEEDS = 200


def group(part, mission_time=8760, **keys):
    return model({"a": part}, {"g": {"unit": "a", **keys}}, loss=LOSS, mission_time=mission_time)


def lognormal(mean, sd):
    return {"law": "lognormal", "mean": mean, "sd": sd}


MODELS = {
    "pair": group({"mtbf": 500, "mttr": 20}, 1000, spares=1, crews=1),
    "nearly sure to fail": group({"mtbf": 1300}),
    "mostly down": group({"mtbf": 100, "mttr": 1e6}, need=3),
    "down but for a long tail": group({"life": {"law": "weibull", "scale": 1, "shape": 0.2}}),
    "seldom available": model({"a": {"availability": 0.002}}),
    "short repairs": group({"mtbf": 1e5, "mttr": 0.1}, spares=1),
    "four failures": group({"mtbf": 1e5, "mttr": 24}, need=6, spares=3),
    "skewed repairs": group({"mtbf": 2000, "repair": lognormal(5, 40)}),
    "skewed lives": group({"life": lognormal(100, 700)}),
    "a rare long outage among short ones": model(
        {"a": {"mtbf": 1000, "mttr": 1}, "b": {"mtbf": 1e7}}, {"top": {"series": ["a", "b"]}}, loss=LOSS
    ),
    "a rare burst of outages": model(
        {"a": {"mtbf": 20, "mttr": 1}, "b": {"mtbf": 1e6, "mttr": 5000}, "c": {"mtbf": 1e4, "mttr": 1}},
        {"pair": {"parallel": ["a", "b"]}, "top": {"series": ["pair", "c"]}},
        mission_time=1000,
    ),
}


def beside_an_easy_part(parts, block, life):
    """The single part gives steady weights, which could hide the wild ones of the block."""
    easy = {"mtbf": life} | ({} if "afr" in parts["a"] else {"mttr": 1})
    return model(parts | {"easy": easy}, {"hard": block, "top": {"series": ["hard", "easy"]}})


MASKED = {
    "a short repair within a long one": beside_an_easy_part(
        {"a": {"mtbf": "1 y", "mttr": "1 min"}, "b": {"mtbf": "20 y", "mttr": "30 d"}}, {"parallel": ["a", "b"]}, 1e9
    ),
    "seven failures": beside_an_easy_part(
        {"a": {"mtbf": 1e5, "mttr": 10}}, {"unit": "a", "need": 20, "spares": 6}, 1e22
    ),
    "nineteen failures": beside_an_easy_part({"a": {"afr": "2%"}}, {"unit": "a", "need": 100, "spares": 18}, 1e16),
    "only long repairs matter": beside_an_easy_part(
        {"a": {"mtbf": 1e6, "repair": lognormal(5, 15)}}, {"unit": "a", "spares": 3}, 1e21
    ),
}


def truths(made, rare):
    found = {}
    for name in METRICS if made.loss else [name for name in METRICS if name != "total_cost"]:
        try:
            value = evaluate(made, metrics=name).metrics[name]
        except NoMethodError:
            continue
        if name != "mttf" or (value < 1e4 and not rare):
            found[name] = value
    return found


def shares(made, n, rare):
    """For each metric, the share of the runs that cover its truth, and of those that cover it or warn."""
    exact = truths(made, rare)
    runs = [simulate(made, n=n, seed=seed, rare=rare, metrics=list(exact), threads=1) for seed in range(SEEDS)]
    for name, value in exact.items():
        low, high = np.transpose([run.intervals[name] for run in runs])
        estimates = np.array([run.metrics[name] for run in runs])
        assert np.all((low <= estimates) & (estimates <= high) & (low < high)), name
        covered = (low <= value * (1 + 1e-12)) & (value * (1 - 1e-12) <= high)
        warned = [any(name in text and "cannot be trusted" in text for text in run.warnings) for run in runs]
        yield name, covered.mean(), (covered | warned).mean()


@pytest.mark.parametrize("n", [15, 1000])
@pytest.mark.parametrize("kind", MODELS)
def test_plain_intervals_hold_the_truth(kind, n):
    for name, covered, or_warned in shares(MODELS[kind], n, rare=False):
        assert (or_warned if name == "mttf" else covered) >= 0.93, name


@pytest.mark.parametrize("n", [15, 1000])
@pytest.mark.parametrize("kind", ["pair", "nearly sure to fail", "mostly down", "short repairs", "four failures"])
def test_weighted_intervals_hold_the_truth_or_say_not(kind, n):
    for name, _, or_warned in shares(MODELS[kind], n, rare=True):
        assert or_warned >= 0.93, name


@pytest.mark.parametrize("kind", MASKED)
def test_easy_outages_do_not_hide_the_doubt_about_hard_ones(kind):
    for name, _, or_warned in shares(MASKED[kind], 1000, rare=True):
        assert or_warned >= 0.93, name


def test_a_short_repair_within_a_long_one_is_found_at_the_end_of_the_mission():
    made, name = MASKED["a short repair within a long one"], "point_unavailability"
    found = simulate(made, rare=True, tolerance=0.1, seed=3, metrics=name)
    assert found.metrics[name] == close(evaluate(made, metrics=name).metrics[name], 0.2) and not found.warnings


def test_long_outages_that_cannot_matter_do_not_widen_an_interval():
    parts = {"a": {"mtbf": 1e5, "mttr": 0.1}, "b": {"mtbf": 1e9}}
    made = model(parts, {"g": {"unit": "b", "spares": 3}, "top": {"series": ["a", "g"]}})
    assert simulate(made, seed=1).intervals["downtime"] == close([0.00876] * 2, 0.06)


@pytest.mark.parametrize(("kind", "rare"), [("pair", False), ("pair", True), ("short repairs", True)])
def test_an_ordinary_run_has_no_warning_and_no_needless_width(kind, rare):
    names = ["unreliability", "point_unavailability", "downtime", "outages"]
    n = 10_000 if kind == "pair" else 100_000
    runs = [simulate(MODELS[kind], n=n, seed=seed, rare=rare, metrics=names) for seed in range(60)]
    assert sum(bool(run.warnings) for run in runs) <= 3
    for name in names:
        width = np.median([np.ptp(run.intervals[name]) for run in runs])
        assert 0.75 < width / (3.92 * np.std([run.metrics[name] for run in runs])) < 1.5, name


@pytest.mark.parametrize("seed", range(20))
def test_weights_carry_no_estimate_past_its_bound(seed):
    found = simulate(group({"mtbf": 3, "mttr": 1e5}, spares=2), n=20, seed=seed, rare=True, metrics=METRICS[:-1])
    for name, most in {"reliability": 1, "point_unavailability": 1, "downtime": 8760}.items():
        low, high = found.intervals[name]
        assert 0 <= low <= found.metrics[name] <= high <= most and low < high, name


def test_an_interval_keeps_its_width_for_the_least_probabilities():
    made = group({"mtbf": 1e100, "mttr": 1}, spares=1)
    found = simulate(made, rare=True, tolerance=0.02, seed=1, metrics="reliability,unreliability")
    low, high = found.intervals["unreliability"]
    assert [low, high] == close([2 * 8760e-200] * 2, 0.04) and low < high
    assert found.intervals["reliability"][0] < 1


def test_a_sweep_counts_the_designs_whose_intervals_cannot_be_trusted():
    made = model({"a": {"life": {"law": "weibull", "scale": 1e3, "shape": [0.1, 3]}}})
    found = sweep(made, simulate=2000, seed=1, metrics="mttf")
    assert "1 of the designs have an interval that cannot be trusted" in found.warnings[-1]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_moments_add_up_from_their_parts(scale):
    values = np.random.default_rng(0).lognormal(size=(1, 1000))
    first, second = (moments.moments_of(part * scale) for part in (values[:, :70], values[:, 70:]))
    apart = (values - values.mean()) / values.max()
    expected = [1000, *(scale * each(values) for each in (np.mean, np.min, np.max))]
    expected += [np.sum(apart**power) for power in (2, 3, 4)]
    assert moments.join_moments(first, second)[:, 0].tolist() == close(expected)


@pytest.mark.parametrize("ones", [0, 1, 7, 500, 998, 1000])
def test_the_interval_of_a_mean_of_zeros_and_ones_is_that_of_a_proportion(ones):
    column = moments.moments_of(1.0 * (np.arange(1000)[None] < ones))[:, 0]
    exact = proportion(ones, 1000)
    assert bounded_mean(column, 0, 1) == pytest.approx(exact, abs=0.003 * (exact.high - exact.low))


def test_the_interval_of_a_mean_is_that_of_randomly_weighted_values():
    random = np.random.default_rng(0)
    values, weights = random.exponential(size=60), stats.dirichlet.rvs(np.ones(61), 100_000, random_state=random)
    ends = [np.quantile(weights @ np.append(values, extreme), level) for extreme, level in [(0, 0.025), (9, 0.975)]]
    assert list(bounded_mean(moments.moments_of(values[None])[:, 0], 0, 9)[1:]) == close(ends, 0.01)
