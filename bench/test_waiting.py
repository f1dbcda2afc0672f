"""How long a user waits for whole processes: with empty caches, with warm ones, and beside SCRAM."""

import compileall
import contextlib
import io
import shlex
import shutil
import subprocess
import tarfile
import tempfile
import time
from pathlib import Path

import pytest

from bench.processes import FASTREL, python, run
from fastrel.examples import example, examples
from tests.models import DATA, needs_data

RELEASE = "84a1bd3"
AS_INSTALLED = {"FASTREL_INTERPRET": "1", "PYTHONDONTWRITEBYTECODE": ""}

FIRST_COMMANDS = [
    "sweep vts-server.toml --pareto cost,unreliability",
    "optimize vts-server.toml --minimize cost --where reliability>=99.9%",
    "sweep campus.toml --where cost<=2000000 -o designs.parquet --overwrite",
    "evaluate dual-feed.toml --set ups=N --set generators_spares=0 --importance --cut-sets",
    "evaluate erasure-coding.toml --set stripe_spares=3 --set disk_mttr=48 --metrics reliability,mttf",
    "simulate plant-network.toml -n 10000 --seed 1",
]

PAIR = 'system = "g"\ncomponents.a.mtbf = 1e4\nblocks.g = { unit = "a", spares = 1 }'
TREE = """<opsa-mef><define-fault-tree name="ring">
<define-gate name="top"><or>{gates}</or></define-gate>{definitions}
</define-fault-tree></opsa-mef>""".format(
    gates="".join(f'<gate name="g{i}"/>' for i in range(12)),
    definitions="".join(
        f'<define-gate name="g{i}"><and><basic-event name="e{i}"/><basic-event name="e{(i + 1) % 12}"/></and>'
        f'</define-gate><define-basic-event name="e{i}"><float value="{(i + 1) / 1000}"/></define-basic-event>'
        for i in range(12)
    ),
)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The environment in which a process runs the earlier release, on this Python and its libraries."""
    try:
        command = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE, "fastrel", "cli"]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"release {RELEASE} is taken from the git history, which this copy lacks")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    (folder / "cli").rename(folder / "fastrel_cli")
    compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": str(folder)}


@pytest.fixture
def models(release, tmp_path):
    """Work in a folder of models, since `python -c` would find this checkout's fastrel in the project's."""
    texts = {f"{name}.toml": example(name) for name in examples()} | {"pair.toml": PAIR, "ring.xml": TREE}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with contextlib.chdir(tmp_path):
        assert python("import fastrel; print(fastrel.__file__)", **release).startswith(release["PYTHONPATH"])
        yield


def test_first_six_commands(race, release, models):
    def with_empty_caches(**environment):
        empty = dict.fromkeys(["FASTREL_CACHE_DIR", "NUMBA_CACHE_DIR"], tempfile.mkdtemp(dir="."))
        for command in race.size(FIRST_COMMANDS, FIRST_COMMANDS[4:5]):
            run(*FASTREL, *shlex.split(command), **AS_INSTALLED, **empty, **environment)

    compileall.compile_dir(Path(__file__).parents[1] / "fastrel", quiet=1)  # as installing does
    name = f"six first commands, with empty caches / release {RELEASE}"
    race.against(name, with_empty_caches, lambda: with_empty_caches(**release), target=2, rounds=1, warm=False)


@pytest.mark.parametrize(
    ("kind", "command"),
    [("model", "evaluate pair.toml"), ("tree", "evaluate ring.xml"), ("front", FIRST_COMMANDS[0])],
    ids=["model", "tree", "front"],
)
def test_warm_command(race, release, models, kind, command):
    """Our kernels are loaded from the cache, which is slower for so small a job than to interpret them."""
    words = [*FASTREL, *shlex.split(command)]
    race.against(
        f"warm command on a small {kind} / release {RELEASE}",
        lambda: run(*words, **AS_INSTALLED | {"FASTREL_INTERPRET": "0"}),
        lambda: run(*words, **AS_INSTALLED, **release),
        target=2,
    )


@needs_data
@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize(("which", "pattern"), [("the Aralia trees", "*"), ("a small Aralia tree", "chinese")])
def test_fault_trees_as_processes(race, tmp_path, which, pattern):
    trees = sorted((DATA / "aralia").glob(f"{pattern}.xml"))[:: race.size(1, 9)]
    ours, theirs = ({tree: [] for tree in trees} for _ in range(2))

    def solve(seconds, *words):
        for tree in trees:
            start = time.perf_counter()
            run(*words, tree, **AS_INSTALLED | {"FASTREL_INTERPRET": "0"})
            seconds[tree].append(time.perf_counter() - start)

    def tally(our_total, their_total):
        ratios = sorted(min(theirs[tree]) / min(ours[tree]) for tree in trees)
        wins, spread = sum(ratio > 1 for ratio in ratios), f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
        return f"{our_total:.3g} and {their_total:.3g} s; quicker on {wins} of {len(trees)}; ratios from {spread}"

    scram = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", "-o", tmp_path / "report.xml"]
    race.against(
        f"{which}, as processes / SCRAM",
        lambda: solve(ours, *FASTREL, "evaluate"),
        lambda: solve(theirs, *scram),
        rounds=2 if len(trees) > 1 else 15,
        warm=False,  # only the best round counts
        note=tally,
    )
