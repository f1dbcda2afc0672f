import json
import os
import resource
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fastrel
from fastrel.examples import example as text_of
from tests import processes
from tests.models import example

PAIR = 'system = "g"\ncomponents.a.reliability = 0.9\nblocks.g = { unit = "a", spares = 1 }\n'


def test_processes_that_first_compile_at_once_share_the_cache(tmp_path):
    (tmp_path / "m.toml").write_text(PAIR)
    options = {"env": os.environ | {"FASTREL_CACHE_DIR": str(tmp_path / "cache")}}
    started = [processes.start("evaluate", tmp_path / "m.toml", "--json", **options) for _ in range(3)]
    said = [process.communicate() for process in started]
    assert len({out for out, _ in said}) == 1 and json.loads(said[0][0])["metrics"]["reliability"] > 0.98
    assert any("Compiling" in notices for _, notices in said)
    assert "Compiling" not in processes.run("evaluate", tmp_path / "m.toml", **options).stderr


def test_nowhere_to_keep_a_cache_is_no_obstacle(tmp_path):
    # A file in place of each folder stops even a user who may write anywhere.
    shutil.copytree(Path(fastrel.__file__).parent, tmp_path / "fastrel", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("fastrel/kernels/__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "m.toml").write_text(PAIR)
    clean = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    found = processes.answer(
        "evaluate", "m.toml", cwd=tmp_path, env=clean | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    )
    assert found["metrics"]["reliability"] > 0.98 and list(tmp_path.glob("fastrel-*/*.weigh_groups-*"))


def test_calls_from_several_threads_do_not_disturb_one_another():
    calls = [
        lambda: fastrel.sweep(example("campus"), pareto="cost,unavailability").table,
        lambda: fastrel.simulate(example("plant-network"), n=20000, seed=1),
        lambda: fastrel.optimize(example("vts-server"), maximize="reliability", where="cost<=200000"),
        lambda: fastrel.sweep(example("erasure-coding"), metrics="unreliability").table,
    ]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda call: call(), calls * 2))
    assert together == [call() for call in calls] * 2


def test_a_vast_model_is_refused_within_two_gigabytes(tmp_path):
    vast = (
        PAIR.replace('"g"', '"h"').replace("spares = 1", "units = 1000000")
        + 'blocks.h = { unit = "g", units = 1000000 }'
    )
    (tmp_path / "vast.toml").write_text(vast)
    (tmp_path / "server.toml").write_text(text_of("vts-server"))
    capped = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))}
    assert "more than" in processes.run("simulate", tmp_path / "vast.toml", status=2, **capped).stderr
    assert (
        processes.answer("sweep", tmp_path / "server.toml", "-o", tmp_path / "run", "--threads", 2, **capped)["rows"]
        == 1296
    )
