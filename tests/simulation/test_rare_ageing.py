"""`--rare` on lives of any law, against formulas where failures are rare, and plain simulation where they are not."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np
import pytest
from scipy import integrate, stats

from fastrel import evaluate, simulate
from fastrel.kernels.simulation.hazard_tables import LIFE, hazard_over, span_for
from fastrel.laws.distribution import Distribution
from fastrel.laws.gamma import Gamma
from fastrel.laws.loglogistic import LogLogistic
from fastrel.laws.lognormal import Lognormal
from fastrel.laws.normal import Normal
from fastrel.laws.shifted import Shifted
from fastrel.laws.tails import Tails, from_hazard
from fastrel.laws.triangular import Triangular
from fastrel.laws.uniform import Uniform
from fastrel.laws.weibull import Weibull
from fastrel.model.metrics import METRICS
from fastrel.simulation.hazard_tables import cumulative_hazard, hazard_table
from fastrel.simulation.simulator import Simulator
from tests.models import close, model, small_model, system

YEAR = 8760
ALL = "unreliability,outages,downtime,point_unavailability"
REPAIRED = "outages,downtime,point_unavailability"
EITHER = {"top": {"parallel": ["a", "b"]}}


def weibull(scale, shape, **keys):
    return {"law": "weibull", "scale": scale, "shape": shape, **keys}


def fixed(value):
    return {"law": "fixed", "value": value}


def empirical(samples):
    return {"law": "empirical", "samples": list(samples)}


LIVES = {
    "wear": weibull(30 * YEAR, 1.5),
    "sudden wear": weibull(6 * YEAR, 30),
    "infant mortality": weibull(3000 * YEAR, 0.5),
    "late start": weibull(30 * YEAR, 1.5, location=2 * YEAR),
    "late infant mortality": weibull(1000 * YEAR, 0.6, location=2 * YEAR),
    "gamma": {"law": "gamma", "shape": 3, "scale": 6 * YEAR},
    "lognormal": {"law": "lognormal", "mean": 30 * YEAR, "sd": 20 * YEAR},
    "loglogistic": {"law": "loglogistic", "scale": 20 * YEAR, "shape": 2.5},
    "normal": {"law": "normal", "mean": 12 * YEAR, "sd": 3 * YEAR},
    "uniform": {"law": "uniform", "low": YEAR, "high": 40 * YEAR},
    "triangular": {"law": "triangular", "low": YEAR, "mode": 3 * YEAR, "high": 60 * YEAR},
}


def group(life, repair=None, mission_time=5 * YEAR, **keys):
    """A 6+3 stripe, unless the keys say otherwise."""
    part = {"life": life} | ({"repair": repair} if repair else {})
    return model({"a": part}, {"g": {"unit": "a", "need": 6, "spares": 3} | keys}, mission_time=mission_time)


def assert_finds(made, exact, n=10_000, within=0.25):
    """Each estimate is within two half-widths of its value, and each half-width within this share of it."""
    exact = evaluate(made, metrics=exact).metrics if isinstance(exact, str) else exact
    found = simulate(made, rare=True, n=n, seed=1, metrics=list(exact), threads=1)
    for name, value in exact.items():
        assert abs(found.metrics[name] - value) <= np.ptp(found.intervals[name]) < 2 * within * value, name


def test_a_stripe_of_worn_disks_is_found_to_five_percent():
    found = simulate(group(LIVES["wear"], fixed(48)), rare=True, tolerance=0.05, seed=1, metrics="outages")
    low, high = found.intervals["outages"]
    assert low < 2.225235830316358e-11 < high < 1.11 * low
    assert found.trajectories < 20_000 and not found.warnings


@pytest.mark.parametrize("power", range(3, 16, 2))
def test_the_error_stays_small_as_outages_grow_rarer(power):
    made = group(LIVES["wear"], fixed(48 * (10.0**-power / 2.2e-11) ** (1 / 3)))
    exact = evaluate(made, metrics="outages").metrics
    assert exact["outages"] == close(10.0**-power, 0.6)
    assert_finds(made, exact, within=0.05)


@pytest.mark.parametrize("life", LIVES)
def test_a_repaired_stripe_follows_the_renewal_equation(life):
    assert_finds(group(LIVES[life], fixed(48)), REPAIRED, n=15_000)


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize(
    "keys", [{}, {"need": 1, "spares": 1, "standby": "cold"}, {"common_cause": 1e-7}], ids=["hot", "cold", "shock"]
)
def test_an_unrepaired_group_follows_its_formula(life, keys):
    assert_finds(group(LIVES[life], mission_time=4.5 * YEAR, **keys), ALL, within=0.3)


@pytest.mark.parametrize(
    "keys", [{"standby": "warm", "dormancy": 0.2, "need": 2, "spares": 1}, {"standby": "cold", "switch": 0.9999}]
)
def test_a_spare_ages_at_its_own_pace_and_may_miss_its_switch(keys):
    assert_finds(group(weibull(30 * YEAR, 2), mission_time=YEAR, **{"need": 1, "spares": 2} | keys), ALL, within=0.1)


def test_a_bridge_of_worn_links():
    links = [["s", "x"], ["s", "y"], ["x", "y"], ["x", "t"], ["y", "t"]]
    net = {"links": links, "junctions": list("sxyt"), "terminals": ["s", "t"], "link_unit": "a"}
    part = {"life": weibull(1e6, 2), "repair": fixed(10)}
    assert_finds(model({"a": part}, {"net": net}, mission_time=5 * YEAR), "outages,downtime", within=0.1)


@pytest.mark.parametrize(
    ("life", "exact"),
    [
        (weibull(1e6, 3), stats.weibull_min(3, scale=1e6)),
        (weibull(1e6, 1.5, location=150), stats.weibull_min(1.5, 150, 1e6)),
    ],
)
def test_a_new_spare_fails_only_in_a_long_repair(life, exact):
    """Each of the few failures in service is an outage if the spare's whole life is shorter than the repair."""
    shorter = integrate.quad(lambda t: exact.cdf(t) * stats.expon.pdf(t, scale=10), 0, 600, points=[150], epsabs=0)[0]
    pair = group(life, {"law": "exponential", "mean": 10}, need=1, spares=1, standby="cold")
    assert_finds(pair, {"outages": exact.cdf(5 * YEAR) * shorter}, n=30_000, within=0.1)


def test_units_that_fail_at_one_recorded_time_are_counted():
    times = empirical(100.0 * np.arange(1, 1001))
    assert_finds(group(times, mission_time=300), {"unreliability": stats.binom.sf(3, 9, 0.003)}, within=0.05)
    assert_finds(group(times, fixed(48), mission_time=100), {"outages": stats.binom.sf(3, 9, 0.001)}, 50_000, 0.1)
    cold = group(empirical(1.1 * np.arange(1, 1001)), mission_time=11, need=1, spares=3, standby="cold")
    assert_finds(cold, {"unreliability": math.comb(10, 4) * 1e-12}, within=0.05)


@pytest.mark.parametrize("life", [fixed(10_000), {"law": "normal", "mean": 10_000, "sd": 30}])
def test_a_rare_failure_is_found_before_a_sure_one_as_well_as_after_it(life):
    parts = {"a": {"mtbf": 1e12, "repair": fixed(2)}, "b": {"life": life, "repair": fixed(1)}}
    assert_finds(model(parts, EITHER, mission_time=45_000), {"outages": 4 * (2 + 1) * 1e-12}, within=0.06)


@pytest.mark.parametrize("sd", [1e-5, 1e-11])
def test_a_life_too_narrow_for_its_table_still_ends(sd):
    parts = {"a": {"mtbf": 1e12}, "b": {"life": {"law": "normal", "mean": 5000, "sd": sd}}}
    assert_finds(model(parts, EITHER), {"unreliability": YEAR * 1e-12}, within=0.1)


def test_outages_that_touch_are_one():
    parts = {"a": {"life": fixed(1.1), "repair": fixed(2.2)}, "b": {"life": fixed(3.3), "repair": fixed(0.55)}}
    made = model(parts, {"top": {"series": ["a", "b"]}}, mission_time=4.4)
    found = simulate(made, rare=True, n=10, seed=1, metrics=REPAIRED).metrics
    assert found == close({"outages": 2, "downtime": 2.75, "point_unavailability": 1})


@pytest.mark.parametrize("spare", [{"mtbf": 1e7}, {"life": weibull(1e6, 1.5)}])
def test_spares_that_are_never_repaired_wear_away_among_parts_that_are(spare):
    blocks = {"lost": {"unit": "b", "spares": 1}, "top": {"parallel": ["lost", "a"]}}
    assert_finds(model({"a": {"mtbf": 1e5, "mttr": 2}, "b": spare}, blocks), "outages,downtime", within=0.1)


def test_a_fixed_availability_is_drawn_once():
    made = model({"a": {"availability": 0.999}}, {"g": {"unit": "a", "need": 6, "spares": 3}})
    assert_finds(made, {"point_unavailability": stats.binom.sf(3, 9, 0.001)})


def coupled_model(seed):
    """Any structure, with standby, switches, crews and shocks. Discrete times often coincide, but for rounding."""
    drawn, _ = small_model(seed, 6, repaired=seed % 6 > 0, coupled=True, laws=True)
    random, parts = Random(seed), {name: dict(part) for name, part in drawn.components.items()}
    for part in parts.values():
        for key, most in [("life", 12), ("repair", 3)]:
            if key in part and random.random() < [0, 0.5, 1, 1][seed % 4]:
                part[key] = empirical(1.1 * random.randint(1, most) for _ in range(random.choice([1, 3, 5])))
        if seed % 5 == 1 and random.random() < 0.4:
            part.pop("repair", None)
    keys = {"crews": drawn.crews, "loss": {"per_hour": 2, "per_outage": 3}, "mission_time": 11}
    return model(parts, drawn.blocks, while_down="pause" if seed % 3 == 0 else "run", **keys)


@pytest.mark.parametrize("seed", range(36))
def test_it_agrees_with_plain_simulation_where_failures_are_common(seed):
    options = {"seed": seed, "metrics": ALL + ",expected_loss", "threads": 1}
    made = coupled_model(seed)
    rare, plain = simulate(made, rare=True, n=8000, **options), simulate(made, n=30_000, **options)
    for name, value in plain.metrics.items():
        width = math.hypot(np.ptp(rare.intervals[name]), np.ptp(plain.intervals[name]))
        assert abs(rare.metrics[name] - value) <= width + 1e-9 * value, name


def test_a_shock_that_finds_nothing_working_still_sets_its_own_age_back():
    made = group(weibull(4, 4), fixed(5), mission_time=14, need=1, spares=1, common_cause=0.9)
    assert_finds(made, simulate(made, n=400_000, seed=2, metrics=REPAIRED).metrics, n=30_000, within=0.05)


def test_intervals_hold_the_truth_or_say_not():
    made = group(LIVES["late infant mortality"], fixed(48))
    exact = evaluate(made, metrics="outages").metrics["outages"]
    runs = [simulate(made, rare=True, n=1000, seed=seed, metrics="outages", threads=1) for seed in range(100)]
    held = [run.intervals["outages"][0] <= exact <= run.intervals["outages"][1] or bool(run.warnings) for run in runs]
    assert sum(held) >= 92


def test_outages_beyond_the_deepest_state_are_not_hidden_by_easy_ones():
    parts = {"a": {"mtbf": 1e34, "mttr": 2}, "b": {"life": weibull(1e6, 1.5)}}
    made = model(parts, {"g": {"unit": "b", "need": 10, "spares": 11}, "top": {"series": ["g", "a"]}})
    assert "cannot be trusted" in simulate(made, rare=True, n=5000, seed=1, metrics="downtime").warnings[0]


def test_a_repair_too_short_to_place_at_the_end_of_the_mission_is_named():
    made = group(weibull(1e16, 2), fixed(1), mission_time=1e15, need=1, spares=1)
    assert_finds(made, "outages", within=0.05)
    assert "too short" in simulate(made, rare=True, n=100, seed=1, metrics="point_unavailability").warnings[-1]


@pytest.mark.parametrize("seed", range(6))
def test_a_row_depends_on_neither_its_batch_nor_the_pauses(seed, monkeypatch):
    made = coupled_model(seed)
    made = system(made.components, made.blocks, crews=made.crews, mission_time=11)
    simulator = Simulator(made, made.design(0), [METRICS["point_unavailability"]], rare=True, log=False)

    def rows(trajectories):
        return np.hstack([batch.rows for batch in simulator.run(3, trajectories, simulator.new_statistics())])

    whole = rows(range(40))
    monkeypatch.setattr("fastrel.simulation.engines._BUDGET", 25)
    assert np.array_equal(whole[:, 17:], rows(range(17, 40)))


@dataclass(frozen=True)
class Gompertz(Distribution):
    """A law that no kernel knows."""

    def tails(self, t) -> Tails:
        return from_hazard(1e-4 * np.expm1(t / 1e3))

    def inverse_hazard(self, hazard):
        return 1e3 * np.log1p(hazard / 1e-4)

    def density(self, t):
        return 1e-7 * np.exp(t / 1e3) * self.tails(t).p

    def mean(self):
        return integrate.quad(lambda t: self.tails(t).p, 0, 2e4)[0]


def life_at(law, age):
    """The law's table for a mission of 10,000 h, and a life of this age in it."""
    cells, life = hazard_table(law, 1e4), np.zeros(1, LIFE)[0]
    life["end_cell"], life["age"] = len(cells), age - law.from_origin()[0]
    life["cell"] = np.searchsorted(cells["start"], life["age"], side="right") - 1
    return cells, life


TABLED = [
    *(Weibull(1e5, shape) for shape in (0.2, 1.5, 12)),
    Shifted(0.5, Weibull(1e4, 0.6)),
    Gamma(1e3, 4),
    Lognormal(9, 0.5),
    LogLogistic(3e3, 3),
    Normal(2e4, 2e3),
    Uniform(0.5, 9001),
    Triangular(2e3, 9500),
    Gompertz(),
]


@pytest.mark.parametrize("law", TABLED, ids=repr)
def test_a_table_keeps_the_digits_of_any_span_at_any_age(law):
    for age in np.geomspace(1, 9000, 25):
        cells, life = life_at(law, age)
        rate, whole = law.density(age) / law.tails(age).p, cumulative_hazard(law, age)
        assert hazard_over(*life_at(law, 0.0), age)[0] == close(whole, 1e-5)
        assert hazard_over(cells, life, age * 1e-14)[0] == close(rate * age * 1e-14, 1e-4)
        for span in (age * 1e-14, age * 1e-5):
            assert span_for(cells, life, hazard_over(cells, life, span)[0])[0] == close(span, 1e-9)
        assert span_for(*life_at(law, 0.0), float(whole))[0] == close(age, 1e-5)


def test_a_table_goes_on_where_the_tails_underflow():
    """A shock has a small share of the hazard, and lives to see that."""
    assert hazard_over(*life_at(Weibull(1e3, 5), 0.0), 9e3)[0] == close(9**5, 1e-5)
