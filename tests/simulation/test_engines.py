import itertools
import math
from collections import Counter

import numpy as np
import pytest

from fastrel.kernels import books
from fastrel.kernels.samplers import sample
from fastrel.kernels.variates import GAMMA
from fastrel.model.layout import Part
from fastrel.model.model import system_of
from fastrel.simulation.engine import Engine, Mode
from tests.models import model, small_model
from tests.reference.event_loop import mission

WORD = 2**64


def mix(state):
    state = (state % WORD ^ state % WORD >> 30) * 0xBF58476D1CE4E5B9 % WORD
    state = (state ^ state >> 27) * 0x94D049BB133111EB % WORD
    return state ^ state >> 31


def rows_of(drawn, count, **mode):
    system = system_of(drawn)
    engine = Engine(system, system.design(0), Mode(**mode))
    return engine, np.hstack([batch.rows for batch in engine.run(3, range(count), engine.new_books())])


def plain_mission(engine, layout, pause, trajectory):
    """The reference loop, fed with the engine's own random numbers."""
    key, draws, taken = mix(mix(3 + int(GAMMA)) + (trajectory + 1) * int(GAMMA)), engine.draws, Counter()
    order = sorted(range(len(layout.nodes)), key=lambda n: not isinstance(layout.nodes[n], Part))

    def next_time(number):
        stream, out = draws.streams[number], np.empty(1)
        later = np.uint64((key + taken[number] * int(GAMMA)) % WORD)
        sample(draws.laws[stream["law"]], draws.values, draws.salts[stream["first"] :], later, out)
        taken[number] += 1
        return out[0]

    def takeover_fails(bank):
        taken["bank", bank] += 1
        salt = int(engine.blueprint.arrays["nodes"]["salt"][order.index(bank)])
        return mix(salt + key + taken["bank", bank] * int(GAMMA)) / WORD < layout.nodes[bank].switch_fails

    return mission(layout, engine.horizon, pause, next_time, takeover_fails)


@pytest.mark.parametrize("seed", range(120))
def test_trajectories_are_those_of_a_plain_event_loop(seed):
    pause = seed % 5 == 0
    features = {"repaired": seed % 6 > 0, "coupled": seed % 4 > 0, "laws": True, "mission_time": 30}
    drawn, layout = small_model(seed, 12, **features, while_down="pause" if pause else "run")
    engine, rows = rows_of(drawn, 6)
    for trajectory, row in enumerate(rows.T):
        outages, events = plain_mission(engine, layout, pause, trajectory)
        hours, first = sum(min(end, 30) - start for start, end in outages), outages[0][0] if outages else math.inf
        expected = [len(outages), hours, first, events, sum(end > 30 for _, end in outages)]
        columns = [books.OUTAGES, books.DOWNTIME, books.FIRST_FAILURE, books.EVENTS, books.DOWN_AT_END]
        assert row[columns].tolist() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("need", "charge"), list(itertools.product([1, 17, 30], ["system", "device"])))
@pytest.mark.parametrize("crews", [{}, {"crews": 1}, {"crews": 22}])
def test_merging_intervals_gives_the_same_rows_as_the_queue_of_events(need, charge, crews):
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
    (engine, merged), (_, queued) = rows_of(drawn, 300), rows_of(drawn, 300, log=True)
    assert engine.blueprint.mergeable
    np.testing.assert_allclose(merged, queued, rtol=1e-12)
