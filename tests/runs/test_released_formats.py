"""What an earlier release wrote opens whole. These fixtures are never made again."""

import json
import shutil
from pathlib import Path

import pytest

from fastrel import RunError, optimize, read_run, sweep, write_report
from tests.models import close

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"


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
