"""Fixed and empirical laws: cycles that keep in phase, and jumps at an instant."""

import math
from random import Random

import numpy as np
import pytest

from fastrel import NoMethodError, evaluate, optimize, sweep
from tests.models import close, model


def law(*times):
    return {"law": "empirical", "samples": list(times)} if len(times) > 1 else {"law": "fixed", "value": times[0]}


def cycle(up, down):
    return {"life": law(*np.atleast_1d(up).tolist()), "repair": law(*np.atleast_1d(down).tolist())}


def value(made, name, **options):
    return evaluate(made, metrics=name, **options).metrics[name]


def two_paths(**keys):
    parts = {"ups": {"mtbf": 60000, "mttr": 6}, "stop": cycle(4380, 8)}
    return model(parts, {"path": {"series": ["ups", "stop"]}, "power": {"unit": "path", "scheme": "2N"} | keys})


def test_two_paths_that_stop_together_are_down_together():
    found = evaluate(two_paths(), metrics="unavailability")
    assert found.metrics["unavailability"] == close(8 / 4388 + 4380 / 4388 * (6 / 60006) ** 2)
    assert found.methods["unavailability"] == "exact"


def test_stops_in_series_that_coincide_count_once():
    made = model({"a": cycle("50 min", "10 min"), "b": cycle("110 min", "10 min")}, {"top": {"series": ["a", "b"]}})
    assert value(made, "unavailability") == close(1 / 6)


def down_in_each_hour(ups, downs, hours):
    """The chance of being down in each hour, from the chances of a start and of a failure at each whole time."""
    starts, failures, down = np.zeros((3, hours + 50))
    starts[0] = 1
    for t in range(hours):
        for up in ups:
            failures[t + up] += starts[t] / len(ups)
        for repair in downs:
            starts[t + repair] += failures[t] / len(downs)
            down[t : t + repair] += failures[t] / len(downs)
    return down[:hours]


@pytest.mark.parametrize("seed", range(30))
def test_the_long_run_is_the_mean_over_a_late_common_period(seed):
    random, parts, down = Random(seed), {}, []
    for name in "abc":
        up, repair, step = random.randint(1, 6), random.randint(1, 4), random.choice([2, 3, 4])
        ups, downs = [up, up + step][: random.choice([1, 1, 2])], [repair, repair + step][: random.choice([1, 1, 2])]
        parts[name] = cycle(np.array(ups) / 10, np.array(downs) / 10)
        down.append(down_in_each_hour(ups, downs, 3000 + 2520)[3000:])
    need, (a, b, c) = random.randint(1, 3), down
    truth = {1: a * b * c, 2: a * b + a * c + b * c - 2 * a * b * c, 3: 1 - (1 - a) * (1 - b) * (1 - c)}[need].mean()
    assert value(model(parts, {"top": {"of": list(parts), "need": need}}), "unavailability") == close(truth, 1e-9)


def test_a_sweep_and_a_search_know_that_a_spare_in_phase_buys_nothing():
    parts = {
        "a": {"life": law([92, 93]), "repair": law(8)},
        "b": cycle(90, 10),
        "c": {"mtbf": 99, "mttr": 1, "cost": 1},
    }
    blocks = {"g": {"parallel": ["a", "b"]}, "h": {"unit": "c", "spares": [0, 1]}, "top": {"series": ["g", "h"]}}
    made, truth = model(parts, blocks), [q + (1 - q) * h for q in (0.08, 8 / 101 * 0.1) for h in (1e-2, 1e-4)]
    assert sweep(made).table["unavailability"].to_pylist() == close(truth)
    assert optimize(made, minimize="unavailability").design == {"a_life_value": 93, "h_spares": 1}


@pytest.mark.parametrize(
    ("made", "options"),
    [
        (two_paths(), {"metrics": "outages_per_year"}),
        (two_paths(), {"importance": True}),
        (two_paths(), {"cut_sets": True}),
        (model({"stop": cycle(4380, 8)}, {"g": {"unit": "stop", "spares": 1, "crews": 1}}), {}),
        (model({"stop": cycle(4380, 8)}, {"g": {"unit": "stop", "need": 2}}, while_down="pause"), {}),
        *(
            (model({"stop": cycle(100, 10)}, {"g": {"unit": "stop", "spares": 1} | keys}), {"metrics": name})
            for keys in ({"standby": "cold"}, {"crews": 1})
            for name in ("mission_unavailability", "point_unavailability")
        ),
    ],
)
def test_what_needs_independent_cycles_is_refused_by_name(made, options):
    with pytest.raises(NoMethodError, match='cycles of "stop" keep in phase'):
        evaluate(made, **options)


def test_records_in_whole_hours_keep_their_exact_availability():
    made = model({"a": cycle([700, 1201, 950], [10, 13, 22])}, {"g": {"unit": "a", "spares": 1}})
    found = evaluate(made, metrics="unavailability,outages_per_year")
    assert found.metrics["unavailability"] == close((45 / 2896) ** 2)
    assert found.methods == {"unavailability": "exact", "outages_per_year": "approximate"}
    assert "coincide" in found.warnings[0]


def test_a_jump_at_the_end_of_the_mission_counts():
    assert value(model({"a": {"life": law(10), "mttr": 0.5}}, mission_time=10), "point_availability") == 0
    made = model({"a": {"life": law(4, 10, 30), "mttr": 0.5}}, mission_time=[4, 10 - 1e-7, 10, 20])
    early, before, at, _ = sweep(made, metrics="point_unavailability").table["point_unavailability"].to_pylist()
    assert [early, at - before] == close([1 / 3, 1 / 3], 1e-5)
    assert value(made, "point_unavailability", set={"mission_time": 10}) == close(at, 1e-5)


@pytest.mark.parametrize("life", [law(0.1 + 0.2), law(0.1 + 0.2, 0.1 + 0.2)], ids=["fixed", "empirical"])
@pytest.mark.parametrize("repair", [{}, {"mttr": 1}, {"repair": law(1)}], ids=["none", "exponential", "fixed"])
def test_a_jump_counts_however_its_time_was_rounded(life, repair):
    made = model({"a": {"life": life} | repair}, mission_time=0.3)
    assert [value(made, name) for name in ("unreliability", "point_unavailability", "downtime")] == [1, 1, 0]


def test_three_lives_add_up_to_the_mission():
    made = model({"a": {"life": law(1.1)}}, {"g": {"unit": "a", "spares": 2, "standby": "cold"}}, mission_time=3.3)
    assert value(made, "unreliability") == 1


def test_the_last_of_thousands_of_cycles_ends_on_time():
    made = model({"a": cycle(0.1, 0.2)}, mission_time=[1499.8, math.nextafter(1500, 0), 1500])
    assert sweep(made, metrics="point_unavailability").table["point_unavailability"].to_pylist() == [1, 0, 0]
