import time

import pytest

import fastrel
from bench import peers
from bench.processes import FASTREL, peak_megabytes, python, run
from fastrel.model.readers.toml import parse_model
from fastrel.runs.outputs import folder
from tests.models import model, series_of_groups


def test_checkpoints(race, tmp_path, monkeypatch):
    """Their own time is measured, since the difference of two runs would be lost in the disk's noise."""
    spent, checkpoint, shares = [], folder._RunFolder._checkpoint, []

    def timed(self):
        start = time.perf_counter()
        checkpoint(self)
        spent.append(time.perf_counter() - start)

    def sweep():
        spent.clear()
        start = time.perf_counter()
        fastrel.sweep(series_of_groups(race.size(9, 4)), out=tmp_path / "run", overwrite=True)
        shares.append(sum(spent) / (time.perf_counter() - start))

    monkeypatch.setattr(folder._RunFolder, "_checkpoint", timed)
    race.repeat(sweep, 3)
    share = sum(shares) / len(shares)
    race.budget("5% / the checkpoints' share of a full sweep", 0.05, share, f"{share:.1%}")


def test_two_dask_workers(race):
    distributed = pytest.importorskip("distributed")
    made, options = parse_model(peers.FIVE_GROUPS), {"n": race.size(5_000_000, 100), "seed": 1}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        race.against(
            "two Dask workers / two threads",
            lambda: fastrel.simulate(made, **options, client=client),
            lambda: fastrel.simulate(made, **options, threads=2),
            target=0.8,
            rounds=2,
            warm=False,
        )


def wide(count):
    parts = {f"c{i}": {"mtbf": 1e5 + i, "mttr": 8, "cost": 1} for i in range(count)}
    pairs = {f"p{i}": {"parallel": [f"c{i}", f"c{i + 1}"]} for i in range(0, count, 2)}
    made = model(parts, pairs | {"top": {"series": list(pairs)}})
    return fastrel.evaluate(made, metrics="unavailability,cost"), fastrel.simulate(made, n=1000, seed=1)


def test_ten_times_the_components(race):
    count = race.size(1000, 10)
    name = "ten times 1,000 components / 10,000, in time"
    race.against(name, lambda: wide(10 * count), lambda: wide(count), work=10, target=0.67, rounds=3)
    base, few, many = (
        peak_megabytes(f"from bench.test_runs import wide; wide({size})") for size in (2, count, 10 * count)
    )
    note = f"{few - base:.0f} and {many - base:.0f} MB above {base:.0f}"
    race.budget("600 MB / peak with 10,000 components", 600, many, note)


PEER_ANSWER = """
import surpyval, repyability as r
pair = r.RepeatedNode(surpyval.Exponential.from_params([1e-4]), 2, "parallel")
print(r.NonRepairableRBD([("in", "g"), ("g", "out")], {"g": pair}).sf(8760))
"""


def test_start_up(race, tmp_path):
    pytest.importorskip("repyability")
    (tmp_path / "m.toml").write_text('system = "g"\ncomponents.a.mtbf = 1e4\nblocks.g = { unit = "a", spares = 1 }')
    race.against(
        "warm evaluate / RePyability's import and answer",
        lambda: run(*FASTREL, "evaluate", tmp_path / "m.toml"),
        lambda: python(PEER_ANSWER),
        target=2,
        rounds=4,
    )


def test_first_ever_simulation(race, tmp_path):
    pytest.importorskip("repyability")
    (tmp_path / "m.toml").write_text(peers.FIVE_GROUPS)

    def fresh():
        return {"NUMBA_CACHE_DIR": str(tmp_path / str(time.time_ns())), "FASTREL_CACHE_DIR": ""} if race.timed else {}

    race.against(
        "first-ever simulate / RePyability's",
        lambda: run(*FASTREL, "simulate", tmp_path / "m.toml", "-n", 1000, **fresh()),
        lambda: python("from bench import peers; peers.groups_with_repyability(1000)", **fresh()),
        target=3,
        rounds=1,
        warm=False,
    )
