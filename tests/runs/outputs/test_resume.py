import os
import resource
import shlex
import signal
import time

import pyarrow.parquet as pq
import pytest

from fastrel import InputError, RunError, read_run, simulate, sweep
from fastrel.examples import example
from tests import processes
from tests.models import model, series_of_groups

GROUPS = "\n".join(
    [
        'system = "top"',
        f"blocks.top.series = {[f'g{i}' for i in range(12)]}",
        *(f"components.c{i} = {{ mtbf = {9000 + 370 * i}, cost = {10 + i} }}" for i in range(12)),
        *(f"blocks.g{i} = {{ unit = 'c{i}', units = {{ from = 1, to = 8 }} }}" for i in range(12)),
    ]
)
RUNS = {
    "filter": (GROUPS, ["sweep", "--where", "unreliability<=0.165"]),
    "front": (GROUPS, ["sweep", "--pareto", "cost,unreliability"]),
    "top": (GROUPS, ["sweep", "--top", "50", "--where", "cost<=800"]),
    "simulation": (example("plant-network"), ["simulate", "-n", "1500000", "--seed", "1"]),
}


def contents(path):
    run = read_run(path)
    return run.record["result"], {name: run.table(name) for name in run.tables}


def parts(out):
    return sorted(out.glob("*/part-*.parquet"))


@pytest.mark.parametrize("kind", RUNS)
def test_a_run_killed_again_and_again_ends_as_an_unbroken_one(tmp_path, kind):
    (text, (command, *options)), out = RUNS[kind], tmp_path / "broken"
    (tmp_path / "m.toml").write_text(text)
    words = [command, tmp_path / "m.toml", *options]
    processes.run(*words, "-o", tmp_path / "whole")
    for sign, threads, delay in [(signal.SIGKILL, 1, 0.0), (signal.SIGINT, 1, 0.1), (signal.SIGKILL, 1, 0.23)]:
        began, process = time.time(), processes.start(*words, "-o", out, "--resume", "--threads", threads)
        processes.wait_for(
            lambda began=began: any(path.stat().st_mtime > began for path in out.glob("checkpoint*")), process
        )
        time.sleep(delay)
        process.send_signal(sign)
        said = process.communicate()[1]
        if sign == signal.SIGINT:
            assert process.returncode == 130
            hint = shlex.split(said.rpartition("To go on from here: fastrel ")[2])
        for path in parts(out):
            pq.read_table(path)
        with pytest.raises(RunError, match="incomplete"):
            read_run(out)
        assert not read_run(out, incomplete=True).complete
    processes.run(*hint, "--threads", "3")
    assert contents(out) == contents(tmp_path / "whole")


def test_a_full_disk_loses_nothing(tmp_path):
    (tmp_path / "m.toml").write_text(example("plant-network"))
    words = ["simulate", tmp_path / "m.toml", "--tolerance", "0.0012", "--seed", "1"]
    processes.run(*words, "-o", tmp_path / "whole")
    # Shards grow under a tolerance, so a cap on the size of a file lets the first ones through.
    room = parts(tmp_path / "whole")[0].stat().st_size * 3 // 2
    cut = processes.run(
        *words,
        "-o",
        tmp_path / "cut",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert "Make room" in cut.stderr and "--resume" in cut.stderr and parts(tmp_path / "cut")
    processes.run(*words[:-2], "-o", tmp_path / "cut", "--resume")
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_missing_and_damaged_parts_are_found_and_made_again(tmp_path):
    sweep(series_of_groups(8), metrics="cost", out=tmp_path / "run")
    first, second = parts(tmp_path / "run")[:2]
    before = first.read_bytes(), second.read_bytes()
    first.unlink()
    second.write_bytes(before[1][:999] + bytes([before[1][999] ^ 1]) + before[1][1000:])
    with pytest.raises(RunError, match="--resume"):
        read_run(tmp_path / "run")
    sweep(series_of_groups(8), metrics="cost", out=tmp_path / "run", resume=True)
    assert (first.read_bytes(), second.read_bytes()) == before


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"n": 11}, r"options\.n"),
        ({"set": {"a_mttr": 2}}, r"a\.mttr"),
        ({"repair": False}, "repair"),
        ({}, r"a\.mtbf"),
    ],
)
def test_a_change_is_refused_by_name(tmp_path, change, named):
    def run(mtbf, **options):
        (tmp_path / "parts.csv").write_text(f"name,mtbf,mttr\na,{mtbf},1\n")
        made = model({}, {"g": {"unit": "a"}}, catalog=tmp_path / "parts.csv")
        return simulate(made, **{"n": 10, "seed": 1, "out": tmp_path / "run"} | options)

    first = run(100)
    with pytest.raises(InputError, match=f"{named} has changed"):
        run(100 if change else 200, resume=True, **change)
    assert run(100, resume=True) == first


def test_two_processes_cannot_write_one_run(tmp_path):
    (tmp_path / "m.toml").write_text(GROUPS)
    words = ["sweep", tmp_path / "m.toml", "--top", "1", "-o", tmp_path / "run"]
    first = processes.start(*words)
    processes.wait_for((tmp_path / "run/run.json").exists, first)
    os.kill(first.pid, signal.SIGSTOP)
    try:
        assert "another" in processes.run(*words, "--overwrite", status=2).stderr.lower()
    finally:
        os.kill(first.pid, signal.SIGCONT)
        first.communicate()
    assert read_run(tmp_path / "run").complete


def test_what_cannot_fit_on_the_disk_is_refused_with_advice(tmp_path):
    with pytest.raises(InputError, match=r"--where, --top or --pareto.*optimize"):
        sweep(series_of_groups(18), out=tmp_path / "run")
    assert not list(tmp_path.iterdir())
