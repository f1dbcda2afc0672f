import time

import pytest

import fastrel
from bench import peers
from bench.processes import peak_megabytes
from fastrel.model.readers.toml import parse_model

COLD, STRUCK, PAUSE = ', standby = "cold", switch = 0.98', ", common_cause = 0.05", 'while_down = "pause"'


def pool(crews):
    return f'components.unit.crew = "all"\ncrews.all.size = {crews}'


def groups(keys="", *lines, count=5):
    """The five groups, or so many, with more `keys` in each and more `lines` in the model."""
    text = peers.FIVE_GROUPS.replace("spares = 1", f"spares = 1{keys}").replace("need = 5", f"need = {count}")
    return "\n".join([text, *lines])


def simulation(text, count, threads=1):
    made = parse_model(text)
    return lambda: fastrel.simulate(made, n=count, seed=1, threads=threads)


def against_peer(race, name, text, theirs, count, target=None):
    """The peer, which is slower, runs `count` trajectories."""
    ours, count = race.size(200_000, 100), race.size(count, 10)

    def note(our_seconds, their_seconds):
        return f"{ours / our_seconds:,.0f} and {count / their_seconds:,.0f} trajectories/s"

    race.against(
        name, simulation(text, ours), lambda: theirs(count), target=target, work=ours / count, rounds=5, note=note
    )


def per_event(race, name, ours, theirs, target=None):
    """Enter the time of an event in their simulation over that in ours."""
    events = ours().events, theirs().events

    def note(our_seconds, their_seconds):
        return f"{their_seconds / events[1] * 1e9:.1f} and {our_seconds / events[0] * 1e9:.1f} ns"

    race.against(name, ours, theirs, target=target, work=events[0] / events[1], warm=False, note=note)


@pytest.mark.parametrize(
    ("name", "text", "theirs", "target"),
    [
        ("simulation", groups(), peers.groups_with_repyability, 18),
        ("simulation, one shared crew", groups("", pool(1)), lambda n: peers.groups_with_repyability(n, 1), 8),
        ("simulation, three bridges", peers.THREE_BRIDGES, peers.bridges_with_repyability, 12),
    ],
    ids=["groups", "crew", "bridges"],
)
def test_against_repyability(race, name, text, theirs, target):
    pytest.importorskip("repyability")
    against_peer(race, f"{name} / RePyability", text, theirs, 15_000, target)


def test_against_simpy(race):
    pytest.importorskip("simpy")
    against_peer(race, "simulation / SimPy", groups(), peers.with_simpy, 500)


KINDS = {
    "with cold standby and a switch": (groups(COLD), 0.4),
    "with a common cause": (groups(STRUCK), 0.4),
    "with a pause while down": (groups("", PAUSE), 0.4),
    "with pooled crews": (groups("", pool(2)), 0.4),
    "in three bridges": (peers.THREE_BRIDGES, 0.4),
    "with standby, common cause, pause and pool": (groups(COLD + STRUCK, PAUSE, pool(2)), None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_cost_of_an_event_beside_hot_groups(race, kind):
    (text, target), count = KINDS[kind], race.size(60_000, 100)
    per_event(race, f"an event in hot groups / {kind}", simulation(text, count), simulation(groups(), count), target)


@pytest.mark.parametrize("pooled", [False, True])
def test_cost_of_an_event_at_ten_thousand_units(race, pooled):
    few, many = (
        simulation(groups("", pool(count // 5) * pooled, count=count), race.size(600_000, 100) // count)
        for count in (5, race.size(3334, 50))
    )
    per_event(race, "an event at 15 units / at 10,002" + ", shared crews" * pooled, many, few, 0.333)


WORN_DISKS = """
system = "stripe"
mission_time = "5 y"
components.disk = { life = { law = "weibull", scale = "30 y", shape = 1.5 }, repair = { law = "fixed", value = 48 } }
blocks.stripe = { unit = "disk", need = 6, spares = 3 }
"""


def test_rare_outages_of_worn_disks(race):
    made, runs = parse_model(WORN_DISKS), []

    def estimate():
        start = time.perf_counter()
        found = fastrel.simulate(made, rare=True, tolerance=0.05, seed=1, metrics="outages", threads=1)
        runs.append((time.perf_counter() - start, found.trajectories))

    estimate()  # so that nothing is compiled later
    race.repeat(estimate, 3)
    seconds, count = min(runs)
    race.budget("1 s / a 6+3 stripe of Weibull disks to 5%", 1, seconds, f"{seconds:.2f} s, {count:,} trajectories")


def test_two_threads(race):
    two, one = (simulation(groups(), race.size(300_000, 100), threads) for threads in (2, 1))
    race.against("simulation, two threads / one", two, one, target=1.7)


def test_memory(race, tmp_path):
    (tmp_path / "m.toml").write_text(peers.FIVE_GROUPS)

    def peak(count):
        return peak_megabytes(
            f"import fastrel; fastrel.simulate('{tmp_path}/m.toml', n={count}, out='{tmp_path}/run', overwrite=True)"
        )

    count, peaks = race.size(1_000_000, 100), []
    peak(100)  # so that nothing is compiled later
    race.repeat(lambda: peaks.extend([peak(count), peak(10 * count)]), 1)
    small, large = peaks
    race.report("peak at one million trajectories / at ten", small / large, 0.85, f"{small:.0f} and {large:.0f} MB")
