import os
import signal

import pytest
from distributed import Client, LocalCluster

from fastrel import RunError, __version__, optimize, read_run, simulate, sweep
from tests.models import example, series_of_groups


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_a_cluster_gives_the_rows_of_the_threads_though_a_worker_is_killed(client, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(done, work):
        if done and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    options = {"n": 2_000_000, "seed": 1}
    found = simulate(example("plant-network"), **options, out=tmp_path / "far", client=client, progress=kill_one)
    assert not victims and found == simulate(example("plant-network"), **options, out=tmp_path / "near")
    assert read_run(tmp_path / "far").table().equals(read_run(tmp_path / "near").table())


@pytest.mark.parametrize(
    "options", [{"pareto": "cost,unreliability"}, {"where": "cost<=3000"}, {"top": 9, "simulate": 99, "seed": 1}]
)
def test_sweeps_run_by_the_address_of_the_scheduler(client, tmp_path, options):
    found = sweep(series_of_groups(9), **options, out=tmp_path / "run.parquet", scheduler=client.scheduler.address)
    assert found.table.equals(sweep(series_of_groups(9), **options).table)


def test_a_cluster_makes_the_choice_of_the_threads(client):
    fixed = {"mills_spares": 1, "crushers_spares": 1, "field_size": 1, "fans_spares": 2, "feeds_spares": 2}
    options = {"minimize": "total_cost", "set": fixed, "seed": 1, "tolerance": 0.03}
    found = optimize(example("worn-plant"), **options, scheduler=client.scheduler.address)
    assert found == optimize(example("worn-plant"), **options)


def test_a_worker_with_another_version_is_refused(client):
    change = "import fastrel, fastrel.version as v; fastrel.__version__ = v.__version__ = '0.0.0'"
    client.wait_for_workers(2)
    client.run(exec, change, {})
    with pytest.raises(RunError, match=r"0\.0\.0"):
        sweep(series_of_groups(2), top=1, client=client)
    client.run(exec, change.replace("0.0.0", __version__), {})
