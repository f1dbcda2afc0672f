import resource
from concurrent.futures import ThreadPoolExecutor

import fastrel
from fastrel.examples import example as text_of
from tests import processes
from tests.models import example

PAIR = 'system = "g"\ncomponents.a.reliability = 0.9\nblocks.g = { unit = "a", spares = 1 }\n'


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
