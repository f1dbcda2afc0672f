"""What an earlier release wrote opens whole. These fixtures are never made again."""

import json
import shutil
from pathlib import Path

import pytest

from fastrel import InputError, RunError, __version__, optimize, read_run, simulate, sweep, write_report
from tests import processes
from tests.models import close

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"

pytestmark = pytest.mark.filterwarnings("ignore:.*stored by fastrel 0.1.0")


def test_the_model_still_gives_the_stored_rows():
    stored = read_run(FORMAT_1 / "sweep").table()
    for row, again in zip(stored.to_pylist(), sweep(FORMAT_1 / "model.toml").table.to_pylist(), strict=True):
        assert again.pop("fans_scheme") == row.pop("fans_scheme") and again == close(row, 1e-9)
    best = optimize(FORMAT_1 / "model.toml", minimize="total_cost")
    assert best.design == read_run(FORMAT_1 / "best.parquet").record["result"]["design"]


@pytest.mark.parametrize(
    ("name", "tables"),
    [("sweep", ("designs",)), ("simulation", ("trajectories", "events")), ("best.parquet", ("designs",))],
)
def test_each_run_opens_whole_and_makes_a_report(tmp_path, name, tables):
    run = read_run(FORMAT_1 / name)
    assert run.tables == tables
    assert [run.table(table).num_rows for table in tables] == [run.record["tables"][table]["rows"] for table in tables]
    assert "Format 1" in write_report(run, tmp_path / "page.html").read_text()


def test_a_newer_format_is_refused_by_name(tmp_path):
    record = shutil.copytree(FORMAT_1 / "sweep", tmp_path / "run") / "run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 2}))
    with pytest.raises(RunError, match=r"format 2.*Upgrade"):
        read_run(tmp_path / "run")


@pytest.mark.parametrize("name", ["sweep", "best.parquet"])
def test_what_the_first_release_swept_comes_with_a_warning(tmp_path, name):
    with pytest.warns(UserWarning, match=r"fastrel 0\.1\.0.*wrong rows.*exact.*again") as caught:
        (fault,) = read_run(FORMAT_1 / name).faults
    assert [each.filename for each in caught] == [__file__]
    done = processes.run("report", FORMAT_1 / name, "-o", tmp_path / "page.html", "--json", "--quiet")
    assert done.stderr.count("stored by fastrel 0.1.0") == 1 and json.loads(done.stdout)["warnings"] == [fault]
    assert fault[1:] in (tmp_path / "page.html").read_text()


@pytest.mark.filterwarnings("error")
def test_a_new_sweep_and_an_old_simulation_have_no_known_fault(tmp_path):
    sweep(FORMAT_1 / "model.toml", out=tmp_path / "run")
    assert read_run(tmp_path / "run").faults == read_run(FORMAT_1 / "simulation").faults == ()


@pytest.mark.parametrize("name", ["sweep", "simulation"])
def test_an_unfinished_run_of_another_version_is_read_but_never_built_on(tmp_path, name):
    out = shutil.copytree(FORMAT_1 / name, tmp_path / "run")
    record = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(record | {"complete": False, "result": None, "details": None}))
    design = record["result"].get("design")

    def run(**options):
        if name == "sweep":
            return sweep(FORMAT_1 / "model.toml", out=out, **options)
        return simulate(FORMAT_1 / "model.toml", set=design, n=20, seed=1, events=True, out=out, **options)

    with pytest.raises(InputError, match=r'version of fastrel has changed from "0.1.0".* Start again with --overwrite'):
        run(resume=True)
    with pytest.raises(InputError, match=r"exists there\. Add --overwrite"):
        run()
    with pytest.raises(RunError, match=r"incomplete.*cannot resume it.*--overwrite"):
        read_run(out)
    assert read_run(out, incomplete=True).table().equals(read_run(FORMAT_1 / name).table())
    old_part = next(out.glob("*/part-*")).relative_to(out)
    (tmp_path / "old part").hardlink_to(out / old_part)
    run(resume=True, overwrite=True)
    assert read_run(out).record["versions"]["fastrel"] == __version__
    assert not (out / old_part).samefile(tmp_path / "old part")
