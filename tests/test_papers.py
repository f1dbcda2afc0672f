"""The examples against their papers' tables, and against recomputed values where those are misprinted."""

import itertools
import math

import pytest

from fastrel import NoMethodError, evaluate, optimize, simulate, sweep
from fastrel.examples import examples
from tests.models import close, example, model

SERVER_TABLE_2 = [
    0.938,
    0.946,
    0.940,
    0.948,
    0.946,
    0.954,
    0.948,
    0.956,
    0.977,
    0.986,
    0.980,
    0.988,
    0.986,
    0.994,
    0.988,
    0.996,
]


def test_server_within_a_budget():
    found = optimize(example("vts-server"), maximize="reliability", where="redundancy_cost<=100000", method="lagrange")
    assert list(found.relaxed.values()) == pytest.approx([0.678, 1.738, 1.348, 1.911], abs=5e-4)
    assert found.multiplier == close(2.56e-7, 2e-3)
    assert [tuple(each["design"].values()) for each in found.candidates] == list(
        itertools.product([0, 1], *[[1, 2]] * 3)
    )
    assert [each["metrics"]["reliability"] for each in found.candidates] == pytest.approx(SERVER_TABLE_2, abs=6e-4)
    assert not found.candidates[-1]["feasible"]  # the paper's own pick
    assert (list(found.design.values()), found.optimal) == ([1, 1, 1, 1], True)
    assert 1 - found.gain["without_spares"] == pytest.approx(0.743, abs=5e-4)


def test_server_for_a_required_reliability():
    found = optimize(example("vts-server"), minimize="redundancy_cost", where="reliability>=0.999", method="lagrange")
    assert list(found.exact["design"].values()) == [2, 3, 2, 3]
    assert found.exact["metrics"]["redundancy_cost"] == 217_000 <= found.metrics["redundancy_cost"]
    prices = [61000, 15000, 10000, 10000]
    assert sum(price * spares for price, spares in zip(prices, found.relaxed.values(), strict=True)) < 217_000
    assert found.metrics["reliability"] >= 0.999


def test_lagrange_refuses_what_it_cannot_relax():
    with pytest.raises(NoMethodError, match=r'"s.".*--method exact'):
        optimize(example("enterprise"), minimize="cost", where="availability>=0.99", method="lagrange")


def downtimes(scheme):
    return (
        sweep(example("data-centre"), set={"power_scheme": scheme}, metrics="downtime_per_year")
        .table["downtime_per_year"]
        .to_pylist()
    )


def test_data_centre_tables():
    assert downtimes("N") == pytest.approx([20, 39.9, 59.7, 79.5, 99.1, 118.6, 138.1, 157.5, 176.7, 195.9], rel=0.011)
    # The paper keeps only the first binomial term.
    assert downtimes("N+1") == pytest.approx(
        [0.046, 0.137, 0.273, 0.454, 0.679, 0.948, 1.261, 1.618, 2.018, 2.460], rel=0.008
    )
    assert downtimes("N+1")[-1] == pytest.approx(2.477, abs=5e-4)
    percent = [5.2e-4, 4.7e-6, 4.0e-8, 3.5e-10, 2.9e-12, 2.5e-14, 2.1e-16, 1.9e-18, 1.7e-20, 1.4e-22]
    assert [hours / 87.6 for hours in downtimes("N+N")] == close(percent, 0.06)
    percent = [2.7e-9, 2.4e-8, 9.7e-8, 2.7e-7, 6.0e-7, 1.2e-6, 2.1e-6, 3.4e-6, 5.3e-6, 7.9e-6]
    assert [hours / 87.6 for hours in downtimes("2(N+1)")] == close(percent, 0.04)


@pytest.mark.parametrize(("hours", "cost"), [(850, 607), (2000, 641)])
def test_enterprise_spares_and_crews(hours, cost):
    options = {"where": "point_availability>=0.99", "set": {"mission_time": hours}}
    found = optimize(example("enterprise"), minimize="redundancy_cost", **options)
    swept = sweep(example("enterprise"), top=1, by="redundancy_cost", **options)
    assert (found.metrics["redundancy_cost"], found.methods["point_availability"], swept.designs) == (
        cost,
        "approximate",
        294_030_000,
    )
    assert swept.table.select(list(found.design)).to_pylist() == [found.design]


def test_verifying_the_enterprise_shows_the_mission_far_below_the_instant():
    found = optimize(
        example("enterprise"), minimize="redundancy_cost", where="point_availability>=0.99", verify=50000, seed=1
    )
    assert found.verdicts[0]["verdict"] == "met"
    assert found.verified.metrics["mission_unavailability"] == close(0.030, 0.03)
    assert "mission_availability is 0.9" in found.warnings[-1]


@pytest.mark.parametrize(("outputs", "gains"), [(10, [77.3, 16.8, 1]), (30, [424.4, 27.1, 1]), (50, [784.8, 30.2, 1])])
def test_gain_from_voting_each_output(outputs, gains):
    channel = 1e-7
    lumped = evaluate(model({"a": {"unreliability": channel}}, {"g": {"unit": "a", "vote": 3, "spares": 1}})).metrics[
        "unreliability"
    ]
    for share, gain in zip([0.01, 0.1, 1], gains, strict=True):
        design = {"device_spares": 1, "device_outputs_count": outputs, "core_unreliability": share * channel}
        found = evaluate(example("hybrid-voter"), set=design | {"stage_unreliability": (1 - share) * channel / outputs})
        assert lumped / found.metrics["unreliability"] == pytest.approx(gain, abs=0.06)


def test_the_cut_set_bound_of_the_voter_is_the_corrected_formula():
    found = evaluate(
        example("hybrid-voter"),
        set={"device_spares": 1, "device_outputs_count": 10, "core_unreliability": 1e-3},
        cut_sets=True,
    )
    core, stage = 1e-3, 1e-4
    assert found.cut_set_bound == close(4 * core**3 + 40 * stage**3 + 120 * stage**2 * core + 120 * core**2 * stage)
    assert found.metrics["unreliability"] < found.cut_set_bound


def test_plant_network_coefficients_are_folded_normals():
    k1 = simulate(example("plant-network"), n=30000, seed=1).coefficients["k1"]
    assert (1 - k1["mean"], 1 - k1["critical"]) == (
        close(0.05 * math.sqrt(2 / math.pi), 0.02),
        close(0.05 * 1.96, 0.02),
    )
    assert k1["range"][0] < k1["critical"] < k1["range"][1] <= 1


def test_a_spare_generator_does_more_for_a_dual_feed_than_a_spare_on_each_path():
    rows = sweep(example("dual-feed"), metrics="downtime_per_year").table.to_pylist()
    down = {(row["ups"], row["generators_spares"]): row["downtime_per_year"] for row in rows}
    assert down["N", 1] < down["N", 0] / 20 and down["N+1", 0] > 0.98 * down["N", 0]


@pytest.mark.parametrize("name", list(examples()))
def test_every_example_loads_with_no_warning(name):
    assert example(name)._system.warnings == ()
