import itertools
import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, linalg, stats

from fastrel import InputError, NoMethodError, Range, evaluate, sweep
from fastrel.model.laws import distribution
from tests.models import close, model, small_model
from tests.reference import structure
from tests.reference.layout_chain import layout_chain


def metric(name, components, blocks=None, **keys):
    return evaluate(model(components, blocks, **keys), metrics=name).metrics[name]


@pytest.mark.parametrize("seed", range(40))
def test_reliability_matches_state_enumeration(seed):
    drawn, layout = small_model(seed, 10, mission_time=[4, 1e-9][seed % 2])
    hazards = [
        distribution(each.component.life).constant_rate * each.share * drawn.mission_time
        for each in structure.variables(layout)
    ]
    exact = structure.chance(structure.failures(layout), [-math.expm1(-hazard) for hazard in hazards])
    found = evaluate(drawn, metrics="reliability,unreliability")
    assert found.metrics == {"reliability": close(1 - exact), "unreliability": close(exact)}
    assert found.methods["unreliability"] == "exact"


def explicit_metrics(layout, horizon, repaired):
    free, absorbed = layout_chain(layout), layout_chain(layout, absorbing=True)
    rates, size, up = free.in_floats(), len(free.up), np.array(absorbed.up)
    # Doubling the states gives the time spent in each beside the chance of each.
    chances, hours = np.split(
        linalg.expm(np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]]) * horizon)[0], 2
    )
    inner = absorbed.in_floats()[np.ix_(up, up)]
    values = {
        "reliability": linalg.expm(inner * horizon)[0].sum(),
        "mttf": np.linalg.solve(-inner, np.ones(len(inner)))[0],
        "point_unavailability": free.rewards(chances)[1],
        "mission_unavailability": free.rewards(hours)[1] / horizon,
        "outages": free.rewards(hours)[2],
    }
    if repaired:
        _, down, frequency, _ = free.rewards(linalg.expm(rates * 2000)[0])
        values |= {"unavailability": down, "outages_per_year": 8760 * frequency}
    return values


@pytest.mark.parametrize("seed", range(60))
def test_every_metric_matches_the_explicit_markov_chain(seed):
    repaired = seed % 3 > 0
    drawn, layout = small_model(seed, 4 + (not repaired), repaired=repaired, coupled=seed % 4 > 0)
    exact = explicit_metrics(layout, 4.0, repaired)
    assert evaluate(drawn, metrics=list(exact)).metrics == close(exact, 1e-6)


@pytest.mark.parametrize(
    ("need", "units", "q"), [(1, 5, "1e-20"), (990, 1000, "1e-9"), (2000, 4000, "0.6"), (4990, 5000, "0.05")]
)
def test_both_tails_keep_their_digits_in_large_groups(need, units, q):
    with mp.workdps(60):
        terms = [mp.binomial(units, k) * (1 - mp.mpf(q)) ** k * mp.mpf(q) ** (units - k) for k in range(units + 1)]
    found = evaluate(model({"a": {"unreliability": q}}, {"g": {"unit": "a", "need": need, "units": units}})).metrics
    assert (found["reliability"], found["unreliability"]) == (
        close(sum(terms[need:]), 1e-10),
        close(sum(terms[:need]), 1e-10),
    )


def test_a_typed_probability_is_complemented_in_decimal():
    assert metric("unreliability", {"a": {"reliability": "99.9999999999999999%"}}) == 1e-18


@pytest.mark.parametrize("units", [5, 40, 1000])
@pytest.mark.parametrize(("standby", "pace"), [("hot", 1), ("cold", 0), ("warm", Fraction(1, 4))])
def test_long_run_of_a_group_is_the_birth_death_chain(units, standby, pace):
    need, crews, odds, weights = units - 3, 2, Fraction(1, 2000), [Fraction(1)]
    for failed in range(units):
        running = min(need, units - failed)
        weights.append(weights[-1] * odds * (running + pace * (units - failed - running)) / min(failed + 1, crews))
    group = {"unit": "a", "need": need, "units": units, "crews": crews, "standby": standby} | (
        {"dormancy": 0.25} if standby == "warm" else {}
    )
    assert metric("unavailability", {"a": {"mtbf": 2000, "mttr": 1}}, {"g": group}) == close(
        sum(weights[4:]) / sum(weights)
    )


LAWS = [
    ({"law": "weibull", "scale": 900, "shape": 0.6}, stats.weibull_min(0.6, scale=900)),
    ({"law": "gamma", "mean": 600, "sd": 300}, stats.gamma(4, scale=150)),
    ({"law": "lognormal", "mu": 6, "sigma": 1.2}, stats.lognorm(1.2, scale=math.exp(6))),
    ({"law": "normal", "mean": 400, "sd": 300}, stats.truncnorm(-4 / 3, np.inf, 400, 300)),
    ({"law": "rayleigh", "mean": 500}, stats.rayleigh(scale=500 / math.sqrt(math.pi / 2))),
    ({"law": "uniform", "low": 100, "high": 900}, stats.uniform(100, 800)),
]


@pytest.mark.parametrize(("life", "law"), LAWS)
def test_each_law_gives_its_survival_and_the_mean_life_of_a_pair(life, law):
    assert metric("unreliability", {"a": {"life": life}}, mission_time=300) == close(law.cdf(300))
    edges = [0, *law.ppf([1e-12, 0.5, 0.99, 1 - 1e-6, 1 - 1e-15])]
    mean = sum(integrate.quad(lambda t: 1 - law.cdf(t) ** 2, *ends)[0] for ends in itertools.pairwise(edges))
    assert metric("mttf", {"a": {"life": life}}, {"g": {"unit": "a", "spares": 1}}) == close(mean, 1e-6)


def test_two_paths_are_worse_than_one_spare_from_two_units_on():
    def down(scheme):
        return metric(
            "unavailability", {"a": {"unavailability": 0.01}}, {"g": {"unit": "a", "need": 2, "scheme": scheme}}
        )

    assert down("N+N") < down("N+1") < down("2N") == close((1 - 0.99**2) ** 2)


def test_shared_supply_is_counted_and_paid_for_once():
    parts = {"supply": {"reliability": 0.9, "shared": True, "cost": 5}, "load": {"reliability": 0.8, "cost": 1}}
    found = evaluate(model(parts, {"line": {"series": ["supply", "load"]}, "g": {"unit": "line", "spares": 2}})).metrics
    assert (found["reliability"], found["cost"], found["redundancy_cost"]) == (close(0.9 * (1 - 0.2**3)), 8, 2)


def test_no_repair_takes_the_repairs_away():
    pair = model({"a": {"mtbf": 1000, "mttr": 1}}, {"g": {"unit": "a", "spares": 1}})
    assert evaluate(pair, metrics="mttf", repair=False).metrics["mttf"] == close(1500, 1e-7)
    assert evaluate(pair, metrics="mttf").metrics["mttf"] == close(1500 + 1000**2 / 2)


def test_a_curve_over_time_has_the_values_of_single_missions():
    parts = {"a": {"life": {"law": "weibull", "scale": 300, "shape": 2}, "mttr": 30}, "b": {"mtbf": 500, "mttr": 20}}
    blocks = {"g": {"unit": "b", "spares": 1, "crews": 1, "standby": "cold"}, "top": {"series": ["a", "g"]}}
    names = ["point_unavailability", "mission_unavailability", "outages"]
    for row in sweep(
        model(parts, blocks, mission_time=Range(1, 3000, points=7, scale="log")), metrics=names
    ).table.to_pylist():
        assert evaluate(model(parts, blocks, mission_time=row.pop("mission_time")), metrics=names).metrics == close(
            row, 1e-6
        )


def test_expected_loss_charges_hours_and_outages():
    found = evaluate(
        model({"a": {"mtbf": 2000, "mttr": 8, "cost": 7}}, loss={"per_hour": 50, "per_outage": 400})
    ).metrics
    hours = 8760 * found["mission_unavailability"]
    assert (
        found["total_cost"] - 7
        == close(found["expected_loss"])
        == close(50 * hours + 400 * (8760 - hours) / 2000, 1e-7)
    )


WORN = {"a": {"life": {"law": "weibull", "scale": 300, "shape": 2}, "mttr": 30}}


def test_general_laws_with_one_crew_are_approximate_and_say_so():
    found = evaluate(model(WORN, {"g": {"unit": "a", "spares": 1, "crews": 1}}), metrics="availability")
    assert found.methods["availability"] == "approximate"
    assert "simulate" in found.warnings[0]


@pytest.mark.parametrize(
    ("name", "group", "repair"),
    [
        ("reliability", {"standby": "warm", "dormancy": 0.5}, True),
        ("availability", {"switch": 0.9}, True),
        ("mttf", {"standby": "warm", "dormancy": 0.5, "common_cause": 0.1}, False),
    ],
)
def test_what_has_no_method_is_refused_by_name(name, group, repair):
    with pytest.raises(NoMethodError, match=rf'{name} has no analytic method.*"a".*simulate'):
        evaluate(model(WORN, {"g": {"unit": "a", "spares": 1, **group}}), metrics=name, repair=repair)


def test_an_open_axis_or_an_impossible_design_is_bad_input():
    group = model({"a": {"mtbf": 10}}, {"g": {"unit": "a", "need": 2, "units": [1, 2]}})
    with pytest.raises(InputError, match="g_units"):
        evaluate(group)
    with pytest.raises(InputError, match="fewer than the 2 needed"):
        evaluate(group, set={"g_units": 1})
