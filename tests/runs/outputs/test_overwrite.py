"""An earlier output stays until the one that replaces it is complete, however the new run ends."""

import errno
import itertools
import os
import resource
import shlex
import shutil
import signal

import pyarrow.parquet as pq
import pytest

from fastrel import (
    InfeasibleError,
    InputError,
    RunError,
    SolverError,
    optimize,
    read_run,
    simulate,
    sweep,
    write_report,
)
from fastrel.examples import example
from fastrel.optimizer import jobs as optimizer
from fastrel.runs.outputs.workspace import REPLACEMENT
from tests import processes
from tests.models import model, series_of_groups

PUMP = {"pump": {"mtbf": 9000, "mttr": 24, "cost": 3}}
PUMPS = model(PUMP, {"g": {"unit": "pump", "spares": [0, 1, 2]}})
COMMANDS = {
    "sweep": lambda **options: sweep(PUMPS, **options),
    "top": lambda **options: sweep(PUMPS, top=2, **options),
    "simulated": lambda **options: sweep(PUMPS, simulate=20, seed=1, **options),
    "optimize": lambda **options: optimize(PUMPS, maximize="availability", **options),
    "simulate": lambda **options: simulate(model(PUMP), n=20, seed=1, **options),
    "events": lambda **options: simulate(model(PUMP), n=30, seed=2, events=True, **options),
}
FORMS = ["run", "one.parquet", "one.csv"]


def everything(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def contents(path):
    run = read_run(path)
    return run.record["result"], {name: run.table(name) for name in run.tables}


def before_each_change(patch, action):
    """Call `action` before each step that makes, renames, removes or syncs a file, except for its own steps."""
    acting = []

    def watched(real):
        def step(*args, **keywords):
            if not acting:
                acting.append(True)
                try:
                    action()
                finally:
                    acting.clear()
            return real(*args, **keywords)

        return step

    for name in ("replace", "rename", "unlink", "mkdir", "rmdir", "fsync"):
        patch.setattr(os, name, watched(getattr(os, name)))


def raising(error, at=0):
    calls = itertools.count()

    def fail(*_, **__):
        if next(calls) == at:
            raise error

    return fail


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("command", ["sweep", "top", "simulated", "optimize"])
def test_a_run_that_is_infeasible_or_refused_changes_nothing(tmp_path, command, name):
    COMMANDS["top"](out=tmp_path / name)
    before = everything(tmp_path)
    for error, options in [(InfeasibleError, {"where": "cost<=1"}), (InputError, {"metrics": "colour"})]:
        for out in (name, f"new/{name}"):
            with pytest.raises(error):
                COMMANDS[command](out=tmp_path / out, overwrite=True, **options)
            assert everything(tmp_path) == before


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("command", ["sweep", "simulated", "optimize", "simulate"])
def test_a_solver_error_at_the_very_end_changes_nothing(tmp_path, monkeypatch, command, name):
    COMMANDS["top"](out=tmp_path / name)
    before = everything(tmp_path)
    monkeypatch.setattr("fastrel.runs.execute._outcome", raising(SolverError("no convergence")))
    with pytest.raises(SolverError):
        COMMANDS[command](out=tmp_path / name, overwrite=True)
    assert everything(tmp_path) == before


def test_a_first_run_that_fails_keeps_the_rows_that_it_has(tmp_path, monkeypatch):
    monkeypatch.setattr("fastrel.runs.execute._outcome", raising(SolverError("no convergence")))
    with pytest.raises(SolverError):
        COMMANDS["sweep"](out=tmp_path / "run")
    assert read_run(tmp_path / "run", incomplete=True).table()["g_spares"].to_pylist() == [0, 1, 2]


@pytest.mark.parametrize("name", FORMS)
def test_the_best_so_far_of_an_interrupted_search_replaces_nothing(tmp_path, monkeypatch, name):
    COMMANDS["top"](out=tmp_path / name)
    before, real = everything(tmp_path), optimizer.checked_metrics

    def interrupted(goal, *more):
        goal.clock.stopped = KeyboardInterrupt()
        return real(goal, *more)

    monkeypatch.setattr(optimizer, "checked_metrics", interrupted)
    assert COMMANDS["optimize"](out=tmp_path / name, overwrite=True).interrupted
    assert everything(tmp_path) == before


@pytest.mark.parametrize(
    ("old", "new"), [("top", "sweep"), ("events", "simulated"), ("sweep", "events"), ("events", "optimize")]
)
def test_a_kill_at_any_step_leaves_one_whole_run_and_can_be_resumed(tmp_path, old, new):
    out, left = tmp_path / "run", []
    COMMANDS[old](out=out)
    (out / "notes.txt").write_text("mine")
    first = contents(out)
    with pytest.MonkeyPatch.context() as patch:  # a copy of the folder is what a kill at that moment would leave
        before_each_change(patch, lambda: left.append(shutil.copytree(out, tmp_path / str(len(left)))))
        COMMANDS[new](out=out, overwrite=True, threads=1)
    second, names = contents(out), set(everything(out))
    COMMANDS[new](out=tmp_path / "fresh")
    assert contents(tmp_path / "fresh") == second
    assert {str(name) for name in names ^ set(everything(tmp_path / "fresh"))} == {"notes.txt"}
    found = [[first, second].index(contents(each)) for each in left]
    assert found == sorted(found) and set(found) == {0, 1}
    for each, replaced in zip(left, found, strict=True):
        begun = replaced or (each / REPLACEMENT / "run.json").exists()
        COMMANDS[new](out=each, **{"resume" if begun and new != "optimize" else "overwrite": True})
        assert contents(each) == second and set(everything(each)) == names


@pytest.mark.parametrize("name", [*FORMS, "page.html"])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")], ids=["ctrl-c", "full"])
def test_a_failure_at_any_step_leaves_the_old_output_or_the_new(tmp_path, monkeypatch, name, error):
    out = tmp_path / name
    monkeypatch.setattr("fastrel.report.page._page", lambda source: [str(source.record["result"])])

    def write(command):
        if name == "page.html":
            write_report(COMMANDS[command](), out, overwrite=True)
        else:
            COMMANDS[command](out=out, overwrite=True, threads=1)

    def held():
        return contents(out) if name in FORMS[:2] else out.read_text()

    write("sweep")
    steps, new, found = [], held(), set()
    with pytest.MonkeyPatch.context() as patch:
        before_each_change(patch, lambda: steps.append(len(steps)))
        write("sweep")
    for step in steps:
        write("top")
        old = held()
        assert os.listdir(tmp_path) == [name]
        with pytest.MonkeyPatch.context() as patch:
            before_each_change(patch, raising(error, step))
            try:
                write("sweep")
            except (KeyboardInterrupt, RunError):
                found.add([old, new].index(held()))
            else:  # the step was one of tidying up
                assert held() == new
    assert 0 in found


def stopped(out, monkeypatch, **options):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("fastrel.runs.execute._outcome", raising(KeyboardInterrupt()))
        simulate(model(PUMP), out=out, **options)


def test_an_unfinished_run_can_be_resumed_beside_its_unfinished_replacement(tmp_path, monkeypatch):
    out = tmp_path / "run"
    stopped(out, monkeypatch, n=20, seed=1)
    stopped(out, monkeypatch, n=30, seed=2, overwrite=True)
    with pytest.raises(InputError, match=r"unfinished replacement.*--resume"):
        simulate(model(PUMP), n=30, out=out)
    with pytest.raises(InputError, match="Give --seed 1"):
        simulate(model(PUMP), n=20, out=out, resume=True)
    assert simulate(model(PUMP), n=20, seed=1, out=out, resume=True) == simulate(model(PUMP), n=20, seed=1)
    assert read_run(out).table().num_rows == 20
    assert simulate(model(PUMP), n=30, out=out, resume=True) == simulate(model(PUMP), n=30, seed=2)
    assert read_run(out).table().num_rows == 30 and not (out / REPLACEMENT).exists()


def test_resume_with_overwrite_goes_on_with_the_same_run_and_replaces_another(tmp_path):
    out = tmp_path / "run"
    COMMANDS["top"](out=out)
    before = everything(out)
    COMMANDS["top"](out=out, resume=True, overwrite=True)
    assert everything(out) == before
    COMMANDS["sweep"](out=out, resume=True, overwrite=True)
    assert read_run(out).table().num_rows == 3


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT])
def test_a_process_that_is_stopped_leaves_the_old_run_and_goes_on_with_the_new(tmp_path, sign):
    (tmp_path / "m.toml").write_text(example("plant-network"))
    out, words = tmp_path / "run", ["simulate", tmp_path / "m.toml", "-n", "600000"]
    COMMANDS["sweep"](out=out)
    old = contents(out)
    process = processes.start(*words, "-o", out, "--overwrite", "--threads", 1)
    processes.wait_for((out / REPLACEMENT / "checkpoint.npz").exists, process)
    process.send_signal(sign)
    hint = shlex.split(process.communicate()[1].partition("To go on from here: fastrel ")[2])
    assert contents(out) == old and pq.read_table(out / "designs").num_rows == 3
    done = {path.name: path.stat().st_mtime_ns for path in out.glob(f"{REPLACEMENT}/*/part-000000.parquet")}
    processes.run(*(hint if sign == signal.SIGINT else [*words, "-o", out, "--resume"]))
    assert done == {path.name: path.stat().st_mtime_ns for path in out.glob("*/part-000000.parquet")}
    processes.run(*words, "--seed", read_run(out).record["seed"], "-o", tmp_path / "whole")
    assert contents(out) == contents(tmp_path / "whole")


@pytest.mark.parametrize("name", FORMS)
def test_a_write_that_the_system_cuts_short_leaves_the_old_output(tmp_path, name):
    (tmp_path / "m.toml").write_text(example("plant-network"))
    words = ["simulate", tmp_path / "m.toml", "-o", tmp_path / name, "--overwrite"]
    processes.run(*words, "-n", 10)
    before = everything(tmp_path)
    capped = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))}
    assert "Make room" in processes.run(*words, "-n", 50_000, status=1, **capped).stderr
    assert everything(tmp_path).items() >= before.items()


@pytest.mark.parametrize("name", ["run", "one.parquet"])
def test_the_new_rows_must_fit_beside_the_old(tmp_path, monkeypatch, name):
    sweep(series_of_groups(4), out=tmp_path / name)
    usage = shutil.disk_usage(tmp_path)._replace(free=50_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="beside the old output"):
        sweep(series_of_groups(4), out=tmp_path / name, overwrite=True)
    assert read_run(tmp_path / name).table().num_rows == 8**4
