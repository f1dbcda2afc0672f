import itertools
import math
from collections import Counter
from random import Random

import numpy as np
import pytest

from fastrel.kernels.simulation.statistics import STATISTICS
from fastrel.kernels.variates import GAMMA
from fastrel.model.layout import Part
from fastrel.model.loading import system_of
from fastrel.model.metrics import METRICS
from fastrel.simulation.methods import EVENT_SIMULATION, INTERVAL_SIMULATION, MODULAR_SIMULATION
from fastrel.simulation.simulator import Simulator
from tests.models import model, small_model
from tests.reference.event_loop import mission
from tests.simulation.draws import times_of

WORD = 2**64
COMPARED = [STATISTICS.index(name) for name in ("outages", "downtime", "first_failure", "events", "down_at_end")]


@pytest.fixture(autouse=True)
def modules_however_few_the_failures(monkeypatch):
    monkeypatch.setattr("fastrel.simulation.simulator._WORTH_SPLITTING", 0)


def mix(state):
    state = (state % WORD ^ state % WORD >> 30) * 0xBF58476D1CE4E5B9 % WORD
    state = (state ^ state >> 27) * 0x94D049BB133111EB % WORD
    return state ^ state >> 31


def simulator_of(drawn, metric="downtime", rare=False, log=False):
    system = system_of(drawn)
    return Simulator(system, system.design(0), [METRICS[metric]], rare=rare, log=log)


def rows_of(drawn, count, **mode):
    simulator = simulator_of(drawn, **mode)
    return simulator, np.hstack([batch.rows for batch in simulator.run(3, range(count), simulator.new_statistics())])


def plain_mission(simulator, layout, pause, trajectory):
    """The reference loop, fed with the engine's own random numbers."""
    key, streams, taken = mix(mix(3 + int(GAMMA)) + (trajectory + 1) * int(GAMMA)), simulator.streams, Counter()
    order = sorted(range(len(layout.nodes)), key=lambda n: not isinstance(layout.nodes[n], Part))

    def next_time(number):
        stream, later = streams.cursors[number], (key + taken[number] * int(GAMMA)) % WORD
        taken[number] += 1
        return times_of(streams, stream["law"], streams.salts[stream["first"] :][:1], later)[0]

    def takeover_fails(group):
        taken["group", group] += 1
        salt = int(simulator.initial.nodes["salt"][order.index(group)])
        return mix(salt + key + taken["group", group] * int(GAMMA)) / WORD < layout.nodes[group].switch_fails

    return mission(layout, simulator.horizon, pause, next_time, takeover_fails)


def plain_row(simulator, layout, pause, trajectory):
    outages, events = plain_mission(simulator, layout, pause, trajectory)
    hours, first = sum(min(end, 30) - start for start, end in outages), outages[0][0] if outages else math.inf
    return [len(outages), hours, first, events, sum(end > 30 for _, end in outages)]


@pytest.mark.parametrize("seed", range(120))
def test_trajectories_are_those_of_a_plain_event_loop(seed):
    pause = seed % 5 == 0
    features = {"repaired": seed % 6 > 0, "coupled": seed % 4 > 0, "laws": True, "mission_time": 30}
    drawn, layout = small_model(seed, 12, **features, while_down="pause" if pause else "run")
    simulator, rows = rows_of(drawn, 6)
    for trajectory, row in enumerate(rows.T):
        assert row[COMPARED].tolist() == pytest.approx(plain_row(simulator, layout, pause, trajectory), rel=1e-9)


@pytest.mark.parametrize("seed", range(120))
def test_rounding_decides_nothing_where_events_coincide(seed):
    """In whole hours every sum is exact. The same model in steps of 1.1 h or 0.1 h must have the same history."""
    pause, step = seed % 5 == 0, [1.1, 0.1, 1 / 3][seed % 3]
    drawn, layout = small_model(seed, 12, repaired=seed % 6 > 0, coupled=seed % 4 > 0)

    def in_steps(step):
        random, parts = Random(seed), {}
        for name, part in drawn.components.items():
            parts[name] = {key: value for key, value in part.items() if key not in ("mtbf", "mttr")}
            for key, most in [("life", 9), ("repair", 4)][: 1 + ("mttr" in part)]:
                parts[name][key] = {"law": "empirical", "samples": [step * random.randint(1, most) for _ in "ab"]}
        keys = {"crews": drawn.crews, "mission_time": 30 * step, "while_down": "pause" if pause else "run"}
        return model(parts, drawn.blocks, **keys)

    (simulator, _), (_, rows) = rows_of(in_steps(1), 1), rows_of(in_steps(step), 6)
    for trajectory, row in enumerate(rows.T):
        expected = plain_row(simulator, layout, pause, trajectory)
        assert (row[COMPARED] / [1, step, step, 1, 1]).tolist() == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(24))
def test_where_a_kernel_pauses_makes_no_difference(seed, monkeypatch):
    mode = [{}, {"log": True}, {"metric": "mttf"}, {"rare": True, "metric": "point_unavailability"}][seed % 4]
    drawn, _ = small_model(seed, 5, repaired=True, coupled=seed % 3 > 0, mission_time=20)
    simulator, pauses = simulator_of(drawn, **mode), []
    whole = list(simulator.run(3, range(40), simulator.new_statistics()))
    monkeypatch.setattr("fastrel.simulation.engines._BUDGET", 25)
    broken = list(simulator.run(3, range(40), simulator.new_statistics(), lambda: pauses.append(None)))
    assert len(pauses) > 10
    for one, other in zip(whole, broken, strict=True):
        assert np.array_equal(one.rows, other.rows) and np.array_equal(one.log, other.log)


@pytest.mark.parametrize("keys", [{}, {"standby": "cold"}, {"common_cause": 0.5}, {"common_cause": 0.5, "crews": 1}])
@pytest.mark.parametrize("most_room", [0, 10**6])
def test_a_trajectory_too_long_for_its_room_gets_more_or_goes_to_the_general_engine(monkeypatch, keys, most_room):
    blocks = {"g": {"unit": "a", "spares": 1, **keys}, "top": {"unit": "g", "need": 2}}
    drawn = model({"a": {"mtbf": 3, "mttr": 1}}, blocks, mission_time=300)
    _, merged = rows_of(drawn, 20)
    monkeypatch.setattr("fastrel.simulation.engines._MOST_ROOM", most_room)
    monkeypatch.setattr("fastrel.simulation.simulator.expected_failures", lambda *_: 1.0)
    np.testing.assert_allclose(rows_of(drawn, 20)[1], merged, rtol=1e-10)


@pytest.mark.parametrize(("need", "charge"), list(itertools.product([1, 17, 30], ["system", "device"])))
@pytest.mark.parametrize("crews", [{}, {"crews": 1}, {"crews": 22}])
def test_merging_intervals_gives_the_same_rows_as_the_general_engine(need, charge, crews):
    # Whole-number times make many events simultaneous.
    part = {
        "life": {"law": "empirical", "samples": [1, 2, 3, 9]},
        "repair": {"law": "empirical", "samples": [1, 2, 40]},
    }
    loss = {
        "per_outage": 3,
        "production": {"price": 3, "throughput": 9, "price_sd": 1, "throughput_sd": 2, "charge": charge},
    }
    blocks = {"pair": {"unit": "a", "spares": 1}, "top": {"unit": "pair", "need": need, "units": 30, **crews}}
    drawn = model({"a": part}, blocks, mission_time=200, loss=loss)
    (simulator, merged), (_, queued) = rows_of(drawn, 300), rows_of(drawn, 300, log=True)
    assert simulator.engine is INTERVAL_SIMULATION
    np.testing.assert_allclose(merged, queued, rtol=1e-12)


def assert_as_by_handlers(drawn, count=40, **mode):
    """A log makes the general engine take every event through its handler. Gives the engine used without one."""
    found = []
    for log in (True, False):
        simulator = simulator_of(drawn, log=log, **mode)
        stats = simulator.new_statistics()
        rows = np.hstack([batch.rows for batch in simulator.run(3, range(count), stats)])
        # Of failures at one instant, any may be charged with the outage.
        found.append(
            np.append(rows, stats.by_cause.sum() if simulator.initial.calendar.clock["ties"] else stats.by_cause)
        )
    np.testing.assert_allclose(found[1], found[0], rtol=1e-8)
    return simulator.engine


def drawn_with_short_repairs(seed, most, **keys):
    """Most failures then come alone. Some models have lives of whole hours, so that events coincide."""
    random, parts = Random(seed), {}
    drawn, _ = small_model(seed, most, repaired=True, coupled=seed % 7 > 0, laws=True)
    for name, part in drawn.components.items():
        parts[name] = part | {"repair": {"law": "uniform", "low": 0.01, "high": random.choice([0.05, 0.3, 1])}}
        if seed % 4 == 3:
            parts[name]["life"] = {"law": "empirical", "samples": random.sample(range(1, 40), 5)}
            parts[name]["repair"] = {"law": "empirical", "samples": [0.25, 0.5, 1]}
    return model(parts, drawn.blocks, crews=drawn.crews, **keys)


@pytest.mark.parametrize("seed", range(60))
def test_failures_that_come_alone_are_those_of_a_plain_event_loop(seed):
    pause = seed % 3 == 0
    drawn = drawn_with_short_repairs(seed, 12, mission_time=30, while_down="pause" if pause else "run")
    simulator, rows = rows_of(drawn, 6)
    for trajectory, row in enumerate(rows.T):
        expected = plain_row(simulator, simulator.initial.layout, pause, trajectory)
        assert row[COMPARED].tolist() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_every_shortcut_gives_the_rows_and_the_causes_of_the_handlers(first):
    used = set()
    for seed in range(first, first + 50):
        production = {"price": 3, "throughput": 9, "price_sd": 1, "charge": "system" if seed % 5 else "device"}
        keys = {"loss": {"production": production}, "while_down": "run" if seed % 6 else "pause"}
        used.add(assert_as_by_handlers(drawn_with_short_repairs(seed, 60, mission_time=150, **keys)))
    assert used == {EVENT_SIMULATION, INTERVAL_SIMULATION, MODULAR_SIMULATION}


@pytest.mark.parametrize("seed", [seed for seed in range(16) if seed % 4 < 3])
def test_lone_failures_go_on_beyond_the_mission_until_the_first_outage(seed):
    assert_as_by_handlers(drawn_with_short_repairs(seed, 5, mission_time=10), 10, metric="mttf")


def test_a_common_cause_of_a_single_copy_goes_with_the_module_that_it_strikes():
    blocks = {
        "pair": {"unit": "b", "spares": 1, "common_cause": 0.2},
        "line": {"series": ["a", "pair"]},
        "lines": {"unit": "line", "common_cause": 0.3},
        "top": {"parallel": ["lines", "c"]},
    }
    drawn = model({name: {"mtbf": 9, "mttr": 2} for name in "abc"}, blocks, mission_time=100)
    assert assert_as_by_handlers(drawn) is MODULAR_SIMULATION


@pytest.mark.parametrize("seed", range(60))
def test_small_standby_groups_and_common_causes_need_no_events(seed):
    choose, parts = Random(seed).choice, {}
    for name in "abc":
        repair = choose([{"mttr": 0.5}, {"repair": {"law": "uniform", "low": 1, "high": 6}}]) if seed % 5 else {}
        parts[name] = {"life": {"law": "weibull", "scale": choose([8, 40]), "shape": 1.5}, **repair}
    units = choose(
        [{"unit": "a", "units": choose([3, 5, 16]), "need": 2}, {"mix": ["a", "b"], "counts": {"a": 2, "b": 1}}]
    )
    standby = choose([{"standby": "cold"}, {"standby": "warm", "dormancy": 0.3}, {"switch": 0.6}])
    standby |= choose([{}, {"switch": 0.7}]) | choose([{}, {"crews": 1}, {"crews": 2}])
    blocks = {
        "spared": choose([units, units, {"unit": "a", "vote": 3, "spares": 2}]) | standby,
        "struck": {"unit": "c", "need": 2, "spares": choose([1, 2]), "common_cause": 0.3},
        "top": {choose(["series", "parallel"]): ["spared", "struck"]},
    }
    drawn = model(parts, blocks, mission_time=30)
    simulator, rows = rows_of(drawn, 1)
    assert assert_as_by_handlers(drawn, 200) is MODULAR_SIMULATION and not len(simulator.modules)
    assert rows[COMPARED, 0].tolist() == pytest.approx(
        plain_row(simulator, simulator.initial.layout, False, 0), rel=1e-9
    )


@pytest.mark.parametrize("failures", [3, 10, 25, 70, 90])
@pytest.mark.parametrize("ties", [False, True])
def test_sifting_keeps_every_interval_that_overlaps_another_or_is_vital(failures, ties):
    """A group and a network of five parts have from 15 intervals to more than are sifted. One link is vital."""
    part = {"mtbf": 100, "mttr": 2}
    if ties:
        part = {
            "life": {"law": "empirical", "samples": [98, 99, 100, 101]},
            "repair": {"law": "empirical", "samples": [1, 2]},
        }
    links = [["s", "x"], ["s", "x"], ["x", "y"], ["y", "t"], ["x", "t"], ["t", "u"]]
    net = {"links": links, "junctions": list("sxytu"), "terminals": ["s", "u"], "link_unit": "b"}
    for top in ({"unit": "b", "need": 4, "spares": 1}, {"unit": "b", "need": 3, "spares": 2}, net):
        assert (
            assert_as_by_handlers(model({"b": part}, {"top": top}, mission_time=100 * failures)) is INTERVAL_SIMULATION
        )


@pytest.mark.parametrize("crews", [9, 22, 24, 60])
def test_crews_that_are_seldom_all_busy_still_make_some_parts_wait(crews):
    """Repairs are rare but for a burst, when the first lives end together."""
    part = {"life": {"law": "normal", "mean": 100, "sd": 7}, "repair": {"law": "uniform", "low": 1, "high": 5}}
    drawn = model({"a": part}, {"g": {"unit": "a", "need": 85, "units": 100, "crews": crews}}, mission_time=250)
    assert assert_as_by_handlers(drawn, 200) is INTERVAL_SIMULATION


@pytest.mark.parametrize("seed", range(16))
def test_networks_of_any_size_are_judged_as_by_a_plain_search(seed):
    """Up to 14 inputs every state has a place in the table. Beyond that, states are hashed and paths are remembered."""
    random, size, pause = Random(seed), [4, 6, 9, 14][seed % 4], seed % 3 == 0
    parts = {name: {"mtbf": 12, "mttr": 2} for name in ("link", "v1", "v3")}
    links = [[f"v{i}", f"v{j % size}"] for i in range(size) for j in (i + 1, i + random.randrange(2, size))]
    junctions = [f"v{i}" for i in range(size) if i not in (1, 3)]
    net = {"links": links, "junctions": junctions, "link_unit": "link", "directed": seed % 5 == 0}
    blocks = {"net": net | {"terminals": ["v0", "v2", "v3"][: 2 + seed // 8]}, "top": {"unit": "net", "spares": 1}}
    simulator, rows = rows_of(model(parts, blocks, mission_time=30, while_down="pause" if pause else "run"), 30)
    assert simulator.engine is (EVENT_SIMULATION if pause else INTERVAL_SIMULATION)
    for trajectory in (0, 28, 29):
        expected = plain_row(simulator, simulator.initial.layout, pause, trajectory)
        assert rows[COMPARED, trajectory].tolist() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_failures_that_overlap_in_different_branches_are_taken_back_when_they_matter(seed, monkeypatch):
    choose = Random(seed).choice
    parts = {name: {"mtbf": choose([100, 400]), "mttr": 2} for name in "abcds"}
    parts["s"]["shared"] = True
    blocks = {
        "pair": {"unit": "a", "spares": 1, **choose([{}, {}, {"common_cause": 0.1}])},
        "pairs": {"unit": "pair", "need": choose([2, 8])},
        "left": {"parallel": ["b", "s"]},
        "right": {"parallel": ["c", "s"]} if seed % 3 == 0 else {"unit": "c", "spares": 1, "standby": "cold"},
        "top": {"series": ["pairs", "left", "right", "d"], "crew": "pool"},
    }
    drawn = model(parts, blocks, mission_time=1000, while_down="pause", crews={"pool": {"size": choose([1, 2, 3, 99])}})
    assert assert_as_by_handlers(drawn, 100) is EVENT_SIMULATION
    _, whole = rows_of(drawn, 100)
    monkeypatch.setattr("fastrel.simulation.engines._BUDGET", 10)
    assert np.array_equal(rows_of(drawn, 100)[1], whole)
