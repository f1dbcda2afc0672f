import pytest

import fastrel
from bench import peers
from bench.processes import peak_megabytes
from fastrel.model.readers.toml import parse_model


def five_groups(crews=None, groups=5):
    pooled = f'components.unit.crew = "all"\ncrews.all.size = {crews}' if crews else ""
    return parse_model(peers.FIVE_GROUPS.replace("need = 5", f"need = {groups}") + pooled)


@pytest.mark.parametrize(("crews", "target"), [(None, 10), (1, 8)])
def test_against_repyability(race, crews, target):
    pytest.importorskip("repyability")
    made, count = five_groups(crews), race.size(200_000, 100)
    ours = count / race.ours(lambda: fastrel.simulate(made, n=count, seed=1, threads=1))
    theirs = count / 10 / race.best(lambda: peers.with_repyability(count // 10, crews))
    name = "simulation, one shared crew" if crews else "simulation"
    race.report(f"{name} / RePyability", ours / theirs, target, f"{ours:,.0f} and {theirs:,.0f} trajectories/s")


def test_against_simpy(race):
    pytest.importorskip("simpy")
    made, count = five_groups(), race.size(200_000, 400)
    ours = count / race.ours(lambda: fastrel.simulate(made, n=count, seed=1, threads=1))
    theirs = count / 400 / race.best(lambda: peers.with_simpy(count // 400))
    race.report("simulation / SimPy", ours / theirs, note=f"{theirs:,.0f} trajectories/s")


@pytest.mark.parametrize("pooled", [False, True])
def test_cost_of_an_event_at_ten_thousand_units(race, pooled):
    def events(groups):
        made, count = five_groups(groups // 5 if pooled else None, groups), race.size(500_000, 100) // groups
        return lambda: fastrel.simulate(made, n=count, seed=1, threads=1).events

    few, many = events(5), events(race.size(3334, 50))
    large, small = race.ours(many, 3) / many(), race.best(few) / few()
    name = "an event at 15 units / at 10,002" + ", shared crews" * pooled
    race.report(name, small / large, 0.333, f"{small * 1e9:.1f} and {large * 1e9:.1f} ns")


def test_two_threads(race):
    made, count = five_groups(), race.size(1_000_000, 100)
    two = race.ours(lambda: fastrel.simulate(made, n=count, seed=1, threads=2), 3)
    race.report(
        "simulation, two threads / one",
        race.best(lambda: fastrel.simulate(made, n=count, seed=1, threads=1)) / two,
        1.7,
    )


def test_memory(race, tmp_path):
    (tmp_path / "m.toml").write_text(peers.FIVE_GROUPS)

    def peak(count):
        return peak_megabytes(
            f"import fastrel; fastrel.simulate('{tmp_path}/m.toml', n={count}, out='{tmp_path}/run', overwrite=True)"
        )

    count, peaks = race.size(1_000_000, 100), []
    race.ours(lambda: peaks.append(peak(count)), 1)
    large = peak(10 * count)
    race.report(
        "peak at one million trajectories / at ten", peaks[-1] / large, 0.85, f"{peaks[-1]:.0f} and {large:.0f} MB"
    )
